//! The emergencies held in memory: those on the board, and those whose end is still being sent.

mod emergency;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

pub use emergency::{CallState, Emergency, EmergencyId, EndedBy};
use imbl::OrdMap;
use mcptt::{GroupId, LegId, UserId};

use super::{Meg, Scope};
use crate::condition::Condition;

#[derive(Debug, Default)]
pub(crate) struct Emergencies {
    held: OrdMap<EmergencyId, Arc<Emergency>>,
    ongoing: BTreeMap<Scope, EmergencyId>,
    last_id: EmergencyId,
    timers: BTreeMap<(EmergencyId, EmergencyTimer), Duration>,
    details: BTreeMap<EmergencyId, EmergencyDetails>,
    changed: BTreeSet<EmergencyId>,
}

/// What is known of an emergency beside its record. A restart forgets it, with the calls.
#[derive(Debug, Default)]
pub(crate) struct EmergencyDetails {
    /// Rises with each new declarer, and each time that its end is asked by MESSAGE.
    pub edition: u32,
    /// Who last declared it, ended it or asked to.
    pub actor: Option<UserId>,
    /// The request that ended it also cancelled an alert that was not open, with this `originated-by`.
    pub empty_cancel: Option<Option<UserId>>,
    /// The radios whose declaration the other end has yet to answer.
    pub upgrades: BTreeMap<UserId, Upgrade>,
    /// The legs that have yet to agree to its end.
    pub ending_on: BTreeSet<LegId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Upgrade {
    Wanted,
    Sent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EmergencyTimer {
    Tng2,
    /// For the receipt that confirms a request to end it.
    Receipt,
}

impl Emergencies {
    pub fn restore(stored: Vec<Emergency>, last_id: EmergencyId) -> Self {
        let mut emergencies = Self { last_id, ..Self::default() };
        stored.into_iter().for_each(|emergency| emergencies.put(emergency));
        emergencies.changed.clear();
        emergencies
    }

    pub fn snapshot(&self) -> OrdMap<EmergencyId, Arc<Emergency>> {
        self.held.clone()
    }

    pub fn next_id(&mut self) -> EmergencyId {
        self.last_id.0 += 1;
        self.last_id
    }

    pub fn get(&self, id: EmergencyId) -> Option<&Emergency> {
        self.held.get(&id).map(Arc::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Emergency> {
        self.held.values().map(Arc::as_ref)
    }

    /// The one that has not ended.
    pub fn of(&self, scope: &Scope) -> Option<&Emergency> {
        self.get(*self.ongoing.get(scope)?)
    }

    pub fn ongoing(&self) -> impl Iterator<Item = &Emergency> {
        self.ongoing.values().filter_map(|&id| self.get(id))
    }

    /// The one that has not ended, or else all that have.
    pub fn latest_in(&self, scope: &Scope) -> Vec<EmergencyId> {
        match self.ongoing.get(scope) {
            Some(&id) => vec![id],
            None if self.ended_count() == 0 => Vec::new(),
            None => self.iter().filter(|e| e.scope == *scope).map(|e| e.id).collect(),
        }
    }

    pub fn ended_count(&self) -> usize {
        self.held.len() - self.ongoing.len()
    }

    pub fn has_room_in(&self, scope: &Scope, limit: usize) -> bool {
        self.ongoing.contains_key(scope) || self.ongoing.len() < limit
    }

    pub fn condition_of(&self, scope: &Scope) -> Condition {
        self.of(scope).map_or(Condition::Normal, Emergency::condition_in_force)
    }

    pub fn is_in_emergency(&self, group: &GroupId) -> bool {
        self.condition_of(&group.into()) == Condition::Emergency
    }

    /// What this user has declared there, and was not refused.
    pub fn declared_by(&self, user: &UserId, scope: &Scope) -> Condition {
        let emergency = self.of(scope).filter(|e| e.declared.contains_key(user));
        emergency.map_or(Condition::Normal, |emergency| emergency.condition)
    }

    /// Adds or replaces one. Every change comes through here, which keeps the indexes true.
    pub fn put(&mut self, mut emergency: Emergency) {
        let id = emergency.id;
        emergency.vigil.follow(&emergency.attention);
        emergency.vigil.prompt.take_if(|_| emergency.ended.is_some());
        if emergency.ended.is_none() {
            self.ongoing.insert(emergency.scope.clone(), id);
        } else if self.ongoing.get(&emergency.scope) == Some(&id) {
            self.ongoing.remove(&emergency.scope);
            self.timers.retain(|&(of, _), _| of != id);
        }
        if self.get(id) != Some(&emergency) {
            self.changed.insert(id);
            self.held.insert(id, emergency.into());
        }
    }

    pub fn edit(&mut self, id: EmergencyId, change: impl FnOnce(&mut Emergency)) {
        if let Some(mut emergency) = self.get(id).cloned() {
            change(&mut emergency);
            self.put(emergency);
        }
    }

    /// Changes the one that has not ended, if there is one.
    pub fn edit_ongoing(&mut self, scope: &Scope, change: impl FnOnce(&mut Emergency)) {
        if let Some(&id) = self.ongoing.get(scope) {
            self.edit(id, change);
        }
    }

    pub fn remove(&mut self, id: EmergencyId) {
        self.held.remove(&id);
        self.details.remove(&id);
    }

    pub fn shared(&self, id: EmergencyId) -> Option<Arc<Emergency>> {
        self.held.get(&id).cloned()
    }

    pub fn details_of(&self, id: EmergencyId) -> Option<&EmergencyDetails> {
        self.details.get(&id)
    }

    /// For delivery, whose own changes need no following.
    pub fn details(&mut self, id: EmergencyId) -> &mut EmergencyDetails {
        self.details.entry(id).or_default()
    }

    /// Those of the one that has not ended.
    pub fn edit_details(&mut self, scope: &Scope) -> Option<&mut EmergencyDetails> {
        let id = *self.ongoing.get(scope)?;
        self.changed.insert(id);
        Some(self.details(id))
    }

    pub fn changed(&self) -> BTreeSet<EmergencyId> {
        self.changed.clone()
    }

    pub fn set_timer(&mut self, id: EmergencyId, timer: EmergencyTimer, due: Option<Duration>) {
        self.timers.remove(&(id, timer));
        self.timers.extend(due.map(|due| ((id, timer), due)));
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.timers.values().min().copied()
    }

    pub fn take_expired(&mut self, now: Duration) -> Option<(Scope, EmergencyTimer)> {
        let ((id, timer), _) = self.timers.extract_if(.., |_, due| *due <= now).next()?;
        Some((self.get(id)?.scope.clone(), timer))
    }

    pub fn take_changed(&mut self) -> BTreeSet<EmergencyId> {
        mem::take(&mut self.changed)
    }
}

impl Emergency {
    /// An operator's request names the emergency, since a receipt need not name the group.
    pub(crate) fn end_client_id(&self) -> String {
        format!("urn:tocsin:end:{}", self.id.0)
    }

    /// Another system's group is as that system last confirmed.
    pub(crate) fn condition_in_force(&self) -> Condition {
        let is_unconfirmed = self.controller.is_some() && self.state == Meg::ConfirmPending;
        if self.ended.is_some() || is_unconfirmed { Condition::Normal } else { self.condition }
    }
}
