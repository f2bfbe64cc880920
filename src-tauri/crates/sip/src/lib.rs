//! The SIP endpoint.
//!
//! rsipstack runs the transactions, but for those in `fan_out`. The sockets are read here, because
//! the stack drops what it cannot parse without a word and queues the rest without a limit.

mod address;
mod calls;
mod client;
mod core;
mod endpoint;
mod fan_out;
mod hops;
mod inbound;
mod load;
mod outbound;
mod server;
mod sockets;
mod streams;
mod trouble;
mod wire;

pub use address::{Address, BadAddress, Transport};
pub use endpoint::{CoreStatus, Endpoint, Event, Rejected, Settings, StartError};
pub use fan_out::Recipient;
pub use outbound::{Done, Job, Urgency};
pub use server::Responder;
pub use streams::Tls;
pub use trouble::Trouble;
