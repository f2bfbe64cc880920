//! 110.1.1.2.1.4 step by step, and following the emergency of another system's group.

use drill::{Reaction, Request, Response};
use mcptt::{Info, SessionType};
use serde_json::json;

use crate::{assert_has, harness::*};

fn in_emergency_with_alert(sip_settings: &str) -> Car {
    let car = Car::in_remote_call(sip_settings);
    car.send("emergency", json!({"alert": true}));
    car.gateway.expect(&[
        "talkgroup 102: emergency car1",
        "radio 1001: emergency accepted",
        "radio 1001: alarm accepted",
    ]);
    car.tocsin.take(1);
    car
}

/// What the controlling function says to car 2 about a sergeant.
fn to_car2(change: impl FnOnce(RequestBody) -> RequestBody) -> RequestBody {
    change(from("sergeant")).with(|info| {
        (info.request_uri, info.calling_group) = (Some(user("car2").into()), Some(group("central")))
    })
}

fn receipt(emergency: bool) -> Request {
    let info = Info {
        request_uri: "sip:dispatch@iwf.example.org".parse().ok(),
        calling_group: Some(group("central")),
        emergency: Some(emergency),
        emergency_received: Some(true),
        ..Info::default()
    };
    Request::message(OUR_PARTICIPATING, &info.into())
}

#[test]
fn steps_1_to_7_and_the_2xx() {
    for alert in [false, true] {
        let car = in_emergency_with_alert("");
        car.tocsin.core.set("central", Reaction::Answer(100));
        car.send("end-emergency", json!({"alert": alert}));
        let [invite] = car.tocsin.take(1).try_into().unwrap();
        // 1), 2) b), 3), 5), 6)
        let line = if alert {
            "re-INVITE 4 alert=false emergency=false"
        } else {
            "re-INVITE 4 emergency=false"
        };
        assert_eq!([describe_message(&invite)], *car.request_line("central", line, ""));
        // 2) a), 4)
        assert_eq!(invite.bodies().unwrap().info.session_type, Some(SessionType::Prearranged));
        assert!(invite.header("Contact").concat().contains(";+g.3gpp.mcptt"));
        assert_has!(car.tocsin.board()[0], {"state": "cancel-pending", "ending": {"by": "Car 1", "fault": null}});
        assert_has!(car.tocsin.only_alert()["remote"], {"state": if alert { "cancel-pending" } else { "initiated" }});

        car.tocsin.core.finish(&invite, &car.tocsin.core.phone("central").accepting());
        assert_has!(car.tocsin.wait_emergency(1, "/state", "no-emergency"), {"active": false, "ending": null});
        assert_has!(car.tocsin.only_alert(), {"active": !alert});
        let told = [
            "talkgroup 102: end-emergency car1",
            "radio 1001: end-emergency accepted",
            "talkgroup 102: cancel car1",
            "radio 1001: cancel accepted",
        ];
        car.gateway.expect(&told[..if alert { 4 } else { 2 }]);
    }
}

#[test]
fn after_warning_149_the_info_decides_the_alert() {
    for (stands, state) in [(true, "initiated"), (false, "no-alert")] {
        let car = in_emergency_with_alert("");
        car.will_get_149("central");
        car.send("end-emergency", json!({"alert": true}));
        car.tocsin.wait_emergency(1, "/state", "no-emergency");
        assert_has!(car.tocsin.only_alert()["remote"], {"state": "cancel-pending"});
        car.gets_info("central", stands);
        assert_has!(car.tocsin.only_alert()["remote"], {"state": state});
    }
}

#[test]
fn an_info_that_never_comes_leaves_the_alert_open() {
    let car = in_emergency_with_alert("t1_ms = 40");
    car.will_get_149("central");
    car.send("end-emergency", json!({"alert": true}));
    assert_has!(car.tocsin.wait_alert(1, "/remote/fault", "no confirmation came")["remote"], {"state": "initiated"});
}

#[test]
fn each_failure_restores_the_states() {
    let saying = |status, alert| {
        let info = Info { alert: Some(alert), ..Info::default() };
        Reaction::Respond(Response::new(status).with_body(Info::MEDIA_TYPE, &info.to_xml()))
    };
    let car = in_emergency_with_alert("");
    for failure in [saying(403, true), Reaction::Answer(500), saying(603, false)] {
        car.tocsin.core.set("central", failure);
        car.send("end-emergency", json!({"alert": true}));
        car.gateway.expect(&["radio 1001: end-emergency refused", "radio 1001: cancel refused"]);
        assert_has!(car.tocsin.board()[0], {"state": "in-progress", "active": true});
        assert_has!(car.tocsin.only_alert()["remote"], {"state": "initiated"});
        assert_has!(car.tocsin.board()[0]["call"], {"state": "up"});
    }
}

#[test]
fn failure_step_3_reverts_an_alert_that_was_unconfirmed() {
    let car = Car::in_remote_call("");
    car.will_get_149("central");
    car.send("emergency", json!({"alert": true}));
    car.tocsin.wait_emergency(1, "/state", "in-progress");
    car.tocsin.core.set("central INVITE", Reaction::Answer(500));
    car.tocsin.core.set("central MESSAGE", Reaction::Answer(100));
    car.send("end-emergency", json!({"alert": true}));
    car.tocsin.wait_emergency(1, "/ending/fault", "server fault (500)");
    assert_has!(car.tocsin.only_alert()["remote"], {"state": "confirm-pending"});
}

#[test]
fn a_radio_cannot_end_another_users_emergency() {
    let car = Car::in_remote_call("");
    assert_eq!(
        car.tocsin.send(Request::message(
            OUR_PARTICIPATING,
            &to_car2(|body| body.with(|info| info.emergency = Some(true))).0
        )),
        "200"
    );
    car.send("end-emergency", json!({}));
    car.gateway.expect(&["talkgroup 102: emergency sergeant", "radio 1001: end-emergency refused"]);
    car.tocsin.expect(&[]);
}

#[test]
fn a_supervisors_request_is_pending_then_refused_or_confirmed() {
    let Car { tocsin, .. } = in_emergency_with_alert("");
    let request_end = || {
        assert_has!(tocsin.end_emergency(1, false), {"state": "cancel-pending", "ending": {"by": "Desk 1", "fault": null}});
        tocsin
            .expect(&[each(&["central"], "emergency=false user=dispatch client=urn:tocsin:end:1")]);
    };
    request_end();
    assert_eq!(
        tocsin.desk.call("POST", "/api/emergencies/1/close-here", json!({"reason": "test"})).0,
        409
    );
    assert_eq!(tocsin.send(receipt(true)), "200");
    assert_has!(tocsin.board()[0], {"state": "in-progress", "ending": {"by": "Desk 1", "fault": "it says that the emergency stands"}});
    request_end();
    assert_eq!(tocsin.send(receipt(false)), "200");
    assert_has!(tocsin.desk.get("/api/emergencies/1"), {"active": false, "on_board": false, "ending": null});
}

#[test]
fn after_a_refusal_a_supervisor_can_end_it_here_only() {
    let Car { tocsin, .. } = in_emergency_with_alert("");
    tocsin.core.set("central", Reaction::Answer(403));
    tocsin.end_emergency(1, false);
    tocsin.wait_emergency(1, "/ending/fault", "refused (403)");
    let closed = tocsin.desk.post("/api/emergencies/1/close-here", json!({"reason": "resolved"}));
    assert_has!(closed, {"active": false, "state": "in-progress"});
}

#[test]
fn an_incoming_emergency_call_is_answered_at_once_and_followed_to_its_end() {
    let Car { tocsin, gateway } = Car::start("");
    let phone = tocsin.core.phone("central");
    let invite = phone.invite(
        OUR_PARTICIPATING,
        to_car2(|body| body.with(|info| info.alert = Some(true)).in_emergency()),
    );
    let reply = tocsin.invite("central", &invite);
    assert!(reply.status == 200 && !reply.header("Contact").concat().contains("isfocus"));
    gateway.expect(&[
        "talkgroup 102: emergency sergeant",
        "talkgroup 102: alarm sergeant",
        "radio 1002: call sergeant",
    ]);
    assert_has!(tocsin.board()[0], {"name": "Police Central", "state": "in-progress"});

    // In a call, `alert-ind` false beside an emergency cancels nothing.
    assert_eq!(
        tocsin.invite("central", &phone.reinvite(to_car2(RequestBody::in_emergency))).status,
        200
    );
    assert_has!(tocsin.only_alert(), {"active": true, "presses": 1});
    let over = to_car2(|body| body.with(|info| info.alert = Some(false)).ending_emergency());
    assert_eq!(tocsin.invite("central", &phone.reinvite(over)).status, 200);
    tocsin.hang_up("central");
    gateway.expect(&[
        "talkgroup 102: end-emergency sergeant",
        "talkgroup 102: cancel sergeant",
        "radio 1002: hang-up",
    ]);
    assert_has!(tocsin.board()[0], {"active": false});
}
