//! The addresses of the core and of its fallbacks, and which of them is in use.

use std::{net::SocketAddr, sync::Arc};

use parking_lot::RwLock;
use tokio::sync::Notify;

use super::{
    address::{Address, CoreAddress},
    next_hop::NextHop,
    resolver::{Located, Resolver, Unresolved},
};

pub struct Core {
    /// In order of preference.
    entries: RwLock<Vec<Entry>>,
    /// Wakes whoever probes the core.
    pub needs_probe: Notify,
}

/// One configured core, and what its name stands for.
#[derive(Clone)]
pub struct Entry {
    pub configured: CoreAddress,
    pub hops: Vec<Arc<NextHop>>,
    /// Why the last look-up failed.
    pub lookup_error: Option<String>,
}

impl Core {
    pub fn new(cores: impl Iterator<Item = CoreAddress>) -> Self {
        let entry = |configured| Entry { configured, hops: Vec::new(), lookup_error: None };
        Self { entries: RwLock::new(cores.map(entry).collect()), needs_probe: Notify::new() }
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.entries.read().clone()
    }

    pub fn hops(&self) -> Vec<Arc<NextHop>> {
        self.entries.read().iter().flat_map(|entry| &entry.hops).cloned().collect()
    }

    /// The first address that is in the best health.
    pub fn select(&self) -> Result<Arc<NextHop>, String> {
        self.best(|_| true).ok_or_else(|| {
            let cause = self.entries.read().iter().find_map(|entry| entry.lookup_error.clone());
            cause.unwrap_or_else(|| "the core's name is being looked up".into())
        })
    }

    /// The best of the other addresses, if it may be alive.
    pub fn other_than(&self, failed: &NextHop) -> Option<Arc<NextHop>> {
        self.best(|hop| !std::ptr::eq(hop, failed)).filter(|hop| !hop.health.lock().is_down())
    }

    fn best(&self, is_wanted: impl Fn(&NextHop) -> bool) -> Option<Arc<NextHop>> {
        let entries = self.entries.read();
        let hops = entries.iter().flat_map(|entry| &entry.hops).filter(|hop| is_wanted(hop));
        hops.min_by_key(|hop| hop.health.lock().rank()).cloned()
    }

    /// The core's own hop for an address that it has put in a Record-Route or a Contact.
    pub fn find(&self, address: &Address) -> Option<Arc<NextHop>> {
        let ip = address.host.parse().ok();
        self.best(|hop| {
            (hop.transport, hop.remote.port()) == (address.transport, address.port)
                && (ip == Some(hop.remote.ip()) || hop.hosts.contains(&address.host))
        })
    }

    /// Looks an entry up again. Its addresses stay if that fails, and keep their state if not.
    pub async fn resolve(
        &self,
        index: usize,
        resolver: &Resolver,
        is_preferred: impl Fn(SocketAddr) -> bool,
    ) {
        let configured = self.entries.read()[index].configured.clone();
        let found = resolver.locate(&configured).await;
        let entry = &mut self.entries.write()[index];
        let mut located = match found {
            Ok(located) => {
                entry.lookup_error = None;
                located
            }
            Err(Unresolved { cause, guess }) => {
                entry.lookup_error = Some(cause);
                if !entry.hops.is_empty() {
                    return;
                }
                guess
            }
        };
        // A name server may rotate one host's addresses, which must not move our traffic.
        let place = |remote| entry.hops.iter().position(|hop| hop.remote == remote);
        for of_host in located.chunk_by_mut(|a, b| a.0 == b.0) {
            of_host.sort_by_key(|&(_, to)| (!is_preferred(to), place(to).unwrap_or(usize::MAX)));
        }
        let mut hops: Vec<Arc<NextHop>> = Vec::new();
        for found in located {
            if hops.iter().all(|hop| hop.remote != found.1) {
                let known = place(found.1).map(|index| entry.hops[index].clone());
                hops.push(known.unwrap_or_else(|| new_hop(&configured, &found)));
            }
        }
        if hops.iter().any(|hop| place(hop.remote).is_none()) {
            self.needs_probe.notify_one();
        }
        entry.hops = hops;
    }
}

/// RFC 5922 4: the certificate names what was configured, not what an SRV record points to.
fn new_hop(core: &CoreAddress, (_, remote): &Located) -> Arc<NextHop> {
    let Address { transport, host, .. } = core.address();
    NextHop::new(*transport, *remote, vec![host.clone()], core.uri(), "the core".into())
}
