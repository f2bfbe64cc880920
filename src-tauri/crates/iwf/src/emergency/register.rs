//! The emergencies held in memory: those on the board, and those whose end is still being told.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::{Emergency, EmergencyId, Scope};
use crate::{NoticeId, Tally};

#[derive(Debug, Default)]
pub(crate) struct Emergencies {
    held: BTreeMap<EmergencyId, Emergency>,
    ongoing: BTreeMap<Scope, EmergencyId>,
    last_id: EmergencyId,
    /// To be stored and shown.
    pub changed: BTreeSet<EmergencyId>,
    /// To be shown.
    pub stale: BTreeSet<EmergencyId>,
    /// The emergency that each unsettled notice tells of.
    pub notices: BTreeMap<NoticeId, EmergencyId>,
    /// The latest notice about each emergency, and how far it has got.
    pub told: BTreeMap<EmergencyId, (NoticeId, Tally)>,
    pub deadlines: BTreeMap<(EmergencyId, Deadline), Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Deadline {
    Tng2,
    /// For the receipt that confirms a request to end it.
    Receipt,
}

impl Emergencies {
    pub fn restore(stored: Vec<Emergency>, last_id: EmergencyId) -> Self {
        let mut emergencies = Self { last_id, ..Self::default() };
        stored.into_iter().for_each(|emergency| emergencies.put(emergency));
        emergencies.stale = std::mem::take(&mut emergencies.changed);
        emergencies
    }

    pub fn next_id(&mut self) -> EmergencyId {
        self.last_id.0 += 1;
        self.last_id
    }

    pub fn get(&self, id: EmergencyId) -> Option<&Emergency> {
        self.held.get(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Emergency> {
        self.held.values()
    }

    /// The one that has not ended.
    pub fn of(&self, scope: &Scope) -> Option<&Emergency> {
        self.get(*self.ongoing.get(scope)?)
    }

    pub fn ongoing(&self) -> impl Iterator<Item = &Emergency> {
        self.ongoing.values().filter_map(|&id| self.get(id))
    }

    pub fn ongoing_count(&self) -> usize {
        self.ongoing.len()
    }

    pub fn ended_count(&self) -> usize {
        self.held.len() - self.ongoing.len()
    }

    /// Adds or replaces one. Every change comes through here, which keeps the indexes true.
    pub fn put(&mut self, mut emergency: Emergency) {
        emergency.vigil.follow(&emergency.attention, emergency.ended.as_ref());
        let id = emergency.id;
        if emergency.ended.is_none() {
            self.ongoing.insert(emergency.scope.clone(), id);
        } else if self.ongoing.get(&emergency.scope) == Some(&id) {
            self.ongoing.remove(&emergency.scope);
            self.deadlines.retain(|&(of, _), _| of != id);
        }
        if self.held.get(&id) != Some(&emergency) {
            self.changed.insert(id);
            self.held.insert(id, emergency);
        }
    }

    /// Changes the one that has not ended, if there is one.
    pub fn change(&mut self, scope: &Scope, change: impl FnOnce(&mut Emergency)) {
        if let Some(mut emergency) = self.of(scope).cloned() {
            change(&mut emergency);
            self.put(emergency);
        }
    }

    /// Something that the board shows with it has changed.
    pub fn touch(&mut self, scope: &Scope) {
        let is_there = |emergency: &&Emergency| emergency.scope == *scope;
        match self.ongoing.get(scope) {
            Some(&id) => self.stale.extend([id]),
            None if self.ended_count() > 0 => {
                self.stale.extend(self.held.values().filter(is_there).map(|e| e.id))
            }
            None => {}
        }
    }

    pub fn release(&mut self, id: EmergencyId) {
        self.held.remove(&id);
        self.told.remove(&id);
    }
}
