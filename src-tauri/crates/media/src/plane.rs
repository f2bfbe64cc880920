use std::{
    collections::{HashMap, VecDeque},
    io,
    net::{IpAddr, UdpSocket},
    ops::RangeInclusive,
};

use iwf::{CallId, FloorEvent, MediaOrder};
use mcptt::Ports;
use parking_lot::Mutex;
use tokio::{
    runtime::{Builder, Runtime},
    sync::mpsc,
};

use crate::session::{SendError, Session};

/// Voice is on an even port, whose RTCP would come to the next. The floor is two above.
pub const PORTS_PER_CALL: u16 = 4;

/// Limits the cost of `open` when other programs hold the ports.
const BINDS_TRIED: usize = 64;

/// Floor changes waiting for the engine. A call's sockets wait when there are more.
const MAX_EVENTS: usize = 16_384;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// `None` is the address that SIP uses.
    pub address: Option<IpAddr>,
    /// Our address in SDP, if it is not the one that the ports are bound to.
    pub advertise: Option<IpAddr>,
    pub ports: RangeInclusive<u16>,
}

impl Config {
    pub fn new(ports: RangeInclusive<u16>) -> Self {
        Self { address: None, advertise: None, ports }
    }
}

/// Stops when dropped.
pub struct MediaPlane {
    address: IpAddr,
    advertised: IpAddr,
    send_error: SendError,
    runtime: Option<Runtime>,
    events: mpsc::Sender<(CallId, FloorEvent)>,
    pool: Mutex<PortPool>,
}

struct PortPool {
    /// The first port of each block that is not in use, longest unused first.
    free: VecDeque<u16>,
    /// Unbounded, because orders are few and a session takes each at once.
    sessions: HashMap<Ports, mpsc::UnboundedSender<MediaOrder>>,
}

impl MediaPlane {
    pub fn start(
        address: IpAddr,
        ports: RangeInclusive<u16>,
    ) -> io::Result<(Self, mpsc::Receiver<(CallId, FloorEvent)>)> {
        // An address that is not ours should fail now, and not at the first call.
        UdpSocket::bind((address, 0))?;
        if let Err(error) = rlimit::increase_nofile_limit(1 << 16) {
            tracing::warn!(%error, "the limit on open files stays, and may limit calls");
        }
        let fits = |first: &u16| {
            first.checked_add(PORTS_PER_CALL - 1).is_some_and(|last| last <= *ports.end())
        };
        let blocks = ports.clone().skip_while(|port| port % 2 == 1).step_by(PORTS_PER_CALL.into());
        let pool = PortPool { free: blocks.filter(fits).collect(), sessions: HashMap::new() };

        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(4));
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads)
            .thread_name("media")
            .enable_all()
            .build()?;
        let (events, receiver) = mpsc::channel(MAX_EVENTS);
        let (runtime, pool, send_error) = (Some(runtime), Mutex::new(pool), SendError::default());
        Ok((Self { address, advertised: address, send_error, runtime, events, pool }, receiver))
    }

    /// Behind a 1:1 NAT, the address by which the ports are known outside.
    pub fn advertise(&mut self, address: IpAddr) {
        self.advertised = address;
    }

    /// The first failure to send a packet since the last call.
    pub fn take_send_error(&self) -> Option<String> {
        self.send_error.lock().take()
    }

    /// Binds the ports for one call, if any are free.
    pub fn open(&self) -> Option<Ports> {
        let runtime = self.runtime.as_ref()?;
        let _context = runtime.enter();
        let mut pool = self.pool.lock();
        for _ in 0..pool.free.len().min(BINDS_TRIED) {
            let first = pool.free.pop_front()?;
            let [bound, ports] = [self.address, self.advertised]
                .map(|ip| Ports { speech: (ip, first).into(), floor: (ip, first + 2).into() });
            match Session::bind(bound, self.events.clone(), self.send_error.clone()) {
                Ok(session) => {
                    let (orders, queue) = mpsc::unbounded_channel();
                    runtime.spawn(session.run(queue));
                    pool.sessions.insert(ports, orders);
                    return Some(ports);
                }
                Err(_) => pool.free.push_back(first),
            }
        }
        None
    }

    pub fn order(&self, ports: Ports, order: MediaOrder) {
        let mut pool = self.pool.lock();
        if order == MediaOrder::Close {
            let closed = pool.sessions.remove(&ports);
            pool.free.extend(closed.map(|_| ports.speech.port()));
        } else if let Some(session) = pool.sessions.get(&ports) {
            let _ = session.send(order);
        }
    }
}

impl Drop for MediaPlane {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
