//! RFC 4028, and the other times that keep a call from hanging.

use mcptt::*;
use tocsin_iwf::CallState;

use crate::{phones::*, world::*};

fn lasting(seconds: u32, refresher: Option<Refresher>) -> impl FnOnce(&mut CallRequest) {
    move |request| request.session_expires = Some(SessionExpires { seconds, refresher })
}

#[test]
fn a_caller_who_stops_refreshing_gets_a_bye_and_the_emergency_stays() {
    let (mut world, mut phones) = (World::new(), Phones::default());
    let emergency = Info { emergency: Some(true), alert: Some(false), ..Info::default() };
    let response = world.join(&mut phones, "a", emergency, lasting(300, None));
    assert_eq!(response.session_expires.unwrap().to_header(), "300;refresher=uac");
    world.accept_all();

    world.wait(std::time::Duration::from_secs(150));
    let update = phones.request(CallMethod::Update, "a", "north", Info::default());
    let mut update = CallRequest { sdp: None, ..update };
    lasting(300, None)(&mut update);
    world.call_event(CallEvent::Requested(update.into()));

    assert_eq!(world.next_in_call().1.method, CallMethod::Bye);
    assert_eq!(world.now.uptime.as_secs(), 150 + 300 - 32);
    let emergency = &world.board.values().next().unwrap().emergency;
    assert_eq!((emergency.call, &emergency.ended), (CallState::Ended, &None));
}

#[test]
fn we_refresh_at_half_time_when_asked_and_hang_up_on_silence() {
    let (mut world, mut phones) = (World::new(), Phones::default());
    world.join(&mut phones, "a", Info::default(), lasting(100, Some(Refresher::Uas)));
    for (at, is_answered) in [(50, true), (100, false)] {
        let (leg, refresh) = world.next_in_call();
        assert_eq!(
            (refresh.method, &refresh.bodies, world.now.uptime.as_secs()),
            (CallMethod::Invite, &None, at)
        );
        let answer = if is_answered { phones.accept(&refresh) } else { Outcome::TimedOut.into() };
        world.call_event(CallEvent::Answered(leg, refresh.method, answer.into()));
    }
    assert_eq!(world.next_in_call().1.method, CallMethod::Bye);
    assert_eq!(world.iwf.call_count(), 0);
}

#[test]
fn a_200_that_is_never_acknowledged_is_followed_by_a_bye() {
    let (mut world, mut phones) = (World::new(), Phones::default());
    let invite = phones.request(
        CallMethod::Invite,
        "a",
        "north",
        Info { session_type: Some(SessionType::Chat), ..Info::default() },
    );
    world.call_event(CallEvent::Requested(invite.clone().into()));
    world.call_event(CallEvent::NeverAcknowledged(invite.id));
    assert_eq!((world.next_in_call().1.method, world.now.uptime.as_secs()), (CallMethod::Bye, 0));
}

#[test]
fn after_a_491_the_owner_of_the_call_id_waits_longer() {
    for (kind, wait) in [(SessionType::Chat, 0..2000), (SessionType::Prearranged, 2100..4000)] {
        let (mut world, mut phones) = (World::new(), Phones::default());
        let invite = phones.request(
            CallMethod::Invite,
            "a",
            "north",
            Info { session_type: Some(kind), ..Info::default() },
        );
        world.call_event(CallEvent::Requested(
            CallRequest { supports_timer: false, ..invite.clone() }.into(),
        ));
        let (leg, refresh) =
            loop {
                world.call_event(CallEvent::Acknowledged(invite.id));
                match world.next_in_call() {
                    (leg, first) if first.bodies.is_some() => world.call_event(
                        CallEvent::Answered(leg, first.method, phones.accept(&first).into()),
                    ),
                    (leg, refresh) if kind == SessionType::Chat || far_end(&refresh).0 != "a" => {
                        break (leg, refresh);
                    }
                    _ => {}
                }
            };
        world.call_actions.clear();
        let began = world.now.uptime;
        world.call_event(CallEvent::Answered(leg, refresh.method, Box::new(rejected(491).into())));
        assert_eq!(world.next_in_call().1.cseq, refresh.cseq + 1);
        assert!(wait.contains(&(world.now.uptime - began).as_millis()));
    }
}
