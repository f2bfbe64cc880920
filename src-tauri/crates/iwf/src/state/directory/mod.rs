//! Who exists, what they may do, and which groups they belong to.

mod difference;
mod index;
mod radio_systems;
mod rights;

use std::{collections::BTreeMap, fmt, str::FromStr};

pub use difference::Difference;
use foldhash::HashMap;
pub use index::IndexedDirectory;
use mcptt::{GroupId, Identity, Psi, UserId};
pub use radio_systems::{AddressKind, RadioStandard, RadioSystems};
pub use rights::{Right, Rights};
use strum::{EnumString, IntoStaticStr};

use crate::config::Config;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Directory {
    pub users: HashMap<UserId, User>,
    pub groups: BTreeMap<GroupId, Group>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct User {
    pub name: Option<String>,
    pub organisation: Option<String>,
    /// A user with a radio is homed in the IWF.
    pub radio: Option<RadioAddress>,
    /// The user's participating function, if it is not the configured peer.
    pub server: Option<Psi>,
    pub rights: Rights,
    pub tags: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub name: Option<String>,
    /// The controlling function, if it is another system's.
    pub controller: Option<Psi>,
    pub talkgroups: Vec<RadioAddress>,
    pub allows_emergency: bool,
    pub emergency_timeout_s: Option<u32>,
    pub trusted_temporary: bool,
    pub members: BTreeMap<UserId, Membership>,
}

impl Default for Group {
    fn default() -> Self {
        Self {
            name: None,
            controller: None,
            talkgroups: Vec::new(),
            allows_emergency: true,
            emergency_timeout_s: None,
            trusted_temporary: false,
            members: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Membership {
    AlwaysAffiliated,
    BySignalling,
}

/// A radio or a talkgroup on one radio system, written `dmr:2345678`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RadioAddress {
    pub system: String,
    pub number: u32,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a system and a number, such as dmr:9")]
pub struct BadRadioAddress(String);

impl FromStr for RadioAddress {
    type Err = BadRadioAddress;

    fn from_str(text: &str) -> Result<Self, BadRadioAddress> {
        let parse = |(system, number): (&str, &str)| {
            let system = Some(system.trim().to_ascii_lowercase()).filter(|s| Self::is_system(s))?;
            Some(Self { system, number: number.trim().parse().ok()? })
        };
        text.split_once(':').and_then(parse).ok_or_else(|| BadRadioAddress(text.to_owned()))
    }
}

impl RadioAddress {
    /// Whether this can name a radio system: up to 32 letters, digits, `-` and `_`.
    pub fn is_system(name: &str) -> bool {
        (1..=32).contains(&name.len())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
    }
}

impl fmt::Display for RadioAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.system, self.number)
    }
}

impl Directory {
    /// Every radio and talkgroup, with its user or group.
    pub fn addresses(&self) -> impl Iterator<Item = (AddressKind, &RadioAddress, &Identity)> {
        let radios = (self.users.iter())
            .filter_map(|(id, user)| Some((AddressKind::Radio, user.radio.as_ref()?, &**id)));
        radios.chain(self.groups.iter().flat_map(|(id, group)| {
            group.talkgroups.iter().map(move |address| (AddressKind::Talkgroup, address, &**id))
        }))
    }

    /// A user who is not in the directory has no rights.
    pub(crate) fn allows(&self, user: &UserId, right: Right) -> bool {
        self.users.get(user).is_some_and(|user| user.rights.has(right))
    }

    pub(crate) fn membership(&self, user: &UserId, group: &GroupId) -> Option<Membership> {
        self.groups.get(group)?.members.get(user).copied()
    }

    /// 109.2.2.3.6: a member of an existing group may be affiliated implicitly.
    pub(crate) fn is_member(&self, user: &UserId, group: &GroupId) -> bool {
        self.membership(user, group).is_some()
    }

    /// The controlling function of a group, if it is another system's.
    pub(crate) fn controller_of(&self, group: &GroupId) -> Option<Psi> {
        self.groups.get(group)?.controller.clone()
    }

    /// The participating function of an MCPTT user.
    pub(crate) fn server_of(&self, user: &UserId, config: &Config) -> Psi {
        self.users.get(user).and_then(|user| user.server.as_ref()).unwrap_or(&config.peer).clone()
    }

    pub(crate) fn radio_of(&self, user: &UserId) -> Option<&RadioAddress> {
        self.users.get(user)?.radio.as_ref()
    }

    /// Those of these users who are reached over SIP.
    pub(crate) fn on_mcptt<'a>(&self, users: impl IntoIterator<Item = &'a UserId>) -> Vec<UserId> {
        users.into_iter().filter(|user| !self.is_on_radio(user)).cloned().collect()
    }

    pub(crate) fn is_on_radio(&self, user: &UserId) -> bool {
        self.radio_of(user).is_some()
    }

    pub(crate) fn user_name(&self, id: &UserId) -> String {
        self.users.get(id).and_then(|user| user.name.clone()).unwrap_or_else(|| id.to_string())
    }

    pub(crate) fn group_name(&self, id: &GroupId) -> String {
        self.groups.get(id).and_then(|group| group.name.clone()).unwrap_or_else(|| id.to_string())
    }
}
