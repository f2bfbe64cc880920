//! Whether a group or a call is normal, in imminent peril or in emergency.

use mcptt::Info;
use strum::{EnumString, IntoStaticStr};

/// From the lowest priority to the highest.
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
