//! The peer's side of Homebrew: we log in to a master, as a repeater would.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use super::{
    Packet,
    link::{Heard, Session, Station},
    login_digest,
};

const PING_INTERVAL: Duration = Duration::from_secs(5);
const SILENCE_LIMIT: Duration = Duration::from_secs(16);
const LOGIN_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Out,
    SentLogin,
    SentKey,
    SentConfiguration,
    In,
}

pub(super) struct Peer {
    /// Our own ID, and the master's address.
    station: Station,
    passphrase: String,
    colour_code: u8,
    stage: Stage,
    cause: &'static str,
    asked_at: Option<Instant>,
    heard_at: Instant,
}

impl Peer {
    pub fn new(station: Station, passphrase: String, colour_code: u8) -> Self {
        let (stage, cause) = (Stage::Out, "the master does not answer");
        Self {
            station,
            passphrase,
            colour_code,
            stage,
            cause,
            asked_at: None,
            heard_at: Instant::now(),
        }
    }
}

impl Session for Peer {
    fn receive(&mut self, packet: Packet, address: SocketAddr) -> Heard {
        let id = self.station.id;
        if address != self.station.address {
            return Heard::Fault(format!("{} is not the master", address.ip()), None);
        }
        self.heard_at = Instant::now();
        let (stage, heard) = match (self.stage, packet) {
            (Stage::SentLogin, Packet::Ack(salt)) => (
                Stage::SentKey,
                Heard::Reply(Packet::Key(id, login_digest(salt, &self.passphrase))),
            ),
            (Stage::SentKey, Packet::Ack(_)) => (
                Stage::SentConfiguration,
                Heard::Reply(Packet::configuration(id, self.colour_code)),
            ),
            (Stage::SentConfiguration, Packet::Ack(_)) => (Stage::In, Heard::Nothing),
            // Whatever the master wrote, an answer must carry our own ID.
            (Stage::In, Packet::Frame(frame)) => {
                (Stage::In, Heard::Frame(super::Frame { repeater: id, ..frame }))
            }
            (stage, Packet::Nak(_) | Packet::MasterClose(_)) => {
                self.cause = match stage {
                    Stage::SentKey => "the master refused the passphrase",
                    Stage::In => "the master ended the link",
                    _ => "the master refused the login",
                };
                (Stage::Out, Heard::Fault(self.cause.into(), None))
            }
            (stage, _) => (stage, Heard::Nothing),
        };
        self.stage = stage;
        heard
    }

    fn tick(&mut self) -> Option<(SocketAddr, Packet)> {
        if self.heard_at.elapsed() > SILENCE_LIMIT {
            self.cause = "the master does not answer";
            self.stage = if self.stage == Stage::In { Stage::Out } else { self.stage };
        }
        let interval = if self.stage == Stage::In { PING_INTERVAL } else { LOGIN_INTERVAL };
        if self.asked_at.is_some_and(|at| at.elapsed() < interval) {
            return None;
        }
        self.asked_at = Some(Instant::now());
        let Station { id, address } = self.station;
        if self.stage == Stage::In {
            return Some((address, Packet::Ping(id)));
        }
        self.stage = Stage::SentLogin;
        Some((address, Packet::Login(id)))
    }

    fn stations(&self) -> Vec<Station> {
        (self.stage == Stage::In).then_some(self.station).into_iter().collect()
    }

    fn state(&self) -> Result<String, String> {
        (self.stage == Stage::In).then(|| "logged in".into()).ok_or_else(|| self.cause.into())
    }

    fn farewell(&self, id: u32) -> Packet {
        Packet::Close(id)
    }
}
