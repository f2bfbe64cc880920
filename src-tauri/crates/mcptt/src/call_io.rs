//! All that passes between the SIP stack and the procedures in a call.

use crate::{
    call::{CallAction, CallEvent, CallRequest, Contact, LegId, LegRequest, RequestId},
    sdp::Sdp,
};

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CallInput {
    Event(CallEvent),
    Request(Box<CallRequest>, RequestHeaders),
    /// The leg's INVITE has had a 180.
    Ringing(LegId),
    /// The answer to the offer in our 200. [`CallEvent::Acknowledged`] follows.
    AnswerInAck(RequestId, Box<Sdp>),
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CallOutput {
    Action(CallAction),
    /// An INVITE that passes on how the caller wants it answered.
    Invite(LegId, Box<LegRequest>, AnswerMode),
    /// Sends a 180, unless this request has had one.
    Ring(RequestId, Contact),
}

/// What a request says beside its [`CallRequest`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RequestHeaders {
    pub answer_mode: Option<AnswerMode>,
    /// Min-SE (RFC 4028).
    pub min_session_expires_s: Option<u32>,
}

/// A caller's Answer-Mode and Priv-Answer-Mode (RFC 5373).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AnswerMode([Option<&'static str>; 2]);

impl AnswerMode {
    const HEADERS: [&str; 2] = ["Answer-Mode", "Priv-Answer-Mode"];

    /// `None` unless one of the headers has a mode that the RFC defines.
    pub fn read(value_of: impl Fn(&'static str) -> Option<String>) -> Option<Self> {
        let modes = Self::HEADERS.map(|name| {
            let value = value_of(name)?.replace([' ', '\t'], "");
            let known = ["Auto", "Auto;require", "Manual", "Manual;require"].into_iter();
            let has = |word: &str| value.split(';').any(|it| it.eq_ignore_ascii_case(word));
            known.rev().find(|mode| mode.split(';').all(has))
        });
        modes.iter().any(Option::is_some).then_some(Self(modes))
    }

    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        Self::HEADERS.into_iter().zip(self.0).filter_map(|(name, mode)| Some((name, mode?)))
    }
}

impl CallInput {
    /// As much of it as a [`CallEvent`] can say.
    pub fn into_event(self) -> Option<CallEvent> {
        match self {
            Self::Event(event) => Some(event),
            Self::Request(request, _) => Some(CallEvent::Requested(request)),
            Self::Ringing(_) | Self::AnswerInAck(..) => None,
        }
    }
}

impl CallOutput {
    /// As much of it as a [`CallAction`] can say.
    pub fn into_action(self) -> Option<CallAction> {
        match self {
            Self::Action(action) => Some(action),
            Self::Invite(leg, request, _) => Some(CallAction::Send(leg, request)),
            Self::Ring(..) => None,
        }
    }
}

impl From<CallEvent> for CallInput {
    fn from(event: CallEvent) -> Self {
        Self::Event(event)
    }
}

impl From<CallAction> for CallOutput {
    fn from(action: CallAction) -> Self {
        Self::Action(action)
    }
}
