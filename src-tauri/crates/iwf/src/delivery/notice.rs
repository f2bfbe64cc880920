//! A notice is one fact, such as an open alert, and which recipients have confirmed it.

use std::{collections::BTreeMap, sync::Arc};

use imbl::OrdMap;
use jiff::Timestamp;
use mcptt::{Bodies, UserId};
use strum::{EnumString, IntoStaticStr};

use crate::{
    condition::Condition,
    context::Purpose,
    state::{AlertId, Directory, Emergency, EmergencyId, Topic},
};

const NAMES_SHOWN: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NoticeId(pub i64);

#[derive(Clone, Debug, PartialEq)]
pub struct NoticeHead {
    pub id: NoticeId,
    pub topic: Topic,
    pub purpose: Purpose,
    pub alert: Option<AlertId>,
    /// The fact. The recipient, the position and the group's condition are added when it is sent.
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
    /// The recipient has not confirmed what is true now.
    #[default]
    Owed,
    Delivered,
    /// Refused for good, or out of time.
    Failed,
    /// No longer true, or not needed.
    Withdrawn,
    /// The member has left the group.
    Released,
}

/// Finds the notice of an alert or an emergency. A notice with no key is dropped once settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    Alert(AlertId, Purpose),
    /// Who meets an adhoc alert's criteria, to other participating functions.
    Question(AlertId),
    Emergency(EmergencyId, Purpose, Condition),
}

/// Every notice that is held. A copy costs nothing to make.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notices {
    pub(super) all: OrdMap<NoticeId, Arc<Notice>>,
    pub(super) keys: OrdMap<Key, NoticeId>,
}

impl Notices {
    pub fn find(&self, key: Key) -> Option<&Notice> {
        self.all.get(self.keys.get(&key)?).map(Arc::as_ref)
    }

    pub fn about(&self, alert: AlertId, purpose: Purpose) -> Option<&Notice> {
        self.find(Key::Alert(alert, purpose))
    }

    /// That of its end if it has ended, and otherwise that of its beginning.
    pub fn latest_of(&self, emergency: &Emergency) -> Option<&Notice> {
        let purpose =
            emergency.ended.as_ref().map_or(Purpose::EmergencyBegin, |_| Purpose::EmergencyEnd);
        self.find(Key::Emergency(emergency.id, purpose, emergency.condition))
    }
}

impl Delivery {
    /// Whether the member may have had a raise that is no longer being sent to them.
    pub(super) fn may_have_arrived(&self) -> bool {
        self.reached_at.is_some()
            || self.progress == Progress::Released
            || (self.progress == Progress::Failed && self.failures > 1)
    }
}

impl Notice {
    pub(crate) fn owed(&self) -> impl Iterator<Item = (&UserId, &Delivery)> {
        self.deliveries.iter().filter(|(_, delivery)| delivery.progress == Progress::Owed)
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.owed().next().is_none()
    }
}

/// How far a notice has got.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DeliveryCounts {
    pub total: usize,
    pub reached: usize,
    /// Not reached, and still being tried.
    pub pending: usize,
    /// Not reached, and no longer tried.
    pub failed: usize,
    pub some_pending: Vec<String>,
    pub some_failed: Vec<String>,
}

impl DeliveryCounts {
    pub(crate) fn of(notice: &Notice, directory: &Directory) -> Self {
        let mut counts = Self::default();
        let is_adhoc = notice.head.bodies.info.adhoc_alert.is_some();
        for (member, Delivery { progress, reached_at, .. }) in &notice.deliveries {
            let (count, names) = match (progress, reached_at) {
                (Progress::Owed, _) => (&mut counts.pending, Some(&mut counts.some_pending)),
                // They have had both the adhoc alert and their release from it.
                (Progress::Released, Some(_)) if is_adhoc => continue,
                (Progress::Delivered, _) | (Progress::Withdrawn | Progress::Released, Some(_)) => {
                    (&mut counts.reached, None)
                }
                // They never had what it takes back, or have been sent something newer.
                (Progress::Withdrawn, None) if !notice.head.purpose.is_call_for_help() => continue,
                _ => (&mut counts.failed, Some(&mut counts.some_failed)),
            };
            *count += 1;
            counts.total += 1;
            if let Some(names) = names.filter(|names| names.len() < NAMES_SHOWN) {
                names.push(directory.user_name(member));
            }
        }
        counts
    }
}
