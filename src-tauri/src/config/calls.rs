//! The `[priority]`, `[calls]` and `[media]` tables of the configuration.

use std::{net::IpAddr, time::Duration};

use anyhow::{Result, ensure};
use iwf::CallSettings;
use mcptt::SessionExpires;
use media::PORTS_PER_CALL;
use serde::Deserialize;

use super::value::is_token;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Priority {
    emergency: String,
    imminent_peril: String,
    normal: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Calls {
    session_s: u32,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Media {
    address: Option<IpAddr>,
    advertise: Option<IpAddr>,
    /// The first and the last.
    ports: [u16; 2],
    talk_limit_s: u16,
}

impl Default for Priority {
    fn default() -> Self {
        Self {
            emergency: "mcpttp.15".into(),
            imminent_peril: "mcpttp.14".into(),
            normal: "mcpttp.4".into(),
        }
    }
}

impl Default for Calls {
    fn default() -> Self {
        Self { session_s: 1800 }
    }
}

impl Default for Media {
    fn default() -> Self {
        Self { address: None, advertise: None, ports: [20_000, 21_999], talk_limit_s: 60 }
    }
}

impl Priority {
    pub(crate) fn check(&self) -> Result<()> {
        for value in [&self.emergency, &self.imminent_peril, &self.normal] {
            let is_valid =
                value.split_once('.').is_some_and(|(a, b)| is_token(a, "-_") && is_token(b, "-_"));
            ensure!(
                is_valid,
                "priority: {value:?} is not a namespace and a level, such as mcpttp.15"
            );
        }
        Ok(())
    }
}

impl Calls {
    pub(crate) fn check(&self) -> Result<()> {
        let least = SessionExpires::MIN_S;
        ensure!(self.session_s >= least, "calls.session_s must be at least {least}");
        Ok(())
    }

    pub(crate) fn settings(&self, media: &Media, priority: &Priority) -> CallSettings {
        CallSettings {
            session_s: self.session_s,
            talk_limit: Duration::from_secs(media.talk_limit_s.into()),
            priorities: [&priority.normal, &priority.imminent_peril, &priority.emergency]
                .map(Clone::clone),
        }
    }
}

impl Media {
    pub(crate) fn check(&self) -> Result<()> {
        let [first, last] = self.ports.map(u32::from);
        ensure!(
            first > 0 && first.next_multiple_of(2) + u32::from(PORTS_PER_CALL) <= last + 1,
            "media.ports must be a first and a last port, with {PORTS_PER_CALL} for each call from an even one"
        );
        ensure!(self.talk_limit_s > 0, "media.talk_limit_s must be at least 1");
        ensure!(
            self.address.is_none_or(|address| !address.is_unspecified() && !address.is_multicast()),
            "media.address goes into SDP, so it must be one address of this machine"
        );
        ensure!(
            self.advertise
                .is_none_or(|address| !address.is_unspecified() && !address.is_multicast()),
            "media.advertise goes into SDP, so it must be one address"
        );
        Ok(())
    }

    /// Media that has no address of its own is behind the same NAT as SIP.
    pub(crate) fn settings(&self, sip_advertises: Option<IpAddr>) -> media::Config {
        let mut config = media::Config::new(self.ports[0]..=self.ports[1]);
        config.address = self.address;
        config.advertise = self.advertise.or(sip_advertises.filter(|_| self.address.is_none()));
        config
    }
}
