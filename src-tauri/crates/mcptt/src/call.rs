//! The SIP events and actions of a call, as the procedures see them.

use strum::{EnumString, IntoStaticStr};

use crate::{
    bodies::Bodies,
    headers::parameter,
    identity::{Identity, Psi},
    info::Info,
    message::{Dialog, Incoming, Outcome, Response},
    multipart::{self, Payload},
    resource_list,
    sdp::Sdp,
};

/// Identifies a received request until it is answered, and an INVITE until its ACK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RequestId(pub u64);

/// Identifies one INVITE dialog, from before it exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LegId(pub i64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallMethod {
    Invite,
    Update,
    Info,
    Bye,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CallEvent {
    Requested(Box<CallRequest>),
    /// A CANCEL came for this INVITE, which still needs its final response.
    Cancelled(RequestId),
    /// The 2xx to this INVITE got its ACK.
    Acknowledged(RequestId),
    NeverAcknowledged(RequestId),
    /// One of our requests has ended. A 2xx to an INVITE is acknowledged already.
    Answered(LegId, CallMethod, Box<CallAnswer>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum CallAction {
    Respond(RequestId, Box<CallResponse>),
    Send(LegId, Box<LegRequest>),
    /// Cancels the leg's INVITE, which is then answered like any other.
    Cancel(LegId),
}

/// A request that begins a call or belongs to one.
#[derive(Clone, Debug, PartialEq)]
pub struct CallRequest {
    pub id: RequestId,
    pub method: CallMethod,
    /// The dialog that it is in, or would make.
    pub dialog: Dialog,
    pub is_in_dialog: bool,
    /// Without one, it leaves the dialog's target as it is.
    pub has_contact: bool,
    pub cseq: u32,
    pub supports_timer: bool,
    pub session_expires: Option<SessionExpires>,
    /// The error says why the offer is not acceptable.
    pub sdp: Option<Result<Sdp, String>>,
    /// The first entry of its resource list.
    pub listed: Option<Identity>,
    pub message: Incoming,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CallResponse {
    pub response: Response,
    pub contact: Option<Contact>,
    pub asserted_identity: Option<Identity>,
    pub session_expires: Option<SessionExpires>,
    pub sdp: Option<String>,
    /// Warning 149: an INFO will say what was not granted.
    pub is_info_pending: bool,
}

/// A request of ours, with the headers of 6.3.3.1.11.
#[derive(Clone, Debug, PartialEq)]
pub struct LegRequest {
    pub method: CallMethod,
    pub to: Addressee,
    pub cseq: u32,
    pub asserted_identity: Identity,
    pub bodies: Option<Bodies>,
    /// What only an INVITE has.
    pub offer: Option<Offer>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Addressee {
    /// For the INVITE that makes the dialog.
    Service(Psi),
    Dialog(Dialog),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub sdp: String,
    pub contact: Contact,
    pub resource_priority: String,
    pub session_expires_s: u32,
    pub min_session_expires_s: u32,
    /// The one entry of a resource list (RFC 5366).
    pub listed: Option<Identity>,
}

/// How a [`LegRequest`] ended.
#[derive(Clone, Debug, PartialEq)]
pub struct CallAnswer {
    pub outcome: Outcome,
    /// As a 2xx to an INVITE makes or refreshes it.
    pub dialog: Option<Dialog>,
    pub sdp: Option<Sdp>,
    pub info: Option<Info>,
    pub is_info_pending: bool,
    pub session_expires: Option<SessionExpires>,
    pub min_session_expires_s: Option<u32>,
}

/// Our end of a dialog. At the controlling function it is the MCPTT session identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contact {
    pub session: i64,
    pub is_focus: bool,
}

/// RFC 4028.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SessionExpires {
    pub seconds: u32,
    pub refresher: Option<Refresher>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Refresher {
    Uac,
    Uas,
}

impl From<Outcome> for CallAnswer {
    fn from(outcome: Outcome) -> Self {
        Self {
            outcome,
            dialog: None,
            sdp: None,
            info: None,
            is_info_pending: false,
            session_expires: None,
            min_session_expires_s: None,
        }
    }
}

impl<R: Into<Response>> From<R> for CallResponse {
    fn from(response: R) -> Self {
        Self { response: response.into(), ..Self::default() }
    }
}

impl LegRequest {
    pub fn payload(&self) -> Option<Payload> {
        let sdp = self.offer.iter().map(|offer| (Sdp::MEDIA_TYPE, offer.sdp.clone()));
        let listed = self.offer.iter().flat_map(|offer| &offer.listed);
        let list = listed.map(|uri| (resource_list::MEDIA_TYPE, resource_list::of_one(uri)));
        let parts: Vec<_> =
            sdp.chain(self.bodies.iter().flat_map(Bodies::parts)).chain(list).collect();
        (!parts.is_empty()).then(|| multipart::join(parts))
    }
}

impl Contact {
    const PREFIX: &str = "session-";

    pub fn to_header(self, host: &str) -> String {
        let Self { session, is_focus } = self;
        format!(
            "<sip:{}{session}@{host}>;+g.3gpp.mcptt;\
             +g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"{}",
            Self::PREFIX,
            if is_focus { ";isfocus" } else { "" }
        )
    }

    /// The session that a Request-URI names, if it is one of our session identities.
    pub fn session_in(uri: &Identity) -> Option<i64> {
        let rest = uri.as_str().strip_prefix("sip:")?.strip_prefix(Self::PREFIX)?;
        rest.split_once('@')?.0.parse().ok()
    }
}

impl SessionExpires {
    /// The shortest interval that may be asked for.
    pub const MIN_S: u32 = 90;

    pub fn parse(value: &str) -> Option<Self> {
        let seconds = value.split(';').next()?.trim().parse().ok()?;
        let refresher = parameter(value, "refresher").and_then(|side| side.parse().ok());
        Some(Self { seconds, refresher })
    }

    pub fn to_header(self) -> String {
        match self.refresher.map(<&str>::from) {
            Some(side) => format!("{};refresher={side}", self.seconds),
            None => self.seconds.to_string(),
        }
    }
}
