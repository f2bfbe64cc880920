use std::time::Duration;

use jiff::SignedDuration;
use mcptt::{CallEvent, CallMethod, Info, Outcome};
use tocsin_iwf::{AlertId, Iwf};

use crate::{phones::Phones, world::*};

fn only_b(outcome: Outcome) -> impl Fn(&str) -> Outcome {
    move |member| if member == "b" { outcome.clone() } else { Outcome::Accepted }
}

/// Fails every attempt to reach `b`, up to a limit, and returns the waits between them in seconds.
fn waits(world: &mut World, outcome: &Outcome, limit: usize) -> Vec<u64> {
    let attempt = || {
        world.answer(only_b(outcome.clone()));
        world.wait_for_send().map(|wait| wait.as_secs())
    };
    std::iter::from_fn(attempt).take(limit).collect()
}

/// Jitter lengthens a wait by up to a fifth.
fn assert_jittered(waits: &[u64], bases: &[u64]) {
    let fits = |(wait, base): (&u64, &u64)| (*base..=base * 6 / 5).contains(wait);
    assert!(waits.len() >= bases.len() && waits.iter().zip(bases).all(fits), "{waits:?}");
}

#[test]
fn a_raise_is_retried_with_back_off_for_as_long_as_the_alert_is_open() {
    let mut world = World::new();
    world.raise("a");
    let waits = waits(&mut world, &Outcome::TimedOut, 3000);
    assert_jittered(&waits, &[1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
    assert_eq!(waits.len(), 3000, "ten days later it is still being tried");
}

#[test]
fn a_fault_on_the_way_is_retried_every_half_minute() {
    let mut world = World::new();
    world.raise("a");
    assert_jittered(&waits(&mut world, &rejected(503), 7), &[1, 2, 4, 8, 16, 30, 30]);
}

#[test]
fn a_handset_that_is_off_gets_one_request_for_all_that_it_is_owed() {
    let mut world = World::new();
    ["a", "c", "d"].into_iter().for_each(|sender| world.raise(sender));
    waits(&mut world, &rejected(480), 12);
    assert_eq!(world.answer(only_b(rejected(480))).len(), 1);
    assert!(world.wait_for_send().unwrap() >= Duration::from_secs(300));
    world.answer(only_b(rejected(480)));

    world.act(|iwf| iwf.sign_of_life(&user("b")));
    assert_eq!(world.accept_all().len(), 3);
}

#[test]
fn only_some_refusals_are_worth_a_retry() {
    let is_retried = |outcome: Outcome| {
        let mut world = World::new();
        world.raise("a");
        !waits(&mut world, &outcome, 1).is_empty()
    };
    assert!(
        [302, 404, 408, 477, 480, 486, 500, 503, 599, 600]
            .map(rejected)
            .into_iter()
            .all(is_retried)
    );
    assert!(is_retried(Outcome::Unsent("no route".into())));
    assert!(![400, 403, 488, 603].map(rejected).into_iter().any(is_retried));
}

#[test]
fn retry_after_is_obeyed_up_to_the_longest_back_off() {
    for (asked, waited) in [(12, 12), (86_400, 300)] {
        let mut world = World::new();
        world.raise("a");
        let retry_after = Some(Duration::from_secs(asked));
        assert_eq!(
            waits(&mut world, &Outcome::Rejected { status: 503, warning: None, retry_after }, 1),
            [waited]
        );
    }
}

#[test]
fn a_cancel_is_given_up_after_an_hour_across_a_restart_and_a_clock_step() {
    let mut world = World::new();
    world.raise("a");
    world.accept_all();
    world.cancel("a", "a");
    let before: u64 = waits(&mut world, &rejected(480), 12).iter().sum();
    world.crash();
    world.now.wall += SignedDuration::from_hours(5);
    let after: u64 = waits(&mut world, &rejected(480), 1000).iter().sum();
    assert!((3600..=3960).contains(&(before + after)), "{before} + {after}");
    assert_eq!(world.shown[&AlertId(1)].cancel.as_ref().unwrap().some_failed, ["b"]);
}

#[test]
fn a_core_that_is_back_cuts_the_back_off_short() {
    let mut world = World::new();
    world.raise("a");
    world.answer(|_| rejected(503));
    world.act(Iwf::retry_now);
    assert_eq!(world.accept_all().len(), 4);
}

#[test]
fn a_member_who_left_the_group_is_not_pursued() {
    let mut world = World::new();
    world.raise("a");
    world.answer(only_b(rejected(480)));
    let mut directory = (*world.disk.directory).clone();
    directory.groups.get_mut(&group()).unwrap().members.remove(&user("b"));
    world.act(|iwf| iwf.replace_directory(directory.into()));
    assert_eq!(world.wait_for_send(), None);
}

#[test]
fn the_end_of_an_emergency_is_not_lost_with_an_overtaken_cancel() {
    let mut world = World::new();
    let emergency = Info { emergency: Some(true), alert: Some(false), ..Info::default() };
    let mut phones = Phones::default();
    world.join(&mut phones, "a", emergency, |_| {});
    world.call_event(CallEvent::Requested(
        phones.request(CallMethod::Bye, "a", "north", Info::default()).into(),
    ));
    world.accept_all();
    world.raise("a");
    world.request("a", Info { alert: Some(false), emergency: Some(false), ..Info::default() });
    world.answer(only_b(rejected(480)));

    world.raise("a");
    let to_b = world.accept_all().into_iter().filter(|message| member_of(message) == "b");
    let said: Vec<_> =
        to_b.map(|message| (message.bodies.info.alert, message.bodies.info.emergency)).collect();
    assert_eq!(said, [(Some(true), None), (None, Some(false))]);
}

#[test]
fn cancelled_alerts_that_nobody_looks_at_never_block_a_new_one() {
    let mut world = World::with(|settings, _| settings.max_alerts = 2);
    for _ in 0..5 {
        world.raise("a");
        world.cancel("a", "a");
    }
    let in_queue = world.shown.values().filter(|summary| summary.alert.is_in_queue());
    assert_eq!(in_queue.map(|summary| summary.alert.id.0).collect::<Vec<_>>(), [4, 5]);
    assert_eq!(world.timeline.iter().filter(|entry| entry.kind == "missed").count(), 3);
}
