//! One in-progress emergency, of a group or of a private call. An alert alone never makes one.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use mcptt::{Psi, UserId};
use strum::{EnumString, IntoStaticStr};

use crate::{
    condition::Condition,
    state::{Attention, CancelReason, Cancellation, Escalation, Meg, Megc, Scope},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EmergencyId(pub i64);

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
    /// Members who have left the group, and must still hear of its end though they are not owed its beginning.
    pub departed: BTreeSet<UserId>,
    pub call: CallState,
    /// Who has asked the other end to end it.
    pub ending: Option<EndedBy>,
    /// Reason that request has failed.
    pub fault: Option<String>,
    pub ended: Option<Cancellation>,
    pub attention: Attention,
    pub vigil: Escalation,
    /// Counts the times that it has called for attention.
    pub revision: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EndedBy {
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

    pub(crate) fn call_for_attention(&mut self) {
        (self.attention, self.vigil.prompt) = (Attention::Wanted, None);
        self.revision += 1;
    }
}
