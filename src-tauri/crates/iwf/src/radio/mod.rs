//! Users homed in the IWF. No radio protocol is known here: links translate to and from these types.

mod airwaves;
mod call_news;
mod calling;
mod events;
mod telling;

pub(crate) use airwaves::Airwaves;
pub use call_news::{CallNews, FloorState};
pub use calling::{CallOrder, Verb};
use jiff::Timestamp;
use mcptt::{Fix, GroupId, Position, UserId};
use strum::{EnumString, IntoStaticStr};
pub(crate) use telling::Targets;

use crate::AlertId;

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TransmissionId(pub i64);

/// Something that radios are to be told. A link can say that it was sent, never that it arrived.
#[derive(Clone, Debug, PartialEq)]
pub struct Transmission {
    pub id: TransmissionId,
    pub system: String,
    pub to: Target,
    pub signal: Signal,
    pub alert: Option<AlertId>,
    /// Whose alert or request it is about.
    pub user: UserId,
    pub name: String,
    pub group: Option<GroupId>,
    pub position: Option<Position>,
    pub at: Timestamp,
    pub is_sent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Talkgroup(u32),
    Radio(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Signal {
    Alarm,
    /// The position of an alarm that went without one.
    Position,
    Cancel,
    Outcome(RequestOutcome),
    Emergency,
    EndEmergency,
    ImminentPeril,
    EndImminentPeril,
    Call(CallNews),
    HangUp(CallNews),
    Floor(CallNews),
}

/// What came of a radio's own request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestOutcome {
    pub request: RadioRequest,
    pub refusal: Option<String>,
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

/// The last thing that one talkgroup or radio was, or is to be, told about an alert.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Airing {
    pub system: String,
    pub to: Target,
    pub is_cancel: bool,
    pub is_sent: bool,
}

impl Signal {
    pub fn call_news(&self) -> Option<&CallNews> {
        if let Self::Call(news) | Self::HangUp(news) | Self::Floor(news) = self {
            Some(news)
        } else {
            None
        }
    }

    pub fn outcome(&self) -> Option<&RequestOutcome> {
        if let Self::Outcome(outcome) = self { Some(outcome) } else { None }
    }
}

impl Target {
    pub fn number(self) -> u32 {
        let (Self::Talkgroup(number) | Self::Radio(number)) = self;
        number
    }

    pub fn is_talkgroup(self) -> bool {
        matches!(self, Self::Talkgroup(_))
    }

    pub fn as_talkgroup_or_radio(self) -> (Option<u32>, Option<u32>) {
        match self {
            Self::Talkgroup(number) => (Some(number), None),
            Self::Radio(number) => (None, Some(number)),
        }
    }
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Talkgroup(number) => write!(f, "talkgroup {number}"),
            Self::Radio(number) => write!(f, "radio {number}"),
        }
    }
}
