//! One call's two sockets, and the task that drives its floor.

use std::{
    collections::{BTreeMap, HashMap},
    hash::{BuildHasher, RandomState},
    io,
    net::SocketAddr,
    pin::pin,
    sync::Arc,
    time::Duration,
};

use iwf::{CallId, Floor, FloorEvent, FloorLink, FloorOutput, MediaOrder, Plan};
use mcptt::{Ports, UserId, floor::Packet};
use tokio::{
    net::UdpSocket,
    sync::mpsc,
    time::{Instant, sleep_until},
};

/// A datagram that fills this has been cut short, and is dropped.
const MAX_DATAGRAM_BYTES: usize = 2048;
const RTP_HEADER_BYTES: usize = 12;
const MARKER: u8 = 0x80;

pub(crate) struct Bridge {
    speech: UdpSocket,
    control: UdpSocket,
    floor: Floor,
    began: Instant,
    ssrc: u32,
    /// Each address that listens, with its payload type. A gateway's radios may share one.
    listeners: BTreeMap<SocketAddr, u8>,
    controllers: HashMap<SocketAddr, UserId>,
    events: mpsc::Sender<(CallId, FloorEvent)>,
}

impl Bridge {
    pub fn bind(ports: Ports, events: mpsc::Sender<(CallId, FloorEvent)>) -> io::Result<Self> {
        let bind = |address| {
            let socket = std::net::UdpSocket::bind(address)?;
            socket.set_nonblocking(true)?;
            UdpSocket::from_std(socket)
        };
        Ok(Self {
            speech: bind(ports.speech)?,
            control: bind(ports.floor)?,
            floor: Floor::default(),
            began: Instant::now(),
            ssrc: RandomState::new().hash_one(ports) as u32,
            listeners: BTreeMap::new(),
            controllers: HashMap::new(),
            events,
        })
    }

    pub async fn run(mut self, mut orders: mpsc::UnboundedReceiver<MediaOrder>) {
        let (mut voice, mut message) = ([0; MAX_DATAGRAM_BYTES], [0; MAX_DATAGRAM_BYTES]);
        let mut timer = pin!(sleep_until(self.began));
        loop {
            let due = self.floor.next_timer().map(|due| self.began + due);
            // Each packet puts a deadline off. Waking early once is cheaper than following it.
            if let Some(due) = due.filter(|&due| due < timer.deadline() || timer.is_elapsed()) {
                timer.as_mut().reset(due);
            }
            tokio::select! {
                // A party may act on a 200 as soon as it is sent, and the plan went before that.
                biased;
                order = orders.recv() => match order {
                    Some(order) => self.obey(order),
                    None => return,
                },
                () = &mut timer, if due.is_some() => self.floor.advance(self.now()),
                Ok((length, source)) = self.control.recv_from(&mut message) => {
                    self.take_message(&message[..length], source);
                }
                Ok((length, source)) = self.speech.recv_from(&mut voice) => {
                    self.relay(&mut voice[..length], source).await;
                }
            }
            self.flush().await;
        }
    }

    fn now(&self) -> Duration {
        self.began.elapsed()
    }

    fn obey(&mut self, order: MediaOrder) {
        match order {
            MediaOrder::Plan(plan) => self.follow(plan),
            MediaOrder::Talk(user) => self.floor.talk(&user, self.now()),
            MediaOrder::StopTalking(user) => self.floor.stop_talking(&user, self.now()),
            MediaOrder::Close => {}
        }
    }

    fn follow(&mut self, plan: Arc<Plan>) {
        let voices =
            plan.seats.values().filter_map(|seat| seat.voice).filter(|voice| voice.listens);
        self.listeners = voices.map(|voice| (voice.address, voice.payload_types[0])).collect();
        let controllers = plan.seats.iter().filter_map(|(user, seat)| match seat.link? {
            FloorLink::Socket(address) => Some((address, user.clone())),
            FloorLink::Radio => None,
        });
        self.controllers = controllers.collect();
        self.floor.replan(plan, self.now());
    }

    fn take_message(&mut self, datagram: &[u8], source: SocketAddr) {
        if let Some((user, packet)) = self.controllers.get(&source).zip(Packet::decode(datagram)) {
            self.floor.receive(user, packet, self.began.elapsed());
        }
    }

    /// Only the payload type changes.
    async fn relay(&mut self, packet: &mut [u8], source: SocketAddr) {
        let is_rtp =
            (RTP_HEADER_BYTES..MAX_DATAGRAM_BYTES).contains(&packet.len()) && packet[0] >> 6 == 2;
        if !is_rtp || !self.floor.hear(source, packet[1] & !MARKER, self.now()) {
            return;
        }
        for (&listener, payload_type) in
            self.listeners.iter().filter(|&(&address, _)| address != source)
        {
            packet[1] = (packet[1] & MARKER) | payload_type;
            // One listener's fault must not silence the rest.
            let _ = self.speech.send_to(packet, listener).await;
        }
    }

    async fn flush(&mut self) {
        for output in self.floor.output() {
            match output {
                FloorOutput::Send(to, packet) => {
                    drop(self.control.send_to(&packet.encode(self.ssrc), to).await)
                }
                FloorOutput::Report(event) => {
                    drop(self.events.send((self.floor.plan().call, event)).await)
                }
            }
        }
    }
}
