//! Floor control (TS 24.380): who may talk in one call.
//!
//! It is as pure as the rest, but it is driven beside the call's sockets and not by the engine, so
//! neither a fan-out nor the disk can delay a grant. The IWF steers it with [`MediaOrder`]s.

mod participant;
mod server;

use std::{collections::BTreeMap, mem, net::SocketAddr, sync::Arc, time::Duration};

use mcptt::{
    UserId,
    floor::{Message, Packet, Source, indicator},
};
use participant::Participant;
use server::Server;

use serde::{Deserialize, Serialize};

use crate::condition::Condition;

/// Also the number in the call's session identity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CallId(pub i64);

/// All that the media plane knows of a call.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MediaPlan {
    pub call: CallId,
    pub control: FloorControl,
    pub condition: Condition,
    pub talk_limit: Duration,
    pub seats: BTreeMap<UserId, FloorParticipant>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FloorControl {
    #[default]
    Ours,
    /// The controlling function and one of our radios are the only parties.
    Theirs,
    /// A private call in which both may talk at once.
    Absent,
}

/// One party. Someone who is still being invited has neither voice nor link.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FloorParticipant {
    pub voice: Option<VoiceStream>,
    pub link: Option<FloorLink>,
    pub has_queueing: bool,
    pub max_priority: u8,
    /// What this party has declared itself. A higher one pre-empts.
    pub standing: Condition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VoiceStream {
    pub address: SocketAddr,
    pub listens: bool,
    /// The payload type in the party's own SDP, and that in ours.
    pub payload_types: [u8; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloorLink {
    Socket(SocketAddr),
    /// Through the IWF, so no message is lost.
    Radio,
}

#[derive(Clone, Debug, PartialEq)]
pub enum MediaOrder {
    Plan(Arc<MediaPlan>),
    /// A radio's request, or an implicit one.
    Talk(UserId),
    StopTalking(UserId),
    /// Gives the ports back.
    Close,
}

/// What the IWF is to hear of.
#[derive(Clone, Debug, PartialEq)]
pub enum FloorEvent {
    Talker(Option<UserId>),
    ForRadio(UserId, Message),
}

#[derive(Clone, Debug, PartialEq)]
pub enum FloorOutput {
    Send(SocketAddr, Packet),
    Report(FloorEvent),
}

/// Give it any input with the time, take its [`output`](Self::output), and call
/// [`advance`](Self::advance) no later than [`next_timer`](Self::next_timer).
#[derive(Debug, Default)]
pub struct Floor {
    parties: Parties,
    role: Role,
    reported_talker: Option<UserId>,
}

#[derive(Debug, Default)]
enum Role {
    #[default]
    Open,
    Server(Server),
    Participant(Participant),
}

/// The parties, and what is to be sent to them.
#[derive(Debug, Default)]
struct Parties {
    plan: Arc<MediaPlan>,
    output: Vec<FloorOutput>,
}

impl Floor {
    pub fn plan(&self) -> &MediaPlan {
        &self.parties.plan
    }

    pub fn replan(&mut self, plan: Arc<MediaPlan>, now: Duration) {
        if plan.call != self.parties.plan.call {
            let role = match plan.control {
                FloorControl::Ours => Role::Server(Server::default()),
                FloorControl::Theirs => Role::Participant(Participant::default()),
                FloorControl::Absent => Role::Open,
            };
            *self = Self { role, ..Self::default() };
        }
        let earlier = mem::replace(&mut self.parties.plan, plan);
        if let Role::Server(server) = &mut self.role {
            server.follow_plan(&mut self.parties, &earlier, now);
        }
    }

    pub fn receive(&mut self, from: &UserId, packet: Packet, now: Duration) {
        let ack = |source| Message::Ack { subtype: packet.message.subtype(), source };
        match &mut self.role {
            Role::Server(server) => {
                if packet.wants_ack {
                    self.parties.send(from, ack(Source::ControllingFunction));
                }
                server.receive(&mut self.parties, from, &packet.message, now);
            }
            Role::Participant(participant) => {
                if packet.wants_ack {
                    self.parties.send(from, ack(Source::Participant));
                }
                participant.receive(&mut self.parties, from, packet.message, now);
            }
            Role::Open => {}
        }
    }

    pub fn talk(&mut self, user: &UserId, now: Duration) {
        match &mut self.role {
            Role::Server(server) => server.take_implicit_request(&mut self.parties, user, now),
            Role::Participant(participant) => participant.request(&mut self.parties, now),
            Role::Open => self.parties.send(user, Message::Granted { duration_s: 0, priority: 0 }),
        }
    }

    pub fn stop_talking(&mut self, user: &UserId, now: Duration) {
        match &mut self.role {
            Role::Server(server) => server.receive(&mut self.parties, user, &Message::Release, now),
            Role::Participant(participant) => participant.release(&mut self.parties, now),
            Role::Open => {}
        }
    }

    /// Takes note of a voice packet, and says whether to relay it.
    pub fn hear(&mut self, source: SocketAddr, payload_type: u8, now: Duration) -> bool {
        let sent_it = |party: &FloorParticipant| {
            party
                .voice
                .is_some_and(|v| v.address == source && v.payload_types.contains(&payload_type))
        };
        let seats = &self.parties.plan.seats;
        match &mut self.role {
            Role::Server(server) => {
                server.hear(|holder| seats.get(holder).is_some_and(sent_it), now)
            }
            Role::Participant(participant) => seats.values().any(|party| {
                sent_it(party) && participant.has_floor() == (party.link == Some(FloorLink::Radio))
            }),
            Role::Open => seats.values().any(sent_it),
        }
    }

    pub fn next_timer(&self) -> Option<Duration> {
        match &self.role {
            Role::Server(server) => server.next_timer(),
            Role::Participant(participant) => participant.next_timer(),
            Role::Open => None,
        }
    }

    pub fn advance(&mut self, now: Duration) {
        match &mut self.role {
            Role::Server(server) => server.advance(&mut self.parties, now),
            Role::Participant(participant) => participant.advance(&mut self.parties, now),
            Role::Open => {}
        }
    }

    pub fn output(&mut self) -> Vec<FloorOutput> {
        let talker = match &self.role {
            Role::Server(server) => server.talker(),
            Role::Participant(participant) => participant.talker(),
            Role::Open => None,
        };
        if talker != self.reported_talker.as_ref() {
            self.reported_talker = talker.cloned();
            self.parties.output.push(FloorOutput::Report(FloorEvent::Talker(talker.cloned())));
        }
        mem::take(&mut self.parties.output)
    }
}

impl Parties {
    fn party(&self, user: &UserId) -> Option<&FloorParticipant> {
        self.plan.seats.get(user)
    }

    fn send(&mut self, to: &UserId, message: Message) {
        let Some(party) = self.plan.seats.get(to) else { return };
        let condition = match self.plan.condition {
            Condition::Normal => indicator::NORMAL,
            Condition::ImminentPeril => indicator::IMMINENT_PERIL,
            Condition::Emergency => indicator::EMERGENCY,
        };
        let bits = condition | (u16::from(party.has_queueing) * indicator::QUEUEING);
        match (party.link, &message) {
            (Some(FloorLink::Socket(address)), _) => {
                let indicator = (!matches!(message, Message::Ack { .. })).then_some(bits);
                let packet = Packet { indicator, ..message.into() };
                self.output.push(FloorOutput::Send(address, packet));
            }
            // Radios learn these by talkgroup, from the change of talker.
            (Some(FloorLink::Radio), Message::Taken { .. } | Message::Idle { .. }) | (None, _) => {}
            (Some(FloorLink::Radio), _) => {
                self.output.push(FloorOutput::Report(FloorEvent::ForRadio(to.clone(), message)));
            }
        }
    }
}

/// A message that is sent again until it has had its effect, a few times at most.
#[derive(Clone, Copy, Debug)]
struct Repeat {
    due: Duration,
    interval: Duration,
    left: u8,
}

impl Repeat {
    fn new(interval: Duration, left: u8, now: Duration) -> Self {
        Self { due: now + interval, interval, left }
    }

    /// Says whether it is time to send it again.
    fn tick(slot: &mut Option<Self>, now: Duration) -> bool {
        let Some(Self { interval, left, .. }) = slot.take_if(|repeat| repeat.due <= now) else {
            return false;
        };
        *slot = (left > 1).then(|| Self::new(interval, left - 1, now));
        true
    }
}

/// Parties go by their user's identity. This names a further client of a user who is in the call.
pub(crate) fn other_client(user: &UserId, number: i64) -> UserId {
    format!("{OTHER_CLIENT}{number}:{user}").parse().unwrap_or_else(|_| user.clone())
}

pub(crate) fn user_of(party: &UserId) -> UserId {
    let user = party.as_str().strip_prefix(OTHER_CLIENT).and_then(|rest| rest.split_once(':'));
    user.and_then(|(_, user)| user.parse().ok()).unwrap_or_else(|| party.clone())
}

const OTHER_CLIENT: &str = "tocsin-client-";
