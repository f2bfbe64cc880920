//! The SIP core: the way to it, and whether it answers.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::Outcome;
use rsipstack::transport::SipConnection;
use tokio::{
    net::TcpStream,
    sync::Mutex,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    Address, CoreStatus, Event, Transport, client,
    endpoint::Shared,
    sockets::{self, Datagrams},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// A failure to connect stands for this long, so that a fan-out does not try once for each member.
const FAILURE_STANDS: Duration = Duration::from_millis(500);

const PROBE_TIMEOUT: Duration = Duration::from_secs(4);
const PROBE_INTERVAL_UP: Duration = Duration::from_secs(5);
const PROBE_INTERVAL_DOWN: Duration = Duration::from_secs(1);

/// A socket that leads to the core.
pub(crate) struct Route {
    pub connection: SipConnection,
    pub transport: Transport,
    pub destination: SocketAddr,
    /// Our address in the Via header.
    pub sent_by: SocketAddr,
    pub closed: CancellationToken,
}

pub(crate) struct Core {
    pub shared: Arc<Shared>,
    tcp_port: Option<u16>,
    link: Mutex<Link>,
}

struct Link {
    datagram_sockets: Vec<(SocketAddr, SipConnection)>,
    route: Option<Arc<Route>>,
    failure: Option<(Instant, String)>,
}

impl Core {
    pub fn new(
        shared: Arc<Shared>,
        datagram_sockets: Vec<(SocketAddr, SipConnection)>,
        listening: &[Address],
    ) -> Self {
        let tcp_port = listening.iter().find(|a| a.transport == Transport::Tcp).map(|a| a.port);
        Self {
            shared,
            tcp_port,
            link: Mutex::new(Link { datagram_sockets, route: None, failure: None }),
        }
    }

    /// The route in use, opened anew if there is none.
    pub async fn route(&self) -> Result<Arc<Route>, String> {
        let mut link = self.link.lock().await;
        if let Some(route) = link.route.as_ref().filter(|route| !route.closed.is_cancelled()) {
            return Ok(Arc::clone(route));
        }
        if let Some((_, cause)) =
            link.failure.as_ref().filter(|(at, _)| at.elapsed() < FAILURE_STANDS)
        {
            return Err(cause.clone());
        }
        let opened = timeout(CONNECT_TIMEOUT, self.open(&mut link)).await;
        let opened = opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let opened =
            opened.map(Arc::new).map_err(|error| format!("the core cannot be reached: {error}"));
        link.route = opened.as_ref().ok().cloned();
        link.failure = opened.as_ref().err().map(|cause| (Instant::now(), cause.clone()));
        opened
    }

    async fn open(&self, link: &mut Link) -> io::Result<Route> {
        let transport = self.shared.settings.core.transport;
        let mut candidates = self.shared.settings.core.resolve().await?;
        if transport == Transport::Tcp {
            let stream = TcpStream::connect(candidates.as_slice()).await?;
            let (local, destination) = (stream.local_addr()?, stream.peer_addr()?);
            let (connection, closed) = sockets::serve_tcp(&self.shared, stream)?;
            let sent_by = SocketAddr::new(local.ip(), self.tcp_port.unwrap_or(local.port()));
            return Ok(Route { connection, transport, destination, sent_by, closed });
        }

        let sockets = &mut link.datagram_sockets;
        candidates.sort_by_key(|core| !sockets.iter().any(|(local, _)| leads_to(*local, *core)));
        let destination = *candidates.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
        let own_ip = own_ip_towards(destination)?;
        let usable = sockets.iter().filter(|(local, _)| leads_to(*local, destination));
        let (local, connection) = match usable.min_by_key(|(local, _)| local.ip() != own_ip) {
            Some(socket) => socket.clone(),
            None => {
                let socket =
                    sockets::serve_udp(&self.shared, Datagrams::bind((own_ip, 0).into())?).await;
                sockets.push(socket.clone());
                socket
            }
        };
        let sent_by =
            if local.ip().is_unspecified() { (own_ip, local.port()).into() } else { local };
        Ok(Route { connection, transport, destination, sent_by, closed: CancellationToken::new() })
    }

    /// Sends OPTIONS for ever, and reports each result.
    pub async fn watch(self: Arc<Self>) {
        loop {
            let began = Instant::now();
            let outcome = timeout(PROBE_TIMEOUT, client::options(&self)).await;
            // Any answer shows life, but for those that say it cannot serve.
            let cause = match outcome.unwrap_or(Outcome::TimedOut) {
                Outcome::TimedOut => Some("no answer to OPTIONS".to_owned()),
                Outcome::Unsent(cause) => Some(cause),
                Outcome::Rejected { status: status @ (408 | 500 | 502..=504), .. } => {
                    Some(format!("it answers OPTIONS with {status}"))
                }
                Outcome::Accepted | Outcome::Rejected { .. } => None,
            };
            let (status, pause) = match cause {
                None => (CoreStatus::Answering { round_trip: began.elapsed() }, PROBE_INTERVAL_UP),
                Some(cause) => {
                    // The name may have a new address, or the connection may be dead and not know it.
                    if let Some(route) = self.link.lock().await.route.take()
                        && route.transport == Transport::Tcp
                    {
                        let linger = sleep(self.shared.settings.t1 * 64);
                        self.shared.spawn(async move {
                            linger.await;
                            route.closed.cancel();
                        });
                    }
                    (CoreStatus::Down { cause }, PROBE_INTERVAL_DOWN)
                }
            };
            let _ = self.shared.events.send(Event::Core(status)).await;
            sleep(pause).await;
        }
    }
}

fn leads_to(local: SocketAddr, remote: SocketAddr) -> bool {
    local.is_ipv4() == remote.is_ipv4() && (remote.ip().is_loopback() || !local.ip().is_loopback())
}

/// Asks the routing table. Connecting a UDP socket sends nothing.
fn own_ip_towards(remote: SocketAddr) -> io::Result<IpAddr> {
    let any: IpAddr =
        if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(remote)?;
    Ok(socket.local_addr()?.ip())
}
