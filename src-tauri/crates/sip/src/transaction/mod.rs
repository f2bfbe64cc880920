//! The transaction layer (RFC 3261 17), with the limits on requests in each direction.

mod admission;
mod client;
mod content;
mod digest;
mod invite;
mod merged;
mod non_invite;
mod pacing;
mod request;
pub mod response;
pub mod server;
pub mod stack;
mod window;

pub use admission::{Admission, Priority, Slot};
pub use client::Client;
pub use content::{Content, FanOut, MemberMessage, Recipient};
pub use digest::Credentials;
pub use invite::{Acknowledgement, Invite};
pub use merged::RecentRequests;
pub use non_invite::{Done, NonInvite, Transactions};
pub use pacing::{Queued, Urgency};
pub use request::{Originator, RequestBuilder, new_dialog};
pub use server::{ALLOWED, Responder, SUPPORTED, Server, append, copy_record_route};
pub use window::NEAR;
