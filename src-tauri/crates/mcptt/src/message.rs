//! SIP transactions as the procedures see them, independent of the SIP stack.

use std::time::Duration;

use crate::{
    bodies::Bodies,
    identity::{Identity, Psi, UserId},
    info::Info,
    multipart::{self, Payload},
    presence::Presence,
    refusal::{Refusal, Unreadable},
};

/// A request from a trusted address.
#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    pub method: Method,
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

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    Message,
    /// A request of a call, whose other parts are in a `CallRequest`.
    Call,
    /// Made for a radio by the IWF's own participating role, so it needs no SIP response.
    Local,
    Publish(PresenceRequest),
    Subscribe(PresenceRequest, Dialog),
}

/// What a PUBLISH or a SUBSCRIBE asks for.
#[derive(Clone, Debug, PartialEq)]
pub struct PresenceRequest {
    /// Whether its Event is `presence`.
    pub is_presence: bool,
    pub is_in_dialog: bool,
    pub expires: Option<u32>,
    pub presence: Option<Presence>,
}

/// The header values that a request in a dialog needs (RFC 3261 12).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dialog {
    pub call_id: String,
    pub local: String,
    pub remote: String,
    pub target: String,
    /// Empty in a call.
    pub event: String,
    /// The route set, separated by commas.
    pub routes: Option<String>,
}

/// Our answer to an [`Incoming`] request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Response {
    /// `None` is a 200.
    pub refusal: Option<Refusal>,
    pub info: Option<Info>,
    /// The lifetime granted to a publication or subscription.
    pub expires: Option<u32>,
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
        Self { refusal: Some(refusal), ..Self::default() }
    }
}

/// A request to send, with the headers of 6.3.3.1.11.
#[derive(Clone, Debug, PartialEq)]
pub struct Outgoing {
    pub to: Psi,
    pub asserted_identity: Identity,
    pub bodies: Bodies,
    pub form: OutgoingMethod,
}

#[derive(Clone, Debug, PartialEq)]
pub enum OutgoingMethod {
    Message,
    Publish {
        expires: u32,
        presence: Presence,
    },
    /// An `expires` of 0 ends the subscription.
    Notify {
        dialog: Dialog,
        cseq: u32,
        expires: u32,
        presence: Presence,
    },
}

impl Outgoing {
    pub fn payload(&self) -> Payload {
        multipart::join(match &self.form {
            OutgoingMethod::Message => self.bodies.parts().collect(),
            OutgoingMethod::Publish { presence, .. } => vec![
                (Info::MEDIA_TYPE, self.bodies.info.to_xml()),
                (Presence::MEDIA_TYPE, presence.to_xml()),
            ],
            OutgoingMethod::Notify { presence, .. } => {
                vec![(Presence::MEDIA_TYPE, presence.to_xml())]
            }
        })
    }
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
