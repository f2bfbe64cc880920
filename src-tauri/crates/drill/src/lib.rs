//! A simulated MCPTT system and fleet, for drills and for tests.
//!
//! It reads SIP with rsip, not the engine's stack, so a second parser checks all that Tocsin
//! sends. It binds to loopback only.

mod clients;
mod compat;
mod fleet;
mod handset;
mod leg;
mod message;
mod radios;
mod request;
mod response;
mod simulation;
mod system;

pub use fleet::{CRITERION, directory_files};
pub use leg::Leg;
pub use message::{Message, Reply};
pub use radios::Links;
pub use request::Request;
pub use response::Response;
pub use simulation::{Drill, Order, Unit, UnknownUnit};
pub use system::{Reaction, System};
