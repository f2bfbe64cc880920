//! The transport layer (RFC 3261 18), and finding the core (RFC 3263).

mod address;
mod context;
mod core;
mod health;
pub mod listener;
mod next_hop;
pub mod parser;
mod resolver;
mod router;
mod stream;
mod udp;
mod white_space;

pub use address::{
    Address, Advertised, BadAddress, CoreAddress, Transport, contact_host, stack_transport,
};
pub use context::{Context, Flow, Pending, Sent, Tls, TransportUser, WRITE_TIMEOUT, trace_sent};
pub use health::Failure;
pub use listener::StartError;
pub use next_hop::{NextHop, Route};
pub use parser::{Reason, Refused, first, values};
pub use resolver::Resolver;
pub use router::{Destination, Router, Target, own_ip_towards};

pub use self::core::Core;
