//! Keeps storage in step with the outbox, and lets go of what is settled.

use std::{collections::BTreeSet, mem};

use foldhash::HashSet;
use jiff::Timestamp;
use mcptt::UserId;

use super::{NoticeId, Outbox, Purpose};
use crate::{AlertId, Record};

impl Outbox {
    /// With an urgent notice go the outcomes of all others on its topic. Otherwise a restart would
    /// find a delivered raise still owed, beside its cancel.
    pub fn take_urgent_records(&mut self) -> Vec<Record> {
        let heads: Vec<_> = (mem::take(&mut self.urgent).into_iter())
            .filter_map(|id| Some(self.get(id)?.head.clone()))
            .collect();
        if heads.is_empty() {
            return Vec::new();
        }
        let topics: HashSet<_> = heads.iter().map(|head| &head.topic).collect();
        let is_on_topic =
            |id: &NoticeId| self.get(*id).is_some_and(|n| topics.contains(&n.head.topic));
        let related: Vec<_> = self.unsaved.keys().copied().filter(is_on_topic).collect();
        let deliveries = related.into_iter().filter_map(|id| self.take_deliveries(id));
        heads.into_iter().map(Record::Notice).chain(deliveries).collect()
    }

    pub fn take_deliveries(&mut self, id: NoticeId) -> Option<Record> {
        let members = self.unsaved.remove(&id)?;
        let deliveries = &self.get(id)?.deliveries;
        let with_delivery = |member: UserId| deliveries.get(&member).cloned().map(|d| (member, d));
        Some(Record::Deliveries(id, members.into_iter().filter_map(with_delivery).collect()))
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
        self.notices.remove(&id);
        self.first_rounds.remove(&id);
    }

    /// Lets go of an alert's notices, if they are settled and reported.
    pub fn release_if_settled(&mut self, alert: AlertId) -> bool {
        let keys = Purpose::HISTORY.map(|purpose| (alert, purpose));
        let ids: Vec<_> = keys.iter().filter_map(|key| self.history.get(key)).copied().collect();
        let is_done = |id| !self.moved.contains(id) && self.get(*id).is_none_or(|n| n.is_settled());
        if !ids.iter().all(is_done) {
            return false;
        }
        ids.into_iter().for_each(|id| self.forget(id));
        for key in &keys {
            self.history.remove(key);
        }
        true
    }
}
