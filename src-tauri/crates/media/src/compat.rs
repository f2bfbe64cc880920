//! Released names that have been replaced.

#![allow(deprecated)]

use std::{net::IpAddr, ops::RangeInclusive};

use crate::plane::{Config, MediaPlane};

#[deprecated(note = "use `MediaPlane`")]
pub type Plane = MediaPlane;

#[deprecated(note = "use `Config`")]
#[derive(Clone, Debug)]
pub struct Settings {
    pub address: Option<IpAddr>,
    pub ports: RangeInclusive<u16>,
}

impl From<Settings> for Config {
    fn from(Settings { address, ports }: Settings) -> Self {
        Self { address, ..Self::new(ports) }
    }
}

impl From<Config> for Settings {
    fn from(Config { address, ports, .. }: Config) -> Self {
        Self { address, ports }
    }
}
