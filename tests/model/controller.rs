//! The other system's controlling function, written from the procedures. It tells each of our
//! radios separately, so its notifications and receipts cross each other and our requests.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use mcptt::{GroupId, Info, SessionType};

use crate::{
    dialogs::Dialogs,
    fleet::{Name, Place, RADIOS, STRANGER, name_of, psi, user},
    network::{Behaviour, Event, Network},
    request::{Method, Node, Reply, Request, Sent, Topic, Transaction},
    steps::Ask,
};

pub const EMERGENCY: Topic = Topic::Emergency(Place::Far);

/// One request at a time goes to each user about each topic, and a newer one replaces an older.
#[derive(Default)]
struct Lane {
    next: Option<Info>,
    in_flight: Option<u64>,
}

#[derive(Default)]
pub struct Controller {
    pub on: BTreeSet<Topic>,
    /// What it has refused and meant it, until the checks take them.
    pub refused: Vec<Transaction>,
    pub dialogs: Dialogs<Name>,
    lanes: BTreeMap<(Topic, Name), Lane>,
    /// It gives each adhoc group an identity of its own. Only the last can be open.
    adhoc_groups: Vec<GroupId>,
}

/// Here an adhoc alert goes by its user, whatever its group is called.
pub fn claims_by_user(sent: &Sent) -> Vec<(Topic, bool)> {
    match sent.info().adhoc_alert.zip(sent.owner()) {
        Some((is_on, owner)) => vec![(Topic::Alert(owner, Place::Adhoc), is_on)],
        None => sent.claims(),
    }
}

impl Controller {
    /// Whether some news of the topic has yet to reach us.
    pub fn is_telling(&self, topic: &Topic) -> bool {
        let mut lanes = self.lanes.iter().filter(|((other, _), _)| other == topic);
        lanes.any(|(_, lane)| lane.next.is_some() || lane.in_flight.is_some())
    }

    /// What its own user does. Returns the topic that this has changed.
    pub fn ask(&mut self, network: &mut Network, ask: Ask) -> Option<Topic> {
        let (topic, is_on) = match ask {
            Ask::Press => (Topic::Alert(STRANGER, Place::Far), true),
            Ask::Cancel => (Topic::Alert(STRANGER, Place::Far), false),
            Ask::CancelFor(owner) => (Topic::Alert(owner, Place::Far), false),
            Ask::Emergency { .. } => (EMERGENCY, true),
            Ask::End { .. } => (EMERGENCY, false),
            Ask::Call => {
                for radio in RADIOS.into_iter().take(2) {
                    let info = Info { calling_user: Some(user(STRANGER)), ..Info::default() };
                    let invite = request(Method::Invite, radio, info);
                    self.dialogs.invite(network, Node::Controller, radio, invite);
                }
                return None;
            }
            Ask::HangUp => {
                for call in self.dialogs.all.keys().copied().collect::<Vec<_>>() {
                    let bye = request(Method::Bye, STRANGER, Info::default());
                    self.dialogs.send_within(network, Node::Controller, call, bye);
                }
                return None;
            }
            Ask::Affiliate | Ask::Leave => return None,
        };
        let has_changed = self.set(&topic, is_on, STRANGER);
        self.send_next(network);
        has_changed.then_some(topic)
    }

    pub fn receive(&mut self, network: &mut Network, event: Event) {
        self.dialogs.follow(network, &event);
        match event {
            Event::Request(sent) => self.serve(network, sent),
            Event::Pickup(sent) if self.dialogs.pick_up(network, &sent) => {
                self.accept(network, &sent)
            }
            Event::Reply(sent, Some(Reply { status: 200, .. })) => {
                self.lane_of(&sent).into_iter().for_each(|lane| lane.in_flight = None);
            }
            Event::Reply(sent, _) => network.schedule(Duration::from_secs(2), Event::Retry(sent)),
            Event::Retry(sent) => {
                if let Some(lane) = self.lane_of(&sent) {
                    lane.in_flight = None;
                    lane.next.get_or_insert(Info { session_type: None, ..sent.info().clone() });
                }
            }
            _ => {}
        }
        self.send_next(network);
    }

    fn lane_of(&mut self, sent: &Sent) -> Option<&mut Lane> {
        self.lanes.values_mut().find(|lane| lane.in_flight == Some(sent.id))
    }

    fn serve(&mut self, network: &mut Network, sent: Transaction) {
        let is_held = |(topic, is_on): &(Topic, bool)| *is_on && self.on.contains(topic);
        let is_repeat =
            sent.request.method == Method::Message && claims_by_user(&sent).iter().any(is_held);
        let is_routine_call = sent.request.method == Method::Invite && sent.claims().is_empty();
        match (network.behaviour(Node::Controller), self.dialogs.refusal(&sent)) {
            (Behaviour::Off(None), _) => {}
            (Behaviour::Off(Some(_)), _) => network.respond(&sent, 503),
            (_, Some(status)) => network.respond(&sent, status),
            // Whoever was allowed to raise an alert is allowed to repeat it.
            (Behaviour::Refusing(403), _) if is_repeat => self.accept(network, &sent),
            (Behaviour::Refusing(403), _) if sent.request.method != Method::Bye => {
                self.refuse(network, &sent, 403)
            }
            // In a dialog, a 500 is the other end's own.
            (Behaviour::Refusing(_), _) if sent.request.method == Method::Reinvite => {
                self.refuse(network, &sent, 500)
            }
            (Behaviour::Refusing(_), _) if sent.request.method != Method::Bye => {
                network.respond(&sent, 500)
            }
            (Behaviour::Ringing, _) if is_routine_call => self.dialogs.ring(network, sent),
            _ => self.accept(network, &sent),
        }
    }

    fn refuse(&mut self, network: &mut Network, sent: &Transaction, status: u16) {
        self.refused.push(sent.clone());
        network.respond(sent, status);
    }

    fn accept(&mut self, network: &mut Network, sent: &Transaction) {
        let sender = sent.info().calling_user.as_deref().and_then(name_of).unwrap_or(STRANGER);
        let mut group = Place::Far.group();
        for (topic, is_on) in claims_by_user(sent) {
            if sent.place == Place::Adhoc {
                let Some(given) = self.adhoc_group(sent, &topic, is_on) else {
                    return self.refuse(network, sent, 404);
                };
                group = given;
            }
            if sent.place != Place::Adhoc || self.adhoc_groups.last() == Some(&group) {
                self.set(&topic, is_on, sender);
            }
            let lane = self.lanes.entry((topic.clone(), sender)).or_default();
            if sent.request.method == Method::Message {
                lane.next = Some(receipt(sent, &topic, is_on, &group));
            } else if lane.next.is_some() || lane.in_flight.is_some() {
                lane.next = Some(notification(&topic, is_on, sender));
            }
        }
        self.dialogs.accept(network, sent, sender, 200.into());
    }

    fn adhoc_group(&mut self, sent: &Sent, topic: &Topic, is_on: bool) -> Option<GroupId> {
        if is_on && !self.on.contains(topic) {
            let identity = format!("sip:adhoc-{}@far", self.adhoc_groups.len());
            self.adhoc_groups.push(identity.parse().unwrap());
        }
        let is_named = |group: &&GroupId| is_on || sent.info().request_uri.as_ref() == Some(group);
        self.adhoc_groups.iter().rev().find(is_named).cloned()
    }

    /// A repeated press is passed on too. Says whether anyone is to be told.
    fn set(&mut self, topic: &Topic, is_on: bool, sender: Name) -> bool {
        let is_new = if is_on { self.on.insert(topic.clone()) } else { self.on.remove(topic) };
        let is_news = is_new || (is_on && *topic != EMERGENCY);
        if is_news && !matches!(topic, Topic::Alert(_, Place::Adhoc)) {
            for radio in RADIOS.into_iter().filter(|&radio| radio != sender) {
                let lane = self.lanes.entry((topic.clone(), radio)).or_default();
                lane.next = Some(notification(topic, is_on, sender));
            }
        }
        is_news
    }

    /// News of the emergency goes in the radio's call, if it has one.
    fn send_next(&mut self, network: &mut Network) {
        for ((topic, to), lane) in
            self.lanes.iter_mut().filter(|(_, lane)| lane.in_flight.is_none())
        {
            let Some(info) = lane.next.take() else { continue };
            let is_for_call = *topic == EMERGENCY && info.emergency_received.is_none();
            let call = self.dialogs.find(Place::Far, to).filter(|_| is_for_call);
            let sent =
                match call.filter(|&call| !self.dialogs.is_inviting(call) && network.rng.bool()) {
                    Some(call) => {
                        let reinvite = request(Method::Reinvite, to, info);
                        self.dialogs.send_within(network, Node::Controller, call, reinvite)
                    }
                    None => network.send(Node::Controller, request(Method::Message, to, info)),
                };
            lane.in_flight = Some(sent.id);
        }
    }
}

fn request(method: Method, to: Name, info: Info) -> Request {
    let info = Info {
        session_type: (method != Method::Message).then_some(SessionType::Prearranged),
        request_uri: Some(user(to).into()),
        calling_group: info.calling_group.or(Some(Place::Far.group())),
        ..info
    };
    Request::new(method, psi("participating", "tocsin0"), psi("controlling", "far").into(), info)
}

fn notification(topic: &Topic, is_on: bool, sender: Name) -> Info {
    let info = Info { calling_user: Some(user(sender)), ..Info::default() };
    match *topic {
        Topic::Alert(owner, _) => Info {
            alert: Some(is_on),
            originated_by: (owner != sender).then(|| user(owner)),
            ..info
        },
        _ => Info { emergency: Some(is_on), ..info },
    }
}

fn receipt(sent: &Sent, topic: &Topic, is_on: bool, group: &GroupId) -> Info {
    let Info { client_id, originated_by, .. } = sent.info().clone();
    let info =
        Info { client_id, originated_by, calling_group: Some(group.clone()), ..Info::default() };
    match topic {
        Topic::Alert(_, Place::Adhoc) => {
            Info { adhoc_alert: Some(is_on), adhoc_alert_received: Some(true), ..info }
        }
        Topic::Alert(..) => Info { alert: Some(is_on), alert_received: Some(true), ..info },
        _ => Info { emergency: Some(is_on), emergency_received: Some(true), ..info },
    }
}
