//! Choosing a message's next hop, and opening a socket to it.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, SocketAddr, UdpSocket},
    sync::Arc,
    time::Duration,
};

use mcptt::{Dialog, headers};
use parking_lot::Mutex;
use rsipstack::rsip::{Request, prelude::*};
use tokio::{
    sync::watch,
    time::{Instant, timeout},
};
use tokio_util::sync::CancellationToken;
use trace::Path;

use super::{
    address::{Address, Advertised, Transport, default_port, stack_transport},
    context::{Context, Flow},
    core::Core,
    listener::{Listener, bind_udp},
    next_hop::{NextHop, Route, Writer},
    resolver::Resolver,
    stream::{self, Stream},
    udp::{self, Served},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Requests to any more peers go through the core.
const MAX_PEERS: usize = 256;
/// RFC 3261 18.1.1.
const MAX_UDP_REQUEST_BYTES: usize = 1300;
/// A firewall may drop an attempt at TCP, so a request waits only this and two round trips for it.
const TCP_PATIENCE: Duration = Duration::from_millis(20);

pub struct Router {
    pub context: Arc<Context>,
    pub listening: Vec<Address>,
    pub core: Core,
    pub resolver: Resolver,
    /// Signals that some target may have been [lost](Self::is_lost).
    pub losses: watch::Sender<()>,
    advertised: Option<Advertised>,
    peers: Mutex<HashMap<Address, Arc<NextHop>>>,
    udp_sockets: Mutex<Vec<Served>>,
}

#[derive(Clone)]
pub enum Destination {
    /// Whichever address of the core is in use.
    Core,
    /// This address of the core, unless it is down.
    Preferably(Arc<NextHop>),
    Only(Arc<NextHop>),
}

/// Where one transaction goes. The route may be the hop's TCP one.
#[derive(Clone)]
pub struct Target {
    pub hop: Arc<NextHop>,
    pub route: Arc<Route>,
}

impl Router {
    pub fn new(
        context: Arc<Context>,
        core: Core,
        resolver: Resolver,
        listening: Vec<Address>,
        advertised: Option<Advertised>,
    ) -> Self {
        let (losses, peers, udp_sockets) = Default::default();
        Self { context, listening, core, resolver, losses, advertised, peers, udp_sockets }
    }

    pub async fn serve(&self, listener: Listener) {
        match listener {
            Listener::Udp(socket, local) => drop(self.serve_udp((socket, local)).await),
            Listener::Stream(listener, transport) => {
                self.context.tasks.spawn(stream::listen(self.context.clone(), listener, transport))
            }
        }
    }

    async fn serve_udp(&self, bound: (tokio::net::UdpSocket, SocketAddr)) -> Served {
        let socket = udp::serve(&self.context, bound).await;
        self.udp_sockets.lock().push(socket.clone());
        socket
    }

    /// Looks up one of the core's entries. Addresses of a family that we listen on come first.
    pub async fn resolve_core(&self, index: usize) {
        let own: Vec<IpAddr> = self.listening.iter().filter_map(|a| a.host.parse().ok()).collect();
        let is_preferred = |to| own.iter().any(|&ip| can_reach((ip, 0).into(), to));
        self.core.resolve(index, &self.resolver, is_preferred).await;
    }

    /// The host and port at which the peer on this path can reach us.
    pub fn own_address(&self, Path { transport, local, remote }: Path) -> String {
        let listener = self.listening.iter().find(|address| address.transport == transport);
        let port = listener.filter(|_| transport != Transport::Udp).map(|address| address.port);
        let port = port.unwrap_or(local.port());
        if let Some(advertised) = &self.advertised {
            return advertised.host_and_port(port);
        }
        let ip = Some(local.ip()).filter(|ip| !ip.is_unspecified());
        let ip = ip.or_else(|| own_ip_towards(remote).ok()).unwrap_or(local.ip());
        SocketAddr::new(ip, port).to_string()
    }

    /// RFC 3261 12.2.1.1: the first route, else the target. Only a trusted IP address is sent to
    /// directly, and never in the clear if the core is on TLS. The core resolves host names.
    pub fn destination(&self, dialog: &Dialog) -> Destination {
        let first_route =
            dialog.routes.as_deref().and_then(|routes| headers::addresses(routes).next());
        let uri = first_route.as_ref().map_or(dialog.target.as_str(), |route| route.as_str());
        let Some(address) = Address::in_uri(uri) else { return Destination::Core };
        if let Some(hop) = self.core.find(&address) {
            return Destination::Preferably(hop);
        }
        let needs_tls = self.core.select().is_ok_and(|core| core.transport == Transport::Tls);
        let peer = (!needs_tls || address.transport == Transport::Tls).then(|| self.peer(address));
        peer.flatten().map_or(Destination::Core, Destination::Only)
    }

    /// The hop of a trusted IP address, while there is room for it.
    fn peer(&self, address: Address) -> Option<Arc<NextHop>> {
        let ip = address.host.parse().ok().filter(|&ip| self.context.trusts(ip))?;
        let mut peers = self.peers.lock();
        if peers.len() >= MAX_PEERS && !peers.contains_key(&address) {
            peers.retain(|_, hop| hop.is_connected());
            (peers.len() < MAX_PEERS).then_some(())?;
        }
        let new = |address: &Address| {
            // A core record-routes its IP addresses, while its certificate has only its name.
            let names = self.core.entries().into_iter().map(|entry| entry.configured);
            let names = names.filter(|core| core.address().transport == Transport::Tls);
            let names = names.map(|core| core.address().host.clone());
            let hosts = names.filter(|name| name.parse::<IpAddr>().is_err());
            let hosts = hosts.chain([address.host.clone()]).collect();
            let remote = SocketAddr::new(ip, address.port);
            let (uri, name) = (format!("sip:{remote}"), address.to_string());
            NextHop::new(address.transport, remote, hosts, uri, name)
        };
        Some(peers.entry(address).or_insert_with_key(new).clone())
    }

    /// Opens a route. An address of the core that cannot be reached gives way to the next.
    pub async fn target(&self, destination: &Destination) -> Result<Target, String> {
        let mut hop = match destination {
            Destination::Only(hop) => {
                return Ok(Target { hop: hop.clone(), route: self.route(hop).await? });
            }
            Destination::Preferably(hop) if !hop.health.lock().is_down() => hop.clone(),
            _ => self.core.select()?,
        };
        loop {
            let began = Instant::now();
            let cause = match self.route(&hop).await {
                Ok(route) => return Ok(Target { hop, route }),
                Err(cause) => cause,
            };
            hop.health.lock().went_down(began, cause.clone());
            self.core.needs_probe.notify_one();
            hop = self.core.other_than(&hop).ok_or(cause)?;
        }
    }

    /// RFC 3261 18.1.1: the same hop over TCP, if the request is too large for UDP and it takes TCP.
    pub async fn over_tcp(
        self: &Arc<Self>,
        target: &Target,
        request_bytes: usize,
    ) -> Option<Target> {
        let tcp = target.hop.tcp.as_ref().filter(|_| request_bytes > MAX_UDP_REQUEST_BYTES)?;
        if tcp.known_route().is_none() && tcp.opening.try_lock().is_ok() {
            let round_trip = target.hop.health.lock().round_trip.unwrap_or_default();
            let (this, tcp) = (self.clone(), tcp.clone());
            let opening = tokio::spawn(async move { this.route(&tcp).await });
            let _ = timeout(TCP_PATIENCE + round_trip * 2, opening).await;
        }
        Some(Target { hop: target.hop.clone(), route: tcp.known_route()?.ok()? })
    }

    /// Whether a transaction should give up on its target, and begin again (RFC 3263 4.3).
    pub fn is_lost(&self, target: &Target, destination: &Destination) -> bool {
        target.route.closed.is_cancelled()
            || (!matches!(destination, Destination::Only(_))
                && target.hop.health.lock().is_down()
                && self.core.other_than(&target.hop).is_some())
    }

    /// RFC 3261 18.2.2: a new connection, to the source address and the Via's port.
    pub async fn reconnect(&self, broken: Path, request: &Request) -> Result<Flow, String> {
        let via = request.top_via_header().and_then(|via| via.typed());
        let port = via.ok().and_then(|via| via.uri.host_with_port.port).map(u16::from);
        let remote = (broken.remote.ip(), port.unwrap_or(default_port(broken.transport)));
        let address = Address::new(broken.transport, remote.into());
        let hop = self.core.find(&address).or_else(|| self.peer(address));
        let hop = hop.ok_or("there are connections to too many peers")?;
        Ok(self.route(&hop).await?.flow.clone())
    }

    /// The hop's route, which is opened if there is none.
    pub async fn route(&self, hop: &NextHop) -> Result<Arc<Route>, String> {
        if let Some(known) = hop.known_route() {
            return known;
        }
        let _opening = hop.opening.lock().await;
        if let Some(known) = hop.known_route() {
            return known;
        }
        let opened = timeout(CONNECT_TIMEOUT, Box::pin(self.open(hop))).await;
        let opened = opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let opened = opened.map_err(|error| format!("{} cannot be reached: {error}", hop.name));
        hop.set_route(opened.clone());
        opened
    }

    async fn open(&self, hop: &NextHop) -> io::Result<Arc<Route>> {
        let route = |flow: Flow, writer, closed| {
            let (transport, sent_by) =
                (stack_transport(hop.transport), self.own_address(flow.path));
            let via = format!("SIP/2.0/{transport} {sent_by}").into();
            Ok(Arc::new(Route { flow, writer, via, closed }))
        };
        if hop.transport != Transport::Udp {
            let Stream { flow, written, closed } = self.connect(hop).await?;
            let (watched, losses) = (closed.clone(), self.losses.clone());
            self.context.tasks.spawn(async move {
                watched.cancelled().await;
                losses.send_replace(());
            });
            return route(flow, Writer::Stream(written), closed);
        }

        let (sockets, own_ip) = (self.udp_sockets.lock().clone(), own_ip_towards(hop.remote)?);
        let usable = sockets.into_iter().filter(|(from, _)| can_reach(from.local, hop.remote));
        let (socket, connection) = match usable.min_by_key(|(from, _)| from.local.ip() != own_ip) {
            Some(socket) => socket,
            None => self.serve_udp(bind_udp((own_ip, 0).into())?).await,
        };
        let flow = Flow { connection, path: socket.path_to(hop.remote) };
        route(flow, Writer::Udp(socket), CancellationToken::new())
    }

    /// rustls checks a certificate against one name, so each name takes a handshake.
    async fn connect(&self, hop: &NextHop) -> io::Result<Stream> {
        let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
        for host in &hop.hosts {
            outcome = stream::connect(&self.context, hop.transport, hop.remote, host).await;
            if !outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::InvalidData) {
                break;
            }
        }
        outcome
    }
}

fn can_reach(local: SocketAddr, remote: SocketAddr) -> bool {
    local.is_ipv4() == remote.is_ipv4() && (remote.ip().is_loopback() || !local.ip().is_loopback())
}

/// Asks the routing table. Connecting a UDP socket sends nothing.
pub fn own_ip_towards(remote: SocketAddr) -> io::Result<IpAddr> {
    let socket = UdpSocket::bind(if remote.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" })?;
    socket.connect(remote)?;
    Ok(socket.local_addr()?.ip())
}
