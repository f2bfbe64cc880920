//! A notice is one message that is owed to some members, and how far it got with each.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use imbl::OrdMap;
use jiff::Timestamp;
use mcptt::{Bodies, UserId};
use strum::{EnumString, IntoStaticStr};

use crate::{
    context::Purpose,
    state::{AlertId, Topic},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NoticeId(pub i64);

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

/// Every notice that is held. A copy costs nothing to make.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notices {
    pub(super) all: OrdMap<NoticeId, Arc<Notice>>,
    pub(super) history: OrdMap<(AlertId, Purpose), NoticeId>,
}

impl Notices {
    pub fn about(&self, alert: AlertId, purpose: Purpose) -> Option<&Notice> {
        self.all.get(self.history.get(&(alert, purpose))?).map(Arc::as_ref)
    }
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
