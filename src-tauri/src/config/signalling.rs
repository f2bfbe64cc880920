//! The `[sip]` table of the configuration.

use std::{
    fmt,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    str::FromStr,
    time::Duration,
};

use anyhow::{Result, ensure};
use mcptt::{Identity, Psi, UserId};
use serde::Deserialize;
use sip::{Address, Advertised, CoreAddress, Credentials, Transport};

use super::value::{Network, Parsed, is_token, loopback};

/// For each of `fallback`, `route` and `name_servers`.
const MAX_ENTRIES: usize = 8;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sip {
    pub domain: String,
    pub listen: Vec<Parsed<Address>>,
    pub core: Parsed<Address>,
    /// An `Address` always has a port, so this keeps a `core` that was written without one.
    #[serde(skip)]
    core_as_written: Option<CoreAddress>,
    fallback: Vec<Parsed<CoreAddress>>,
    name_servers: Vec<Parsed<NameServer>>,
    advertise: Option<Parsed<Advertised>>,
    route: Vec<Parsed<LooseRoute>>,
    username: Option<String>,
    password: Option<Password>,
    trusted: Vec<Parsed<Network>>,
    pub(super) controlling: Option<Psi>,
    pub(super) participating: Option<Psi>,
    pub(super) dispatcher: Option<UserId>,
    pub(super) peer: Psi,
    pub(super) t1_ms: u64,
    max_pending: usize,
}

#[derive(Clone, PartialEq, Deserialize)]
struct Password(String);

#[derive(Clone, Debug, PartialEq)]
struct NameServer(SocketAddr);

/// One value of a Route header.
#[derive(Clone, Debug, PartialEq)]
struct LooseRoute(String);

impl Default for Sip {
    fn default() -> Self {
        let own = [IpAddr::from(Ipv4Addr::LOCALHOST), Ipv6Addr::LOCALHOST.into()];
        Self {
            domain: "iwf.example.org".into(),
            listen: vec![loopback(Transport::Udp, 5060), loopback(Transport::Tcp, 5060)],
            core: loopback(Transport::Udp, 5070),
            core_as_written: None,
            fallback: Vec::new(),
            name_servers: Vec::new(),
            advertise: None,
            route: Vec::new(),
            username: None,
            password: None,
            trusted: own.map(|address| Parsed(Network(address.into()))).into(),
            controlling: None,
            participating: None,
            dispatcher: None,
            peer: "sip:participating@mcptt.example.org".parse().expect("a valid identity"),
            t1_ms: 500,
            max_pending: 16_384,
        }
    }
}

impl Sip {
    pub(super) fn note_core_as_written(&mut self, file: &toml::Table) {
        let text = file.get("sip").and_then(|sip| sip.get("core")?.as_str());
        self.core_as_written = text.and_then(|text| text.parse().ok());
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { domain, listen, trusted, t1_ms, max_pending, username, .. } = self;
        ensure!(is_token(domain, "-.:[]"), "sip.domain: {domain:?} is not a host name");
        ensure!(!listen.is_empty(), "sip.listen is empty, so no alert could arrive");
        ensure!(!trusted.is_empty(), "sip.trusted is empty, so every alert would be refused");
        ensure!((10..=4000).contains(t1_ms), "sip.t1_ms must be between 10 and 4000");
        ensure!(
            (64..=1 << 20).contains(max_pending),
            "sip.max_pending must be between 64 and 1048576"
        );
        for (key, length) in [
            ("fallback", self.fallback.len()),
            ("route", self.route.len()),
            ("name_servers", self.name_servers.len()),
        ] {
            ensure!(length <= MAX_ENTRIES, "sip.{key} has more than {MAX_ENTRIES} entries");
        }
        ensure!(
            username.is_some() == self.password.is_some(),
            "set both sip.username and sip.password, or neither"
        );
        ensure!(
            username.iter().all(|name| !name.is_empty() && !name.contains(char::is_control)),
            "sip.username must be one line of text"
        );
        Ok(())
    }

    pub(super) fn settings(&self, identity: Psi) -> sip::Config {
        let written = self.core_as_written.clone().filter(|core| *core.address() == self.core.0);
        let core = written.unwrap_or_else(|| self.core.0.clone().into());
        let mut config = sip::Config::new(identity, core);
        config.domain = self.domain.clone();
        config.listen = self.listen.iter().map(|Parsed(address)| address.clone()).collect();
        config.fallback = self.fallback.iter().map(|Parsed(core)| core.clone()).collect();
        config.name_servers = self.name_servers.iter().map(|Parsed(NameServer(at))| *at).collect();
        config.advertise = self.advertise.clone().map(|Parsed(host)| host);
        config.route = self.route.iter().map(|Parsed(LooseRoute(uri))| uri.clone()).collect();
        let login = self.username.clone().zip(self.password.clone());
        config.credentials = login.map(|(name, Password(text))| Credentials::new(name, text));
        config.trusted = self.trusted.iter().map(|Parsed(Network(network))| *network).collect();
        config.t1 = Duration::from_millis(self.t1_ms);
        config.max_pending = self.max_pending;
        config
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

impl FromStr for NameServer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = text.parse().or_else(|_| text.parse().map(|ip| SocketAddr::new(ip, 53)));
        address.map(Self).map_err(|_| format!("{text:?} is not an address such as 192.0.2.53"))
    }
}

impl FromStr for LooseRoute {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let uri = text.trim().trim_start_matches('<').trim_end_matches('>');
        let is_valid = (uri.starts_with("sip:") || uri.starts_with("sips:"))
            && uri.chars().all(|c| c.is_ascii_graphic() && !"<>,\"".contains(c))
            && uri.parse::<Identity>().is_ok()
            && uri.split(';').any(|parameter| parameter.split('=').next() == Some("lr"));
        is_valid.then(|| Self(format!("<{uri}>"))).ok_or_else(|| {
            format!("{text:?} is not a loose route such as <sip:scscf.example.org;lr>")
        })
    }
}
