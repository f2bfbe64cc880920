//! The peer's side of Homebrew: we log in to a master, as a repeater would.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use super::{
    homebrew::{Frame, Packet, login_digest},
    session::{Received, Repeater, Session},
};

const PING_INTERVAL: Duration = Duration::from_secs(5);
const SILENCE_LIMIT: Duration = Duration::from_secs(16);
const LOGIN_INTERVAL: Duration = Duration::from_secs(2);
const NO_ANSWER: &str = "the master does not answer";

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
    repeater: Repeater,
    passphrase: String,
    colour_code: u8,
    stage: Stage,
    cause: &'static str,
    sent_at: Option<Instant>,
    received_at: Instant,
}

impl Peer {
    pub fn new(repeater: Repeater, passphrase: String, colour_code: u8) -> Self {
        let (stage, cause, received_at) = (Stage::Out, NO_ANSWER, Instant::now());
        Self { repeater, passphrase, colour_code, stage, cause, sent_at: None, received_at }
    }
}

impl Session for Peer {
    fn receive(&mut self, packet: Packet, address: SocketAddr) -> Received {
        let id = self.repeater.id;
        if address != self.repeater.address {
            return Received::Fault(format!("{} is not the master", address.ip()), None);
        }
        self.received_at = Instant::now();
        let (stage, received) = match (self.stage, packet) {
            (Stage::SentLogin, Packet::Ack(salt)) => (
                Stage::SentKey,
                Received::Reply(Packet::Key(id, login_digest(salt, &self.passphrase))),
            ),
            (Stage::SentKey, Packet::Ack(_)) => (
                Stage::SentConfiguration,
                Received::Reply(Packet::configuration(id, self.colour_code)),
            ),
            (Stage::SentConfiguration, Packet::Ack(_)) => (Stage::In, Received::Nothing),
            // Whatever the master wrote, an answer must carry our own ID.
            (Stage::In, Packet::Frame(frame)) => {
                (Stage::In, Received::Frame(Frame { repeater: id, ..frame }))
            }
            (stage, Packet::Nak(_) | Packet::MasterClose(_)) => {
                self.cause = match stage {
                    Stage::SentKey => "the master refused the passphrase",
                    Stage::In => "the master ended the link",
                    _ => "the master refused the login",
                };
                (Stage::Out, Received::Fault(self.cause.into(), None))
            }
            (stage, _) => (stage, Received::Nothing),
        };
        self.stage = stage;
        received
    }

    fn tick(&mut self) -> Option<(SocketAddr, Packet)> {
        if self.received_at.elapsed() > SILENCE_LIMIT {
            self.cause = NO_ANSWER;
            self.stage = if self.stage == Stage::In { Stage::Out } else { self.stage };
        }
        let interval = if self.stage == Stage::In { PING_INTERVAL } else { LOGIN_INTERVAL };
        if self.sent_at.is_some_and(|at| at.elapsed() < interval) {
            return None;
        }
        self.sent_at = Some(Instant::now());
        let Repeater { id, address } = self.repeater;
        if self.stage == Stage::In {
            return Some((address, Packet::Ping(id)));
        }
        self.stage = Stage::SentLogin;
        Some((address, Packet::Login(id)))
    }

    fn repeaters(&self) -> Vec<Repeater> {
        (self.stage == Stage::In).then_some(self.repeater).into_iter().collect()
    }

    fn state(&self) -> Result<String, String> {
        (self.stage == Stage::In).then(|| "logged in".into()).ok_or_else(|| self.cause.into())
    }

    fn close_packet(&self, id: u32) -> Packet {
        Packet::Close(id)
    }
}
