//! What a SIP request of ours is for.

use strum::{EnumString, IntoStaticStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Purpose {
    Raise,
    Cancel,
    Receipt,
    /// These two also tell of an imminent peril.
    EmergencyBegin,
    EmergencyEnd,
    /// To those who no longer meet an adhoc alert's criteria.
    Release,
    Participants,
    Notify,
    // These five go to another system's controlling function.
    AlertRequest,
    CancelRequest,
    EndRequest,
    Affiliate,
    Deaffiliate,
}

impl Purpose {
    /// Whether it raises something, and so is retried for as long as that holds.
    pub(crate) fn is_call_for_help(self) -> bool {
        matches!(self, Self::Raise | Self::AlertRequest | Self::EmergencyBegin)
    }

    /// Whether a procedure waits for its answer.
    pub(crate) fn is_request(self) -> bool {
        matches!(
            self,
            Self::Notify
                | Self::AlertRequest
                | Self::CancelRequest
                | Self::EndRequest
                | Self::Affiliate
                | Self::Deaffiliate
        )
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Raise | Self::AlertRequest => "alert",
            Self::Cancel | Self::CancelRequest => "cancel",
            Self::Notify | Self::Affiliate | Self::Deaffiliate => "change of affiliation",
            Self::Receipt => "receipt",
            Self::EmergencyBegin => "news of the emergency",
            Self::EmergencyEnd | Self::EndRequest => "end of the emergency",
            Self::Release => "release",
            Self::Participants => "list of participants",
        }
    }
}
