//! The master's side of Homebrew: repeaters log in to us.

use std::{
    collections::{BTreeMap, HashMap},
    net::SocketAddr,
    time::{Duration, Instant},
};

use ipnet::IpNet;

use super::{
    homebrew::{Packet, login_digest},
    session::{Received, Repeater, Session},
};

const MAX_REPEATERS: usize = 256;
const MAX_LOGINS_BEGUN: usize = 4096;
const SILENCE_LIMIT: Duration = Duration::from_secs(30);

pub(super) struct Master {
    passphrase: Option<String>,
    direct: Vec<IpNet>,
    /// Kept apart, so that a false login cannot disturb the repeater whose ID it uses.
    logins: HashMap<Repeater, Login>,
    repeaters: BTreeMap<u32, Registration>,
}

enum Login {
    Challenged { salt: u32 },
    Authenticated,
}

struct Registration {
    address: SocketAddr,
    is_direct: bool,
    received_at: Instant,
}

impl Master {
    pub fn new(passphrase: Option<String>, direct: Vec<IpNet>) -> Self {
        Self { passphrase, direct, logins: HashMap::new(), repeaters: BTreeMap::new() }
    }

    fn is_direct(&self, address: SocketAddr) -> bool {
        self.direct.iter().any(|network| network.contains(&address.ip().to_canonical()))
    }

    /// Notes that a repeater is alive, and says whether it is logged in from this address.
    fn refresh(&mut self, Repeater { id, address }: Repeater) -> bool {
        let repeater = self.repeaters.get_mut(&id).filter(|repeater| repeater.address == address);
        repeater.map(|repeater| repeater.received_at = Instant::now()).is_some()
    }

    fn admit(&mut self, Repeater { id, address }: Repeater, is_direct: bool) -> bool {
        let has_room = self.repeaters.len() < MAX_REPEATERS || self.repeaters.contains_key(&id);
        if has_room {
            self.repeaters
                .insert(id, Registration { address, is_direct, received_at: Instant::now() });
        }
        has_room
    }

    fn challenge(&mut self, repeater: Repeater) -> Received {
        let Ok(salt) = getrandom::u32() else {
            return Received::Fault("there is no randomness".into(), None);
        };
        if self.logins.len() >= MAX_LOGINS_BEGUN {
            self.logins.clear();
        }
        self.logins.insert(repeater, Login::Challenged { salt });
        Received::Reply(Packet::Ack(salt))
    }
}

impl Session for Master {
    fn receive(&mut self, packet: Packet, address: SocketAddr) -> Received {
        let repeater = |id| Repeater { id, address };
        let refuse = |id, cause: &str| {
            let cause = format!("repeater {id} at {}: {cause}", address.ip());
            Received::Fault(cause, Some(Packet::Nak(id)))
        };
        match packet {
            Packet::Login(id) => self.challenge(repeater(id)),
            Packet::Key(id, digest) => {
                match (self.logins.remove(&repeater(id)), &self.passphrase) {
                    (Some(Login::Challenged { salt }), Some(passphrase))
                        if digest == login_digest(salt, passphrase) =>
                    {
                        self.logins.insert(repeater(id), Login::Authenticated);
                        Received::Reply(Packet::Ack(id))
                    }
                    _ => refuse(id, "wrong passphrase"),
                }
            }
            Packet::Configuration(id, _) => match self.logins.remove(&repeater(id)) {
                Some(Login::Authenticated) if self.admit(repeater(id), false) => {
                    Received::Reply(Packet::Ack(id))
                }
                Some(Login::Authenticated) => refuse(id, "too many repeaters"),
                _ if self.refresh(repeater(id)) => Received::Reply(Packet::Ack(id)),
                _ => refuse(id, "not logged in"),
            },
            Packet::Options(id, _) if self.refresh(repeater(id)) => {
                Received::Reply(Packet::Ack(id))
            }
            Packet::Ping(id) if self.refresh(repeater(id)) => Received::Reply(Packet::Pong(id)),
            // As after our own restart. It will log in again.
            Packet::Options(id, _) | Packet::Ping(id) => Received::Reply(Packet::Nak(id)),
            Packet::Close(id) => {
                self.repeaters
                    .retain(|&known, repeater| (known, repeater.address) != (id, address));
                Received::Nothing
            }
            Packet::DirectHello(id, _)
                if self.is_direct(address) && self.admit(repeater(id), true) =>
            {
                Received::Reply(Packet::DirectPong)
            }
            Packet::DirectHello(..) => {
                Received::Fault(format!("{} may not link directly", address.ip()), None)
            }
            Packet::Frame(frame) if self.refresh(repeater(frame.repeater)) => {
                Received::Frame(frame)
            }
            // A direct link says hello only every 10 s, and an alarm must not wait for that.
            Packet::Frame(frame)
                if self.is_direct(address) && self.admit(repeater(frame.repeater), true) =>
            {
                Received::Frame(frame)
            }
            Packet::Frame(frame) => refuse(frame.repeater, "not logged in"),
            // After a login, DMRG has another layout and is cut short, so it would give a false position.
            Packet::Gps { radio, coordinates }
                if self.repeaters.values().any(|r| r.address == address && r.is_direct) =>
            {
                Received::Gps(radio, coordinates)
            }
            _ => Received::Nothing,
        }
    }

    fn tick(&mut self) -> Option<(SocketAddr, Packet)> {
        self.repeaters.retain(|_, repeater| repeater.received_at.elapsed() < SILENCE_LIMIT);
        None
    }

    fn repeaters(&self) -> Vec<Repeater> {
        self.repeaters.iter().map(|(&id, known)| Repeater { id, address: known.address }).collect()
    }

    fn state(&self) -> Result<String, String> {
        match self.repeaters.len() {
            0 => Err("no repeater is linked".into()),
            1 => Ok("1 repeater".into()),
            count => Ok(format!("{count} repeaters")),
        }
    }

    fn close_packet(&self, id: u32) -> Packet {
        Packet::MasterClose(id)
    }
}
