//! Next hops: the core, and the peers that a dialog names.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{Dialog, headers};
use parking_lot::Mutex;
use rsipstack::transport::SipConnection;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::{
    Address, Transport,
    endpoint::Shared,
    sockets::{self, Datagrams, Tapped},
    streams::{self, Stream},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// A failure to connect stands for this long, so that a fan-out does not try once for each member.
const FAILURE_STANDS: Duration = Duration::from_millis(500);

/// Requests to any more peers go through the core.
const MAX_PEERS: usize = 256;

/// A socket that leads to a hop.
pub(crate) struct Route {
    pub connection: SipConnection,
    /// Set on UDP.
    pub socket: Option<Arc<Tapped>>,
    pub transport: Transport,
    pub destination: SocketAddr,
    /// Our address in the Via header.
    pub sent_by: SocketAddr,
    pub closed: CancellationToken,
}

pub(crate) struct Hops {
    pub core: Arc<Hop>,
    peers: Mutex<HashMap<Address, Arc<Hop>>>,
    pub datagram_sockets: Mutex<Vec<(Arc<Tapped>, SipConnection)>>,
    listening: Vec<Address>,
}

pub(crate) struct Hop {
    address: Address,
    /// What to call it in a message for people.
    pub name: String,
    link: tokio::sync::Mutex<Link>,
}

#[derive(Default)]
struct Link {
    route: Option<Arc<Route>>,
    failure: Option<(Instant, String)>,
}

impl Hops {
    pub fn new(core: Address, listening: &[Address]) -> Self {
        Self {
            core: Hop::new(core, "the core".into()),
            peers: Mutex::default(),
            datagram_sockets: Mutex::default(),
            listening: listening.to_vec(),
        }
    }

    /// Where `remote` can reach us, given the socket that leads to it.
    pub fn own_address(
        &self,
        transport: Transport,
        local: SocketAddr,
        remote: SocketAddr,
    ) -> SocketAddr {
        let ip = Some(local.ip()).filter(|ip| !ip.is_unspecified());
        let listener = self.listening.iter().find(|address| address.transport == transport);
        let port = listener.filter(|_| transport != Transport::Udp).map(|address| address.port);
        let ip = ip.or_else(|| own_ip_towards(remote).ok()).unwrap_or(local.ip());
        (ip, port.unwrap_or(local.port())).into()
    }
}

impl Shared {
    /// RFC 3261 12.2.1.1: the first route, else the target. Only a trusted IP address is sent to
    /// directly, and never in the clear if the core is on TLS. A name is the core's to look up.
    pub fn hop_in(&self, dialog: &Dialog) -> Arc<Hop> {
        let first_route =
            dialog.routes.as_deref().and_then(|routes| headers::addresses(routes).next());
        let uri = first_route.as_ref().map_or(dialog.target.as_str(), |route| route.as_str());
        let is_peer = |address: &Address| {
            let core = &self.settings.core;
            address != core
                && (core.transport != Transport::Tls || address.transport == Transport::Tls)
                && address
                    .host
                    .parse()
                    .is_ok_and(|ip| self.trusts(SocketAddr::new(ip, address.port)))
        };
        let mut peers = self.hops.peers.lock();
        if peers.len() >= MAX_PEERS {
            peers.retain(|_, hop| !hop.is_disposable());
        }
        match Address::in_uri(uri).filter(is_peer) {
            Some(address) if peers.len() < MAX_PEERS || peers.contains_key(&address) => {
                let new = || Hop::new(address.clone(), address.to_string());
                Arc::clone(peers.entry(address.clone()).or_insert_with(new))
            }
            _ => Arc::clone(&self.hops.core),
        }
    }
}

impl Hop {
    fn new(address: Address, name: String) -> Arc<Self> {
        Arc::new(Self { address, name, link: Default::default() })
    }

    fn is_disposable(&self) -> bool {
        let is_connected =
            |route: &Arc<Route>| route.transport != Transport::Udp && !route.closed.is_cancelled();
        self.link.try_lock().is_ok_and(|link| !link.route.as_ref().is_some_and(is_connected))
    }

    /// The route in use, if it is open and on UDP.
    pub fn datagram_route(&self) -> Option<Arc<Route>> {
        self.link.try_lock().ok()?.route.clone().filter(|route| route.transport == Transport::Udp)
    }

    /// The route in use, opened anew if there is none.
    pub async fn route(&self, shared: &Arc<Shared>) -> Result<Arc<Route>, String> {
        let mut link = self.link.lock().await;
        if let Some(route) = link.route.as_ref().filter(|route| !route.closed.is_cancelled()) {
            return Ok(Arc::clone(route));
        }
        if let Some((_, cause)) =
            link.failure.as_ref().filter(|(at, _)| at.elapsed() < FAILURE_STANDS)
        {
            return Err(cause.clone());
        }
        let opened = timeout(CONNECT_TIMEOUT, self.open(shared)).await;
        let opened = opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let opened = opened
            .map(Arc::new)
            .map_err(|error| format!("{} cannot be reached: {error}", self.name));
        link.route = opened.as_ref().ok().cloned();
        link.failure = opened.as_ref().err().map(|cause| (Instant::now(), cause.clone()));
        opened
    }

    /// Stops using the route, and returns it.
    pub async fn abandon_route(&self) -> Option<Arc<Route>> {
        self.link.lock().await.route.take()
    }

    async fn open(&self, shared: &Arc<Shared>) -> io::Result<Route> {
        let (hops, transport) = (&shared.hops, self.address.transport);
        let mut candidates = self.address.resolve().await?;
        if transport != Transport::Udp {
            let Stream { connection, path, closed } =
                streams::connect(shared, &self.address, &candidates).await?;
            let (local, destination) = (path.local, path.remote);
            let sent_by = hops.own_address(transport, local, destination);
            return Ok(Route { connection, socket: None, transport, destination, sent_by, closed });
        }

        let sockets = hops.datagram_sockets.lock().clone();
        candidates
            .sort_by_key(|hop| !sockets.iter().any(|(socket, _)| leads_to(socket.local, *hop)));
        let destination = *candidates.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
        let own_ip = own_ip_towards(destination)?;
        let usable = sockets.into_iter().filter(|(socket, _)| leads_to(socket.local, destination));
        let (socket, connection) = match usable
            .min_by_key(|(socket, _)| socket.local.ip() != own_ip)
        {
            Some(socket) => socket,
            None => {
                let socket = sockets::serve_udp(shared, Datagrams::bind((own_ip, 0).into())?).await;
                hops.datagram_sockets.lock().push(socket.clone());
                socket
            }
        };
        let sent_by = hops.own_address(transport, socket.local, destination);
        Ok(Route {
            connection,
            socket: Some(socket),
            transport,
            destination,
            sent_by,
            closed: CancellationToken::new(),
        })
    }
}

fn leads_to(local: SocketAddr, remote: SocketAddr) -> bool {
    local.is_ipv4() == remote.is_ipv4() && (remote.ip().is_loopback() || !local.ip().is_loopback())
}

/// Asks the routing table. Connecting a UDP socket sends nothing.
pub(crate) fn own_ip_towards(remote: SocketAddr) -> io::Result<IpAddr> {
    let any: IpAddr =
        if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(remote)?;
    Ok(socket.local_addr()?.ip())
}
