//! An alert outlives the call that was to carry it.

use drill::{Reaction::Answer, Response};

use super::*;
use crate::assert_has;

#[test]
fn an_alert_that_is_pressed_while_the_call_rings_goes_at_once_by_message() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    tocsin.core.set("central INVITE", Answer(180));
    car.send("call", json!({"talkgroup": 102}));
    let call = next(tocsin, "central: INVITE");
    car.send("emergency", json!({"alert": true}));
    assert_eq!(next(tocsin, "central: alert=true").method, "MESSAGE");

    tocsin.core.finish(&call, &Response::new(480));
    assert_has!(tocsin.wait_alert(1, "/remote/state", "initiated"), {"active": true});
}

#[test]
fn an_alert_goes_by_message_when_its_call_fails() {
    for status in [480, 488, 503] {
        let car = Car::start("");
        let tocsin = &car.tocsin;
        tocsin.core.set("central INVITE", Answer(status));
        car.send("call", json!({"talkgroup": 102, "emergency": true, "alert": true}));
        until("the alert's MESSAGE", || {
            tocsin.core.take_accepted().iter().any(|m| says(&describe_message(m), "alert=true"))
        });
        assert_has!(tocsin.wait_alert(1, "/remote/state", "initiated"), {"active": true});
    }
}

#[test]
fn an_alert_goes_by_message_when_its_upgrade_fails() {
    let car = car_in_call(&json!({"talkgroup": 102}));
    let tocsin = &car.tocsin;
    tocsin.core.set("central INVITE", Answer(500));
    car.send("emergency", json!({"alert": true}));
    next(tocsin, "central: re-INVITE alert=true");
    assert_eq!(next(tocsin, "central: alert=true").method, "MESSAGE");
    assert_has!(tocsin.wait_alert(1, "/remote/state", "initiated"), {"active": true});
}

#[test]
fn a_phone_that_may_alert_but_not_make_an_emergency_call_still_alerts() {
    let tocsin = Tocsin::start();
    assert!(tocsin.call(with_alert(from("marshal"))).starts_with("403"));
    for member in ALL {
        next(&tocsin, &format!("{member}: alert=true user=marshal"));
    }
    assert_eq!((active(tocsin.queue()).len(), tocsin.is_north_in_emergency()), (1, false));
}

#[test]
fn a_radio_that_may_alert_but_not_make_an_emergency_call_still_alerts() {
    for (talkgroup, told) in [(101, "chief"), (102, "central")] {
        let site = site_with_radios();
        site.import(&[&format!("id,rights\n{},alert\n", user("car1"))]);
        let tocsin = Tocsin::start_on(site, GATEWAY);
        Gateway::of(&tocsin).send(json!({
            "type": "call", "radio": 1001, "talkgroup": talkgroup, "emergency": true, "alert": true
        }));
        next(&tocsin, &format!("{told}: alert=true user=car1"));
        assert_eq!(active(tocsin.queue()).len(), 1);
    }
}

#[test]
fn an_alert_in_a_call_with_no_common_codec_still_alerts() {
    let tocsin = Tocsin::start();
    let phone = tocsin.core.phone("medic4");
    let (narrow, body) =
        (phone.sdp().replace("AMR-WB/16000", "AMR/8000"), with_alert(from("medic4")));
    let body = body.with(|info| info.session_type = Some(mcptt::SessionType::Prearranged));
    let invite =
        Request::new("INVITE", CONTROLLING).offering(&phone.contact, &narrow, &body.0, None);
    assert_eq!(tocsin.invite("medic4", &invite).status, 488);
    next(&tocsin, "chief: alert=true user=medic4");
    assert_eq!(active(tocsin.queue()).len(), 1);
}

#[test]
fn a_member_who_refuses_the_reinvite_gets_the_alert_by_message() {
    let tocsin = Tocsin::start().with_call();
    tocsin.core.set("chief INVITE", Answer(488));
    assert_eq!(tocsin.reinvite(with_alert(from("medic4"))), "200");
    until("the chief's MESSAGE", || {
        let lines = tocsin.core.take_accepted().into_iter().map(|m| describe_message(&m));
        lines.into_iter().any(|line| says(&line, "chief: alert=true"))
    });
    tocsin.wait_alert(1, "/delivery", json!({"reached": 3, "total": 3}));
}
