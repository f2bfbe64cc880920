//! In-progress emergencies, of groups and of private calls. An alert alone never makes one.

mod course;
mod ending;
mod news;
mod register;
mod report;

use std::collections::{BTreeMap, BTreeSet};

pub use ending::ItsAlerts;
use jiff::Timestamp;
use mcptt::{GroupId, Info, Psi, UserId};
pub(crate) use news::Claims;
pub(crate) use register::Emergencies;
pub use report::{CallReport, EmergencySummary, Named};
use strum::{EnumString, IntoStaticStr};

use crate::{Attention, CancelReason, Cancellation, Meg, Megc, Vigil};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EmergencyId(pub i64);

/// From the least grave to the most.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, EnumString, IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Condition {
    #[default]
    Normal,
    ImminentPeril,
    Emergency,
}

/// Whom a call or an emergency is among.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    Group(GroupId),
    /// In order, so that it is the same whoever called.
    Private([UserId; 2]),
}

/// An emergency, or an imminent peril. Names are kept as they were when it began.
#[derive(Clone, Debug, PartialEq)]
pub struct Emergency {
    pub id: EmergencyId,
    pub scope: Scope,
    pub name: String,
    pub condition: Condition,
    /// It began as an imminent peril.
    pub overrode_peril: bool,
    pub initiator: UserId,
    pub initiator_name: String,
    pub since: Timestamp,
    /// Set if another system controls the group.
    pub controller: Option<Psi>,
    pub state: Meg,
    /// Everyone who has declared it.
    pub declared: BTreeMap<UserId, Megc>,
    /// Members who have left the group meanwhile, and must still hear of its end.
    pub departed: BTreeSet<UserId>,
    pub call: CallState,
    /// Who has asked the other end to end it.
    pub ending: Option<Ender>,
    /// Why that request has failed.
    pub fault: Option<String>,
    pub ended: Option<Cancellation>,
    pub attention: Attention,
    pub vigil: Vigil,
    /// Counts the times that it has called for attention.
    pub revision: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ender {
    Operator(String, CancelReason),
    Radio(UserId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum CallState {
    None,
    Up,
    Ended,
    EndedByRestart,
}

impl Emergency {
    pub fn is_on_board(&self) -> bool {
        self.ended.is_none() || self.attention == Attention::Wanted
    }

    pub fn is_sounding(&self) -> bool {
        self.ended.is_none() && self.attention == Attention::Wanted
    }

    pub fn is_being_ended(&self) -> bool {
        self.ended.is_none() && self.ending.is_some() && self.fault.is_none()
    }

    fn call_for_attention(&mut self) {
        (self.attention, self.vigil.prompt) = (Attention::Wanted, None);
        self.revision += 1;
    }
}

impl Condition {
    /// The indication that says whether this condition holds.
    pub(crate) fn indication(self, value: Option<bool>) -> Info {
        match self {
            Self::ImminentPeril => Info { imminent_peril: value, ..Info::default() },
            _ => Info { emergency: value, ..Info::default() },
        }
    }

    pub(crate) fn indicated_in(self, info: &Info) -> Option<bool> {
        if self == Self::ImminentPeril { info.imminent_peril } else { info.emergency }
    }

    pub(crate) fn noun(self) -> &'static str {
        if self == Self::ImminentPeril { "Imminent peril" } else { "Emergency" }
    }
}

impl Scope {
    pub fn private(one: &UserId, other: &UserId) -> Self {
        Self::Private([one.min(other).clone(), one.max(other).clone()])
    }

    pub fn group(&self) -> Option<&GroupId> {
        if let Self::Group(group) = self { Some(group) } else { None }
    }

    /// The other user of a private call.
    pub fn other_than(&self, user: &UserId) -> Option<&UserId> {
        let Self::Private(users) = self else { return None };
        users.iter().find(|other| *other != user)
    }
}

impl From<&GroupId> for Scope {
    fn from(group: &GroupId) -> Self {
        Self::Group(group.clone())
    }
}
