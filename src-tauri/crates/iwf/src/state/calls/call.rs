//! One call and its parties.

use std::{collections::BTreeMap, net::SocketAddr, time::Duration};

use mcptt::{AnswerMode, Contact, Identity, LegId, Ports, Psi, Refusal, Sdp, SessionType, UserId};

use crate::{
    floor::CallId,
    state::{Scope, Targets},
};

#[derive(Debug)]
pub(crate) struct Call {
    pub id: CallId,
    pub kind: SessionType,
    pub scope: Scope,
    pub role: Role,
    /// Who our requests are from.
    pub identity: Identity,
    pub caller: UserId,
    /// The caller has no answer until someone else joins.
    pub is_ringing: bool,
    /// How the caller wants those whom we invite to answer.
    pub answer_mode: Option<AnswerMode>,
    pub ports: Ports,
    /// What we offer to those whom we invite.
    pub offer: Sdp,
    pub parties: BTreeMap<UserId, Party>,
    pub talker: Option<UserId>,
    /// The talkgroups and radios that have been told of the call.
    pub announced_to: Targets,
    pub quiet_since: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    Controlling,
    /// One radio user's session with another system, whose identity names the other party.
    Participating {
        user: UserId,
        controller: Psi,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Party {
    Leg(LegId),
    Radio(RadioParty),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RadioParty {
    /// The gateway's RTP address.
    pub media: Option<SocketAddr>,
    /// It has called or talked, and was not merely answered for. Only such a radio keeps a call up.
    pub is_active: bool,
    pub wants_floor: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReleaseCause {
    HungUp,
    /// The caller gave up before anyone answered.
    GaveUp,
    /// Our INVITE got this status.
    Refused(u16),
    /// The other end has stopped answering.
    Lost,
    /// The same user has called again.
    Replaced,
    NoLongerAffiliated,
    /// An emergency call needed its ports.
    PreEmpted,
    Silence,
}

impl ReleaseCause {
    pub fn words(self) -> &'static str {
        match self {
            Self::HungUp => "the other end hung up",
            Self::GaveUp => "the caller gave up",
            Self::Refused(_) => "the other end did not take the call",
            Self::Lost => "the other end does not answer",
            Self::Replaced => "a new call took its place",
            Self::NoLongerAffiliated => "a user is no longer affiliated",
            Self::PreEmpted => "an emergency call needed its place",
            Self::Silence => "nobody has talked for five minutes",
        }
    }

    /// For a caller who is still waiting.
    pub fn refusal(self, kind: SessionType) -> Refusal {
        match self {
            Self::GaveUp | Self::Replaced | Self::HungUp => Refusal::Terminated,
            Self::Refused(status @ (403 | 404 | 486 | 488 | 600..))
                if kind == SessionType::Private =>
            {
                Refusal::Declined(status)
            }
            Self::PreEmpted => Refusal::NoPorts,
            _ => Refusal::Unavailable,
        }
    }
}

impl Call {
    pub fn contact(&self) -> Contact {
        Contact { session: self.id.0, is_focus: self.role == Role::Controlling }
    }

    pub fn wants_floor(&self, user: &UserId) -> bool {
        self.radio(user).is_some_and(|radio| radio.wants_floor)
    }

    pub fn legs(&self) -> impl Iterator<Item = (&UserId, LegId)> {
        self.parties.keys().filter_map(|user| Some((user, self.leg_of(user)?)))
    }

    pub fn leg_of(&self, user: &UserId) -> Option<LegId> {
        if let Party::Leg(leg) = self.parties.get(user)? { Some(*leg) } else { None }
    }

    pub fn radio(&self, user: &UserId) -> Option<RadioParty> {
        if let Party::Radio(radio) = self.parties.get(user)? { Some(*radio) } else { None }
    }
}
