//! The DMR link's task, for either side of Homebrew.

use std::{
    collections::VecDeque,
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use ipnet::IpNet;
use iwf::{Alarm, RadioEvent, Signal, Target, Transmission, TransmissionId};
use tokio::{
    net::UdpSocket,
    time::{MissedTickBehavior, interval},
};

use super::{
    burst::{Burst, DataType},
    homebrew::{Frame, Packet, Slot},
    master::Master,
    payload::Signalling,
    peer::Peer,
    session::{Received, Repeater, Session},
    text::text_bursts,
};
use crate::handle::{LinkHandle, Next, Readiness, display_text};

/// A slot carries one burst in this time.
const BURST_INTERVAL: Duration = Duration::from_millis(60);

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub role: Role,
    /// Our own radio ID.
    pub id: u32,
    /// For what we originate. An answer goes on the slot that the alarm came on.
    pub slot: Slot,
    pub colour_code: u8,
    /// Only one station on a talkgroup should acknowledge alarms.
    pub acknowledges: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// `direct` names the addresses from which MMDVMHost may link with no login.
    Master {
        listen: SocketAddr,
        passphrase: Option<String>,
        direct: Vec<IpNet>,
    },
    Peer {
        master: String,
        passphrase: String,
        repeater_id: u32,
    },
}

/// With the acknowledgement to send once an alarm is stored.
type Handle = LinkHandle<(Repeater, Frame)>;

struct Link {
    settings: Settings,
    socket: UdpSocket,
    session: Box<dyn Session>,
    transmitting: Option<(TransmissionId, VecDeque<Frame>)>,
    last_stream: u32,
}

/// Runs for ever. A socket that cannot be opened shows as a link that is down, and is tried again.
pub async fn start(settings: Settings, mut handle: Handle) {
    loop {
        match Link::open(settings.clone()).await {
            Ok(link) => return link.run(&mut handle).await,
            Err(error) => handle.down(error),
        }
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
}

impl Link {
    async fn open(settings: Settings) -> io::Result<Self> {
        let (local, session): (SocketAddr, Box<dyn Session>) = match settings.role.clone() {
            Role::Master { listen, passphrase, direct } => {
                (listen, Box::new(Master::new(passphrase, direct)))
            }
            Role::Peer { master, passphrase, repeater_id: id } => {
                let found = tokio::net::lookup_host(master).await?.min_by_key(SocketAddr::is_ipv6);
                let address = found.ok_or(io::ErrorKind::AddrNotAvailable)?;
                let local = match address {
                    _ if address.ip().is_loopback() => address.ip(),
                    SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                    SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
                };
                let peer = Peer::new(Repeater { id, address }, passphrase, settings.colour_code);
                ((local, 0).into(), Box::new(peer))
            }
        };
        let last_stream = getrandom::u32().unwrap_or_default();
        let socket = UdpSocket::bind(local).await?;
        Ok(Self { settings, socket, session, transmitting: None, last_stream })
    }

    async fn run(mut self, handle: &mut Handle) {
        let (mut ticks, mut buffer) = (interval(BURST_INTERVAL), [0; 1500]);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let is_ready = self.transmitting.is_none() && self.session.state().is_ok();
            tokio::select! {
                Ok((length, address)) = self.socket.recv_from(&mut buffer) => {
                    self.receive(&buffer[..length], address, handle);
                }
                next = handle.next(if is_ready { Readiness::Ready } else { Readiness::Busy }) => match next {
                    Next::Stored((repeater, acknowledgement)) => self.send_frame(repeater, acknowledgement),
                    Next::Transmit(transmission) => self.transmitting = Some((transmission.id, self.frames(&transmission))),
                },
                _ = ticks.tick() => self.tick(handle),
            }
        }
    }

    fn tick(&mut self, handle: &mut Handle) {
        if let Some((address, packet)) = self.session.tick() {
            self.send(address, &packet);
        }
        match self.session.state() {
            Ok(detail) => handle.up(detail),
            Err(cause) => {
                handle.down(cause);
                handle.rewind();
                self.transmitting = None;
            }
        }
        let Some((id, frames)) = &mut self.transmitting else { return };
        if let Some(frame) = frames.pop_front() {
            self.session.repeaters().into_iter().for_each(|to| self.send_frame(to, frame));
        } else {
            handle.mark_sent(*id);
            self.transmitting = None;
        }
    }

    fn receive(&mut self, bytes: &[u8], address: SocketAddr, handle: &mut Handle) {
        let packet = Packet::decode(bytes);
        let unreadable = |cause: &str| Received::Fault(cause.into(), None);
        match packet.map_or_else(unreadable, |packet| self.session.receive(packet, address)) {
            Received::Reply(packet) => self.send(address, &packet),
            Received::Fault(cause, reply) => {
                handle.fault(cause);
                reply.iter().for_each(|packet| self.send(address, packet));
            }
            Received::Gps(radio, coordinates) => {
                if let Some(fix) = coordinates.fix() {
                    handle.submit(radio, RadioEvent::Position(fix), None);
                }
            }
            // Our own frames may be echoed.
            Received::Frame(frame) if frame.is_signalling() && frame.from != self.settings.id => {
                self.receive_signalling(frame, Repeater { id: frame.repeater, address }, handle);
            }
            Received::Frame(_) | Received::Nothing => {}
        }
    }

    fn receive_signalling(&mut self, frame: Frame, repeater: Repeater, handle: &mut Handle) {
        let alarm = |talkgroup| RadioEvent::Alarm(Alarm { talkgroup, ..Alarm::default() });
        let Some(signalling) = Burst::decode(&frame.burst).as_ref().and_then(Signalling::decode)
        else {
            return handle.fault(format!("a burst from radio {} was corrupt", frame.from));
        };
        match signalling {
            Signalling::Alarm { talkgroup, radio, .. } if radio != self.settings.id => {
                let Settings { id, colour_code, acknowledges, .. } = self.settings;
                let answer = Signalling::AlarmAcknowledgement { radio, by: id }.encode(colour_code);
                let answer = answer
                    .filter(|_| acknowledges)
                    .map(|burst| Frame::new(&burst, id, Target::Radio(radio), frame.slot));
                let answer =
                    answer.map(|answer| (repeater, Frame { stream: self.new_stream(), ..answer }));
                handle.submit(radio, alarm(Some(talkgroup).filter(|&number| number != 0)), answer);
            }
            // No voice crosses, so an emergency call counts as an alarm.
            Signalling::CallBegins { to: Target::Talkgroup(talkgroup), from, is_emergency } => {
                let event = if is_emergency {
                    alarm(Some(talkgroup))
                } else {
                    RadioEvent::Heard { talkgroup }
                };
                handle.submit(from, event, None);
            }
            Signalling::CallBegins { from, is_emergency: true, .. } => {
                handle.submit(from, alarm(None), None)
            }
            // Other makers signal alarms in other ways, so an unknown block is logged.
            Signalling::UnknownCsbk { opcode, feature } => {
                tracing::info!(radio = frame.from, opcode, feature, "unknown DMR control block");
            }
            _ => {}
        }
    }

    /// The alarm signal addresses talkgroups only, so a single radio gets just the text.
    fn frames(&mut self, transmission: &Transmission) -> VecDeque<Frame> {
        let (Settings { id, slot, colour_code, .. }, to) = (self.settings.clone(), transmission.to);
        let sequence = transmission.id.0 as u8;
        let alarm = match (&transmission.signal, to) {
            (Signal::Alarm, Target::Talkgroup(talkgroup)) => {
                Signalling::Alarm { sequence, talkgroup, radio: id }.encode(colour_code)
            }
            _ => None,
        };
        let text = display_text(transmission)
            .map(|text| text_bursts(&text, to, id, sequence, colour_code));

        let mut frames = VecDeque::<Frame>::new();
        for burst in alarm.iter().chain(text.iter().flatten()) {
            // Every control block has a stream of its own, and data blocks share their header's.
            let (stream, sequence) = match frames.back() {
                Some(last) if burst.data_type == DataType::HalfRateData => {
                    (last.stream, last.sequence + 1)
                }
                _ => (self.new_stream(), 0),
            };
            frames.push_back(Frame { stream, sequence, ..Frame::new(burst, id, to, slot) });
        }
        frames
    }

    fn new_stream(&mut self) -> u32 {
        self.last_stream = self.last_stream.wrapping_add(1);
        self.last_stream
    }

    fn send_frame(&self, Repeater { id, address }: Repeater, frame: Frame) {
        self.send(address, &Packet::Frame(Frame { repeater: id, ..frame }));
    }

    /// A datagram that cannot go now is as good as lost, which Homebrew allows for.
    fn send(&self, address: SocketAddr, packet: &Packet) {
        let _ = socket2::SockRef::from(&self.socket).send_to(&packet.encode(), &address.into());
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        for Repeater { id, address } in self.session.repeaters() {
            self.send(address, &self.session.close_packet(id));
        }
    }
}
