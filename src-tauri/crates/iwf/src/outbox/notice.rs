//! A notice is one message that is owed to some members, and how far it got with each.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use jiff::Timestamp;
use mcptt::{Bodies, GroupId, UserId};
use strum::{EnumString, IntoStaticStr};

use crate::{AlertId, Condition};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NoticeId(pub i64);

/// What a notice is about. On one topic, the newest notice to a member is the truth.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Topic {
    pub group: GroupId,
    pub subject: Subject,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Subject {
    /// This user's alert.
    Alert(UserId),
    Emergency,
    ImminentPeril,
    AdhocAlert,
    Participants,
    Affiliation(UserId),
}

impl Topic {
    pub(crate) fn alert(user: &UserId, group: &GroupId) -> Self {
        Self { group: group.clone(), subject: Subject::Alert(user.clone()) }
    }

    pub(crate) fn affiliation(user: &UserId, group: &GroupId) -> Self {
        Self { group: group.clone(), subject: Subject::Affiliation(user.clone()) }
    }

    pub(crate) fn emergency(group: &GroupId) -> Self {
        Self { group: group.clone(), subject: Subject::Emergency }
    }

    pub(crate) fn condition(condition: Condition, group: &GroupId) -> Self {
        match condition {
            Condition::ImminentPeril => {
                Self { group: group.clone(), subject: Subject::ImminentPeril }
            }
            _ => Self::emergency(group),
        }
    }

    pub(crate) fn adhoc(group: &GroupId) -> Self {
        Self { group: group.clone(), subject: Subject::AdhocAlert }
    }

    pub(crate) fn participants(group: &GroupId) -> Self {
        Self { group: group.clone(), subject: Subject::Participants }
    }
}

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
    /// An alert has at most one notice of each of these, and they stay in its history.
    pub(crate) const HISTORY: [Self; 2] = [Self::Raise, Self::Cancel];

    pub(crate) fn is_history(self) -> bool {
        Self::HISTORY.contains(&self)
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

#[derive(Clone, Debug, PartialEq)]
pub struct NoticeHead {
    pub id: NoticeId,
    pub topic: Topic,
    pub purpose: Purpose,
    pub alert: Option<AlertId>,
    /// The bodies, but for `mcptt-request-uri`, which names each member in turn.
    pub bodies: Arc<Bodies>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    pub head: NoticeHead,
    pub deliveries: BTreeMap<UserId, Delivery>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Delivery {
    pub progress: Progress,
    /// When the member first accepted the notice. A repeat makes it owed again, and keeps this.
    pub reached_at: Option<Timestamp>,
    /// When retries stop. A raise has no such time.
    pub give_up_at: Option<Timestamp>,
    pub failures: u32,
    pub last_failure: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Progress {
    #[default]
    Owed,
    Delivered,
    /// Refused for good, or out of time.
    Failed,
    /// Overtaken by a newer notice, or the member left.
    Withdrawn,
    /// The member has left the adhoc group, and no longer counts.
    Released,
}

impl Notice {
    pub(crate) fn owed(&self) -> impl Iterator<Item = (&UserId, &Delivery)> {
        self.deliveries.iter().filter(|(_, delivery)| delivery.progress == Progress::Owed)
    }

    /// The deliveries that count.
    pub(crate) fn audience(&self) -> impl Iterator<Item = (&UserId, &Delivery)> {
        self.deliveries.iter().filter(|(_, delivery)| delivery.progress != Progress::Released)
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.owed().next().is_none()
    }

    /// Those of `members` whom this notice is not meant for yet, and the others it is owed to.
    pub(crate) fn differences_from(
        &self,
        members: &BTreeSet<UserId>,
    ) -> (Vec<UserId>, Vec<UserId>) {
        let is_new = |member: &&UserId| {
            self.deliveries.get(*member).is_none_or(|d| d.progress == Progress::Withdrawn)
        };
        let others = self.owed().map(|(member, _)| member).filter(|m| !members.contains(*m));
        (members.iter().filter(is_new).cloned().collect(), others.cloned().collect())
    }
}
