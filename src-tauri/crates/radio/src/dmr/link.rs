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
    Burst, DataType, Frame, Packet, Signalling, Slot, master::Master, peer::Peer, text_bursts,
};
use crate::{
    coordinates::Coordinates,
    port::{Next, Port, Readiness, text_of},
};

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

/// The ID to put in a frame, and where to send it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Station {
    pub(super) id: u32,
    pub(super) address: SocketAddr,
}

pub(super) enum Heard {
    Nothing,
    Reply(Packet),
    Fault(String, Option<Packet>),
    Frame(Frame),
    Gps(u32, Coordinates),
}

/// Logging in and staying in.
pub(super) trait Session: Send + Sync {
    fn receive(&mut self, packet: Packet, address: SocketAddr) -> Heard;
    fn tick(&mut self) -> Option<(SocketAddr, Packet)>;
    fn stations(&self) -> Vec<Station>;
    /// A few words on the link if it is up, or else why not.
    fn state(&self) -> Result<String, String>;
    fn farewell(&self, id: u32) -> Packet;
}

struct Link {
    settings: Settings,
    socket: UdpSocket,
    session: Box<dyn Session>,
    on_air: Option<(TransmissionId, VecDeque<Frame>)>,
    last_stream: u32,
}

/// Runs for ever. A socket that cannot be opened shows as a link that is down, and is tried again.
pub async fn start(settings: Settings, mut port: Port<(Station, Frame)>) {
    loop {
        match Link::open(settings.clone()).await {
            Ok(link) => return link.run(&mut port).await,
            Err(error) => port.down(error),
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
                (
                    (local, 0).into(),
                    Box::new(Peer::new(Station { id, address }, passphrase, settings.colour_code)),
                )
            }
        };
        let last_stream = getrandom::u32().unwrap_or_default();
        Ok(Self {
            settings,
            socket: UdpSocket::bind(local).await?,
            session,
            on_air: None,
            last_stream,
        })
    }

    async fn run(mut self, port: &mut Port<(Station, Frame)>) {
        let (mut ticks, mut buffer) = (interval(BURST_INTERVAL), [0; 1500]);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let is_ready = self.on_air.is_none() && self.session.state().is_ok();
            tokio::select! {
                Ok((length, address)) = self.socket.recv_from(&mut buffer) => {
                    self.receive(&buffer[..length], address, port);
                }
                next = port.next(if is_ready { Readiness::Ready } else { Readiness::Busy }) => match next {
                    Next::Stored((station, acknowledgement)) => self.send_frame(station, acknowledgement),
                    Next::Transmit(transmission) => self.on_air = Some((transmission.id, self.frames(&transmission))),
                },
                _ = ticks.tick() => self.tick(port),
            }
        }
    }

    fn tick(&mut self, port: &mut Port<(Station, Frame)>) {
        if let Some((address, packet)) = self.session.tick() {
            self.send(address, &packet);
        }
        match self.session.state() {
            Ok(detail) => port.up(detail),
            Err(cause) => {
                port.down(cause);
                port.rewind();
                self.on_air = None;
            }
        }
        let Some((id, frames)) = &mut self.on_air else { return };
        match frames.pop_front() {
            Some(frame) => self
                .session
                .stations()
                .into_iter()
                .for_each(|station| self.send_frame(station, frame)),
            None => {
                port.mark_sent(*id);
                self.on_air = None;
            }
        }
    }

    fn receive(&mut self, bytes: &[u8], address: SocketAddr, port: &mut Port<(Station, Frame)>) {
        let packet = Packet::decode(bytes);
        match packet.map_or_else(
            |cause| Heard::Fault(cause.into(), None),
            |p| self.session.receive(p, address),
        ) {
            Heard::Reply(packet) => self.send(address, &packet),
            Heard::Fault(cause, reply) => {
                port.fault(cause);
                reply.iter().for_each(|packet| self.send(address, packet));
            }
            Heard::Gps(radio, coordinates) => {
                coordinates
                    .fix()
                    .into_iter()
                    .for_each(|fix| port.submit(radio, RadioEvent::Position(fix), None));
            }
            // An echo of our own is not news.
            Heard::Frame(frame) if frame.is_signalling() && frame.from != self.settings.id => {
                self.hear(frame, Station { id: frame.repeater, address }, port);
            }
            Heard::Frame(_) | Heard::Nothing => {}
        }
    }

    fn hear(&mut self, frame: Frame, station: Station, port: &mut Port<(Station, Frame)>) {
        let alarm = |talkgroup| RadioEvent::Alarm(Alarm { talkgroup, ..Alarm::default() });
        let Some(signalling) = Burst::decode(&frame.burst).as_ref().and_then(Signalling::decode)
        else {
            return port.fault(format!("a burst from radio {} was corrupt", frame.from));
        };
        match signalling {
            Signalling::Alarm { talkgroup, radio, .. } if radio != self.settings.id => {
                let Settings { id, colour_code, acknowledges, .. } = self.settings;
                let answer = Signalling::AlarmAcknowledgement { radio, by: id }.encode(colour_code);
                let answer = answer
                    .filter(|_| acknowledges)
                    .map(|burst| Frame::new(&burst, id, Target::Radio(radio), frame.slot));
                let answer =
                    answer.map(|answer| (station, Frame { stream: self.new_stream(), ..answer }));
                port.submit(radio, alarm(Some(talkgroup).filter(|&number| number != 0)), answer);
            }
            // No voice crosses, so an emergency call counts as an alarm.
            Signalling::CallBegins { to: Target::Talkgroup(talkgroup), from, is_emergency } => {
                let event = if is_emergency {
                    alarm(Some(talkgroup))
                } else {
                    RadioEvent::Heard { talkgroup }
                };
                port.submit(from, event, None);
            }
            Signalling::CallBegins { from, is_emergency: true, .. } => {
                port.submit(from, alarm(None), None)
            }
            // Other makers signal alarms in other ways, which someone must get to know of.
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
        let text =
            text_of(transmission).map(|text| text_bursts(&text, to, id, sequence, colour_code));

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

    fn send_frame(&self, Station { id, address }: Station, frame: Frame) {
        self.send(address, &Packet::Frame(Frame { repeater: id, ..frame }));
    }

    /// A datagram that cannot go now is as good as lost, which Homebrew allows for.
    fn send(&self, address: SocketAddr, packet: &Packet) {
        let _ = socket2::SockRef::from(&self.socket).send_to(&packet.encode(), &address.into());
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        for Station { id, address } in self.session.stations() {
            self.send(address, &self.session.farewell(id));
        }
    }
}
