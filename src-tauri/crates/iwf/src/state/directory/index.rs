//! The directory, with the indexes that criteria and radio links look users up by.

use std::{collections::HashMap, ops::Deref, sync::Arc};

use mcptt::{GroupId, UserId};

use super::{Directory, RadioAddress};
use crate::criteria::lower_case;

#[derive(Debug, Default)]
pub(crate) struct IndexedDirectory {
    directory: Arc<Directory>,
    tags: HashMap<String, Vec<UserId>>,
    organisations: HashMap<String, Vec<UserId>>,
    radios: HashMap<RadioAddress, UserId>,
    talkgroups: HashMap<RadioAddress, GroupId>,
}

impl IndexedDirectory {
    pub fn new(directory: Arc<Directory>) -> Self {
        let mut index = Self::default();
        for (id, user) in &directory.users {
            for tag in &user.tags {
                index.tags.entry(tag.clone()).or_default().push(id.clone());
            }
            if let Some(name) = &user.organisation {
                index.organisations.entry(lower_case(name).collect()).or_default().push(id.clone());
            }
            index.radios.extend(user.radio.clone().map(|radio| (radio, id.clone())));
        }
        for (id, group) in &directory.groups {
            index.talkgroups.extend(group.talkgroups.iter().map(|t| (t.clone(), id.clone())));
        }
        Self { directory, ..index }
    }

    pub fn user_with(&self, radio: &RadioAddress) -> Option<&UserId> {
        self.radios.get(radio)
    }

    /// The group of a talkgroup on this radio's system.
    pub fn group_on(&self, radio: &RadioAddress, talkgroup: u32) -> Option<&GroupId> {
        self.talkgroups.get(&RadioAddress { number: talkgroup, ..radio.clone() })
    }

    pub fn with_tag(&self, tag: &str) -> &[UserId] {
        self.tags.get(tag).map_or(&[], Vec::as_slice)
    }

    pub fn in_organisation(&self, name: &str) -> &[UserId] {
        self.organisations.get(&lower_case(name).collect::<String>()).map_or(&[], Vec::as_slice)
    }

    pub fn tags(&self) -> impl Iterator<Item = &String> {
        self.tags.keys()
    }

    pub fn organisations(&self) -> impl Iterator<Item = &String> {
        let spelling = |users: &Vec<_>| self.users.get(users.first()?)?.organisation.as_ref();
        self.organisations.values().filter_map(spelling)
    }
}

impl Deref for IndexedDirectory {
    type Target = Directory;

    fn deref(&self) -> &Directory {
        &self.directory
    }
}
