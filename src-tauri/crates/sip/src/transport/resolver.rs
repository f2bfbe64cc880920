//! From a core's name to its addresses, in the order in which to try them (RFC 3263 4.2).

use std::{
    hash::{BuildHasher, RandomState},
    net::{IpAddr, SocketAddr},
    sync::OnceLock,
    time::Duration,
};

use futures_util::future::join_all;
use hickory_resolver::{
    TokioResolver,
    config::{LookupIpStrategy, NameServerConfig, ResolverConfig},
    net::runtime::TokioRuntimeProvider,
    proto::rr::{RData, rdata::SRV},
};
use tokio::{net::lookup_host, time::timeout};

use super::address::CoreAddress;

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(3);
/// For each configured core.
const MAX_ADDRESSES: usize = 8;

pub struct Resolver {
    /// Empty for the system's own.
    name_servers: Vec<SocketAddr>,
    /// Made at the first look-up, which a site without names never makes.
    dns: OnceLock<Result<TokioResolver, String>>,
    /// Fixes the weighted order for this process, so that traffic stays with one server.
    seed: RandomState,
}

/// One address of a core, and the host name that it was found under.
pub type Located = (String, SocketAddr);

/// The error of an SRV look-up, and the name's own addresses, to use if nothing better is known.
pub struct Unresolved {
    pub cause: String,
    pub guess: Vec<Located>,
}

impl Resolver {
    pub fn new(name_servers: Vec<SocketAddr>) -> Self {
        Self { name_servers, dns: OnceLock::new(), seed: RandomState::new() }
    }

    pub async fn locate(&self, core: &CoreAddress) -> Result<Vec<Located>, Unresolved> {
        let itself = || vec![(core.address().host.clone(), core.address().port)];
        let services = match core.srv_name() {
            Some(name) => self.services(&name).await,
            None => Ok(Vec::new()),
        };
        let hosts = match services {
            Ok(hosts) if hosts.is_empty() => itself(),
            Ok(hosts) => hosts,
            Err(cause) => {
                let guess = self.addresses_of(itself()).await.unwrap_or_default();
                return Err(Unresolved { cause, guess });
            }
        };
        self.addresses_of(hosts).await.map_err(|cause| Unresolved { cause, guess: Vec::new() })
    }

    async fn addresses_of(&self, hosts: Vec<(String, u16)>) -> Result<Vec<Located>, String> {
        let found = join_all(hosts.iter().map(|(host, _)| self.addresses(host))).await;
        let (mut all, mut cause) = (Vec::new(), String::new());
        for ((host, port), found) in hosts.iter().zip(found) {
            match found {
                Ok(ips) => all.extend(ips.into_iter().map(|ip| (host.clone(), (ip, *port).into()))),
                Err(error) => cause = error,
            }
        }
        all.truncate(MAX_ADDRESSES);
        if all.is_empty() { Err(cause) } else { Ok(all) }
    }

    /// With no name servers of our own this asks the system, which also knows its hosts file.
    pub async fn addresses(&self, host: &str) -> Result<Vec<IpAddr>, String> {
        if let Ok(ip) = host.parse() {
            return Ok(vec![ip]);
        }
        let lookup = async {
            if self.name_servers.is_empty() {
                let found = lookup_host((host, 0)).await.map_err(|error| error.to_string())?;
                return Ok(found.map(|address| address.ip()).collect());
            }
            match self.dns()?.lookup_ip(host).await {
                Ok(found) => Ok(found.iter().collect()),
                Err(error) if error.is_no_records_found() => Err("it has no address".into()),
                Err(error) => Err(error.to_string()),
            }
        };
        within_limit(host, lookup).await
    }

    /// The hosts and ports by priority, and then by weight (RFC 2782).
    async fn services(&self, name: &str) -> Result<Vec<(String, u16)>, String> {
        let lookup = async {
            match self.dns()?.srv_lookup(name).await {
                Ok(found) => Ok(found.answers().to_vec()),
                Err(error) if error.is_no_records_found() => Ok(Vec::new()),
                Err(error) => Err(error.to_string()),
            }
        };
        let answers = within_limit(name, lookup).await?.into_iter();
        let mut records: Vec<SRV> = answers
            .filter_map(|record| if let RData::SRV(srv) = record.data { Some(srv) } else { None })
            .filter(|record| !record.target.is_root())
            .collect();
        // The least of exponential draws falls on each record in proportion to its weight.
        let draw = |record: &SRV| {
            let uniform = (self.seed.hash_one((&record.target, record.port)) >> 11) + 1;
            -(uniform as f64 / (1u64 << 53) as f64).ln() / f64::from(record.weight).max(0.001)
        };
        records.sort_by(|a, b| a.priority.cmp(&b.priority).then(draw(a).total_cmp(&draw(b))));
        let host = |record: &SRV| record.target.to_ascii().trim_end_matches('.').to_owned();
        Ok(records.iter().take(MAX_ADDRESSES).map(|record| (host(record), record.port)).collect())
    }

    fn dns(&self) -> Result<&TokioResolver, String> {
        let start = || {
            let server = |address: &SocketAddr| {
                let mut server = NameServerConfig::udp_and_tcp(address.ip());
                server.connections.iter_mut().for_each(|over| over.port = address.port());
                server
            };
            let mut builder = if self.name_servers.is_empty() {
                TokioResolver::builder_tokio()?
            } else {
                let servers = self.name_servers.iter().map(server).collect();
                let config = ResolverConfig::from_name_servers(servers);
                TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
            };
            builder.options_mut().ip_strategy = LookupIpStrategy::Ipv4AndIpv6;
            // Short enough that a second name server is asked within our own limit.
            builder.options_mut().timeout = LOOKUP_TIMEOUT / 2;
            builder.build()
        };
        let dns = self.dns.get_or_init(|| start().map_err(|error| error.to_string()));
        dns.as_ref().map_err(Clone::clone)
    }
}

async fn within_limit<T>(
    name: &str,
    lookup: impl Future<Output = Result<T, String>>,
) -> Result<T, String> {
    let found = timeout(LOOKUP_TIMEOUT, lookup).await;
    let found = found.unwrap_or_else(|_| Err("the name server does not answer".into()));
    found.map_err(|cause| format!("{name} cannot be looked up: {cause}"))
}
