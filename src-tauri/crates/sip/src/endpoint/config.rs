use std::time::Duration;

use ipnet::IpNet;
use mcptt::Psi;

use crate::transport::{Address, Tls};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Our host name in Warning headers.
    pub domain: String,
    pub listen: Vec<Address>,
    /// The next hop of every request outside a dialog.
    pub core: Address,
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
    pub fn new(identity: Psi, core: Address) -> Self {
        let (domain, t1, max_pending) = (identity.host(), Duration::from_millis(500), 16_384);
        let (listen, trusted, tls) = Default::default();
        Self { domain, listen, core, trusted, identity, t1, max_pending, tls }
    }
}
