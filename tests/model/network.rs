//! SIP transactions on a virtual clock. A request or its response may be lost or late, and
//! transactions overtake each other. No request arrives after its transaction has ended.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Display,
    rc::Rc,
    time::Duration,
};

use fastrand::Rng;
use mcptt::SessionType;

use crate::{
    fleet::{Place, name_of},
    request::{Method, Node, Reply, Request, Sent, Transaction},
};

/// 64 times T1.
const TIME_OUT: Duration = Duration::from_secs(32);
const LOSS: f64 = 0.3;
/// When a request or a response is retransmitted.
const RETRANSMISSIONS_MS: [u64; 8] = [0, 0, 500, 500, 1500, 3500, 7500, 15_500];

/// How a peer, and the path to it, behaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Behaviour {
    #[default]
    Prompt,
    /// A new call rings for a while, and may then be declined.
    Ringing,
    Slow,
    /// Slow, and 30% of requests, responses and ACKs never arrive.
    Lossy,
    Refusing(u16),
    /// Its server answers with this status, or not at all.
    Off(Option<u16>),
}

#[expect(clippy::large_enum_variant, reason = "a run holds few events at a time")]
pub enum Event {
    Request(Transaction),
    /// A retransmission that a restarted server does not know for one.
    Repeat(Transaction),
    Cancel(Transaction),
    /// `None` is a time-out.
    Reply(Transaction, Option<Reply>),
    Ack(Transaction),
    NoAck(Transaction),
    /// The called peer's timer: it has rung for long enough.
    Pickup(Transaction),
    /// The sending peer's timer: it may try again.
    Retry(Transaction),
}

struct Open {
    transaction: Transaction,
    has_arrived: bool,
}

#[derive(Default)]
pub struct Network {
    pub now: Duration,
    pub rng: Rng,
    pub behaviours: BTreeMap<Node, Behaviour>,
    /// Kept only for a run that is to be printed.
    pub story: Option<Vec<String>>,
    events: BTreeMap<(Duration, u64), Event>,
    open: BTreeMap<u64, Open>,
    unacknowledged: BTreeSet<u64>,
    /// The INVITE that began each call.
    calls: BTreeMap<u64, Transaction>,
    transaction_count: u64,
    event_count: u64,
}

impl Event {
    pub fn recipient(&self) -> Node {
        match self {
            Self::Reply(sent, _) | Self::Retry(sent) => sent.from,
            Self::Request(sent) | Self::Repeat(sent) | Self::Cancel(sent) => sent.to,
            Self::Ack(sent) | Self::NoAck(sent) | Self::Pickup(sent) => sent.to,
        }
    }
}

impl Network {
    pub fn tell(&mut self, line: impl Display) {
        if let Some(story) = &mut self.story {
            story.push(format!("{:9.3} {line}", self.now.as_secs_f64()));
        }
    }

    pub fn behaviour(&self, node: Node) -> Behaviour {
        self.behaviours.get(&node).copied().unwrap_or_default()
    }

    pub fn send(&mut self, from: Node, request: Request) -> Transaction {
        let (to, place) = match request.call {
            Some(call) => {
                let first = &self.calls[&call];
                (if first.from == from { first.to } else { first.from }, first.place)
            }
            None => (destination(&request), place(&request)),
        };
        self.transaction_count += 1;
        let sent = Rc::new(Sent { id: self.transaction_count, from, to, place, request });
        self.tell(format_args!("    {sent}"));
        if sent.request.method == Method::Invite {
            self.calls.insert(sent.id, sent.clone());
        }
        self.open.insert(sent.id, Open { transaction: sent.clone(), has_arrived: false });
        self.carry(&sent, Event::Request(sent.clone()));
        self.schedule(TIME_OUT, Event::Reply(sent.clone(), None));
        sent
    }

    pub fn respond(&mut self, sent: &Transaction, reply: impl Into<Reply>) {
        let reply = reply.into();
        self.tell(format_args!("      #{} is answered {}", sent.id, reply.status));
        if sent.is_invite() && reply.status == 200 {
            self.unacknowledged.insert(sent.id);
            self.schedule(TIME_OUT, Event::NoAck(sent.clone()));
        }
        self.carry(sent, Event::Reply(sent.clone(), Some(reply)));
    }

    /// A CANCEL waits for a provisional response, so it never overtakes its INVITE.
    pub fn cancel(&mut self, sent: &Transaction) {
        let arrival = self.events.iter().find_map(|(&(at, _), event)| match event {
            Event::Request(other) if other.id == sent.id => Some(at - self.now),
            _ => None,
        });
        let after = arrival.unwrap_or_default() + Duration::from_millis(20);
        self.schedule(after, Event::Cancel(sent.clone()));
    }

    pub fn schedule(&mut self, after: Duration, event: Event) {
        self.event_count += 1;
        self.events.insert((self.now + after, self.event_count), event);
    }

    /// A MESSAGE that the node had sent arrives now or never, and some of what it had answered comes again.
    pub fn restart(&mut self, node: Node) {
        let open = self.open.values().map(|open| (open.transaction.clone(), open.has_arrived));
        for (sent, has_arrived) in open.collect::<Vec<_>>() {
            let is_chosen = self.rng.bool();
            if sent.from == node {
                // An INVITE may have been overtaken already, and nothing can put that right.
                if is_chosen && !sent.is_invite() {
                    self.schedule(Duration::ZERO, Event::Request(sent.clone()));
                }
                self.schedule(Duration::ZERO, Event::Reply(sent, None));
            } else if sent.to == node && has_arrived && is_chosen && sent.request.call.is_none() {
                let is_message = sent.request.method == Method::Message;
                is_message.then(|| self.schedule(Duration::ZERO, Event::Repeat(sent)));
            }
        }
    }

    pub fn next_due(&self) -> Option<Duration> {
        self.events.first_key_value().map(|(&(at, _), _)| at)
    }

    /// Takes the first event, and returns it unless its transaction is past it.
    pub fn take_event(&mut self) -> Option<Event> {
        let (_, event) = self.events.pop_first()?;
        match &event {
            Event::Request(sent) => {
                self.open.get_mut(&sent.id).filter(|open| !open.has_arrived)?.has_arrived = true;
            }
            Event::Repeat(sent) => self.tell(format_args!("      #{} comes again", sent.id)),
            Event::Reply(sent, Some(reply)) => {
                self.open.remove(&sent.id)?;
                self.tell(format_args!("      #{} ends with {}", sent.id, reply.status));
                if sent.is_invite() && reply.status == 200 {
                    self.carry(sent, Event::Ack(sent.clone()));
                }
            }
            Event::Reply(sent, None) => {
                self.open.remove(&sent.id)?;
                self.tell(format_args!("      #{} ends unanswered", sent.id));
                if sent.request.method == Method::Invite {
                    self.schedule(Duration::ZERO, Event::Cancel(sent.clone()));
                }
            }
            Event::Ack(sent) => self.unacknowledged.take(&sent.id).map(drop)?,
            Event::NoAck(sent) => {
                self.unacknowledged.take(&sent.id)?;
                self.tell(format_args!("      #{} never gets its ACK", sent.id));
            }
            Event::Cancel(_) | Event::Pickup(_) | Event::Retry(_) => {}
        }
        Some(event)
    }

    fn carry(&mut self, sent: &Sent, event: Event) {
        let ends = [sent.from, sent.to].map(|node| self.behaviour(node));
        let is_lossy = ends.contains(&Behaviour::Lossy);
        if is_lossy && self.rng.f64() < LOSS {
            return;
        }
        let is_slow = is_lossy || ends.contains(&Behaviour::Slow);
        let late = self.rng.choice(RETRANSMISSIONS_MS).filter(|_| is_slow).unwrap_or_default();
        let after = Duration::from_millis(late + self.rng.u64(5..40));
        self.schedule(after, event);
    }
}

fn destination(request: &Request) -> Node {
    let host = request.service.as_ref().and_then(|psi| psi.as_str().split_once('@'));
    match host.map(|(_, host)| host) {
        Some("tocsin0") => Node::Tocsin(0),
        Some("tocsin1") => Node::Tocsin(1),
        Some("far") => Node::Controller,
        _ => request
            .bodies
            .info
            .request_uri
            .as_ref()
            .and_then(name_of)
            .map_or(Node::Core, Node::Handset),
    }
}

fn place(request: &Request) -> Place {
    let info = &request.bodies.info;
    let requested = info.request_uri.as_ref().filter(|uri| name_of(uri).is_none());
    match info.session_type {
        Some(SessionType::Private) => Place::Private,
        _ if info.adhoc_alert.is_some() => Place::Adhoc,
        _ => Place::of(info.calling_group.as_deref().or(requested)),
    }
}
