//! The numbers that each radio system can carry.

use std::collections::BTreeMap;

use strum::{Display, EnumIter, IntoEnumIterator};

use super::{Directory, RadioAddress};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum AddressKind {
    Radio,
    Talkgroup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter)]
#[strum(serialize_all = "UPPERCASE")]
#[non_exhaustive]
pub enum RadioStandard {
    Dmr,
    Nxdn,
    P25,
    Tetra,
}

impl RadioStandard {
    /// Numbers begin at 1. The highest of a field are reserved, but may address everyone.
    pub fn highest(self, kind: AddressKind) -> u32 {
        match (self, kind) {
            (Self::Dmr, AddressKind::Radio) => 16_776_415,
            (Self::P25, AddressKind::Radio) => 16_777_212,
            (Self::Tetra, AddressKind::Radio) => 16_777_214,
            (Self::Nxdn, AddressKind::Radio) => 65_519,
            (Self::Dmr | Self::Tetra, AddressKind::Talkgroup) => 16_777_215,
            (Self::P25 | Self::Nxdn, AddressKind::Talkgroup) => 65_535,
        }
    }
}

/// The configured systems, each with its standard if its link tells that.
#[derive(Clone, Debug, Default)]
pub struct RadioSystems(BTreeMap<String, Option<RadioStandard>>);

impl FromIterator<(String, Option<RadioStandard>)> for RadioSystems {
    fn from_iter<I: IntoIterator<Item = (String, Option<RadioStandard>)>>(systems: I) -> Self {
        Self(systems.into_iter().collect())
    }
}

impl RadioSystems {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    /// By its link, or else by a word in its name, as in `county-p25`.
    fn standard(&self, system: &str) -> Option<RadioStandard> {
        let is_named = |standard: &RadioStandard| {
            let name = standard.to_string();
            let mut words = system.split(['-', '_']);
            words.any(|word| word.eq_ignore_ascii_case(&name))
        };
        self.0.get(system).copied().flatten().or_else(|| RadioStandard::iter().find(is_named))
    }

    pub fn check(&self, kind: AddressKind, address: &RadioAddress) -> Result<(), String> {
        // Every standard has these.
        if (1..=65_519).contains(&address.number) {
            return Ok(());
        }
        match self.standard(&address.system).map(|standard| (standard, standard.highest(kind))) {
            Some((standard, highest)) if !(1..=highest).contains(&address.number) => Err(format!(
                "the {kind} {address} is out of range; in {standard} they go from 1 to {highest}"
            )),
            _ => Ok(()),
        }
    }

    /// The entries with a number that their system cannot carry, sorted.
    pub fn faults(&self, directory: &Directory) -> Vec<String> {
        let fault =
            |(kind, address, id)| self.check(kind, address).err().map(|it| format!("{id}: {it}"));
        let mut faults: Vec<_> = directory.addresses().filter_map(fault).collect();
        faults.sort();
        faults
    }

    /// Nothing reaches the radios of a system with no link, and its name may be misspelt.
    pub fn warning_for(&self, system: &str) -> Option<String> {
        let others = match Vec::from_iter(self.names().map(String::as_str)).join(", ") {
            none if none.is_empty() => none,
            names => format!("; the configuration has {names}"),
        };
        (!self.0.contains_key(system))
            .then(|| format!("the radio system {system} is not configured{others}"))
    }
}
