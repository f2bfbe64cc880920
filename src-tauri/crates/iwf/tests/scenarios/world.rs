use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use mcptt::{
    Bodies, CallAction, CallOutput, GroupId, Incoming, Info, Outcome, Outgoing, Ports, UserId,
};
use tocsin_iwf::*;

#[path = "saved_state.rs"]
mod saved_state;

pub const MEMBERS: [&str; 4] = ["a", "b", "c", "d"];

pub fn user(name: &str) -> UserId {
    name.parse().unwrap()
}

pub fn group() -> GroupId {
    "north".parse().unwrap()
}

pub fn rejected(status: u16) -> Outcome {
    Outcome::Rejected { status, warning: None, retry_after: None }
}

pub fn member_of(message: &Outgoing) -> &str {
    message.bodies.info.request_uri.as_ref().unwrap().as_str()
}

pub struct World {
    pub iwf: Iwf,
    pub now: Now,
    pub disk: SavedState,
    pub timeline: Vec<Entry>,
    pub in_flight: VecDeque<(Ticket, Outgoing)>,
    pub shown: BTreeMap<AlertId, Arc<Summary>>,
    pub board: BTreeMap<EmergencyId, Arc<EmergencySummary>>,
    pub call_actions: VecDeque<CallAction>,
    ports: u16,
    settings: Config,
    requests: u32,
}

impl World {
    /// Four members of one group, who may all end its emergency.
    pub fn new() -> Self {
        Self::with(|_, _| {})
    }

    pub fn with(change: impl FnOnce(&mut Config, &mut SavedState)) -> Self {
        let profile =
            User { rights: "default cancel-group-emergency".parse().unwrap(), ..User::default() };
        let members = MEMBERS.map(|name| (user(name), Membership::AlwaysAffiliated)).into();
        let directory = Directory {
            users: MEMBERS.map(|name| (user(name), profile.clone())).into_iter().collect(),
            groups: [(group(), Group { members, ..Group::default() })].into(),
        };
        let mut disk = SavedState::default();
        disk.directory = directory.into();
        let [controlling, participating, peer] =
            ["sip:controlling@iwf", "sip:participating@iwf", "sip:participating@mcptt"]
                .map(|psi| psi.parse().unwrap());
        let mut settings = Config::new(controlling, participating, peer, user("dispatch"));
        settings.max_alerts = 1000;
        (settings.radio_systems, settings.voice_systems) =
            (["p25".into()].into(), ["p25".into()].into());
        settings.calls.priorities = ["normal", "peril", "emergency"].map(Into::into);
        change(&mut settings, &mut disk);
        let now = Now { wall: Timestamp::UNIX_EPOCH, uptime: Duration::ZERO };
        let iwf = Iwf::new(settings.clone(), disk.clone(), now);
        let (timeline, in_flight, shown, board, call_actions) = Default::default();
        Self {
            iwf,
            now,
            disk,
            timeline,
            in_flight,
            shown,
            board,
            call_actions,
            ports: 0,
            settings,
            requests: 0,
        }
    }

    pub fn request(&mut self, sender: &str, info: Info) -> mcptt::Response {
        self.requests += 1;
        let request_uri = info.request_uri.clone().or(Some(group().into()));
        let message = Incoming {
            method: mcptt::Method::Message,
            transaction: self.requests.to_string(),
            request_uri: Some(self.settings.controlling.clone().into()),
            accepts_mcptt: true,
            asserted_identity: Some(user(sender)),
            from: None,
            bodies: Ok(Bodies::from(Info { request_uri, ..info })),
        };
        self.act(|iwf| iwf.receive_message(&message))
    }

    pub fn raise(&mut self, sender: &str) {
        assert_eq!(
            self.request(sender, Info { alert: Some(true), ..Info::default() }).refusal,
            None
        );
    }

    pub fn cancel(&mut self, sender: &str, owner: &str) {
        let originated_by = (sender != owner).then(|| user(owner));
        let info = Info { alert: Some(false), originated_by, ..Info::default() };
        assert_eq!(self.request(sender, info).refusal, None);
    }

    /// Does what the engine does: the input, then the records, then the effects.
    pub fn act<T>(&mut self, input: impl FnOnce(&mut Iwf) -> T) -> T {
        if self.iwf.wants_ports() {
            self.ports += 1;
            let address = ([127, 0, 0, 1], self.ports).into();
            self.iwf.offer_ports(Ports { speech: address, floor: address });
        }
        let result = input(&mut self.iwf);
        let Batch { changes, actions, .. } = self.iwf.take_batch();
        changes.into_iter().for_each(|change| self.store(change));
        for action in actions {
            match action {
                Action::Send(burst) => self.in_flight.extend(burst.into_messages()),
                Action::WakeLinks | Action::Media(..) => {}
                Action::Call(actions) => self
                    .call_actions
                    .extend(actions.into_iter().filter_map(CallOutput::into_action)),
                Action::ShowEmergency(summary) => {
                    drop(self.board.insert(summary.emergency.id, summary))
                }
                Action::Show(summary) => drop(self.shown.insert(summary.alert.id, summary)),
                other => panic!("{other:?}"),
            }
        }
        result
    }

    /// Ends every transaction, and those that follow at once. Returns what was sent, in order.
    pub fn answer(&mut self, outcome: impl Fn(&str) -> Outcome) -> Vec<Outgoing> {
        let mut sent = Vec::new();
        while let Some((ticket, message)) = self.in_flight.pop_front() {
            self.act(|iwf| iwf.settle(ticket, &outcome(member_of(&message))));
            sent.push(message);
        }
        sent
    }

    pub fn accept_all(&mut self) -> Vec<Outgoing> {
        self.answer(|_| Outcome::Accepted)
    }

    pub fn wait(&mut self, time: Duration) {
        self.now = Now { wall: self.now.wall + time, uptime: self.now.uptime + time };
        let now = self.now;
        self.act(|iwf| iwf.advance(now));
    }

    /// Runs timers until something is sent, and says how long that took.
    pub fn wait_for_send(&mut self) -> Option<Duration> {
        let start = self.now.uptime;
        while self.in_flight.is_empty() {
            self.wait(self.iwf.next_timer()? - self.now.uptime);
        }
        Some(self.now.uptime - start)
    }

    /// No member is owed two notices on one topic.
    pub fn check_disk(&self) {
        let mut owed_on = BTreeSet::new();
        for Notice { head, deliveries } in &self.disk.notices {
            let mut owed =
                deliveries.iter().filter(|(_, delivery)| delivery.progress == Progress::Owed);
            let twice = owed.find(|(member, _)| !owed_on.insert((&head.topic, *member)));
            assert_eq!(twice, None, "{head:?} beside {:#?}", self.disk.notices);
        }
    }

    /// Loses all but the disk.
    pub fn crash(&mut self) {
        self.in_flight.clear();
        self.call_actions.clear();
        self.now.uptime = Duration::ZERO;
        self.iwf = Iwf::new(self.settings.clone(), self.disk.clone(), self.now);
        self.act(|_| ());
    }

    fn store(&mut self, change: StateChange) {
        match change {
            StateChange::Timeline(entry) => self.timeline.push(entry),
            change => saved_state::apply(&mut self.disk, change),
        }
    }
}
