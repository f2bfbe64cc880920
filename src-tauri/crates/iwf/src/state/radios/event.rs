//! What a link reports of a radio.

use std::net::SocketAddr;

use mcptt::{Fix, SessionType, UserId};
use strum::{EnumString, IntoStaticStr};

#[derive(Clone, Debug, PartialEq)]
pub enum RadioEvent {
    Alarm(Alarm),
    Cancel {
        talkgroup: Option<u32>,
    },
    Position(Fix),
    Affiliate {
        talkgroup: u32,
    },
    Deaffiliate {
        talkgroup: u32,
    },
    Call(CallOrder),
    /// The radio has used this talkgroup.
    Heard {
        talkgroup: u32,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Alarm {
    pub talkgroup: Option<u32>,
    /// A destination that may be a talkgroup or just our own radio, for links that cannot tell.
    pub addressee: Option<u32>,
    pub fix: Option<Fix>,
    /// Makes it an adhoc alert.
    pub criteria: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum RadioRequest {
    Alarm,
    Cancel,
    Affiliate,
    Deaffiliate,
    Call,
    Emergency,
    EndEmergency,
    Talk,
    StopTalking,
    HangUp,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CallOrder {
    pub verb: CallCommand,
    /// Whom to call, or which of the radio's calls is meant.
    pub talkgroup: Option<u32>,
    /// The gateway's RTP address.
    pub media: Option<SocketAddr>,
    pub fix: Option<Fix>,
    /// To raise the alert too, or to cancel it too.
    pub with_alert: bool,
    /// To ask for the floor too.
    pub wants_floor: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CallCommand {
    /// `to` is set in a private call.
    Call {
        kind: SessionType,
        to: Option<UserId>,
        is_emergency: bool,
    },
    Emergency,
    EndEmergency,
    Talk,
    StopTalking,
    HangUp,
}

impl CallCommand {
    pub fn request(&self) -> RadioRequest {
        match self {
            Self::Call { .. } => RadioRequest::Call,
            Self::Emergency => RadioRequest::Emergency,
            Self::EndEmergency => RadioRequest::EndEmergency,
            Self::Talk => RadioRequest::Talk,
            Self::StopTalking => RadioRequest::StopTalking,
            Self::HangUp => RadioRequest::HangUp,
        }
    }
}

impl RadioEvent {
    pub(crate) fn talkgroup(&self) -> Option<u32> {
        match *self {
            Self::Alarm(Alarm { talkgroup, .. })
            | Self::Cancel { talkgroup }
            | Self::Call(CallOrder { talkgroup, .. }) => talkgroup,
            Self::Affiliate { talkgroup } | Self::Deaffiliate { talkgroup } => Some(talkgroup),
            Self::Position(_) | Self::Heard { .. } => None,
        }
    }
}
