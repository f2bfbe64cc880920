//! Every refusal that Tocsin puts on the wire, with its status and warning text.

use crate::Unreadable;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    Malformed(String),
    Unreadable(Unreadable),
    Untrusted,
    NotMcptt,
    Unauthorised,
    NotAffiliated,
    UnknownService,
    UnknownUser,
    UnknownGroup,
    MethodNotAllowed,
    IntervalTooBrief,
    UnknownDialog,
    BadEvent,
    Congested,
    NotImplemented(&'static str),
}

impl Refusal {
    /// The status code, and the text of the Warning header (numbered ones are from 4.4).
    pub fn on_the_wire(&self) -> (u16, Option<String>) {
        let (status, text) = match self {
            Self::Malformed(cause) => (400, cause.as_str()),
            Self::Unreadable(cause) => return (400, Some(cause.to_string())),
            Self::Unauthorised => return (403, None),
            Self::Untrusted => (403, "the sender's address is not trusted"),
            Self::NotMcptt => (403, "Accept-Contact lacks the MCPTT icsi-ref"),
            Self::NotAffiliated => (403, "120 user is not affiliated to this group"),
            Self::UnknownService => (404, "the Request-URI names no service here"),
            Self::UnknownUser => (404, "141 user unknown to the participating function"),
            Self::UnknownGroup => {
                (404, "163 the group identity indicated in the request does not exist")
            }
            Self::MethodNotAllowed => (405, "the method is not allowed here"),
            Self::IntervalTooBrief => (423, "Expires must be 4294967295 or 0"),
            Self::UnknownDialog => (481, "there is no such subscription"),
            Self::BadEvent => (489, "the only event is presence"),
            Self::Congested => (500, "the server is overloaded"),
            Self::NotImplemented(what) => return (501, Some(format!("{what} is not implemented"))),
        };
        (status, Some(text.to_owned()))
    }

    /// The header that this refusal must carry.
    pub fn header(&self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::IntervalTooBrief => Some(("Min-Expires", "4294967295")),
            Self::BadEvent => Some(("Allow-Events", "presence")),
            Self::Congested => Some(("Retry-After", "2")),
            _ => None,
        }
    }
}
