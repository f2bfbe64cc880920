//! One emergency alert: whether it is active on the network, and whether a person has taken it.

use jiff::Timestamp;
use mcptt::{Fix, GroupId, Location, Position, UserId};
use strum::{EnumString, IntoStaticStr};

use crate::{AdhocRequest, RadioAddress, Remote, Scope, Vigil};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AlertId(pub i64);

/// Names are kept as they were when the alert was raised, whatever the directory says later.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub id: AlertId,
    pub user: UserId,
    pub user_name: String,
    pub organisation: Option<String>,
    pub group: Option<GroupId>,
    pub group_name: Option<String>,
    /// Set in place of the group if it was raised in a private call with this user.
    pub to: Option<UserId>,
    /// Set if it is an adhoc group alert.
    pub adhoc: Option<AdhocRequest>,
    /// Set if the user is homed in the IWF.
    pub radio: Option<RadioAddress>,
    /// Set if another system controls the group, or a radio has asked it of a private call.
    pub remote: Option<Remote>,
    pub raised_at: Timestamp,
    pub pressed_at: Timestamp,
    pub presses: u32,
    /// The request of the latest press, so that its retransmission is known after a restart.
    pub transaction: String,
    pub position: Option<Located>,
    /// Why the latest press gave no position, if it tried to.
    pub position_fault: Option<String>,
    /// Why nobody else was told.
    pub refusal: Option<String>,
    pub cancellation: Option<Cancellation>,
    pub attention: Attention,
    pub vigil: Vigil,
    /// Counts the times that the alert has called for attention.
    pub revision: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Located {
    pub position: Position,
    pub accuracy_m: Option<f64>,
    pub at: Timestamp,
}

impl Located {
    pub fn to_fix(self) -> Fix {
        Fix { position: self.position, accuracy_m: self.accuracy_m, taken_at: Some(self.at) }
    }

    pub(crate) fn from_fix(&Fix { position, accuracy_m, taken_at }: &Fix, now: Timestamp) -> Self {
        Self { position, accuracy_m, at: taken_at.map_or(now, |taken| taken.min(now)) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cancellation {
    pub at: Timestamp,
    pub by: String,
    /// An operator gives a reason; the network gives none.
    pub reason: Option<CancelReason>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum CancelReason {
    FalseAlarm,
    Resolved,
    Test,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Attention {
    Wanted,
    Given {
        by: String,
        at: Timestamp,
    },
    /// Cancelled, and pushed out of a full queue before anyone saw it.
    Missed,
}

impl Attention {
    pub fn owner(&self) -> Option<&str> {
        if let Self::Given { by, .. } = self { Some(by) } else { None }
    }
}

impl Alert {
    pub fn is_active(&self) -> bool {
        self.refusal.is_none() && self.cancellation.is_none()
    }

    pub fn is_in_queue(&self) -> bool {
        self.cancellation.is_none() || self.attention == Attention::Wanted
    }

    pub fn is_sounding(&self) -> bool {
        self.cancellation.is_none() && self.attention == Attention::Wanted
    }

    pub fn scope(&self) -> Option<Scope> {
        let private = || Some(Scope::private(&self.user, self.to.as_ref()?));
        self.group.as_ref().map(Scope::from).or_else(private)
    }

    /// Who answers what is asked about it, in a dispatcher's words.
    pub(crate) fn other_end(&self) -> &'static str {
        if self.to.is_some() { "other end of the call" } else { "system that controls the group" }
    }

    pub(crate) fn call_for_attention(&mut self) {
        (self.attention, self.vigil.prompt) = (Attention::Wanted, None);
        self.revision += 1;
    }

    /// Counts a press. An earlier position stays, with its age, until a better one comes.
    pub(crate) fn press(&mut self, transaction: &str, location: Option<&Location>, now: Timestamp) {
        self.presses = self.presses.saturating_add(1);
        self.pressed_at = now;
        transaction.clone_into(&mut self.transaction);
        self.position_fault = location.and_then(|location| location.fix.clone().err());
        if let Some(Location { fix: Ok(fix), .. }) = location {
            self.position = Some(Located::from_fix(fix, now));
        }
        if self.attention != Attention::Wanted {
            self.call_for_attention();
        }
    }
}
