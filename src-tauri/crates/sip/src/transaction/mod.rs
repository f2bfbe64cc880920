//! The transaction layer (RFC 3261 17), with the limits on requests in each direction.

mod admission;
mod client;
pub mod fan_out;
mod pacing;
pub mod server;
pub mod stack;

pub use admission::{Admission, Priority, Slot};
pub use client::{Client, RequestBuilder, new_dialog, outcome};
pub use fan_out::{Done, FanOut, Recipient};
pub use pacing::{Pacer, WINDOW_HOLD};
pub use server::{ALLOWED, Responder, Server, append, copy_record_route};
