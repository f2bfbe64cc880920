//! What any layer may report to the endpoint's owner.

use std::net::SocketAddr;

use mcptt::Refusal;

pub trait Reporter: Send + Sync {
    fn fault(&self, fault: Fault);
    fn rejected(&self, rejected: Rejected);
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
    pub(crate) fn of(source: SocketAddr, refusal: &Refusal) -> Self {
        let (status, cause) = refusal.status_and_warning();
        let cause = cause.unwrap_or_else(|| "the user is not authorised".into());
        Self { source, status: Some(status), cause }
    }
}
