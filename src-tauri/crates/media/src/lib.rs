//! The media plane. Each call has one port for voice and one for floor control, and tells its
//! parties apart by the addresses in their SDP.
//!
//! It has threads of its own, so voice waits for neither the engine nor the database.

mod bridge;

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, UdpSocket},
    ops::RangeInclusive,
};

use bridge::Bridge;
use iwf::{CallId, FloorEvent, MediaOrder};
use mcptt::Ports;
use parking_lot::Mutex;
use tokio::{
    runtime::{Builder, Runtime},
    sync::mpsc,
};

/// Voice is on an even port, whose RTCP would come to the next. The floor is two above.
pub const PORTS_PER_CALL: u16 = 4;

/// So that a range that others have filled costs each input little.
const BINDS_TRIED: usize = 64;

/// Floor changes waiting for the engine. A call's sockets wait when there are more.
const MAX_EVENTS: usize = 16_384;

#[derive(Clone, Debug)]
pub struct Settings {
    /// `None` is the address that SIP uses.
    pub address: Option<IpAddr>,
    pub ports: RangeInclusive<u16>,
}

/// Stops when dropped.
pub struct Plane {
    address: IpAddr,
    runtime: Option<Runtime>,
    events: mpsc::Sender<(CallId, FloorEvent)>,
    pool: Mutex<Pool>,
}

struct Pool {
    /// The first port of each block that is not in use, longest unused first.
    free: std::collections::VecDeque<u16>,
    /// Orders are few, and a bridge takes each at once.
    bridges: HashMap<Ports, mpsc::UnboundedSender<MediaOrder>>,
}

impl Plane {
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
        let pool = Pool { free: blocks.filter(fits).collect(), bridges: HashMap::new() };

        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(4));
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads)
            .thread_name("media")
            .enable_all()
            .build()?;
        let (events, receiver) = mpsc::channel(MAX_EVENTS);
        Ok((Self { address, runtime: Some(runtime), events, pool: Mutex::new(pool) }, receiver))
    }

    /// Binds the ports for one call, if any are free.
    pub fn open(&self) -> Option<Ports> {
        let runtime = self.runtime.as_ref()?;
        let _inside = runtime.enter();
        let mut pool = self.pool.lock();
        for _ in 0..pool.free.len().min(BINDS_TRIED) {
            let first = pool.free.pop_front()?;
            let ports = Ports {
                speech: (self.address, first).into(),
                floor: (self.address, first + 2).into(),
            };
            match Bridge::bind(ports, self.events.clone()) {
                Ok(bridge) => {
                    let (orders, queue) = mpsc::unbounded_channel();
                    runtime.spawn(bridge.run(queue));
                    pool.bridges.insert(ports, orders);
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
            let closed = pool.bridges.remove(&ports);
            pool.free.extend(closed.map(|_| ports.speech.port()));
        } else if let Some(bridge) = pool.bridges.get(&ports) {
            let _ = bridge.send(order);
        }
    }
}

impl Drop for Plane {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}
