//! The client states of annex G, which the IWF keeps for its radios. Every transition is here.

use strum::{EnumString, IntoStaticStr};

/// What moves a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transition {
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
    pub(crate) fn after(self, transition: Transition) -> Self {
        match (self, transition) {
            (Self::InProgress, Transition::Asked) | (_, Transition::Granted) => Self::InProgress,
            (_, Transition::Asked) => Self::ConfirmPending,
            (Self::ConfirmPending, Transition::Refused) | (_, Transition::Cancelled) => {
                Self::NoEmergency
            }
            (Self::NoEmergency, _) | (_, Transition::Refused) => self,
            (_, Transition::CancelAsked) => Self::CancelPending,
            (_, Transition::CancelRefused) => Self::InProgress,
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
    pub(crate) fn after(self, transition: Transition) -> Self {
        match (self, transition) {
            (Self::Capable, Transition::Asked) => Self::Requested,
            (_, Transition::Granted) => Self::Granted,
            // A repeat that is refused does not take back what was granted (ours).
            (Self::Requested, Transition::Refused) | (_, Transition::Cancelled) => Self::Capable,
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
    pub(crate) fn after(self, transition: Transition) -> Self {
        match (self, transition) {
            (_, Transition::Asked) => Self::ConfirmPending,
            (_, Transition::CancelAsked) => Self::CancelPending,
            (Self::ConfirmPending, Transition::Refused) | (_, Transition::Cancelled) => {
                Self::NoAlert
            }
            (Self::NoAlert | Self::ConfirmPending, Transition::Granted)
            | (Self::CancelPending, Transition::CancelRefused) => Self::Initiated,
            _ => self,
        }
    }
}
