//! What any layer may report to the endpoint's owner.

use std::net::SocketAddr;

pub trait Reporter: Send + Sync {
    fn fault(&self, fault: Fault);
    fn rejected(&self, rejected: Rejected);
    /// A message could not be sent. The cause is worded for the operators.
    fn send_failed(&self, cause: String);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Loss,
    StoppedReading(SocketAddr),
    Overload,
}

/// A message or a connection that was not accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejected {
    pub source: SocketAddr,
    /// The status of our response, if one could be sent.
    pub status: Option<u16>,
    pub cause: String,
}

impl Rejected {
    pub(crate) fn of(source: SocketAddr, (status, cause): (u16, Option<String>)) -> Self {
        let cause = cause.unwrap_or_else(|| "the user is not authorised".into());
        Self { source, status: Some(status), cause }
    }
}
