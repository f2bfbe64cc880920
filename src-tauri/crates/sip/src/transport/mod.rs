//! The transport layer (RFC 3261 18).

mod address;
mod context;
pub mod listener;
pub mod parser;
mod router;
mod stream;
mod udp;

pub use address::{Address, BadAddress, Transport, contact_host, stack_transport};
pub use context::{Context, Flow, Pending, Tls, TransportUser, WRITE_TIMEOUT};
pub use listener::StartError;
pub use parser::{Refused, first, values};
pub use router::{NextHop, Route, Router, own_ip_towards};
