//! Sets the directory's entries from their cells.

use std::collections::{BTreeMap, HashMap};

use iwf::{AddressKind, Directory, Membership, RadioAddress};
use mcptt::{
    GroupId, Identity, UserId,
    text::{fold, normalise},
};

use crate::{
    kind::{Column, Kind},
    options::Options,
    table::cells::{Cells, addresses, optional, parse, seconds, words, yes_or_no},
};

const MAX_SYSTEMS: usize = 100;
const GROUPS_HINT: &str =
    "a file of groups needs a name such as groups.csv, or a column such as emergency";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    User(UserId),
    Group(GroupId),
    Member(GroupId, UserId),
}

pub struct Entries<'a> {
    pub directory: Directory,
    options: &'a Options,
    /// Who had each radio and talkgroup at first. Made when a row is known only by its number.
    owners: Option<HashMap<(AddressKind, RadioAddress), Identity>>,
    /// The systems that rows have named, by what they named on them.
    pub systems: BTreeMap<Kind, Vec<String>>,
}

impl<'a> Entries<'a> {
    pub fn new(directory: Directory, options: &'a Options) -> Self {
        Self { directory, options, owners: None, systems: BTreeMap::new() }
    }

    /// A radio or a talkgroup with no identity keeps the one it has, or gets one from its number.
    pub fn key(&mut self, kind: Kind, cells: &Cells) -> Result<Key, String> {
        if kind == Kind::Members {
            return Ok(Key::Member(cells.key(Column::Group)?, cells.key(Column::User)?));
        }
        let id: Identity = match cells.filled(Column::Id) {
            Some(_) => cells.key(Column::Id)?,
            None => match self.addresses(kind, cells)?.into_iter().flatten().next() {
                Some(address) => self.identity_of(kind, address)?,
                None if cells.get(Column::Id).is_none() && cells.number().is_some() => {
                    return Err("the number is missing".into());
                }
                None => cells.key(Column::Id)?,
            },
        };
        Ok(if kind == Kind::Users { Key::User(id.into()) } else { Key::Group(id.into()) })
    }

    pub fn set(&mut self, key: &Key, cells: &Cells) -> Result<(), String> {
        match key {
            Key::User(id) => self.set_user(id, cells),
            Key::Group(id) => self.set_group(id, cells),
            Key::Member(group, user) => self.set_member(group, user, cells),
        }
    }

    fn identity_of(&mut self, kind: Kind, address: RadioAddress) -> Result<Identity, String> {
        let owners = self.owners.get_or_insert_with(|| {
            self.directory
                .addresses()
                .map(|(kind, it, id)| ((kind, it.clone()), id.clone()))
                .collect()
        });
        let (RadioAddress { system, number }, domain) = (&address, &self.options.domain);
        let infix = if kind == Kind::Groups { "-tg" } else { "" };
        let made = format!("sip:{system}{infix}-{number}@{domain}");
        owners.get(&(address_kind(kind), address)).cloned().map_or_else(|| parse(&made), Ok)
    }

    /// `None` if the table has no such column.
    fn addresses(&self, kind: Kind, cells: &Cells) -> Result<Option<Vec<RadioAddress>>, String> {
        let column = if kind == Kind::Users { Column::Radio } else { Column::Talkgroup };
        let read = |cell| match addresses(cell, self.options.system.as_deref())? {
            all if kind == Kind::Users && all.len() > 1 => {
                Err(format!("{cell:?} is more than one radio"))
            }
            all => Ok(all),
        };
        cells.number().map(read).transpose().map_err(|cause: String| format!("{column}: {cause}"))
    }

    fn checked_addresses(
        &mut self,
        kind: Kind,
        cells: &Cells,
    ) -> Result<Option<Vec<RadioAddress>>, String> {
        let all = self.addresses(kind, cells)?;
        for address in all.iter().flatten() {
            self.options.radio_systems.check(address_kind(kind), address)?;
            let systems = self.systems.entry(kind).or_default();
            if systems.len() < MAX_SYSTEMS && !systems.contains(&address.system) {
                systems.push(address.system.clone());
            }
        }
        Ok(all)
    }

    fn set_user(&mut self, id: &UserId, cells: &Cells) -> Result<(), String> {
        let is_group = self.directory.groups.contains_key(&Identity::from(id.clone()).into());
        if is_group {
            return Err(format!("{id} is a group; {GROUPS_HINT}"));
        }
        let radio = self.checked_addresses(Kind::Users, cells)?;
        let user = self.directory.users.entry(id.clone()).or_default();
        if let Some(mut radio) = radio {
            user.radio = radio.pop();
        }
        cells.set(&mut user.name, Column::Name, optional)?;
        cells.set(&mut user.organisation, Column::Organisation, optional)?;
        cells.set(&mut user.server, Column::Server, optional)?;
        cells.set(&mut user.rights, Column::Rights, |cell| parse(&normalise(cell)))?;
        cells.set(&mut user.tags, Column::Tags, |cell| {
            Ok(words(&cell.to_lowercase())
                .filter(|tag| !fold(tag).is_empty())
                .map(Into::into)
                .collect())
        })
    }

    fn set_group(&mut self, id: &GroupId, cells: &Cells) -> Result<(), String> {
        let talkgroups = self.checked_addresses(Kind::Groups, cells)?;
        let group = self.directory.groups.entry(id.clone()).or_default();
        match talkgroups {
            // A list of one system's talkgroups says nothing of the group's others.
            Some(listed) if cells.filled(Column::Id).is_none() => {
                let new: Vec<_> =
                    listed.into_iter().filter(|it| !group.talkgroups.contains(it)).collect();
                group.talkgroups.extend(new);
            }
            Some(all) => group.talkgroups = all,
            None => {}
        }
        let flag = |default| move |cell: &str| Ok(yes_or_no(cell)?.unwrap_or(default));
        cells.set(&mut group.name, Column::Name, optional)?;
        cells.set(&mut group.controller, Column::Controller, optional)?;
        cells.set(&mut group.allows_emergency, Column::Emergency, flag(true))?;
        cells.set(&mut group.emergency_timeout_s, Column::EmergencyTimeoutS, seconds)?;
        cells.set(&mut group.trusted_temporary, Column::TrustedTemporary, flag(false))
    }

    fn set_member(&mut self, group: &GroupId, user: &UserId, cells: &Cells) -> Result<(), String> {
        let Some(known_group) = self.directory.groups.get_mut(group) else {
            let is_user = self.directory.users.contains_key(&Identity::from(group.clone()).into());
            let hint = if is_user { format!(" ({GROUPS_HINT})") } else { String::new() };
            return Err(format!("the group {group} is not in the directory{hint}"));
        };
        let Some((user, _)) = self.directory.users.get_key_value(user) else {
            return Err(format!("the user {user} is not in the directory"));
        };
        let membership =
            known_group.members.entry(user.clone()).or_insert(Membership::AlwaysAffiliated);
        cells.set(membership, Column::Affiliated, |cell| match yes_or_no(cell)? {
            Some(false) => Ok(Membership::BySignalling),
            Some(true) | None => Ok(Membership::AlwaysAffiliated),
        })
    }
}

fn address_kind(kind: Kind) -> AddressKind {
    if kind == Kind::Users { AddressKind::Radio } else { AddressKind::Talkgroup }
}

pub fn already_taken(kind: AddressKind, address: &RadioAddress, owner: &Identity) -> String {
    format!("the {kind} {address} belongs to {owner} already")
}
