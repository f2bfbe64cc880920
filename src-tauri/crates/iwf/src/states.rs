//! The client states of annex G, which the IWF keeps for its radios. Every transition is here.

use strum::{EnumString, IntoStaticStr};

/// What moves a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Asked,
    Granted,
    Refused,
    CancelAsked,
    Cancelled,
    CancelRefused,
}

/// The emergency state of a group (MEG) or of a private call (MEPP), or a group's imminent peril
/// state (MIG). The three have the same values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Meg {
    /// 1
    #[default]
    NoEmergency,
    /// 2
    InProgress,
    /// 3
    CancelPending,
    /// 4. The text of 106.2.8.3.2 numbers it 3.
    ConfirmPending,
}

impl Meg {
    pub(crate) fn after(self, step: Step) -> Self {
        match (self, step) {
            (Self::InProgress, Step::Asked) | (_, Step::Granted) => Self::InProgress,
            (_, Step::Asked) => Self::ConfirmPending,
            (Self::ConfirmPending, Step::Refused) | (_, Step::Cancelled) => Self::NoEmergency,
            (Self::NoEmergency, _) | (_, Step::Refused) => self,
            (_, Step::CancelAsked) => Self::CancelPending,
            (_, Step::CancelRefused) => Self::InProgress,
        }
    }
}

/// One user's emergency call state, in a group (MEGC) or a private call (MEPC), or their imminent
/// peril call state (MIGC).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Megc {
    /// 1
    #[default]
    Capable,
    /// 2
    Requested,
    /// 3
    Granted,
}

impl Megc {
    pub(crate) fn after(self, step: Step) -> Self {
        match (self, step) {
            (Self::Capable, Step::Asked) => Self::Requested,
            (_, Step::Granted) => Self::Granted,
            // A repeat that is refused does not take back what was granted (ours).
            (Self::Requested, Step::Refused) | (_, Step::Cancelled) => Self::Capable,
            _ => self,
        }
    }
}

/// The state of an alert in a group (MEA) or in a private call (MPEA).
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Mea {
    /// 1
    NoAlert,
    /// 2
    ConfirmPending,
    /// 3
    Initiated,
    /// 4
    CancelPending,
}

impl Mea {
    pub(crate) fn after(self, step: Step) -> Self {
        match (self, step) {
            (_, Step::Asked) => Self::ConfirmPending,
            (_, Step::CancelAsked) => Self::CancelPending,
            (Self::ConfirmPending, Step::Refused) | (_, Step::Cancelled) => Self::NoAlert,
            (Self::NoAlert | Self::ConfirmPending, Step::Granted)
            | (Self::CancelPending, Step::CancelRefused) => Self::Initiated,
            _ => self,
        }
    }
}
