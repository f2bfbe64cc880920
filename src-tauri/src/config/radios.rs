//! The `[[radio]]` tables of the configuration.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Result, ensure};
use iwf::{AddressKind, RadioAddress, RadioStandard};
use radio::{dmr, tetra};
use serde::Deserialize;

use super::value::{Network, Parsed};

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(tag = "link", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Radio {
    Gateway { system: String },
    HomebrewMaster(Homebrew),
    HomebrewPeer(Homebrew),
    Pei(Pei),
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Homebrew {
    system: String,
    listen: Option<SocketAddr>,
    master: Option<String>,
    passphrase: Option<String>,
    direct: Vec<Parsed<Network>>,
    id: u32,
    repeater_id: Option<u32>,
    slot: u8,
    colour_code: u8,
    acknowledge: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Pei {
    system: String,
    device: String,
    baud: u32,
    id: Option<u32>,
    emergency_status: u16,
    acknowledge: bool,
    acknowledge_status: u16,
    cancel_status: Option<u16>,
}

pub(crate) enum Link {
    Gateway,
    Dmr(dmr::Settings),
    Tetra(tetra::Settings),
}

impl Default for Homebrew {
    fn default() -> Self {
        Self {
            system: "dmr".into(),
            listen: None,
            master: None,
            passphrase: None,
            direct: Vec::new(),
            id: 9990,
            repeater_id: None,
            slot: 2,
            colour_code: 1,
            acknowledge: true,
        }
    }
}

impl Default for Pei {
    fn default() -> Self {
        Self {
            system: "tetra".into(),
            device: "tcp://127.0.0.1:7000".into(),
            baud: 9600,
            id: None,
            emergency_status: 0,
            acknowledge: true,
            acknowledge_status: 0xFE00,
            cancel_status: None,
        }
    }
}

impl Radio {
    pub fn system(&self) -> String {
        match self {
            Self::Gateway { system }
            | Self::HomebrewMaster(Homebrew { system, .. })
            | Self::HomebrewPeer(Homebrew { system, .. })
            | Self::Pei(Pei { system, .. }) => system.to_ascii_lowercase(),
        }
    }

    /// A gateway may be for any.
    pub(crate) fn standard(&self) -> Option<RadioStandard> {
        match self {
            Self::Gateway { .. } => None,
            Self::HomebrewMaster(_) | Self::HomebrewPeer(_) => Some(RadioStandard::Dmr),
            Self::Pei(_) => Some(RadioStandard::Tetra),
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        ensure!(RadioAddress::is_system(&self.system()), "system must be a name such as p25");
        if let Self::HomebrewMaster(link) | Self::HomebrewPeer(link) = self {
            check_id(link.id, RadioStandard::Dmr)?;
            ensure!(matches!(link.slot, 1 | 2), "slot must be 1 or 2");
            ensure!(link.colour_code < 16, "colour_code must be from 0 to 15");
            ensure!(link.passphrase.as_deref() != Some(""), "the passphrase is empty");
        }
        match self {
            Self::HomebrewMaster(link) => {
                ensure!(link.master.is_none(), "a master has listen, and no master");
                ensure!(
                    link.passphrase.is_some() || !link.direct.is_empty(),
                    "set a passphrase, or direct"
                );
            }
            Self::HomebrewPeer(link) => {
                ensure!(
                    link.listen.is_none() && link.direct.is_empty(),
                    "a peer has master, and no listen or direct"
                );
                ensure!(link.passphrase.is_some(), "set the master's passphrase");
            }
            Self::Pei(link) => {
                link.id.map_or(Ok(()), |id| check_id(id, RadioStandard::Tetra))?;
                let is_taken = |status| status == link.emergency_status;
                ensure!(
                    !is_taken(link.acknowledge_status) && !link.cancel_status.is_some_and(is_taken),
                    "the statuses must differ"
                );
            }
            Self::Gateway { .. } => {}
        }
        Ok(())
    }

    pub(crate) fn link(&self) -> Link {
        let usual = SocketAddr::from((Ipv4Addr::LOCALHOST, 62031));
        let (link, role) = match self {
            Self::Gateway { .. } => return Link::Gateway,
            Self::Pei(pei) => {
                return Link::Tetra(tetra::Settings {
                    device: pei.device.clone(),
                    baud: pei.baud,
                    id: pei.id,
                    emergency_status: pei.emergency_status,
                    acknowledge_status: pei.acknowledge.then_some(pei.acknowledge_status),
                    cancel_status: pei.cancel_status,
                });
            }
            Self::HomebrewMaster(link) => {
                let direct = link.direct.iter().map(|Parsed(Network(network))| *network).collect();
                let role = dmr::Role::Master {
                    listen: link.listen.unwrap_or(usual),
                    passphrase: link.passphrase.clone(),
                    direct,
                };
                (link, role)
            }
            Self::HomebrewPeer(link) => {
                let role = dmr::Role::Peer {
                    master: link.master.clone().unwrap_or_else(|| usual.to_string()),
                    passphrase: link.passphrase.clone().unwrap_or_default(),
                    repeater_id: link.repeater_id.unwrap_or(link.id),
                };
                (link, role)
            }
        };
        let slot = if link.slot == 1 { dmr::Slot::One } else { dmr::Slot::Two };
        let Homebrew { id, colour_code, acknowledge: acknowledges, .. } = *link;
        Link::Dmr(dmr::Settings { role, id, slot, colour_code, acknowledges })
    }
}

fn check_id(id: u32, standard: RadioStandard) -> Result<()> {
    let highest = standard.highest(AddressKind::Radio);
    ensure!((1..=highest).contains(&id), "id must be a {standard} radio ID, from 1 to {highest}");
    Ok(())
}
