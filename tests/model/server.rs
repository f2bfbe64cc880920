//! One Tocsin: the IWF, driven as the engine drives it, on the virtual network.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use iwf::{Action, Batch, Config, Directory, Iwf, Now, StateChange, Ticket};
use jiff::Timestamp;
use mcptt::{
    Addressee, CallAction, CallAnswer, CallEvent, CallMethod, CallOutput, CallRequest, Dialog,
    Incoming, LegId, LegRequest, Outcome, OutgoingMethod, Ports, PresenceRequest, Refusal,
    RequestId, Response, Sdp, UserId,
};

use crate::{
    console::Console,
    disk::{Disk, Storage},
    fleet::{DISPATCHER, Place, psi, user},
    network::{Event, Network},
    request::{Method, Node, Reply, Request, Sent, Transaction},
};

/// Where the outcome of a request goes.
enum Awaiting {
    Message(Ticket),
    Call(LegId, CallMethod),
}

pub struct Server {
    pub console: Console,
    pub directory: Arc<Directory>,
    /// Those who have affiliated to the near group by signalling.
    pub affiliated: BTreeSet<UserId>,
    /// What it has sent and answered, until the checks take them.
    pub sent: Vec<Transaction>,
    pub answered: Vec<(Transaction, Reply)>,
    pub has_acted: bool,
    /// The requests that have come again after a restart.
    pub repeated: BTreeSet<u64>,
    node: Node,
    iwf: Iwf,
    config: Config,
    disk: Disk,
    started: Duration,
    awaiting: BTreeMap<u64, (Transaction, Awaiting)>,
    /// The requests of calls that have come since the start.
    received: BTreeMap<u64, Transaction>,
    last_port: u16,
    last_described: String,
}

impl Server {
    pub fn start(index: usize, directory: Directory, storage: Storage) -> Self {
        let host = format!("tocsin{index}");
        let [controlling, participating] = ["controlling", "participating"].map(|r| psi(r, &host));
        let peer = psi("participating", "handsets");
        let mut config = Config::new(controlling, participating, peer, user(DISPATCHER));
        config.radio_systems = ["p25".into()].into();
        config.voice_systems = ["p25".into()].into();
        // Longer than a run, since no peer refreshes a session.
        config.calls.session_s = 100_000;
        let (directory, mut disk) = (Arc::new(directory), Disk::new(storage));
        Self {
            iwf: Iwf::new(
                config.clone(),
                disk.load(&directory),
                now(Duration::ZERO, Duration::ZERO),
            ),
            console: Console::default(),
            directory,
            affiliated: BTreeSet::new(),
            sent: Vec::new(),
            answered: Vec::new(),
            has_acted: false,
            repeated: BTreeSet::new(),
            node: Node::Tocsin(index),
            config,
            disk,
            started: Duration::ZERO,
            awaiting: BTreeMap::new(),
            received: BTreeMap::new(),
            last_port: 0,
            last_described: String::new(),
        }
    }

    pub fn stop_cleanly(&mut self, network: &mut Network) {
        self.act(network, Iwf::flush);
    }

    /// A crash: all is lost but the disk.
    pub fn restart(&mut self, network: &mut Network) {
        network.restart(self.node);
        self.console.restart();
        (self.awaiting, self.received, self.started) =
            (BTreeMap::new(), BTreeMap::new(), network.now);
        let saved = self.disk.load(&self.directory);
        self.iwf = Iwf::new(self.config.clone(), saved, now(network.now, self.started));
        self.act(network, |_| ());
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.iwf.next_timer().map(|due| self.started + due)
    }

    /// The time, the input, the commit and then the effects.
    pub fn act<T>(&mut self, network: &mut Network, input: impl FnOnce(&mut Iwf) -> T) -> T {
        self.iwf.advance(now(network.now, self.started));
        while self.iwf.wants_ports() {
            self.last_port += 1;
            self.iwf.offer_ports(ports(self.last_port));
        }
        let result = input(&mut self.iwf);
        self.take_batch(network);
        // The radio link is always up.
        if self.iwf.next_unsent("p25", None).is_some() {
            while let Some(transmission) = self.iwf.next_unsent("p25", None) {
                self.iwf.mark_sent(transmission.id);
            }
            self.take_batch(network);
        }
        result
    }

    pub fn receive(&mut self, network: &mut Network, event: Event) {
        if let Event::Repeat(sent) = &event {
            self.repeated.insert(sent.id);
        }
        let event = match event {
            Event::Request(sent) | Event::Repeat(sent) => match call_request(&sent) {
                Some(request) => {
                    self.received.insert(sent.id, sent);
                    CallEvent::Requested(request.into())
                }
                None => {
                    let response = self.act(network, |iwf| iwf.receive_message(&incoming(&sent)));
                    return self.respond(network, sent, reply(response));
                }
            },
            Event::Reply(sent, reply) => match self.awaiting.remove(&sent.id) {
                Some((_, Awaiting::Message(ticket))) => {
                    return self
                        .act(network, |iwf| iwf.settle(ticket, &outcome(&sent, reply.as_ref())));
                }
                Some((_, Awaiting::Call(leg, method))) => {
                    CallEvent::Answered(leg, method, call_answer(&sent, reply).into())
                }
                None => return,
            },
            Event::Cancel(sent) if self.has_received(&sent) => {
                CallEvent::Cancelled(RequestId(sent.id))
            }
            Event::Ack(sent) if self.has_received(&sent) => {
                CallEvent::Acknowledged(RequestId(sent.id))
            }
            Event::NoAck(sent) if self.has_received(&sent) => {
                CallEvent::NeverAcknowledged(RequestId(sent.id))
            }
            _ => return,
        };
        self.act(network, |iwf| iwf.call_event(event));
    }

    /// Whether a radio's emergency call is on its way, so that an end could overtake it.
    pub fn is_declaring(&self) -> bool {
        let mut requests = self.awaiting.values().map(|(sent, _)| sent);
        requests.any(|sent| sent.info().client_id.is_some() && sent.info().emergency == Some(true))
    }

    fn has_received(&self, sent: &Sent) -> bool {
        self.received.contains_key(&sent.id)
    }

    fn take_batch(&mut self, network: &mut Network) {
        let Batch { changes, actions, .. } = self.iwf.take_batch();
        for change in &changes {
            match change {
                StateChange::Affiliated(group, user) if *group == Place::Near.group() => {
                    self.affiliated.insert(user.clone());
                }
                StateChange::Deaffiliated(group, user) if *group == Place::Near.group() => {
                    self.affiliated.remove(user);
                }
                _ => {}
            }
        }
        self.disk.commit(changes);
        self.has_acted |= !actions.is_empty();
        actions.into_iter().for_each(|action| self.perform(network, action));
        if let Some(text) = network.story.as_ref().map(|_| self.console.describe())
            && text != self.last_described
        {
            network.tell(format_args!("  {:?} shows {text}", self.node));
            self.last_described = text;
        }
    }

    fn perform(&mut self, network: &mut Network, action: Action) {
        match action {
            Action::Show(shown) => drop(self.console.alerts.insert(shown.alert.id, shown)),
            Action::ShowEmergency(shown) => {
                self.console.emergencies.insert(shown.emergency.id, shown);
            }
            // Every user of the model is in the directory, so no other function has any to name.
            Action::Send(question) if question.user_list().is_some() => {
                for (ticket, _) in question.into_messages() {
                    self.iwf.settle(ticket, &mcptt::Outcome::Accepted);
                }
            }
            Action::Send(fan_out) => {
                for (ticket, it) in fan_out.into_messages() {
                    let method = match it.form {
                        OutgoingMethod::Publish { expires, .. } => Method::Publish { expires },
                        _ => Method::Message,
                    };
                    let request = Request::new(method, it.to, it.asserted_identity, it.bodies);
                    self.send(network, request, Awaiting::Message(ticket));
                }
            }
            Action::Call(actions) => actions
                .into_iter()
                .filter_map(CallOutput::into_action)
                .for_each(|it| self.perform_in_call(network, it)),
            _ => {}
        }
    }

    fn perform_in_call(&mut self, network: &mut Network, action: CallAction) {
        match action {
            CallAction::Send(leg, request) => {
                let awaiting = Awaiting::Call(leg, request.method);
                self.send(network, leg_request(*request), awaiting);
            }
            CallAction::Respond(RequestId(id), it) => {
                let reply = Reply { is_info_pending: it.is_info_pending, ..reply(it.response) };
                self.respond(network, self.received[&id].clone(), reply);
            }
            CallAction::Cancel(leg) => {
                for (sent, awaiting) in self.awaiting.values() {
                    let is_meant = matches!(awaiting, Awaiting::Call(other, _) if *other == leg);
                    if is_meant && sent.request.method == Method::Invite {
                        network.cancel(sent);
                    }
                }
            }
        }
    }

    fn send(&mut self, network: &mut Network, request: Request, awaiting: Awaiting) {
        let sent = network.send(self.node, request);
        self.awaiting.insert(sent.id, (sent.clone(), awaiting));
        self.sent.push(sent);
    }

    fn respond(&mut self, network: &mut Network, sent: Transaction, reply: Reply) {
        network.respond(&sent, reply.clone());
        self.answered.push((sent, reply));
    }
}

fn now(time: Duration, started: Duration) -> Now {
    Now { wall: Timestamp::constant(1_800_000_000, 0) + time, uptime: time - started }
}

fn ports(port: u16) -> Ports {
    let address = ([127, 0, 0, 1], port).into();
    Ports { speech: address, floor: address }
}

fn dialog(sent: &Sent) -> Dialog {
    Dialog {
        call_id: sent.call().to_string(),
        local: "<sip:tocsin>;tag=1".into(),
        remote: "<sip:peer>;tag=2".into(),
        target: "sip:peer".into(),
        ..Dialog::default()
    }
}

fn leg_request(it: LegRequest) -> Request {
    let (service, call) = match it.to {
        Addressee::Service(service) => (Some(service), None),
        Addressee::Dialog(dialog) => (None, dialog.call_id.parse().ok()),
    };
    let method = match it.method {
        CallMethod::Bye => Method::Bye,
        CallMethod::Info => Method::Info,
        _ if call.is_some() => Method::Reinvite,
        _ => Method::Invite,
    };
    let (bodies, listed) = (it.bodies.unwrap_or_default(), it.offer.and_then(|offer| offer.listed));
    let (asserted_identity, cseq) = (it.asserted_identity, it.cseq);
    Request { method, service, asserted_identity, call, cseq, bodies, listed }
}

fn incoming(Sent { id, request, .. }: &Sent) -> Incoming {
    let method = match request.method {
        Method::Message => mcptt::Method::Message,
        Method::Publish { expires } => mcptt::Method::Publish(PresenceRequest {
            is_presence: true,
            is_in_dialog: false,
            expires: Some(expires),
            presence: None,
        }),
        _ => mcptt::Method::Call,
    };
    Incoming {
        method,
        transaction: id.to_string(),
        request_uri: request.service.clone().map(Into::into),
        accepts_mcptt: true,
        asserted_identity: Some(request.asserted_identity.clone().into()),
        from: None,
        bodies: Ok(request.bodies.clone()),
    }
}

fn call_request(sent: &Sent) -> Option<CallRequest> {
    let method = match sent.request.method {
        Method::Message | Method::Publish { .. } => return None,
        Method::Invite | Method::Reinvite => CallMethod::Invite,
        Method::Info => CallMethod::Info,
        Method::Bye => CallMethod::Bye,
    };
    Some(CallRequest {
        id: RequestId(sent.id),
        method,
        dialog: dialog(sent),
        is_in_dialog: sent.request.call.is_some(),
        has_contact: false,
        cseq: sent.request.cseq,
        supports_timer: true,
        session_expires: None,
        sdp: sent.is_invite().then(|| Ok(Sdp::offer(ports(9), None))),
        listed: sent.request.listed.clone(),
        message: incoming(sent),
    })
}

fn reply(Response { refusal, info, .. }: Response) -> Reply {
    Reply { info, ..refusal.map_or(200, |refusal| refusal.status_and_warning().0).into() }
}

fn outcome(sent: &Sent, reply: Option<&Reply>) -> Outcome {
    match reply.map(|reply| reply.status) {
        Some(200) => Outcome::Accepted,
        // The stack reports an INVITE that it has cancelled as unanswered.
        None | Some(487) => Outcome::TimedOut,
        Some(status) => {
            let is_unknown_group = status == 404 && sent.to == Node::Controller;
            let warning = Refusal::UnknownGroup.status_and_warning().1.filter(|_| is_unknown_group);
            Outcome::Rejected { status, warning, retry_after: None }
        }
    }
}

fn call_answer(sent: &Sent, reply: Option<Reply>) -> CallAnswer {
    let outcome = outcome(sent, reply.as_ref());
    let dialog = (sent.is_invite() && outcome == Outcome::Accepted).then(|| dialog(sent));
    let Reply { info, is_info_pending, .. } = reply.unwrap_or_default();
    let sdp = dialog.as_ref().map(|_| Sdp::offer(ports(9), None));
    CallAnswer { dialog, sdp, info, is_info_pending, ..outcome.into() }
}
