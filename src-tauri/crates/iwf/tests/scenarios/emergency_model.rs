//! Alerts, upgrades, cancels, refusals, time-outs and restarts, in any order.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use mcptt::{
    CallAction, CallAnswer, CallEvent, CallMethod, CallRequest, Info, LegId, LegRequest, Outcome,
    RequestId, SessionType,
};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use tocsin_iwf::*;

use crate::{phones::*, world::*};

const PLACES: [&str; 3] = ["north", "central", "private"];

#[derive(Clone, Debug)]
enum Step {
    Invite(&'static str, &'static str, SessionType, Ask),
    HangUp(&'static str, &'static str),
    Message(&'static str, Ask),
    Radio(&'static str, CallCommand, bool),
    Supervisor(usize, OpenAlerts),
    /// `d` leaves the group, or comes back.
    Reaffiliate,
    SettleMessage(usize, Fate),
    SettleInCall(usize, Fate),
    Wait(u64),
    Crash,
}

/// `emergency-ind`, `alert-ind` and `imminentperil-ind`.
type Ask = [Option<bool>; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Accepted,
    AcceptedWith149,
    AcceptedButAnswerLost,
    Refused(u16),
    Lost,
}

fn step() -> impl Strategy<Value = Step> {
    const Y: Option<bool> = Some(true);
    const N: Option<bool> = Some(false);
    let in_call = vec![
        [None; 3],
        [Y, Y, None],
        [Y, N, None],
        [N, None, None],
        [N, N, None],
        [None, None, Y],
        [None, None, N],
    ];
    let by_message = vec![[None, Y, None], [None, N, None], [N, N, None], [N, None, None]];
    let call = CallCommand::Call { kind: SessionType::Prearranged, to: None, is_emergency: false };
    let verb = select(vec![
        call,
        CallCommand::Emergency,
        CallCommand::Emergency,
        CallCommand::EndEmergency,
        CallCommand::EndEmergency,
        CallCommand::HangUp,
    ]);
    let (member, place) =
        (|| select(&MEMBERS[..]), || select(&["north", "north", "north", "private"][..]));
    let kind = select(&[SessionType::Prearranged, SessionType::Chat][..]);
    use Fate::*;
    let fate = || {
        select(
            &[
                Accepted,
                Accepted,
                Accepted,
                AcceptedWith149,
                AcceptedButAnswerLost,
                Refused(486),
                Refused(491),
                Refused(403),
                Lost,
            ][..],
        )
    };
    prop_oneof![
        6 => (member(), place(), kind, select(in_call)).prop_map(|(name, place, kind, ask)| Step::Invite(name, place, kind, ask)),
        1 => (member(), place()).prop_map(|(name, place)| Step::HangUp(name, place)),
        3 => (member(), select(by_message)).prop_map(|(name, ask)| Step::Message(name, ask)),
        5 => (select(&PLACES[..]), verb, any::<bool>()).prop_map(|(place, verb, alert)| Step::Radio(place, verb, alert)),
        2 => (any::<usize>(), select(&[OpenAlerts::Stay, OpenAlerts::AreCancelled][..])).prop_map(|(index, alerts)| Step::Supervisor(index, alerts)),
        1 => Just(Step::Reaffiliate),
        10 => (any::<usize>(), fate()).prop_map(|(index, fate)| Step::SettleMessage(index, fate)),
        12 => (any::<usize>(), fate()).prop_map(|(index, fate)| Step::SettleInCall(index, fate)),
        3 => (0..20_000_u64).prop_map(Step::Wait),
        1 => Just(Step::Crash),
    ]
}

enum InCall {
    Request(LegId, Box<LegRequest>),
    Ack(RequestId),
}

struct Model {
    world: World,
    phones: Phones,
    /// What each member believes of `north`.
    beliefs: BTreeMap<String, Condition>,
    unanswered: BTreeMap<RequestId, CallRequest>,
    in_call: Vec<InCall>,
}

impl Model {
    fn new() -> Self {
        let world = World::with(|_, disk| {
            let directory = Arc::make_mut(&mut disk.directory);
            directory
                .users
                .insert(user("r"), User { radio: "p25:1".parse().ok(), ..User::default() });
            directory.users.insert(user("c"), User::default());
            let north = directory.groups.get_mut(&group()).unwrap();
            north.members.insert(user("r"), Membership::AlwaysAffiliated);
            (north.talkgroups, north.emergency_timeout_s) =
                (vec!["p25:1".parse().unwrap()], Some(60));
            let central = Group {
                controller: "sip:controlling@other".parse().ok(),
                talkgroups: vec!["p25:2".parse().unwrap()],
                ..north.clone()
            };
            directory.groups.insert("central".parse().unwrap(), central);
        });
        Self {
            world,
            phones: Phones::default(),
            beliefs: BTreeMap::new(),
            unanswered: BTreeMap::new(),
            in_call: Vec::new(),
        }
    }

    fn believe(&mut self, member: &str, info: &Info) {
        let belief = self.beliefs.entry(member.into()).or_default();
        *belief = match (info.emergency, info.imminent_peril, *belief) {
            (Some(true), ..) => Condition::Emergency,
            (_, Some(true), Condition::Normal) => Condition::ImminentPeril,
            (Some(false), _, Condition::Emergency) | (_, Some(false), Condition::ImminentPeril) => {
                Condition::Normal
            }
            (.., same) => same,
        };
    }

    fn apply(&mut self, step: Step) {
        let info = |[emergency, alert, imminent_peril]: Ask| Info {
            emergency,
            alert,
            imminent_peril,
            ..Info::default()
        };
        match step {
            Step::Invite(name, place, kind, ask) => self.send(
                CallMethod::Invite,
                name,
                place,
                Info { session_type: Some(kind), ..info(ask) },
            ),
            Step::HangUp(name, place) => self.send(CallMethod::Bye, name, place, Info::default()),
            Step::Message(name, ask) => drop(self.world.request(name, info(ask))),
            Step::Radio(place, mut verb, with_alert) => {
                if let CallCommand::Call { kind, to, .. } = &mut verb
                    && place == "private"
                {
                    (*kind, *to) = (SessionType::Private, Some(user("a")));
                }
                let talkgroup = (1..)
                    .zip(&PLACES[..2])
                    .find(|(_, name)| **name == place)
                    .map(|(number, _)| number);
                let order = CallOrder {
                    verb,
                    talkgroup,
                    media: None,
                    fix: None,
                    with_alert,
                    wants_floor: false,
                };
                self.world
                    .act(|iwf| iwf.radio_event(&"p25:1".parse().unwrap(), RadioEvent::Call(order)));
            }
            Step::Supervisor(index, alerts) => {
                let ongoing: Vec<_> = self.ongoing().map(|emergency| emergency.id).collect();
                if let Some(&id) = ongoing.get(index % ongoing.len().max(1)) {
                    let decision = Decision {
                        operator: "Desk".into(),
                        reason: CancelReason::Test,
                        note: None,
                    };
                    self.world.act(|iwf| iwf.end_emergency(id, &decision, alerts)).unwrap();
                }
            }
            Step::Reaffiliate => {
                let members = &mut Arc::make_mut(&mut self.world.disk.directory)
                    .groups
                    .get_mut(&group())
                    .unwrap()
                    .members;
                if members.remove(&user("d")).is_none() {
                    members.insert(user("d"), Membership::AlwaysAffiliated);
                }
                let directory = Arc::clone(&self.world.disk.directory);
                self.world.act(|iwf| iwf.replace_directory(directory));
            }
            Step::SettleMessage(index, fate) => self.settle_message(index, fate),
            Step::SettleInCall(index, fate) => self.settle_in_call(index, fate),
            Step::Wait(milliseconds) => self.world.wait(Duration::from_millis(milliseconds)),
            Step::Crash => {
                (self.unanswered, self.in_call) = Default::default();
                self.world.crash();
            }
        }
        self.take_call_actions();
        self.world.check_disk();
    }

    fn send(&mut self, method: CallMethod, name: &str, place: &str, info: Info) {
        let request = self.phones.request(method, name, place, info);
        self.unanswered.insert(request.id, request.clone());
        self.world.call_event(CallEvent::Requested(request.into()));
    }

    fn take_call_actions(&mut self) {
        while let Some(action) = self.world.call_actions.pop_front() {
            let (id, response) = match action {
                CallAction::Respond(id, response) => (id, response),
                CallAction::Send(leg, request) => {
                    self.in_call.push(InCall::Request(leg, request));
                    continue;
                }
                CallAction::Cancel(_) => continue,
            };
            let CallRequest { method, dialog, message, .. } =
                self.unanswered.remove(&id).expect("one response");
            if method == CallMethod::Bye
                || response.response.refusal == Some(mcptt::Refusal::UnknownCall)
            {
                self.phones.dialogs.retain(|_, known| *known != dialog);
            } else if response.response.refusal.is_none() {
                self.phones.keep(&dialog);
                self.in_call.push(InCall::Ack(id));
                // A client takes its own request for granted, unless an INFO is to say otherwise.
                let asked = message.bodies.unwrap().info;
                let imminent_peril = asked.imminent_peril.filter(|_| !response.is_info_pending);
                if dialog.remote == "north" {
                    self.believe(&dialog.target, &Info { imminent_peril, ..asked });
                }
            }
        }
    }

    fn settle_message(&mut self, index: usize, fate: Fate) {
        let Some((ticket, message)) =
            self.world.in_flight.remove(index % self.world.in_flight.len().max(1))
        else {
            return;
        };
        let outcome = match fate {
            Fate::Accepted | Fate::AcceptedWith149 => Outcome::Accepted,
            // A member's final refusal is its own affair, so only the other system gives one.
            Fate::Refused(status) => {
                rejected(if member_of(&message) == "central" { status } else { 486 })
            }
            _ => Outcome::TimedOut,
        };
        if !matches!(fate, Fate::Lost | Fate::Refused(_)) && member_of(&message) != "central" {
            self.believe(member_of(&message), &message.bodies.info);
        }
        self.world.act(|iwf| iwf.settle(ticket, &outcome));
    }

    fn settle_in_call(&mut self, index: usize, fate: Fate) {
        if self.in_call.is_empty() {
            return;
        }
        let (leg, request) = match self.in_call.remove(index % self.in_call.len()) {
            InCall::Request(leg, request) => (leg, request),
            InCall::Ack(id) if fate == Fate::Lost => {
                return self.world.call_event(CallEvent::NeverAcknowledged(id));
            }
            InCall::Ack(id) => return self.world.call_event(CallEvent::Acknowledged(id)),
        };
        let (member, place) = far_end(&request);
        let fate = if self.phones.has_hung_up(&request) { Fate::Refused(481) } else { fate };
        if request.method == CallMethod::Bye {
            self.phones.accept(&request);
        }
        if let Some(bodies) = request
            .bodies
            .as_ref()
            .filter(|_| place == "north" && !matches!(fate, Fate::Lost | Fate::Refused(_)))
        {
            self.believe(&member, &bodies.info);
        }
        let answer = match fate {
            Fate::Accepted | Fate::AcceptedWith149 => CallAnswer {
                is_info_pending: fate == Fate::AcceptedWith149,
                ..self.phones.accept(&request)
            },
            Fate::Refused(status) => rejected(status).into(),
            _ => Outcome::TimedOut.into(),
        };
        self.world.call_event(CallEvent::Answered(leg, request.method, answer.into()));
    }

    /// The network heals, and no receipt or INFO ever comes.
    fn settle_for(&mut self, seconds: u64) {
        let end = self.world.now.uptime + Duration::from_secs(seconds);
        loop {
            while !self.world.in_flight.is_empty() || !self.in_call.is_empty() {
                self.apply(Step::SettleMessage(0, Fate::Accepted));
                self.apply(Step::SettleInCall(0, Fate::Accepted));
            }
            let Some(due) = self.world.iwf.next_timer().filter(|&due| due < end) else { return };
            self.world.wait(due.saturating_sub(self.world.now.uptime));
            self.take_call_actions();
        }
    }

    fn ongoing(&self) -> impl Iterator<Item = &Emergency> {
        self.world
            .board
            .values()
            .map(|summary| &summary.emergency)
            .filter(|emergency| emergency.ended.is_none())
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 20_000, ..ProptestConfig::default() })]

    #[test]
    fn every_pending_state_settles_and_nobody_believes_in_what_has_ended(steps in prop::collection::vec(step(), 0..150)) {
        let mut model = Model::new();
        steps.into_iter().for_each(|step| model.apply(step));
        // Long enough for TNG2 too.
        model.settle_for(200);

        prop_assert!(model.unanswered.is_empty(), "{:?}", model.unanswered);
        for emergency in model.ongoing() {
            let is_settled = emergency.state == Meg::InProgress && !emergency.is_being_ended();
            prop_assert!(is_settled && emergency.declared.values().all(|&state| state == Megc::Granted), "{emergency:?}");
        }
        for alert in model.world.shown.values().map(|summary| &summary.alert).filter(|alert| alert.is_active()) {
            prop_assert!(alert.remote.as_ref().is_none_or(|remote| remote.state == Mea::Initiated), "{alert:?}");
        }
        let truth = model.ongoing().find(|emergency| emergency.scope == Scope::Group(group())).map(|emergency| emergency.condition);
        for (member, &belief) in &model.beliefs {
            prop_assert!(belief == Condition::Normal || Some(belief) == truth, "{member} believes in {belief:?}, with {truth:?}");
        }

        // A restart keeps the emergencies, and leaves no dialog behind.
        let before: Vec<_> = model.ongoing().map(|emergency| emergency.id).collect();
        model.world.board.clear();
        model.apply(Step::Crash);
        model.settle_for(1);
        prop_assert_eq!(model.ongoing().map(|emergency| emergency.id).collect::<Vec<_>>(), before);
        prop_assert!(model.world.disk.dialogs.is_empty());
    }
}
