//! TETRA through an attached radio, by the AT commands of its peripheral equipment interface (PEI).

mod link;
mod pei;
mod report;

pub use link::{Settings, start};
pub use pei::{Line, Outgoing, Reader, ShortData};
pub use report::ShortReport;
