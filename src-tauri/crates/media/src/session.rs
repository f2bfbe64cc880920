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

use iwf::{CallId, Floor, FloorEvent, FloorLink, FloorOutput, MediaOrder, MediaPlan};
use mcptt::{Ports, UserId, floor::Packet};
use parking_lot::Mutex;
use tokio::{
    net::UdpSocket,
    sync::mpsc,
    time::{Instant, sleep_until},
};

/// A datagram that fills this has been cut short, and is dropped.
const MAX_DATAGRAM_BYTES: usize = 2048;
const RTP_HEADER_BYTES: usize = 12;
const MARKER: u8 = 0x80;

/// Where the sessions leave a failure to send.
pub type SendError = Arc<Mutex<Option<String>>>;

pub struct Session {
    speech: UdpSocket,
    control: UdpSocket,
    floor: Floor,
    began: Instant,
    ssrc: u32,
    /// Each address that listens, with its payload type. A gateway's radios may share one.
    listeners: BTreeMap<SocketAddr, u8>,
    /// By the address of their floor control.
    participants: HashMap<SocketAddr, UserId>,
    events: mpsc::Sender<(CallId, FloorEvent)>,
    send_error: SendError,
}

impl Session {
    pub fn bind(
        ports: Ports,
        events: mpsc::Sender<(CallId, FloorEvent)>,
        send_error: SendError,
    ) -> io::Result<Self> {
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
            participants: HashMap::new(),
            events,
            send_error,
        })
    }

    pub async fn run(mut self, mut orders: mpsc::UnboundedReceiver<MediaOrder>) {
        let (mut voice, mut message) = ([0; MAX_DATAGRAM_BYTES], [0; MAX_DATAGRAM_BYTES]);
        let mut timer = pin!(sleep_until(self.began));
        loop {
            let due = self.floor.next_timer().map(|due| self.began + due);
            // Each packet postpones the deadline. One early wake-up costs less than a reset each time.
            if let Some(due) = due.filter(|&due| due < timer.deadline() || timer.is_elapsed()) {
                timer.as_mut().reset(due);
            }
            tokio::select! {
                // Orders come first: a party may send media as soon as it has our 200.
                biased;
                order = orders.recv() => match order {
                    Some(order) => self.execute(order),
                    None => return,
                },
                () = &mut timer, if due.is_some() => self.floor.advance(self.now()),
                Ok((length, source)) = self.control.recv_from(&mut message) => {
                    self.receive_floor_message(&message[..length], source);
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

    fn execute(&mut self, order: MediaOrder) {
        match order {
            MediaOrder::Plan(plan) => self.apply_plan(plan),
            MediaOrder::Talk(user) => self.floor.talk(&user, self.now()),
            MediaOrder::StopTalking(user) => self.floor.stop_talking(&user, self.now()),
            MediaOrder::Close => {}
        }
    }

    fn apply_plan(&mut self, plan: Arc<MediaPlan>) {
        let voices =
            plan.seats.values().filter_map(|seat| seat.voice).filter(|voice| voice.listens);
        self.listeners = voices.map(|voice| (voice.address, voice.payload_types[0])).collect();
        let sockets = plan.seats.iter().filter_map(|(user, seat)| match seat.link? {
            FloorLink::Socket(address) => Some((address, user.clone())),
            FloorLink::Radio => None,
        });
        self.participants = sockets.collect();
        self.floor.replan(plan, self.now());
    }

    fn receive_floor_message(&mut self, datagram: &[u8], source: SocketAddr) {
        if let Some((user, packet)) = self.participants.get(&source).zip(Packet::decode(datagram)) {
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
        for (&listener, payload_type) in self.listeners.iter().filter(|(to, _)| **to != source) {
            packet[1] = (packet[1] & MARKER) | payload_type;
            self.send(&self.speech, packet, listener).await;
        }
    }

    /// One party's fault must not silence the rest, so it is only noted.
    async fn send(&self, socket: &UdpSocket, packet: &[u8], to: SocketAddr) {
        if let Err(error) = socket.send_to(packet, to).await {
            self.send_error.lock().get_or_insert_with(|| format!("{to}: {error}"));
        }
    }

    async fn flush(&mut self) {
        for output in self.floor.output() {
            match output {
                FloorOutput::Send(to, packet) => {
                    self.send(&self.control, &packet.encode(self.ssrc), to).await
                }
                FloorOutput::Report(event) => {
                    drop(self.events.send((self.floor.plan().call, event)).await)
                }
            }
        }
    }
}
