//! The directory, with the indexes that criteria and radio links look users up by.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::Deref,
    sync::Arc,
};

use mcptt::{GroupId, Identity, Psi, UserId, text::fold};

use super::{AddressKind, Difference, Directory, RadioAddress};
use crate::config::Config;

/// Making one takes long in a large directory, so the engine does that on another thread.
#[derive(Clone, Debug, Default)]
pub struct IndexedDirectory {
    directory: Arc<Directory>,
    tags: UsersByText,
    organisations: UsersByText,
    radios: HashMap<RadioAddress, UserId>,
    talkgroups: HashMap<RadioAddress, GroupId>,
    /// How many users name each participating function.
    servers: BTreeMap<Psi, usize>,
}

/// By folded text, and sorted.
#[derive(Clone, Debug, Default)]
struct UsersByText(HashMap<String, Vec<UserId>>);

impl IndexedDirectory {
    pub fn new(directory: Arc<Directory>) -> Self {
        let mut index = Self::default();
        index.add(&directory);
        Self { directory, ..index }
    }

    pub fn plain(&self) -> &Arc<Directory> {
        &self.directory
    }

    pub fn owner_of(&self, kind: AddressKind, address: &RadioAddress) -> Option<&Identity> {
        match kind {
            AddressKind::Radio => self.radios.get(address).map(Deref::deref),
            AddressKind::Talkgroup => self.talkgroups.get(address).map(Deref::deref),
        }
    }

    /// These users and groups, and the memberships among them.
    pub fn excerpt<'a>(
        &self,
        users: impl IntoIterator<Item = &'a UserId>,
        groups: impl IntoIterator<Item = &'a GroupId>,
    ) -> Directory {
        let mut excerpt = Directory::default();
        let users = users.into_iter().filter_map(|id| self.users.get_key_value(id));
        excerpt.users.extend(users.map(|(id, user)| (id.clone(), user.clone())));
        for (id, group) in
            BTreeSet::from_iter(groups).into_iter().filter_map(|id| self.groups.get_key_value(id))
        {
            let members: Vec<_> = match group.members.len() < excerpt.users.len() {
                true => {
                    group.members.iter().filter(|(id, _)| excerpt.users.contains_key(*id)).collect()
                }
                false => {
                    excerpt.users.keys().filter_map(|id| group.members.get_key_value(id)).collect()
                }
            };
            let members = members.into_iter().map(|(id, &kind)| (id.clone(), kind)).collect();
            excerpt.groups.insert(id.clone(), group.with_members(members));
        }
        excerpt
    }

    /// In place, unless a reader still holds the directory.
    pub(crate) fn apply(&mut self, difference: &Difference) {
        for (id, user) in &difference.before.users {
            user.tags.iter().for_each(|tag| self.tags.remove(tag, id));
            user.organisation.iter().for_each(|name| self.organisations.remove(name, id));
            if let Some(count) =
                user.server.as_ref().and_then(|server| self.servers.get_mut(server))
            {
                *count = count.saturating_sub(1);
            }
        }
        for (kind, address, _) in difference.before.addresses() {
            match kind {
                AddressKind::Radio => _ = self.radios.remove(address),
                AddressKind::Talkgroup => _ = self.talkgroups.remove(address),
            }
        }
        self.add(&difference.after);
        difference.apply_to(Arc::make_mut(&mut self.directory));
    }

    fn add(&mut self, entries: &Directory) {
        let mut users = Vec::from_iter(&entries.users);
        users.sort_unstable_by_key(|&(id, _)| id);
        for (id, user) in users {
            user.tags.iter().for_each(|tag| self.tags.insert(tag, id));
            user.organisation.iter().for_each(|name| self.organisations.insert(name, id));
            user.server
                .iter()
                .for_each(|server| *self.servers.entry(server.clone()).or_default() += 1);
            self.radios.extend(user.radio.clone().map(|radio| (radio, id.clone())));
        }
        for (id, group) in &entries.groups {
            self.talkgroups.extend(group.talkgroups.iter().map(|t| (t.clone(), id.clone())));
        }
    }

    /// The peer and each participating function that a user names, in order.
    pub(crate) fn other_servers(&self, config: &Config) -> BTreeSet<Psi> {
        let named = self.servers.iter().filter(|&(_, &users)| users > 0).map(|(server, _)| server);
        named
            .chain([&config.peer])
            .filter(|server| **server != config.participating)
            .cloned()
            .collect()
    }

    pub(crate) fn user_with(&self, radio: &RadioAddress) -> Option<&UserId> {
        self.radios.get(radio)
    }

    /// The group of a talkgroup on this radio's system.
    pub(crate) fn group_on(&self, radio: &RadioAddress, talkgroup: u32) -> Option<&GroupId> {
        self.talkgroups.get(&RadioAddress { number: talkgroup, ..radio.clone() })
    }

    pub(crate) fn with_tag(&self, tag: &str) -> &[UserId] {
        self.tags.get(tag)
    }

    pub(crate) fn in_organisation(&self, name: &str) -> &[UserId] {
        self.organisations.get(name)
    }

    pub(crate) fn tags(&self) -> impl Iterator<Item = &String> {
        self.tags.0.keys()
    }

    pub(crate) fn organisations(&self) -> impl Iterator<Item = &String> {
        let spelling = |users: &Vec<_>| self.users.get(users.first()?)?.organisation.as_ref();
        self.organisations.0.values().filter_map(spelling)
    }
}

impl UsersByText {
    fn get(&self, text: &str) -> &[UserId] {
        self.0.get(&fold(text)).map_or(&[], Vec::as_slice)
    }

    fn insert(&mut self, text: &str, user: &UserId) {
        let users = self.0.entry(fold(text)).or_default();
        if users.last().is_none_or(|last| last < user) {
            users.push(user.clone());
        } else if let Err(place) = users.binary_search(user) {
            users.insert(place, user.clone());
        }
    }

    fn remove(&mut self, text: &str, user: &UserId) {
        let key = fold(text);
        let Some(users) = self.0.get_mut(&key) else { return };
        if let Ok(place) = users.binary_search(user) {
            users.remove(place);
        }
        if users.is_empty() {
            self.0.remove(&key);
        }
    }
}

impl Deref for IndexedDirectory {
    type Target = Directory;

    fn deref(&self) -> &Directory {
        &self.directory
    }
}
