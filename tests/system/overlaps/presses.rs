//! No press is lost, and no cancelled alert comes back.

use drill::{Reaction::Answer, Response};

use super::*;
use crate::assert_has;

/// Presses, asks to end, and presses again before the far end has answered that.
fn press_again_while_ending(call: Value, far_end: &str) {
    let car = car_in_call(&call);
    let (tocsin, invites) = (&car.tocsin, format!("{far_end} INVITE"));
    car.send("emergency", json!({"alert": true}));
    tocsin.wait_emergency(1, "/state", "in-progress");
    sent(tocsin);

    tocsin.core.set(&invites, Answer(100));
    car.send("end-emergency", json!({"alert": true}));
    let end = next(tocsin, "re-INVITE emergency=false");
    tocsin.core.reset(&invites);
    car.send("emergency", json!({"alert": true}));
    tocsin.core.finish(&end, &tocsin.core.phone(far_end).accepting());

    next(tocsin, "re-INVITE 15 emergency=true alert=true");
    until("the emergency to be granted", || {
        active(tocsin.board()).iter().any(|emergency| emergency["state"] == "in-progress")
    });
    assert_eq!((active(tocsin.board()).len(), active(tocsin.queue()).len()), (1, 1));
}

#[test]
fn a_private_emergency_is_pressed_again_while_its_end_is_pending() {
    press_again_while_ending(json!({"to": user("medic4")}), "medic4");
}

#[test]
fn another_systems_emergency_is_pressed_again_while_its_end_is_pending() {
    press_again_while_ending(json!({"talkgroup": 102}), "central");
}

#[test]
fn an_alarm_is_pressed_again_while_its_cancel_is_pending() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    car.gateway.alarm(1001, 102);
    tocsin.wait_alert(1, "/remote/state", "initiated");
    sent(tocsin);
    tocsin.core.set("central", Answer(100));
    car.send("cancel", json!({}));
    let cancel = next(tocsin, "central: alert=false");

    tocsin.core.reset("central");
    car.gateway.alarm(1001, 102);
    tocsin.core.system.respond(&cancel, &Response::new(200));
    assert_eq!(tocsin.send(receipt_for(&cancel, alert_receipt(false))), "200");
    next(tocsin, "central: alert=true");
    wait_until_quiet(tocsin);
    let [open] = active(tocsin.queue()).try_into().unwrap();
    assert_has!(open["remote"], {"state": "initiated", "cancel_asked_by": null});
}

#[test]
fn a_second_press_in_any_call_sounds_again() {
    for (call, far_end) in kinds_of_call() {
        let car = car_in_call(&call);
        let tocsin = &car.tocsin;
        car.send("emergency", json!({"alert": true}));
        tocsin.wait_emergency(1, "/state", "in-progress");
        wait_until_quiet(tocsin);
        sent(tocsin);
        tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);

        car.send("emergency", json!({"alert": true}));
        assert_has!(tocsin.only_alert(), {"presses": 2, "acknowledged_by": null});
        next(tocsin, &format!("{}: alert=true", far_end.unwrap_or("chief")));
    }
}

#[test]
fn a_call_is_routine_after_a_refused_alert_was_cancelled() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    tocsin.core.set("central", Answer(403));
    car.gateway.alarm(1001, 102);
    tocsin.wait_alert(1, "/active", false);
    tocsin.core.reset("central");
    car.send("cancel", json!({}));

    for (talkgroup, far_end) in [(101, "chief"), (102, "central")] {
        car.send("call", json!({"talkgroup": talkgroup}));
        let line = describe_message(&next(tocsin, &format!("{far_end}: INVITE")));
        assert!(says(&line, "INVITE 4"), "{line}");
        car.send("hang-up", json!({}));
    }
    assert_eq!(tocsin.board(), [] as [Value; 0]);
}

#[test]
fn a_raise_that_is_being_retried_is_not_sent_after_its_cancel() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    tocsin.core.set("central", Answer(100));
    car.gateway.alarm(1001, 102);
    let raise = next(tocsin, "central: alert=true");
    car.send("cancel", json!({}));
    tocsin.core.reset("central");
    tocsin.core.system.respond(&raise, &Response::new(503));

    let cancel = next(tocsin, "central: alert=false");
    assert_eq!(tocsin.send(receipt_for(&cancel, alert_receipt(false))), "200");
    wait_until_quiet(tocsin);
    assert_none_says(&sent(tocsin), "alert=true");
    assert_has!(tocsin.only_alert(), {"active": false});
}

#[test]
fn an_emergency_that_waited_for_the_call_is_not_sent_once_it_is_ended() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    tocsin.core.set("central INVITE", Answer(180));
    car.send("call", json!({"talkgroup": 102}));
    let call = next(tocsin, "central: INVITE");
    tocsin.core.reset("central INVITE");
    car.send("emergency", json!({}));
    car.send("end-emergency", json!({}));
    tocsin.core.finish(&call, &tocsin.core.phone("central").accepting());

    until("no emergency", || active(tocsin.board()).is_empty());
    assert_none_says(&sent(tocsin), "emergency=true");
}

#[test]
fn an_adhoc_identity_is_learnt_from_a_receipt_that_crosses_the_cancel() {
    let car = Car::start("");
    let tocsin = &car.tocsin;
    car.send("alarm", json!({"talkgroup": 102, "criteria": "near"}));
    let raise = next(tocsin, "adhoc=true");
    wait_until_quiet(tocsin);
    tocsin.core.set("everyone", Answer(100));
    car.send("cancel", json!({}));
    let cancel = next(tocsin, "adhoc=false");

    tocsin.core.reset("everyone");
    let says = Info {
        calling_group: "sip:adhoc-10@mcptt.example.org".parse().ok(),
        adhoc_alert: Some(true),
        adhoc_alert_received: Some(true),
        ..Info::default()
    };
    assert_eq!(tocsin.send(receipt_for(&raise, says)), "200");
    tocsin.core.system.respond(&cancel, &Response::new(404));
    next(tocsin, "adhoc-10: adhoc=false");
}

#[test]
fn an_old_request_to_end_is_not_sent_into_a_new_emergency() {
    let car = Car::start("t1_ms = 30");
    let tocsin = &car.tocsin;
    let call = || car.send("call", json!({"talkgroup": 102, "emergency": true}));
    call();
    tocsin.wait_emergency(1, "/state", "in-progress");
    tocsin.core.set("central", Answer(503));
    tocsin.end_emergency(1, false);
    until("the end here", || {
        tocsin.desk.call("POST", "/api/emergencies/1/close-here", resolved()).0 == 200
    });
    sent(tocsin);

    tocsin.core.reset("central");
    car.send("hang-up", json!({}));
    call();
    tocsin.wait_emergency(2, "/state", "in-progress");
    wait_until_quiet(tocsin);
    assert_none_says(&sent(tocsin), "emergency=false");
    assert_has!(tocsin.desk.get("/api/emergencies/2"), {"active": true});
}

#[test]
fn an_old_cancel_is_not_sent_into_a_new_alert() {
    let car = Car::start("t1_ms = 30");
    let tocsin = &car.tocsin;
    car.gateway.alarm(1001, 102);
    tocsin.wait_alert(1, "/remote/state", "initiated");
    tocsin.core.set("central", Answer(503));
    tocsin.desk.post("/api/alerts/1/cancel", resolved());
    until("the close here", || {
        tocsin.desk.call("POST", "/api/alerts/1/close-here", resolved()).0 == 200
    });
    sent(tocsin);

    tocsin.core.reset("central");
    car.gateway.alarm(1001, 102);
    tocsin.wait_alert(2, "/remote/state", "initiated");
    wait_until_quiet(tocsin);
    assert_none_says(&sent(tocsin), "alert=false");
}
