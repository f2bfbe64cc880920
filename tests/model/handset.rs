//! An MCPTT user with two clients. All that they believe came by SIP.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use mcptt::{Bodies, GroupId, Info, Location, MAX_EXPIRES, SessionType};

use crate::{
    dialogs::Dialogs,
    fleet::{MEDIC, Name, PRIVATE, Place, position_of, psi, user},
    network::{Behaviour, Event, Network},
    request::{Method, Node, Request, Sent, Topic, Transaction},
    steps::Ask,
};

/// The user's first or second client.
pub type Client = u8;

#[derive(Default)]
pub struct Handset {
    pub name: Name,
    /// What the user believes to be on, with the latest press that they have heard of.
    pub beliefs: BTreeMap<Topic, u32>,
    /// The clients that show the user's own alert.
    pub own_alerts: BTreeSet<(Topic, Client)>,
    /// The alerts that the user has raised, and not forgotten.
    pub raised: BTreeSet<Topic>,
    /// What the user has ended for others, until it is on again.
    pub ended: BTreeSet<Topic>,
    pub awaited_receipts: BTreeSet<(Topic, Client)>,
    /// The topics whose latest news it refused, and meant it.
    pub refused: BTreeSet<Topic>,
    pub has_refused_in_call: bool,
    pub dialogs: Dialogs<Client>,
    /// The adhoc group that it was last given.
    adhoc_group: Option<GroupId>,
}

pub fn client_of(sent: &Sent) -> Option<Client> {
    sent.info().client_id.as_ref()?.strip_prefix("client-")?.parse().ok()
}

impl Handset {
    pub fn new(name: Name) -> Self {
        Self { name, ..Self::default() }
    }

    fn node(&self) -> Node {
        Node::Handset(self.name)
    }

    fn request(&self, method: Method, client: Client, place: Place, info: Info) -> Request {
        let is_call = matches!(method, Method::Invite | Method::Reinvite);
        let listed = (place == Place::Private).then(|| user(PRIVATE.1).into());
        let kind = if listed.is_some() { SessionType::Private } else { SessionType::Prearranged };
        let info = Info {
            session_type: is_call.then_some(kind),
            request_uri: info.request_uri.or((place == Place::Near).then(|| place.group().into())),
            calling_user: Some(user(self.name)),
            client_id: Some(format!("client-{client}")),
            ..info
        };
        let to = psi("controlling", "tocsin0");
        Request { listed, ..Request::new(method, to, user(self.name).into(), info) }
    }

    /// Sends what the user asks for, once.
    pub fn ask(
        &mut self,
        network: &mut Network,
        client: Client,
        place: Place,
        ask: Ask,
        press: u32,
    ) {
        let call = self.dialogs.find(place, client);
        let in_call = if call.is_some() { Method::Reinvite } else { Method::Invite };
        let says = |emergency, alert| Info { emergency, alert, ..Info::default() };
        let (method, info) = match (ask, place) {
            (Ask::Press, Place::Adhoc) => {
                let criteria = Some(format!("tag:{MEDIC}"));
                (Method::Message, Info { adhoc_alert: Some(true), criteria, ..Info::default() })
            }
            (Ask::Cancel, Place::Adhoc) if self.adhoc_group.is_some() => {
                let request_uri = self.adhoc_group.clone().map(Into::into);
                (Method::Message, Info { adhoc_alert: Some(false), request_uri, ..Info::default() })
            }
            (_, Place::Adhoc) => return,
            (Ask::Press, Place::Near) => (Method::Message, says(None, Some(true))),
            (Ask::Cancel, Place::Near) => (Method::Message, says(None, Some(false))),
            (Ask::CancelFor(owner), Place::Near) if owner != self.name => (
                Method::Message,
                Info { originated_by: Some(user(owner)), ..says(None, Some(false)) },
            ),
            (Ask::Affiliate, _) => (Method::Publish { expires: MAX_EXPIRES }, Info::default()),
            (Ask::Leave, _) => (Method::Publish { expires: 0 }, Info::default()),
            (Ask::Call, _) if call.is_none() => (Method::Invite, Info::default()),
            (Ask::Emergency { alert }, _) => (in_call, says(Some(true), Some(alert))),
            (Ask::End { alert }, _) if call.is_some() || place == Place::Near => {
                let method = call.map_or(Method::Message, |_| Method::Reinvite);
                (method, says(Some(false), alert.then_some(false)))
            }
            (Ask::HangUp, _) if call.is_some() => (Method::Bye, Info::default()),
            _ => return,
        };
        let mut request = self.request(method, client, place, info);
        let Bodies { info, location } = &mut request.bodies;
        if info.alert.or(info.adhoc_alert) == Some(true) {
            *location = Some(Location::emergency_report(position_of(press)));
        }
        match (method, call) {
            (Method::Invite, _) => self.dialogs.invite(network, self.node(), client, request),
            (Method::Reinvite | Method::Bye, Some(call)) if self.dialogs.is_inviting(call) => {}
            (Method::Reinvite | Method::Bye, Some(call)) => {
                self.dialogs.send_within(network, self.node(), call, request);
            }
            _ => drop(network.send(self.node(), request)),
        }
    }

    /// It starts afresh, and affiliates to its group.
    pub fn reboot(&mut self, network: &mut Network) {
        // Nothing would tell the server that an adhoc alert is forgotten: it has no affiliation.
        self.beliefs.retain(|topic, _| matches!(topic, Topic::Adhoc(_)));
        let Self { name, beliefs, refused, has_refused_in_call, .. } = std::mem::take(self);
        *self = Self { beliefs, refused, has_refused_in_call, ..Self::new(name) };
        self.ask(network, 1, Place::Near, Ask::Affiliate, 0);
    }

    /// A client takes its own request for granted. This is done as the server grants it, since no
    /// server could make up for a 200 that a later notification overtakes.
    pub fn take_grant(&mut self, sent: &Sent, topic: Topic, is_on: bool) {
        let client = client_of(sent).unwrap_or_default();
        if let Topic::Adhoc(group) = &topic {
            self.adhoc_group = Some(group.clone());
        }
        if !self.is_own(sent, &topic) {
            self.ended.extend((!is_on).then(|| topic.clone()));
            return self.believe(topic, is_on, 0);
        }
        if sent.request.method == Method::Message {
            self.awaited_receipts.insert((topic.clone(), client));
        }
        if is_on {
            self.raised.insert(topic.clone());
            self.own_alerts.insert((topic, client));
        } else {
            self.own_alerts.remove(&(topic, client));
        }
    }

    pub fn receive(&mut self, network: &mut Network, event: Event) {
        self.dialogs.follow(network, &event);
        match event {
            Event::Request(sent) => self.serve(network, sent),
            Event::Pickup(sent) if self.dialogs.pick_up(network, &sent) => {
                if !self.reads_while_ringing() {
                    self.read(&sent);
                }
                self.dialogs.accept(network, &sent, 1, 200.into());
            }
            // Only an affiliation is tried again, or the server could not know of a reboot.
            Event::Reply(sent, None)
                if sent.request.method == Method::Publish { expires: MAX_EXPIRES } =>
            {
                network.schedule(Duration::from_secs(1), Event::Retry(sent));
            }
            Event::Retry(sent) => drop(network.send(self.node(), sent.request.clone())),
            _ => {}
        }
    }

    /// Some handsets show what an INVITE says at once, and some only when the call is taken.
    fn reads_while_ringing(&self) -> bool {
        matches!(self.name, "a" | "c")
    }

    fn serve(&mut self, network: &mut Network, sent: Transaction) {
        match (network.behaviour(self.node()), self.dialogs.refusal(&sent)) {
            (Behaviour::Off(None), _) => {}
            (Behaviour::Off(Some(status)), _) | (_, Some(status)) => network.respond(&sent, status),
            (Behaviour::Refusing(status), _) if sent.request.method != Method::Bye => {
                if status == 403 {
                    self.has_refused_in_call |= sent.request.method == Method::Reinvite;
                    self.refused.extend(sent.claims().into_iter().map(|(topic, _)| topic));
                }
                network.respond(&sent, status);
            }
            (Behaviour::Ringing, _) if sent.request.method == Method::Invite => {
                if self.reads_while_ringing() {
                    self.read(&sent);
                }
                self.dialogs.ring(network, sent);
            }
            _ => {
                self.read(&sent);
                self.dialogs.accept(network, &sent, 1, 200.into());
            }
        }
    }

    fn is_own(&self, sent: &Sent, topic: &Topic) -> bool {
        !matches!(topic, Topic::Emergency(_)) && sent.owner() == Some(self.name)
    }

    fn read(&mut self, sent: &Sent) {
        for (topic, is_on) in sent.claims() {
            if !self.is_own(sent, &topic) {
                self.refused.remove(&topic);
                self.believe(topic, is_on, sent.press());
                continue;
            }
            // A receipt is for one client, and so is a raise in its call. The rest is for both.
            let in_call = self.dialogs.all.get(&sent.call()).filter(|_| is_on).map(|it| it.party);
            for client in client_of(sent).or(in_call).map_or(1..=2, |client| client..=client) {
                let shown = (topic.clone(), client);
                if sent.is_receipt() {
                    self.awaited_receipts.remove(&shown);
                }
                _ = if is_on {
                    self.own_alerts.insert(shown)
                } else {
                    self.own_alerts.remove(&shown)
                };
            }
        }
    }

    fn believe(&mut self, topic: Topic, is_on: bool, press: u32) {
        if is_on {
            let heard = self.beliefs.entry(topic).or_default();
            *heard = press.max(*heard);
        } else {
            self.beliefs.remove(&topic);
        }
    }
}
