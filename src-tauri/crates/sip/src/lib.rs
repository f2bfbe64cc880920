//! The SIP stack. Each of `transport`, `transaction` and `endpoint` uses only those before it.
//!
//! rsipstack runs the server and INVITE transactions. The sockets are read here, because rsipstack
//! silently drops what it cannot parse and queues the rest without a limit.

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
    uac::Job,
};
pub use report::{Fault, Rejected};
pub use transaction::{Credentials, Done, Recipient, Responder, Urgency};
pub use transport::{Address, Advertised, BadAddress, CoreAddress, StartError, Tls, Transport};
