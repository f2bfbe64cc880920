//! What a SIP request of ours is about.

use mcptt::{GroupId, UserId};
use strum::IntoStaticStr;

use crate::condition::Condition;

/// Names the topic and the recipient of an outgoing request, so that its outcome can be reported.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ticket {
    pub(crate) topic: Topic,
    pub(crate) member: UserId,
}

/// On one topic, a newer request to a recipient replaces an older one.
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
