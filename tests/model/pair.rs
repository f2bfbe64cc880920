//! Two Tocsins, each the controlling function of a group of the other's radios.

use std::{collections::BTreeSet, mem, time::Duration};

use fastrand::Rng;
use iwf::{Directory, User};

use crate::{
    console::{key_of, place_of},
    disk::Storage,
    fleet::{self, DISPATCHER, Name, Place, group, profile, psi, user},
    network::{Behaviour, Network},
    request::{Node, Topic},
    require,
    runner::Checked,
    server::Server,
    steps::{self, Ask, Turn, pick, radio_event},
    wishes::{self, Wishes},
};

/// The radios of each Tocsin, and the group that they use, which the other one controls.
const SIDES: [([Name; 2], Place); 2] = [(["r1", "r3"], Place::Far), (["r2", "r4"], Place::Near)];

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Radio(usize, Name, Ask),
    /// At the desk of the radios' own Tocsin.
    Operator(usize, steps::Operation),
    Restart(usize),
}

struct Pair<'a> {
    network: &'a mut Network,
    servers: [Server; 2],
    wishes: Wishes,
}

pub fn generate(rng: &mut Rng) -> Vec<Turn<Step>> {
    use steps::Operation::{CancelAlert, EndEmergency};
    steps::turns(rng, |rng| {
        let side = rng.usize(..2);
        match rng.u8(..20) {
            0 => Step::Restart(side),
            1..3 => Step::Operator(side, pick(rng, &[CancelAlert, EndEmergency { alerts: false }])),
            _ => Step::Radio(side, pick(rng, &SIDES[side].0), steps::ask(rng)),
        }
    })
}

fn directory(side: usize) -> Directory {
    let ((own, used), (theirs, controlled)) = (SIDES[side], SIDES[1 - side]);
    let other = |role| Some(psi(role, &format!("tocsin{}", 1 - side)));
    let on_radio = |name| (user(name), User { radio: Some(fleet::radio(name)), ..profile(name) });
    let remote = |name| (user(name), User { server: other("participating"), ..profile(name) });
    let members = [theirs[0], theirs[1], DISPATCHER];
    let (id, mut served) = group(controlled, None, &members);
    // The other desk may cancel and end, and is told of nothing.
    served.members.insert(user(DISPATCHER), iwf::Membership::BySignalling);
    Directory {
        users: own.map(on_radio).into_iter().chain(members.map(remote)).collect(),
        groups: [group(used, other("controlling"), &own), (id, served)].into(),
    }
}

pub fn play(network: &mut Network, storage: Storage, turns: &[Turn<Step>]) -> Checked {
    network.behaviours.insert(Node::Tocsin(0), Behaviour::Lossy);
    let servers = [0, 1].map(|side| Server::start(side, directory(side), storage));
    let mut pair = Pair { network, servers, wishes: Wishes::default() };
    for (press, turn) in (1..).zip(turns) {
        pair.network.rng.seed(turn.seed);
        pair.take(turn.step, press);
        pair.wait(turn.pause);
    }
    pair.network.tell("The loss stops.");
    pair.network.behaviours.clear();
    pair.wait(Duration::from_secs(1500));
    pair.check_agreement()?;

    pair.servers.iter_mut().for_each(|server| server.sent.clear());
    pair.wait(Duration::from_secs(600));
    let sent: Vec<_> = pair.servers.iter_mut().flat_map(|it| mem::take(&mut it.sent)).collect();
    require!(sent.is_empty(), "the two fall quiet", "{}", sent[0]);
    Ok(())
}

impl Pair<'_> {
    fn take(&mut self, step: Step, press: u32) {
        self.network.tell(format_args!("{step:?}"));
        match step {
            Step::Radio(side, name, ask) => {
                let (server, place) = (&mut self.servers[side], SIDES[side].1);
                for (topic, want) in wishes::of_radio(&server.console, name, place, ask) {
                    self.wishes.set(topic, want, self.network.now);
                }
                if let Some(event) = radio_event(name, place, ask, press) {
                    server.act(self.network, |iwf| iwf.radio_event(&fleet::radio(name), event));
                }
            }
            Step::Operator(side, operation) => {
                let server = &mut self.servers[side];
                wishes::operate(server, self.network, &mut self.wishes, SIDES[side].1, operation);
            }
            Step::Restart(side) => self.servers[side].restart(self.network),
        }
    }

    fn wait(&mut self, time: Duration) {
        let end = self.network.now + time;
        loop {
            let timers = self.servers.each_ref().map(Server::next_timer);
            let next = timers.into_iter().chain([self.network.next_due()]).flatten().min();
            let Some(due) = next.filter(|&due| due <= end) else { break };
            self.network.now = due.max(self.network.now);
            if let Some(side) = timers.iter().position(|&timer| timer == Some(due)) {
                self.servers[side].act(self.network, |_| ());
            } else if let Some(event) = self.network.take_event()
                && let Node::Tocsin(side) = event.recipient()
            {
                self.servers[side].receive(self.network, event);
            }
        }
        self.network.now = end;
    }

    fn check_agreement(&self) -> Checked {
        let [first, second] = self.servers.each_ref().map(|Server { console, .. }| {
            let active = console.uncancelled().filter(|alert| alert.is_active()).map(key_of);
            let emergencies = console.ongoing().map(|it| Topic::Emergency(place_of(it)));
            active
                .map(|(owner, place)| Topic::Alert(owner, place))
                .chain(emergencies)
                .collect::<BTreeSet<_>>()
        });
        require!(first == second, "the two consoles agree", "{first:?} against {second:?}");
        // A call that fails is shown as refused and not made again, so only alerts are compared.
        for (topic, wish) in
            self.wishes.0.iter().filter(|(topic, _)| matches!(topic, Topic::Alert(..)))
        {
            let want = wish.want;
            require!(
                want.allows(first.contains(topic)),
                "both hold each radio's last request",
                "{topic:?} should be {want:?}"
            );
        }
        Ok(())
    }
}
