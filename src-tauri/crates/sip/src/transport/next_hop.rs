//! One address that requests are sent to, and the socket that is open to it.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{sync::mpsc, time::Instant};
use tokio_util::sync::CancellationToken;

use super::{
    address::Transport,
    context::{Flow, Sent},
    health::Health,
    udp::TracedSocket,
};

/// A failure to connect is remembered, so that a fan-out does not try once for each member.
const FAILURE_KEPT: Duration = Duration::from_millis(500);
/// The same for a UDP hop that turns out not to take TCP.
const NO_TCP_KEPT: Duration = Duration::from_secs(60);

pub struct NextHop {
    pub transport: Transport,
    pub remote: SocketAddr,
    /// Its TLS certificate must name one of these.
    pub hosts: Vec<String>,
    /// The Request-URI of an OPTIONS to it.
    pub uri: String,
    /// Its name in error messages.
    pub name: String,
    pub health: Mutex<Health>,
    /// The same address over TCP, for requests that are too large for UDP.
    pub tcp: Option<Arc<NextHop>>,
    failure_kept: Duration,
    state: Mutex<State>,
    /// Held while the route is being opened.
    pub(super) opening: tokio::sync::Mutex<()>,
}

enum State {
    Idle,
    Open(Arc<Route>),
    Failed(Instant, String),
}

/// An open socket to a next hop.
pub struct Route {
    pub flow: Flow,
    pub(super) writer: Writer,
    /// Our Via header, up to its parameters.
    pub via: Arc<str>,
    pub closed: CancellationToken,
}

pub(super) enum Writer {
    Udp(Arc<TracedSocket>),
    Stream(mpsc::Sender<Vec<u8>>),
}

impl NextHop {
    pub(super) fn new(
        transport: Transport,
        remote: SocketAddr,
        hosts: Vec<String>,
        uri: String,
        name: String,
    ) -> Arc<Self> {
        let hop = |transport, tcp, failure_kept| Self {
            transport,
            remote,
            hosts: hosts.clone(),
            uri: uri.clone(),
            name: name.clone(),
            health: Mutex::default(),
            tcp,
            failure_kept,
            state: State::Idle.into(),
            opening: <_>::default(),
        };
        let tcp = (transport == Transport::Udp).then(|| hop(Transport::Tcp, None, NO_TCP_KEPT));
        Arc::new(hop(transport, tcp.map(Arc::new), FAILURE_KEPT))
    }

    pub fn address(&self) -> String {
        format!("{}://{}", self.transport, self.remote)
    }

    /// The open route, or the recent failure to open one.
    pub fn known_route(&self) -> Option<Result<Arc<Route>, String>> {
        match &*self.state.lock() {
            State::Open(route) if !route.closed.is_cancelled() => Some(Ok(route.clone())),
            State::Failed(at, why) if at.elapsed() < self.failure_kept => Some(Err(why.clone())),
            _ => None,
        }
    }

    /// Replaces the route, and returns the one that was open.
    pub fn set_route(&self, route: Result<Arc<Route>, String>) -> Option<Arc<Route>> {
        self.replace(route.map_or_else(|why| State::Failed(Instant::now(), why), State::Open))
    }

    /// Stops using the route, and returns it.
    pub fn abandon_route(&self) -> Option<Arc<Route>> {
        self.replace(State::Idle)
    }

    fn replace(&self, state: State) -> Option<Arc<Route>> {
        match std::mem::replace(&mut *self.state.lock(), state) {
            State::Open(route) => Some(route),
            _ => None,
        }
    }

    /// Whether it has a TCP or TLS connection, or is opening one.
    pub(super) fn is_connected(&self) -> bool {
        let is_open = || self.known_route().is_some_and(|route| route.is_ok());
        self.opening.try_lock().is_err()
            || self.tcp.as_ref().map_or_else(is_open, |tcp| tcp.is_connected())
    }
}

impl Drop for NextHop {
    /// A connection's reader would otherwise keep it open for good.
    fn drop(&mut self) {
        self.abandon_route().inspect(|route| route.closed.cancel());
    }
}

impl Route {
    pub fn is_reliable(&self) -> bool {
        matches!(self.writer, Writer::Stream(_))
    }

    /// Sends a message that is already written. The caller traces it.
    pub async fn send(&self, bytes: Vec<u8>) -> io::Result<Sent> {
        let queue = match &self.writer {
            Writer::Udp(socket) => return socket.send(&bytes, self.flow.path.remote).await,
            Writer::Stream(queue) => queue,
        };
        let sent = if queue.capacity() == 0 { Sent::AfterWaiting } else { Sent::AtOnce };
        match self.closed.run_until_cancelled(queue.send(bytes)).await {
            Some(Ok(())) => Ok(sent),
            _ => Err(io::Error::other("the connection closed")),
        }
    }
}
