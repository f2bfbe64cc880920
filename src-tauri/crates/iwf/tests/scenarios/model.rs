//! Generated steps, applied to the IWF and to a naive model of what each handset should show.

use std::{collections::BTreeSet, time::Duration};

use mcptt::{Outcome, Outgoing};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use tocsin_iwf::{CancelReason, Decision};

use crate::world::*;

#[derive(Clone, Debug)]
enum Step {
    Raise(&'static str),
    Cancel {
        sender: &'static str,
        owner: &'static str,
    },
    OperatorCancel(&'static str),
    /// Ends one of the transactions in flight, in any order.
    Settle(usize, Fate),
    Wait(u64),
    Crash,
}

#[derive(Clone, Copy, Debug)]
enum Fate {
    Delivered,
    DeliveredButAnswerLost,
    Lost,
}

fn step() -> impl Strategy<Value = Step> {
    let member = || select(&MEMBERS[..]);
    let owner = || select(&MEMBERS[..2]);
    let fate = select(&[Fate::Delivered, Fate::DeliveredButAnswerLost, Fate::Lost][..]);
    prop_oneof![
        3 => owner().prop_map(Step::Raise),
        2 => (member(), owner()).prop_map(|(sender, owner)| Step::Cancel { sender, owner }),
        1 => owner().prop_map(Step::OperatorCancel),
        12 => (any::<usize>(), fate).prop_map(|(index, fate)| Step::Settle(index, fate)),
        2 => (0..5_000_u64).prop_map(Step::Wait),
        1 => Just(Step::Crash),
    ]
}

/// Pairs of a member and the owner of an alert that the member's handset shows.
#[derive(Default)]
struct Handsets(BTreeSet<(String, String)>);

impl Handsets {
    fn receive(&mut self, message: &Outgoing) {
        let (info, member) = (&message.bodies.info, member_of(message));
        let owner = info
            .originated_by
            .as_ref()
            .or(info.calling_user.as_ref())
            .map_or(member, |id| id.as_str());
        let pair = (member.to_owned(), owner.to_owned());
        if info.alert == Some(true) {
            self.0.insert(pair)
        } else {
            self.0.remove(&pair)
        };
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_handset_ends_up_showing_exactly_the_open_alerts(steps in prop::collection::vec(step(), 0..120)) {
        let (mut world, mut handsets, mut open) = (World::new(), Handsets::default(), BTreeSet::new());
        for step in steps {
            let earlier = world.in_flight.len() - usize::from(matches!(step, Step::Settle(..)) && !world.in_flight.is_empty());
            let earlier = if matches!(step, Step::Crash) { 0 } else { earlier };
            match step {
                Step::Raise(sender) => {
                    world.raise(sender);
                    open.insert(sender);
                }
                Step::Cancel { sender, owner } => {
                    world.cancel(sender, owner);
                    open.remove(owner);
                }
                Step::OperatorCancel(owner) => {
                    let active = world.shown.values().find(|s| s.alert.is_active() && s.alert.user == user(owner));
                    prop_assert_eq!(active.is_some(), open.remove(owner));
                    if let Some(id) = active.map(|summary| summary.alert.id) {
                        let decision = Decision { operator: "Desk".into(), reason: CancelReason::Test, note: None };
                        world.act(|iwf| iwf.cancel_alert(id, &decision));
                    }
                }
                Step::Settle(index, fate) => {
                    if let Some((ticket, message)) = world.in_flight.remove(index % world.in_flight.len().max(1)) {
                        if !matches!(fate, Fate::Lost) {
                            handsets.receive(&message);
                        }
                        let outcome = if matches!(fate, Fate::Delivered) { Outcome::Accepted } else { Outcome::TimedOut };
                        world.act(|iwf| iwf.settle(ticket, &outcome));
                    }
                }
                Step::Wait(milliseconds) => world.wait(Duration::from_millis(milliseconds)),
                Step::Crash => world.crash(),
            }

            // Nothing can overtake anything, and nothing is sent that is no longer true.
            let lanes: BTreeSet<_> = world.in_flight.iter().map(|(ticket, _)| ticket).collect();
            prop_assert_eq!(lanes.len(), world.in_flight.len());
            for (_, message) in world.in_flight.iter().skip(earlier) {
                let mut probe = Handsets::default();
                probe.receive(message);
                prop_assert!(probe.0.iter().all(|(_, owner)| open.contains(owner.as_str())), "{message:?}");
            }
        }

        while world.wait_for_send().is_some() {
            world.accept_all().iter().for_each(|message| handsets.receive(message));
        }
        let everyone = open.iter().flat_map(|owner| MEMBERS.map(|member| (member.to_owned(), owner.to_string())));
        prop_assert_eq!(handsets.0, everyone.collect());

        // Nothing is left owed, and nothing stays in memory that a restart would not bring back.
        let closed: Vec<_> = world.shown.values().filter(|summary| !summary.alert.is_in_queue()).collect();
        prop_assert!(closed.iter().all(|summary| world.iwf.snapshot().report(summary.alert.id).is_none()));
        world.crash();
        prop_assert!(world.in_flight.is_empty());
    }
}
