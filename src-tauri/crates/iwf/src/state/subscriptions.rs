//! Subscriptions to the affiliation of one user in one group (9.2.2.3).

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use mcptt::{Dialog, GroupId, UserId};

type Key = (GroupId, UserId);

/// A participating function's subscription. A new one takes its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subscription {
    pub dialog: Dialog,
    /// That of the last NOTIFY.
    pub cseq: u32,
    /// It has asked to end, and only its last NOTIFY is owed.
    pub is_ending: bool,
    /// As the last PUBLISH gave them.
    pub client: Option<String>,
    pub p_id: Option<String>,
}

#[derive(Debug, Default)]
pub(crate) struct Subscriptions {
    all: BTreeMap<Key, Subscription>,
    /// The client that each PUBLISH since the start named.
    clients: BTreeMap<Key, String>,
    changed: BTreeSet<Key>,
}

impl Subscriptions {
    pub fn restore(all: BTreeMap<Key, Subscription>) -> Self {
        Self { all, ..Self::default() }
    }

    pub fn get(&self, key: &Key) -> Option<&Subscription> {
        self.all.get(key)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.all.keys()
    }

    pub fn key_of(&self, Dialog { call_id, local, .. }: &Dialog) -> Option<&Key> {
        let is_same = |known: &Dialog| known.call_id == *call_id && known.local == *local;
        self.all.iter().find(|(_, known)| is_same(&known.dialog)).map(|(key, _)| key)
    }

    pub fn edit(&mut self, key: &Key) -> Option<&mut Subscription> {
        self.all.get_mut(key).inspect(|_| self.changed.extend([key.clone()]))
    }

    pub fn subscribe(&mut self, key: Key, dialog: Dialog) {
        let client = self.clients.get(&key).cloned();
        let new = Subscription { dialog, cseq: 0, is_ending: false, client, p_id: None };
        self.all.insert(key.clone(), new);
        self.changed.insert(key);
    }

    pub fn note_publish(&mut self, key: &Key, client: Option<String>, p_id: Option<String>) {
        self.clients.extend(client.clone().map(|client| (key.clone(), client)));
        if let Some(subscription) = self.edit(key) {
            (subscription.client, subscription.p_id) = (client, p_id);
        }
    }

    pub fn remove(&mut self, key: Key) {
        self.all.remove(&key);
        self.changed.insert(key);
    }

    pub fn take_changed(&mut self) -> BTreeSet<Key> {
        mem::take(&mut self.changed)
    }
}
