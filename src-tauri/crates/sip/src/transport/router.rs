//! Choosing a request's next hop, and opening a socket to it.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, SocketAddr, UdpSocket},
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{Dialog, headers};
use parking_lot::Mutex;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use trace::Path;

use super::{
    address::{Address, Transport},
    context::{Context, Flow},
    listener::{Listener, bind_udp},
    stream,
    udp::{self, Served, TracedSocket},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// A failure to connect is cached, so that a fan-out does not try once for each member.
const FAILURE_CACHED: Duration = Duration::from_millis(500);
/// Requests to any more peers go through the core.
const MAX_PEERS: usize = 256;

pub struct Router {
    context: Arc<Context>,
    pub listening: Vec<Address>,
    pub core: Arc<NextHop>,
    peers: Mutex<HashMap<Address, Arc<NextHop>>>,
    udp_sockets: Mutex<Vec<Served>>,
}

pub struct NextHop {
    pub address: Address,
    /// Its name in error messages.
    pub name: String,
    state: tokio::sync::Mutex<State>,
}

enum State {
    Idle,
    Open(Arc<Route>),
    Failed(Instant, String),
}

/// An open socket to a next hop.
pub struct Route {
    pub flow: Flow,
    pub udp: Option<Arc<TracedSocket>>,
    /// Our address in the Via header.
    pub sent_by: SocketAddr,
    pub closed: CancellationToken,
}

impl Router {
    pub fn new(context: Arc<Context>, core: Address, listening: Vec<Address>) -> Self {
        let core = NextHop::new(core, "the core".into());
        Self { context, listening, core, peers: Mutex::default(), udp_sockets: Mutex::default() }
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

    /// Where the peer on this path can reach us.
    pub fn own_address(&self, Path { transport, local, remote }: Path) -> SocketAddr {
        let ip = Some(local.ip()).filter(|ip| !ip.is_unspecified());
        let listener = self.listening.iter().find(|address| address.transport == transport);
        let port = listener.filter(|_| transport != Transport::Udp).map(|address| address.port);
        let ip = ip.or_else(|| own_ip_towards(remote).ok()).unwrap_or(local.ip());
        (ip, port.unwrap_or(local.port())).into()
    }

    /// RFC 3261 12.2.1.1: the first route, else the target. Only a trusted IP address is sent to
    /// directly, and never in the clear if the core is on TLS. The core resolves host names.
    pub fn next_hop(&self, dialog: &Dialog) -> Arc<NextHop> {
        let first_route =
            dialog.routes.as_deref().and_then(|routes| headers::addresses(routes).next());
        let uri = first_route.as_ref().map_or(dialog.target.as_str(), |route| route.as_str());
        let is_peer = |address: &Address| {
            let core = &self.core.address;
            address != core
                && (core.transport != Transport::Tls || address.transport == Transport::Tls)
                && address.host.parse().is_ok_and(|ip| self.context.trusts(ip))
        };
        let mut peers = self.peers.lock();
        if peers.len() >= MAX_PEERS {
            peers.retain(|_, hop| hop.is_in_use());
        }
        match Address::in_uri(uri).filter(is_peer) {
            Some(address) if peers.len() < MAX_PEERS || peers.contains_key(&address) => {
                let new = || NextHop::new(address.clone(), address.to_string());
                peers.entry(address.clone()).or_insert_with(new).clone()
            }
            _ => self.core.clone(),
        }
    }

    /// The hop's route, which is opened if there is none.
    pub async fn route(&self, hop: &NextHop) -> Result<Arc<Route>, String> {
        let mut state = hop.state.lock().await;
        match &*state {
            State::Open(route) if !route.closed.is_cancelled() => return Ok(route.clone()),
            State::Failed(at, cause) if at.elapsed() < FAILURE_CACHED => return Err(cause.clone()),
            _ => {}
        }
        let opened = timeout(CONNECT_TIMEOUT, self.open(&hop.address)).await;
        let opened = opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let opened = opened.map_err(|error| format!("{} cannot be reached: {error}", hop.name));
        *state = opened.clone().map_or_else(|why| State::Failed(Instant::now(), why), State::Open);
        opened
    }

    async fn open(&self, address: &Address) -> io::Result<Arc<Route>> {
        let mut candidates = address.resolve().await?;
        let route = |flow: Flow, udp, closed| {
            Ok(Arc::new(Route { sent_by: self.own_address(flow.path), flow, udp, closed }))
        };
        if address.transport != Transport::Udp {
            let (flow, closed) = stream::connect(&self.context, address, &candidates).await?;
            return route(flow, None, closed);
        }

        let sockets = self.udp_sockets.lock().clone();
        candidates.sort_by_key(|to| !sockets.iter().any(|(from, _)| can_reach(from.local, *to)));
        let remote = *candidates.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
        let own_ip = own_ip_towards(remote)?;
        let usable = sockets.into_iter().filter(|(from, _)| can_reach(from.local, remote));
        let (socket, connection) = match usable.min_by_key(|(from, _)| from.local.ip() != own_ip) {
            Some(socket) => socket,
            None => self.serve_udp(bind_udp((own_ip, 0).into())?).await,
        };
        let flow = Flow { connection, path: socket.path_to(remote) };
        route(flow, Some(socket), CancellationToken::new())
    }
}

impl NextHop {
    fn new(address: Address, name: String) -> Arc<Self> {
        Arc::new(Self { address, name, state: State::Idle.into() })
    }

    /// Whether it is connected over TCP or TLS, or is connecting.
    fn is_in_use(&self) -> bool {
        let Ok(state) = self.state.try_lock() else { return true };
        matches!(&*state, State::Open(route) if route.udp.is_none() && !route.closed.is_cancelled())
    }

    pub fn udp_route(&self) -> Option<Arc<Route>> {
        let State::Open(route) = &*self.state.try_lock().ok()? else { return None };
        route.udp.is_some().then(|| route.clone())
    }

    /// Stops using the route, and returns it.
    pub async fn abandon_route(&self) -> Option<Arc<Route>> {
        let mut state = self.state.lock().await;
        let State::Open(route) = &*state else { return None };
        let route = route.clone();
        *state = State::Idle;
        Some(route)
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
