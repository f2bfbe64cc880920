//! A simulated MCPTT system and fleet, for drills and for tests.
//!
//! It reads SIP with rsip, not the engine's stack, so a second parser checks all that Tocsin
//! sends. It binds to loopback only.

mod calling;
mod exercise;
mod fleet;
mod handset;
mod leg;
mod radios;
mod request;
mod response;
mod system;

pub use exercise::{Drill, Order, Unit, UnknownUnit};
pub use fleet::{CRITERION, directory_files};
pub use leg::Leg;
pub use radios::Links;
pub use request::Request;
pub use response::Response;
pub use system::{Message, Reaction, Reply, System};
