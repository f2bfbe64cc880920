use std::{net::SocketAddr, time::Duration};

use ipnet::IpNet;
use mcptt::Psi;

use crate::{
    transaction::Credentials,
    transport::{Address, Advertised, CoreAddress, Tls},
};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Our host name in Warning headers.
    pub domain: String,
    pub listen: Vec<Address>,
    /// The next hop of every request outside a dialog.
    pub core: CoreAddress,
    /// Tried in order when the core is down.
    pub fallback: Vec<CoreAddress>,
    /// Empty for the system's own.
    pub name_servers: Vec<SocketAddr>,
    /// Our host in Via and Contact, if it is not the one that we listen on.
    pub advertise: Option<Advertised>,
    /// The Route of every request outside a dialog. Each is a loose router's URI in `<>`.
    pub route: Vec<String>,
    pub credentials: Option<Credentials>,
    pub trusted: Vec<IpNet>,
    /// The From of OPTIONS requests, and our Contact in a subscription.
    pub identity: Psi,
    /// RFC 3261's T1. A transaction times out after 64 times this.
    pub t1: Duration,
    /// How many received requests may wait for their response.
    pub max_pending: usize,
    pub tls: Tls,
}

impl Config {
    /// It listens nowhere and trusts nobody.
    pub fn new(identity: Psi, core: impl Into<CoreAddress>) -> Self {
        let (domain, t1, max_pending) = (identity.host(), Duration::from_millis(500), 16_384);
        let (listen, fallback, name_servers, advertise, route, credentials, trusted, tls) =
            Default::default();
        Self {
            domain,
            listen,
            core: core.into(),
            fallback,
            name_servers,
            advertise,
            route,
            credentials,
            trusted,
            identity,
            t1,
            max_pending,
            tls,
        }
    }
}
