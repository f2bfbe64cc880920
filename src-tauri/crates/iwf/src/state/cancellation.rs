//! Who cancels an alert or ends an emergency, and why.

use jiff::Timestamp;
use mcptt::UserId;
use strum::{EnumString, IntoStaticStr};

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
pub(crate) enum Canceller {
    User(UserId),
    Operator(String, CancelReason),
    /// With the name that people know it by.
    Timer(&'static str),
}

impl Canceller {
    /// Who the timeline says did it.
    pub fn actor(&self) -> Option<&str> {
        match self {
            Self::User(user) => Some(user.as_str()),
            Self::Operator(name, _) => Some(name),
            Self::Timer(_) => None,
        }
    }

    pub fn reason(&self) -> Option<CancelReason> {
        if let Self::Operator(_, reason) = self { Some(*reason) } else { None }
    }

    pub fn is(&self, member: &UserId) -> bool {
        matches!(self, Self::User(user) if user == member)
    }
}
