//! Private calls: 111.1.1.4.5 with 106.2.8.3.2, 111.1.1.4.3, and cancelling from either end.

use drill::{Reaction, Response};
use mcptt::Sdp;
use serde_json::json;

use crate::{assert_has, harness::*};

fn to_car() -> RequestBody {
    from("medic4").with_user("car1")
}

fn with_alert(body: RequestBody, is_on: bool) -> RequestBody {
    body.with(|info| info.alert = Some(is_on))
}

/// Medic 4 has called car 1.
fn in_call() -> Car {
    let car = Car::start("");
    assert_eq!(car.tocsin.call(to_car()), "200");
    car.gateway.expect(&["radio 1001: call medic4"]);
    car
}

fn with_rights(car: &Car, rights: &str) {
    car.tocsin.site.import(&[&format!("id,rights\n{},{rights}\n", user("medic4"))]);
}

#[test]
fn a_radio_calls_a_phone_and_either_hangs_up() {
    let car = Car::start("");
    for radio_hangs_up in [true, false] {
        car.send("call", json!({"to": user("medic4")}));
        car.tocsin.expect(&[each(&["medic4"], "INVITE 4 user=car1")]);
        car.gateway.expect(&["radio 1001: call car1", "radio 1001: call accepted"]);
        if radio_hangs_up {
            car.send("hang-up", json!({}));
            car.tocsin.expect(&[each(&["medic4"], "BYE")]);
            car.gateway.expect(&["radio 1001: hang-up", "radio 1001: hang-up accepted"]);
        } else {
            car.tocsin.hang_up("medic4");
            car.gateway.expect(&["radio 1001: hang-up"]);
        }
    }
}

#[test]
fn a_call_that_cannot_be_made_says_why() {
    let Car { tocsin, .. } = in_call();
    tocsin.core.set("medic9", Reaction::Answer(603));
    for (callee, status) in [("stranger", 404), ("engine12", 480), ("car1", 486), ("medic9", 603)] {
        assert_eq!(
            tocsin.call(from("chief").with_user(callee))[..3],
            status.to_string(),
            "{callee}"
        );
    }
    // An emergency takes the busy radio.
    assert_eq!(tocsin.call(from("chief").with_user("car1").in_emergency()), "200");
    assert!(tocsin.core.lines_until("medic4: BYE").len() == 2);
}

#[test]
fn sending_steps_1_to_9_and_the_200() {
    let car = in_call();
    let Car { tocsin, gateway } = &car;
    tocsin.core.set("medic4", Reaction::Answer(100));
    car.send(
        "emergency",
        json!({"alert": true, "talk": true, "position": {"lat": 51.5, "lon": -0.1}}),
    );
    let [invite] = tocsin.take(1).try_into().unwrap();
    // 1), 3) to 5), 7) to 9)
    assert_eq!(
        describe_message(&invite),
        "medic4: re-INVITE 15 listed=medic4 talk alert=true emergency=true user=car1 org=City Police at=51.500,-0.100"
    );
    // 6)
    let sdp = Sdp::find(&invite.header("Content-Type").concat(), &invite.body).unwrap().unwrap();
    assert_eq!((sdp.speech.payload_type, sdp.floor.unwrap().priority), (96, Some(5)));
    // 2), and 106.2.8.3.2 3) and 5)
    assert_has!(tocsin.board()[0], {"state": "confirm-pending", "group": null, "to": user("medic4"), "name": "Private call with Medic 4"});
    assert_has!(tocsin.only_alert(), {"group": null, "to": user("medic4"), "active": true});
    assert_has!(tocsin.only_alert()["remote"], {"state": "confirm-pending"});

    let moved = format!("sip:moved@{}", tocsin.core.system.address());
    tocsin.core.finish(&invite, &Response::accepting(&moved, &tocsin.core.phone("medic4").sdp()));
    tocsin.wait_alert(1, "/remote/state", "initiated");
    assert_has!(tocsin.wait_emergency(1, "/call/talker/name", "Car 1"), {"state": "in-progress"});
    gateway.send(json!({"type": "hang-up", "radio": 1001}));
    tocsin.expect(&[each(&["moved"], "BYE")]);
}

#[test]
fn sending_with_no_alert_says_so_and_a_refusal_restores_the_states() {
    let car = in_call();
    car.tocsin.core.set("medic4", Reaction::Answer(403));
    car.send("emergency", json!({}));
    car.tocsin.expect(&[each(
        &["medic4"],
        "re-INVITE 15 listed=medic4 alert=false emergency=true user=car1",
    )]);
    car.gateway.expect(&["radio 1001: emergency refused"]);
    assert!(car.tocsin.board().is_empty());
    assert_has!(car.tocsin.only_alert(), {"user_name": "Car 1", "refusal": "the emergency call failed: refused (403)"});
}

#[test]
fn sending_waits_for_the_info_after_warning_149() {
    let car = in_call();
    car.will_get_149("medic4");
    car.send("emergency", json!({"alert": true}));
    car.tocsin.wait_emergency(1, "/state", "in-progress");
    car.gets_info("medic4", false);
    assert_has!(car.tocsin.only_alert(), {"refusal": "the other end of the call said no: the alert is not allowed"});
}

#[test]
fn receiving_steps_1_to_3_refuse_and_reach_the_dispatcher() {
    let car = in_call();
    let (tocsin, phone) = (&car.tocsin, car.tocsin.core.phone("medic4"));
    let narrow = phone.sdp().replace("AMR-WB/16000", "AMR/8000");
    let request =
        phone.request("INVITE").offering(&phone.contact, &narrow, &to_car().in_emergency().0, None);
    assert_eq!(tocsin.invite("medic4", &request).status, 488);
    let no_alert_ind = to_car().with(|info| info.emergency = Some(true));
    assert_eq!(
        tocsin.reinvite(no_alert_ind),
        warning(403, "150 invalid combinations of data received in MIME body")
    );
    with_rights(&car, "alert");
    assert_eq!(tocsin.reinvite(to_car().in_emergency()), "403 alert=false emergency=false");

    car.gateway.expect(&[]);
    assert!(tocsin.board().is_empty());
    assert_has!(tocsin.only_alert(), {"presses": 3, "active": false});
    assert_eq!(tocsin.reinvite(to_car()), "200", "the call goes on");
}

#[test]
fn receiving_steps_4_and_5_cache_both_and_tell_the_radio() {
    let Car { tocsin, gateway } = in_call();
    let request = tocsin.core.phone("medic4").reinvite(with_alert(to_car(), true).in_emergency());
    let reply = tocsin.invite("medic4", &request);
    assert_eq!(describe_reply(&reply), "200");
    assert!(reply.header("Contact").concat().ends_with(";isfocus"));
    gateway.expect(&["radio 1001: emergency medic4", "radio 1001: alarm medic4"]);
    assert_has!(tocsin.board()[0], {"state": "in-progress", "to": user("car1"), "alerts": [{"id": 1, "user_name": "Medic 4"}]});
    tocsin.core.phone("medic4").expect_floor(&["idle", "idle emergency"]);
}

#[test]
fn an_unauthorised_alert_gets_warning_149_and_the_info_follows_the_ack() {
    let car = in_call();
    let (tocsin, address) = (&car.tocsin, car.tocsin.server.sip[0]);
    with_rights(&car, "private-emergency");
    let request = tocsin.core.phone("medic4").reinvite(with_alert(to_car(), true).in_emergency());
    let reply = tocsin.core.system.send(&request, address).unwrap();
    assert_eq!(describe_reply(&reply), info_pending());
    tocsin.expect(&[]);

    tocsin.core.system.post(&drill::Leg::ack(&request, &reply), address).unwrap();
    let [info] = tocsin.take(1).try_into().unwrap();
    assert_eq!(describe_message(&info), "medic4: INFO alert=false emergency=true");
    assert_eq!(info.header("Info-Package"), ["g.3gpp.mcptt-info"]);
    assert_has!(tocsin.board()[0], {"active": true, "alerts": []});
}

#[test]
fn between_two_phones_the_upgrade_and_its_cancel_are_passed_on() {
    let tocsin = Tocsin::start();
    let body = || from("medic4").with_user("chief");
    assert_eq!(tocsin.call(body()), "200");
    tocsin.expect(&[each(&["chief"], "INVITE 4 user=medic4")]);
    assert_eq!(tocsin.reinvite(with_alert(body(), true).in_emergency()), "200");
    tocsin.expect(&[each(
        &["chief"],
        "re-INVITE 15 alert=true emergency=true user=medic4 org=County EMS",
    )]);
    assert_eq!(tocsin.reinvite(cancel("chief").of("medic4").ending_emergency()), "200");
    tocsin.expect(&[each(
        &["medic4"],
        "re-INVITE 4 alert=false emergency=false user=chief of=medic4",
    )]);
    assert_has!(tocsin.only_alert(), {"active": false});
}

#[test]
fn the_phone_cancels_if_it_has_the_right() {
    let car = in_call();
    assert_eq!(car.tocsin.reinvite(with_alert(to_car(), true).in_emergency()), "200");
    with_rights(&car, "none");
    assert_eq!(car.tocsin.reinvite(to_car().ending_emergency()), "403 emergency=true");
    with_rights(&car, "cancel-private-emergency");
    assert_eq!(car.tocsin.reinvite(with_alert(to_car(), false).ending_emergency()), info_pending());
    car.tocsin.expect(&[each(&["medic4"], "INFO alert=true")]);
    car.gateway.expect(&[
        "radio 1001: emergency medic4",
        "radio 1001: alarm medic4",
        "radio 1001: end-emergency medic4",
    ]);

    // Once the call is over, an operator closes the alert here only.
    car.tocsin.hang_up("medic4");
    assert_has!(car.tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"})), {"in_queue": false});
    car.tocsin.expect(&[]);
}

#[test]
fn the_radio_cancels_and_the_phones_answer_decides() {
    let car = in_call();
    car.send("emergency", json!({"alert": true}));
    car.tocsin.wait_alert(1, "/remote/state", "initiated");
    car.tocsin.take(1);
    for (reaction, is_over) in [
        (Reaction::Answer(403), false),
        (Reaction::Respond(car.tocsin.core.phone("medic4").accepting()), true),
    ] {
        car.tocsin.core.set("medic4", reaction);
        car.send("end-emergency", json!({"alert": true}));
        car.tocsin
            .expect(&[each(&["medic4"], "re-INVITE 4 alert=false emergency=false user=car1")]);
        car.tocsin.wait_emergency(
            1,
            "/state",
            if is_over { "no-emergency" } else { "in-progress" },
        );
        assert_has!(car.tocsin.only_alert(), {"active": !is_over});
    }
}

#[test]
fn a_supervisor_ends_it_with_its_alert() {
    let Car { tocsin, .. } = in_call();
    assert_eq!(tocsin.reinvite(with_alert(to_car(), true).in_emergency()), "200");
    tocsin.end_emergency(1, true);
    tocsin.expect(&[each(
        &["medic4"],
        "re-INVITE 4 alert=false emergency=false user=dispatch of=medic4",
    )]);
    assert_has!(tocsin.wait_emergency(1, "/active", false)["end"], {"by": "Desk 1"});
    assert!(tocsin.queue().is_empty());
}

#[test]
fn an_emergency_call_that_nobody_answers_stays_on_the_board_through_a_restart() {
    let mut tocsin = Tocsin::start();
    tocsin.core.set("chief", Reaction::Answer(480));
    assert_eq!(tocsin.call(alert("medic4").with_user("chief").in_emergency())[..3], *"480");
    let before = (tocsin.board(), tocsin.queue());
    assert_has!(before.0[0], {"active": true, "to": user("chief")});
    tocsin.restart();
    assert_eq!((tocsin.board(), tocsin.queue()), before);
    assert_has!(tocsin.end_emergency(1, true), {"active": false, "alerts": []});
}
