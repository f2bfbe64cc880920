//! What a link is to tell radios, and which of them.

use std::{collections::BTreeSet, net::SocketAddr};

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::event::RadioRequest;
use crate::floor::CallId;

/// Each with its radio system.
pub(crate) type Targets = BTreeSet<(String, Target)>;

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
    Call(CallInfo),
    HangUp(CallInfo),
    Floor(CallInfo),
}

/// What came of a radio's own request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestOutcome {
    pub request: RadioRequest,
    pub refusal: Option<String>,
}

/// What a gateway is told about one call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallInfo {
    pub call: CallId,
    /// Where to send voice.
    pub media: Option<SocketAddr>,
    /// The AMR-WB parameters, such as `octet-align=1`.
    pub format: Option<String>,
    pub is_emergency: bool,
    pub floor: Option<FloorState>,
    pub cause: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum FloorState {
    Granted,
    Denied,
    Queued,
    Revoked,
    Taken,
    Idle,
}

impl Signal {
    pub fn call_info(&self) -> Option<&CallInfo> {
        if let Self::Call(info) | Self::HangUp(info) | Self::Floor(info) = self {
            Some(info)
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
