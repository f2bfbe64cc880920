//! SIP MESSAGE transactions as the procedures see them, with no trace of the SIP stack.

use std::time::Duration;

use crate::{Bodies, Identity, Info, Psi, Refusal, Unreadable, UserId};

/// A MESSAGE from a trusted address.
#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    /// The same for every retransmission of this request, and for no other.
    pub transaction: String,
    pub request_uri: Option<Identity>,
    /// Whether an Accept-Contact header names the MCPTT service.
    pub accepts_mcptt: bool,
    pub asserted_identity: Option<UserId>,
    /// The From header, which is never enough to authorise anything.
    pub from: Option<UserId>,
    pub bodies: Result<Bodies, Unreadable>,
}

/// Our answer to an [`Incoming`] request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Response {
    /// `None` is a 200.
    pub refusal: Option<Refusal>,
    pub info: Option<Info>,
}

impl Response {
    pub fn ok() -> Self {
        Self::default()
    }

    pub fn with(self, info: Info) -> Self {
        Self { info: Some(info), ..self }
    }
}

impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Self {
        Self { refusal: Some(refusal), info: None }
    }
}

/// A MESSAGE to send, with the headers of 6.3.3.1.11.
#[derive(Clone, Debug, PartialEq)]
pub struct Outgoing {
    pub to: Psi,
    pub asserted_identity: Identity,
    pub bodies: Bodies,
}

/// How an [`Outgoing`] request ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Accepted,
    Rejected {
        status: u16,
        warning: Option<String>,
        retry_after: Option<Duration>,
    },
    TimedOut,
    /// The next hop could not be reached.
    Unsent(String),
}
