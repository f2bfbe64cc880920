//! Every refusal that Tocsin sends, with its status and warning text.

/// Why a message cannot be understood. The text goes to the sender and to the dispatcher.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("there is no mcptt-info body")]
    NoInfo,
    #[error("the multipart body {0}")]
    Multipart(&'static str),
    #[error("mcptt-info is not well-formed: {0}")]
    Xml(String),
    #[error("{0} is encrypted")]
    Encrypted(&'static str),
    #[error("{0} cannot be read: {1}")]
    Value(&'static str, String),
    #[error("the copies of {0} disagree")]
    Disagreement(&'static str),
    #[error("{0} is missing")]
    Missing(&'static str),
}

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
    InvalidCombination,
    UnknownCall,
    BadExtension(String),
    SessionTooShort,
    Unavailable,
    Busy,
    Terminated,
    NotAcceptable(String),
    RequestPending,
    OutOfOrder,
    NoPorts,
    /// The called user's own refusal, passed on.
    Declined(u16),
}

impl Refusal {
    /// The status code, and the text of the Warning header (numbered ones are from 4.4).
    pub fn status_and_warning(&self) -> (u16, Option<String>) {
        let (status, text) = match self {
            Self::Malformed(cause) => (400, cause.as_str()),
            Self::Unreadable(cause) => return (400, Some(cause.to_string())),
            Self::Unauthorised => return (403, None),
            Self::Untrusted => (403, "the sender's address is not trusted"),
            Self::NotMcptt => (403, "Accept-Contact lacks the MCPTT icsi-ref"),
            Self::NotAffiliated => (403, "120 user is not affiliated to this group"),
            Self::InvalidCombination => {
                (403, "150 invalid combinations of data received in MIME body")
            }
            Self::UnknownService => (404, "the Request-URI names no service here"),
            Self::UnknownUser => (404, "141 user unknown to the participating function"),
            Self::UnknownGroup => {
                (404, "163 the group identity indicated in the request does not exist")
            }
            Self::MethodNotAllowed => (405, "the method is not allowed here"),
            Self::BadExtension(_) => (420, "a required extension is not supported"),
            Self::SessionTooShort => (422, "Session-Expires must be at least 90"),
            Self::IntervalTooBrief => (423, "Expires must be 4294967295 or 0"),
            Self::Unavailable => (480, "nobody answered the call"),
            Self::UnknownCall => (481, "there is no such call"),
            Self::UnknownDialog => (481, "there is no such subscription"),
            Self::Busy => (486, "the radio is in another private call"),
            Self::Terminated => (487, "the call was cancelled"),
            Self::NotAcceptable(cause) => (488, cause.as_str()),
            Self::BadEvent => (489, "the only event is presence"),
            Self::RequestPending => (491, "another INVITE is under way in this dialog"),
            Self::OutOfOrder => (500, "the request is out of order in its dialog"),
            Self::NoPorts => (503, "no media port is free"),
            Self::Declined(status) => (*status, "the called user did not take the call"),
            Self::Congested => (500, "the server is overloaded"),
            Self::NotImplemented(what) => return (501, Some(format!("{what} is not implemented"))),
        };
        (status, Some(text.to_owned()))
    }

    /// The header that this refusal must carry.
    pub fn header(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::BadExtension(tag) => Some(("Unsupported", tag)),
            Self::IntervalTooBrief => Some(("Min-Expires", "4294967295")),
            Self::BadEvent => Some(("Allow-Events", "presence")),
            Self::SessionTooShort => Some(("Min-SE", "90")),
            Self::Congested | Self::OutOfOrder | Self::NoPorts => Some(("Retry-After", "2")),
            _ => None,
        }
    }
}
