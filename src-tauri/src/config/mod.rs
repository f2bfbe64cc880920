//! `tocsin.toml`. Every key has a default, and an unknown key is an error.

mod calls;
pub(crate) mod file;
pub(crate) mod http;
pub(crate) mod map;
pub(crate) mod radios;
mod signalling;
pub mod tls;
pub(crate) mod value;

use std::{collections::BTreeSet, str::FromStr, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use sip::{Advertised, Transport};

use self::{
    calls::{Calls, Media, Priority},
    http::Http,
    map::Map,
    radios::Radio,
    tls::Tls,
};
pub use self::{
    file::TEMPLATE,
    signalling::Sip,
    value::{Parsed, loopback},
};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub sip: Sip,
    pub alerts: Alerts,
    pub positions: Positions,
    pub map: Map,
    pub priority: Priority,
    pub calls: Calls,
    pub media: Media,
    pub http: Http,
    pub tls: Tls,
    history: History,
    trace: Trace,
    pub radio: Vec<Radio>,
    webhook: Vec<Webhook>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alerts {
    retry_for_s: u32,
    max_open: usize,
    escalate_s: u32,
    remind_s: u32,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Positions {
    max_age_s: u32,
    boundary_m: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct History {
    keep_days: u16,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Trace {
    memory_mb: u16,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Webhook {
    url: String,
    secret: String,
}

impl Default for Alerts {
    fn default() -> Self {
        Self { retry_for_s: 3600, max_open: 50_000, escalate_s: 60, remind_s: 600 }
    }
}

impl Default for Positions {
    fn default() -> Self {
        Self { max_age_s: 300, boundary_m: 30 }
    }
}

impl Default for Trace {
    fn default() -> Self {
        Self { memory_mb: 64 }
    }
}

impl Config {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        // Windows editors add a byte-order mark, and some save UTF-16.
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
        ensure!(!is_malformed, "the file is not UTF-8 text");
        let mut config: Self = file::parse(&text)?;
        config.sip.note_core_as_written(&file::parse(&text)?);
        config.check()?;
        Ok(config)
    }

    fn check(&self) -> Result<()> {
        self.sip.check()?;
        ensure!(self.alerts.max_open > 0, "alerts.max_open must be at least 1");

        ensure!(self.positions.max_age_s > 0, "positions.max_age_s must be at least 1");
        let is_tls_server = self.http.tls
            || self.sip.listen.iter().any(|Parsed(at)| at.transport == Transport::Tls);
        self.tls.check()?;
        ensure!(
            !is_tls_server || self.tls.has_certificate(),
            "to listen with TLS, set tls.certificate and tls.key"
        );
        let urls: BTreeSet<_> = self.webhook.iter().map(|webhook| &webhook.url).collect();
        ensure!(urls.len() == self.webhooks()?.len(), "a webhook is there twice");
        self.map.check()?;

        let iwf = self.engine_config()?.iwf;
        ensure!(
            iwf.controlling != iwf.participating,
            "sip.controlling and sip.participating must differ"
        );

        self.priority.check()?;
        self.calls.check()?;
        self.media.check()?;

        let mut systems = BTreeSet::new();
        for (radio, system) in self.radio.iter().map(|radio| (radio, radio.system())) {
            radio.check().with_context(|| format!("radio {system:?}"))?;
            ensure!(systems.insert(system.clone()), "radio {system:?} is there twice");
        }
        Ok(())
    }

    pub fn engine_config(&self) -> Result<engine::Config> {
        let sip = &self.sip;
        let unless_zero = |seconds: u32| (seconds > 0).then(|| Duration::from_secs(seconds.into()));
        let mut iwf = iwf::Config::new(
            self.own_identity(&sip.controlling, "controlling")?,
            self.own_identity(&sip.participating, "participating")?,
            sip.peer.clone(),
            self.own_identity(&sip.dispatcher, "dispatch")?,
        );
        iwf.retry_period = Duration::from_secs(self.alerts.retry_for_s.into());
        iwf.max_alerts = self.alerts.max_open;
        iwf.escalate_after = unless_zero(self.alerts.escalate_s);
        iwf.remind_after = unless_zero(self.alerts.remind_s);
        iwf.receipt_patience = Duration::from_millis(sip.t1_ms * 64);
        iwf.radio_systems = self.radio.iter().map(Radio::system).collect();
        iwf.voice_systems = self.gateways().collect();
        iwf.calls = self.calls.settings(&self.media, &self.priority);
        iwf.position_max_age = Duration::from_secs(self.positions.max_age_s.into());
        iwf.boundary_m = self.positions.boundary_m.into();
        let endpoint = sip.settings(iwf.controlling.clone());
        let media = self.media.settings(endpoint.advertise.as_ref().and_then(Advertised::ip));
        let mut config = engine::Config::new(iwf, endpoint, media);
        config.radio_systems = self.radio_systems();
        config.trace_bytes = usize::from(self.trace.memory_mb) << 20;
        config.keep_days = Some(self.history.keep_days).filter(|&days| days > 0);
        Ok(config)
    }

    pub fn webhooks(&self) -> Result<Vec<api::Webhook>> {
        let read = |(Webhook { url, secret }, number): (&Webhook, usize)| {
            api::Webhook::new(url, secret).map_err(|cause| anyhow!("webhook {number}: {cause}"))
        };
        self.webhook.iter().zip(1..).map(read).collect()
    }

    pub fn radio_systems(&self) -> iwf::RadioSystems {
        self.radio.iter().map(|radio| (radio.system(), radio.standard())).collect()
    }

    /// The radio systems whose link is the JSON gateway.
    pub fn gateways(&self) -> impl Iterator<Item = String> {
        self.radio.iter().filter(|radio| matches!(radio, Radio::Gateway { .. })).map(Radio::system)
    }

    fn own_identity<T: Clone + FromStr<Err = mcptt::BadIdentity>>(
        &self,
        set: &Option<T>,
        user: &str,
    ) -> Result<T> {
        let derived = || format!("sip:{user}@{}", self.sip.domain).parse().context("sip.domain");
        set.clone().map_or_else(derived, Ok)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_template_shows_the_real_defaults() {
        let settings = |config: Config| {
            (format!("{:?}", config.engine_config()), config.priority, config.http)
        };
        let uncommented = Config::parse(file::defaults().as_bytes());
        assert_eq!(settings(uncommented.unwrap()), settings(Config::default()));
        assert_eq!(Config::parse(TEMPLATE.as_bytes()).unwrap(), Config::default());
    }
}
