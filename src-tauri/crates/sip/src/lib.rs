//! The SIP stack. Each of `transport`, `transaction` and `endpoint` uses only those before it.
//!
//! rsipstack runs the transactions, except those of a UDP fan-out. The sockets are read here,
//! because rsipstack silently drops what it cannot parse and queues the rest without a limit.

mod compat;
mod endpoint;
mod report;
mod tasks;
mod transaction;
mod transport;

pub use compat::*;
pub use endpoint::{
    config::Config,
    event::{CoreStatus, EndpointEvent},
    handle::Endpoint,
    uac::{Job, Urgency},
};
pub use report::{Fault, Rejected};
pub use transaction::{Done, Recipient, Responder};
pub use transport::{Address, BadAddress, StartError, Tls, Transport};
