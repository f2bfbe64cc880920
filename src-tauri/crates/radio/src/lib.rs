//! The radio links. Each turns its wire format into [`iwf::RadioEvent`]s, and
//! [`iwf::Transmission`]s back into it, so the engine knows no radio protocol.
//!
//! The formats come from open implementations, not from ETSI's texts.

mod compat;
mod coordinates;
pub mod dmr;
mod handle;
pub mod tetra;

pub use compat::*;
pub use coordinates::Coordinates;
pub use handle::{LinkHandle, LinkHost};
