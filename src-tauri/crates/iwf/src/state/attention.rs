//! Whether a user has acknowledged an alert or an emergency, and who is being prompted.

use jiff::Timestamp;
use strum::{EnumString, IntoStaticStr};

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Escalation {
    pub prompt: Option<Prompt>,
    /// When a user first acknowledged it, whatever has happened since.
    pub first_taken: Option<Timestamp>,
}

/// Reason it calls on someone in particular. The owner answers by acknowledging.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Prompt {
    Reminder,
    HandedOver,
    Escalated,
}

impl Escalation {
    pub(super) fn follow(&mut self, attention: &Attention) {
        if let Attention::Given { at, .. } = attention {
            self.first_taken.get_or_insert(*at);
        }
    }
}
