//! Responses, receipts and notifications that come after something newer has been asked.

use std::{sync::Arc, time::Duration};

use mcptt::{
    CallAction, CallEvent, CallMethod, Incoming, Info, LegId, LegRequest, Method, Outcome,
    Outgoing, SessionType,
};
use tocsin_iwf::*;

use crate::{phones::Phones, world::*};

/// The radios `r` and `s` are in `central`, which another system controls.
fn with_radios() -> World {
    World::with(|_, disk| {
        let directory = Arc::make_mut(&mut disk.directory);
        let mut central = Group {
            controller: "sip:controlling@other".parse().ok(),
            talkgroups: vec!["p25:2".parse().unwrap()],
            ..Group::default()
        };
        for (name, radio) in [("r", "p25:1"), ("s", "p25:3")] {
            directory
                .users
                .insert(user(name), User { radio: radio.parse().ok(), ..User::default() });
            central.members.insert(user(name), Membership::AlwaysAffiliated);
        }
        directory.groups.insert("central".parse().unwrap(), central);
    })
}

fn decision() -> Decision {
    Decision { operator: "Desk".into(), reason: CancelReason::Resolved, note: None }
}

fn alerts_in(sent: &[Outgoing]) -> Vec<Option<bool>> {
    sent.iter().map(|message| message.bodies.info.alert).collect()
}

impl World {
    fn radio(&mut self, event: RadioEvent) {
        self.act(|iwf| iwf.radio_event(&"p25:1".parse().unwrap(), event));
    }

    fn press(&mut self) {
        self.radio(RadioEvent::Alarm(Alarm { talkgroup: Some(2), ..Alarm::default() }));
    }

    fn cancel_by_radio(&mut self) {
        self.radio(RadioEvent::Cancel { talkgroup: None });
    }

    fn order(&mut self, verb: CallCommand, talkgroup: Option<u32>, with_alert: bool) {
        let order =
            CallOrder { verb, talkgroup, media: None, fix: None, with_alert, wants_floor: false };
        self.radio(RadioEvent::Call(order));
    }

    fn declare(&mut self) {
        self.order(CallCommand::Emergency, Some(2), false);
    }

    fn accept_invite(&mut self) {
        let (leg, invite) = self.take_invite().unwrap();
        let answer = Phones::default().accept(&invite);
        self.call_event(CallEvent::Answered(leg, CallMethod::Invite, answer.into()));
    }

    fn take_invite(&mut self) -> Option<(LegId, LegRequest)> {
        self.call_actions.drain(..).find_map(|action| match action {
            CallAction::Send(leg, request) if request.method == CallMethod::Invite => {
                Some((leg, *request))
            }
            _ => None,
        })
    }

    fn refuse_invite(&mut self) {
        let (leg, _) = self.take_invite().unwrap();
        self.call_event(CallEvent::Answered(
            leg,
            CallMethod::Invite,
            Box::new(rejected(503).into()),
        ));
    }

    fn end_at_the_desk(&mut self) {
        let central = "central".parse().unwrap();
        self.act(|iwf| iwf.end_group_emergency(&central, &decision(), OpenAlerts::Stay)).unwrap();
    }

    fn hear_from_controller(&mut self, to: &str, info: Info) {
        let (request_uri, calling_group) = (Some(user(to).into()), "central".parse().ok());
        let message = Incoming {
            method: Method::Message,
            transaction: format!("{to} {info:?}"),
            request_uri: "sip:participating@iwf".parse().ok(),
            accepts_mcptt: true,
            asserted_identity: None,
            from: None,
            bodies: Ok(Info { request_uri, calling_group, ..info }.into()),
        };
        assert_eq!(self.act(|iwf| iwf.receive_message(&message)).refusal, None);
    }

    fn get_receipt_of(&mut self, request: &Outgoing) {
        let Info { calling_user, client_id, alert, emergency, .. } = request.bodies.info.clone();
        let (alert_received, emergency_received) = (alert.map(|_| true), emergency.map(|_| true));
        let receipt = Info {
            client_id,
            alert,
            emergency,
            alert_received,
            emergency_received,
            ..Info::default()
        };
        self.hear_from_controller(calling_user.unwrap().as_str(), receipt);
    }

    fn has_alert(&self) -> bool {
        self.shown.values().any(|summary| summary.alert.is_active())
    }

    fn has_emergency(&self) -> bool {
        self.board.values().any(|summary| summary.emergency.ended.is_none())
    }

    /// The cancel fails once for `b`, and must be tried again.
    fn assert_cancel_is_retried(&mut self) {
        self.cancel("a", "a");
        self.answer(|member| if member == "b" { rejected(477) } else { Outcome::Accepted });
        assert!(self.wait_for_send().is_some());
        let sent = self.accept_all();
        assert_eq!((member_of(&sent[0]), alerts_in(&sent)), ("b", vec![Some(false)]));
    }
}

#[test]
fn a_cancel_still_goes_when_the_receipt_of_an_earlier_one_has_closed_the_alert() {
    let mut world = with_radios();
    world.press();
    world.accept_all();
    world.cancel_by_radio();
    let first_cancel = world.accept_all().remove(0);
    world.press();
    world.cancel_by_radio();
    world.get_receipt_of(&first_cancel);
    assert_eq!(alerts_in(&world.accept_all()), [Some(true), Some(false)]);
}

#[test]
fn a_press_survives_a_restart_after_the_receipt_of_an_earlier_one() {
    let mut world = with_radios();
    world.press();
    let first_press = world.accept_all().remove(0);
    world.cancel_by_radio();
    world.crash();
    world.press();
    world.get_receipt_of(&first_press);
    world.crash();
    assert_eq!(alerts_in(&world.accept_all()), [Some(true)]);
}

#[test]
fn the_notification_of_the_desks_cancel_does_not_undo_a_later_press() {
    let mut world = with_radios();
    world.press();
    world.accept_all();
    world.act(|iwf| iwf.cancel_alert(AlertId(1), &decision()));
    let cancel = world.accept_all().remove(0);
    world.press();
    let press = world.accept_all().remove(0);
    world.get_receipt_of(&press);
    world.hear_from_controller("s", cancel.bodies.info);
    assert!(world.has_alert());
}

#[test]
fn a_refused_press_after_a_failed_cancel_leaves_an_alert_that_can_be_cancelled() {
    let mut world = with_radios();
    world.press();
    world.accept_all();
    world.cancel_by_radio();
    world.answer(|_| rejected(503));
    world.press();
    world.answer(|_| rejected(403));
    world.cancel_by_radio();
    assert_eq!(alerts_in(&world.accept_all()), [Some(false)]);
}

#[test]
fn a_press_soon_after_a_refused_repeat_is_sent() {
    let mut world = with_radios();
    world.press();
    world.accept_all();
    world.wait(Duration::from_secs(31));
    world.press();
    world.answer(|_| rejected(403));
    world.press();
    assert_eq!(alerts_in(&world.accept_all()), [Some(true)]);
}

#[test]
fn the_desks_end_does_not_overtake_a_radios_declaration() {
    let mut world = with_radios();
    world.declare();
    let (leg, invite) = world.take_invite().unwrap();
    world.end_at_the_desk();
    assert!(world.in_flight.is_empty());
    let answer = Phones::default().accept(&invite);
    world.call_event(CallEvent::Answered(leg, CallMethod::Invite, answer.into()));
    assert!(world.accept_all().iter().any(|sent| sent.bodies.info.emergency == Some(false)));
}

#[test]
fn a_receipt_reopens_an_alert_that_a_late_cancel_of_an_earlier_press_has_closed() {
    let mut world = with_radios();
    world.press();
    let press = world.accept_all().remove(0);
    let (calling_user, originated_by) = (Some(user("x")), Some(user("r")));
    world.hear_from_controller(
        "r",
        Info { calling_user, originated_by, alert: Some(false), ..Info::default() },
    );
    assert!(!world.has_alert());
    world.get_receipt_of(&press);
    assert!(world.has_alert());
}

#[test]
fn a_refused_alert_is_not_cancelled_when_the_call_that_carried_it_is_answered() {
    let mut world = with_radios();
    world.order(CallCommand::Emergency, Some(2), true);
    world.wait(Duration::from_secs(1));
    assert_eq!(alerts_in(&world.answer(|_| rejected(403))), [Some(true)]);
    world.refuse_invite();
    assert_eq!(world.accept_all(), []);
}

#[test]
fn a_declaration_that_the_radio_has_ended_is_not_repeated_after_a_491() {
    let mut world = with_radios();
    world.declare();
    world.accept_invite();
    world.declare();
    let (leg, _) = world.take_invite().unwrap();
    world.order(CallCommand::EndEmergency, Some(2), false);
    world.call_event(CallEvent::Answered(leg, CallMethod::Invite, Box::new(rejected(491).into())));
    assert_eq!(world.next_in_call().1.bodies.unwrap().info.emergency, Some(false));
}

#[test]
fn an_old_end_does_not_settle_one_that_waits_for_the_response_to_a_declaration() {
    let mut world = with_radios();
    world.declare();
    world.end_at_the_desk();
    let over = Info { calling_user: Some(user("x")), emergency: Some(false), ..Info::default() };
    world.hear_from_controller("s", over);
    world.accept_invite();
    assert!(world.accept_all().iter().any(|sent| sent.bodies.info.emergency == Some(false)));
}

#[test]
fn a_private_alert_is_cancelled_though_its_call_fails_and_the_emergency_is_declared_again() {
    let mut world = with_radios();
    let call =
        CallCommand::Call { kind: SessionType::Private, to: Some(user("a")), is_emergency: true };
    world.order(call, None, true);
    world.accept_invite();
    world.order(CallCommand::EndEmergency, None, true);
    world.order(CallCommand::Emergency, None, false);
    assert!(world.has_alert());
    world.refuse_invite();
    assert!(!world.has_alert());
}

#[test]
fn one_who_declared_an_emergency_is_told_of_it_when_put_back_during_a_stop() {
    let (mut world, mut phones) = (World::new(), Phones::default());
    let declaration = Info { emergency: Some(true), alert: Some(false), ..Info::default() };
    world.join(&mut phones, "d", declaration, |_| {});
    world.accept_all();
    let with_d = Arc::clone(&world.disk.directory);
    let groups = &mut Arc::make_mut(&mut world.disk.directory).groups;
    groups.get_mut(&group()).unwrap().members.remove(&user("d"));
    world.crash();
    world.disk.directory = with_d;
    world.crash();
    let is_told =
        |sent: &Outgoing| member_of(sent) == "d" && sent.bodies.info.emergency == Some(true);
    assert!(world.accept_all().iter().any(is_told));
}

#[test]
fn the_receipt_of_the_desks_end_does_not_end_the_next_emergency() {
    let mut world = with_radios();
    let says =
        |is_on| Info { calling_user: Some(user("x")), emergency: Some(is_on), ..Info::default() };
    world.hear_from_controller("r", says(true));
    world.end_at_the_desk();
    let end = world.accept_all().remove(0);
    world.hear_from_controller("r", says(false));
    world.hear_from_controller("s", says(true));
    world.get_receipt_of(&end);
    assert!(world.has_emergency());
}

#[test]
fn an_emergency_that_was_never_granted_ends_with_its_last_failed_call() {
    let mut world = with_radios();
    world.declare();
    world.end_at_the_desk();
    world.refuse_invite();
    world.declare();
    world.refuse_invite();
    assert!(!world.has_emergency());
}

#[test]
fn the_desks_end_takes_the_place_of_a_repeat_that_is_still_to_be_sent() {
    let (mut world, mut phones) = (with_radios(), Phones::default());
    let mut accept = |world: &mut World, (leg, invite)| {
        world.call_event(CallEvent::Answered(
            leg,
            CallMethod::Invite,
            phones.accept(&invite).into(),
        ));
    };
    world.declare();
    let first = world.take_invite().unwrap();
    accept(&mut world, first);
    world.declare();
    let repeat = world.take_invite().unwrap();
    world.declare();
    world.end_at_the_desk();
    accept(&mut world, repeat);
    assert_eq!(world.take_invite(), None);
}

#[test]
fn a_cancel_is_retried_for_one_who_may_have_had_the_raise_before_a_restart() {
    let mut world = World::new();
    world.raise("a");
    world.crash();
    world.answer(|member| if member == "b" { rejected(477) } else { Outcome::Accepted });
    world.assert_cancel_is_retried();
}

#[test]
fn a_cancel_is_retried_for_one_who_may_have_had_the_raise_and_refused_its_repeat() {
    let mut world = World::new();
    for outcome in [Outcome::TimedOut, rejected(403)] {
        world.raise("a");
        world.answer(|member| if member == "b" { outcome.clone() } else { Outcome::Accepted });
        world.wait(Duration::from_millis(200));
    }
    world.assert_cancel_is_retried();
}
