//! Keeps storage in step with the queue, and lets go of what is settled.

use std::{collections::BTreeSet, mem};

use foldhash::HashSet;
use jiff::Timestamp;
use mcptt::UserId;

use super::{Delivery, NoticeHead, NoticeId, Queue};
use crate::{
    context::Purpose,
    state::{AlertId, EmergencyId},
};

#[derive(Debug, Default)]
pub(crate) struct NoticeChanges {
    pub heads: Vec<NoticeHead>,
    pub deliveries: Vec<(NoticeId, Vec<(UserId, Delivery)>)>,
    pub forgotten: Vec<NoticeId>,
    /// Those whose counts have changed.
    pub alerts: BTreeSet<AlertId>,
    pub emergencies: BTreeSet<EmergencyId>,
}

impl Queue {
    /// With an urgent notice go the outcomes of all others on its topic. Otherwise a restart would
    /// find a delivered raise still owed, beside its cancel.
    pub fn save_urgent(&mut self, changes: &mut NoticeChanges) {
        let heads: Vec<_> = (mem::take(&mut self.urgent).into_iter())
            .filter_map(|id| Some(self.get(id)?.head.clone()))
            .collect();
        if heads.is_empty() {
            return;
        }
        let topics: HashSet<_> = heads.iter().map(|head| &head.topic).collect();
        let is_on_topic =
            |id: &NoticeId| self.get(*id).is_some_and(|n| topics.contains(&n.head.topic));
        let related: Vec<_> = self.unsaved.keys().copied().filter(is_on_topic).collect();
        changes.deliveries.extend(related.into_iter().filter_map(|id| self.take_deliveries(id)));
        changes.heads.extend(heads);
    }

    pub fn take_deliveries(&mut self, id: NoticeId) -> Option<(NoticeId, Vec<(UserId, Delivery)>)> {
        let members = self.unsaved.remove(&id)?;
        let deliveries = &self.get(id)?.deliveries;
        let with_delivery = |member: UserId| deliveries.get(&member).cloned().map(|d| (member, d));
        Some((id, members.into_iter().filter_map(with_delivery).collect()))
    }

    pub fn has_moved(&self) -> bool {
        !self.moved.is_empty()
    }

    pub fn take_moved(&mut self) -> BTreeSet<NoticeId> {
        mem::take(&mut self.moved)
    }

    /// When the notice was composed. Says so once: when everyone has answered or failed.
    pub fn finish_first_round(&mut self, id: NoticeId) -> Option<Timestamp> {
        let is_finished = self.get(id)?.owed().all(|(_, delivery)| delivery.failures > 0);
        if is_finished { self.first_rounds.remove(&id) } else { None }
    }

    pub fn forget(&mut self, id: NoticeId) {
        self.notices.all.remove(&id);
        self.first_rounds.remove(&id);
    }

    /// Lets go of an alert's notices, if they are settled and reported.
    pub fn release_if_settled(&mut self, alert: AlertId) -> bool {
        let keys = Purpose::HISTORY.map(|purpose| (alert, purpose));
        let ids: Vec<_> =
            keys.iter().filter_map(|key| self.notices.history.get(key)).copied().collect();
        let is_done = |id| !self.moved.contains(id) && self.get(*id).is_none_or(|n| n.is_settled());
        if !ids.iter().all(is_done) {
            return false;
        }
        ids.into_iter().for_each(|id| self.forget(id));
        for key in &keys {
            self.notices.history.remove(key);
        }
        true
    }
}
