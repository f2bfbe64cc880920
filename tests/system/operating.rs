//! What operators do through the API, and the SIP that results.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const OPERATOR_CANCEL: &str = "alert=false group=north user=dispatch of=medic4";
const END_NORTH: &str = "/api/groups/sip%3Anorth%40groups.example.org/end-emergency";

#[test]
fn the_first_acknowledgement_wins_and_tells_nobody() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let second_desk = tocsin.client("dispatcher", "Desk 2");
    for desk in [&tocsin.desk, &second_desk, &tocsin.desk] {
        assert_has!(desk.post("/api/alerts/1/acknowledge", Value::Null), {"acknowledged_by": "Desk 1", "active": true});
    }
    tocsin.expect(&[]);
    assert_eq!(
        tocsin.timeline(1).iter().filter(|line| line.starts_with("Acknowledged")).count(),
        1
    );
}

#[test]
fn an_operators_cancel_goes_to_everyone_once() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let body = json!({"reason": "false-alarm", "note": "Sat on it'); DROP TABLE alerts; --"});
    assert_has!(tocsin.desk.post("/api/alerts/1/cancel", body), {"active": false, "in_queue": false});
    tocsin.expect(&[each(&ALL, OPERATOR_CANCEL)]);
    assert!(tocsin.queue().is_empty());
    tocsin.wait_timeline(1, "The cancel reached 4 of 4 members");
    tocsin.wait_timeline(1, "Cancelled by Desk 1: false alarm");
    tocsin.wait_timeline(1, "Note by Desk 1: Sat on it'); DROP TABLE alerts; --");

    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "test"}));
    assert_has!(tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null), {"active": false, "in_queue": false});
    tocsin.expect(&[]);
}

#[test]
fn cancelling_an_old_alert_leaves_the_users_new_one_alone() {
    let tocsin = Tocsin::start();
    for body in [alert("medic4"), cancel("medic4"), alert("medic4")] {
        tocsin.given(body, 4);
    }
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"id": 2, "active": true});
}

#[test]
fn an_acknowledgement_of_what_has_since_changed_is_declined() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let seen = format!("/api/alerts/1/acknowledge?revision={}", tocsin.only_alert()["revision"]);
    tocsin.given(cancel("medic4"), 4);
    assert_has!(tocsin.desk.call("POST", &seen, Value::Null).1, {"status": 409, "code": "changed"});
    assert_has!(tocsin.only_alert(), {"active": false, "acknowledged_by": null});
}

#[test]
fn a_refused_alert_stays_until_it_is_closed_and_nobody_is_told() {
    let tocsin = Tocsin::start();
    tocsin.send(alert("cadet"));
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    assert_has!(tocsin.only_alert(), {"acknowledged_by": "Desk 1"});
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    assert!(tocsin.queue().is_empty());
    tocsin.expect(&[]);
}

#[test]
fn a_supervisor_ends_an_emergency_with_or_without_its_alerts() {
    for with_alerts in [false, true] {
        let tocsin = Tocsin::start().in_emergency_begun_by("medic4");
        tocsin.given(alert("medic4"), 4);
        let body = json!({"reason": "resolved", "alerts": with_alerts});
        tocsin.desk.post(END_NORTH, body.clone());
        let cancels = each(if with_alerts { &ALL } else { &[] }, OPERATOR_CANCEL);
        tocsin.expect(&[each(&ALL, "emergency=false group=north user=dispatch"), cancels]);
        assert!(!tocsin.is_north_in_emergency());
        assert_eq!(tocsin.queue().is_empty(), with_alerts);
        assert_eq!(tocsin.desk.call("POST", END_NORTH, body).0, 409);
    }
}

#[test]
fn bad_requests_name_their_cause_and_change_nothing() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    for (path, body, status, cause) in [
        ("/api/alerts/1/cancel", json!({}), 400, "missing field `reason`"),
        ("/api/alerts/1/cancel", json!({"reason": "bored"}), 400, "unknown variant `bored`"),
        (
            "/api/alerts/1/cancel",
            json!({"reason": "test", "note": "x".repeat(2001)}),
            400,
            "2000 characters",
        ),
        ("/api/alerts/1/notes", json!({"text": " "}), 400, "between 1 and 2000"),
        ("/api/alerts/7/acknowledge", Value::Null, 404, "no such alert"),
        ("/api/alerts/x/acknowledge", Value::Null, 404, "no such"),
        ("/api/groups/nowhere/end-emergency", json!({"reason": "test"}), 404, "no such group"),
        ("/api/alerts", Value::Null, 405, "method"),
        ("/api/nothing", Value::Null, 404, "no such route"),
    ] {
        let (actual, problem) = tocsin.desk.call("POST", path, body);
        assert_eq!(actual, status, "{path}");
        assert!(problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_has!(tocsin.only_alert(), {"active": true});
}

#[test]
fn a_desk_gets_a_snapshot_and_then_numbered_updates() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let mut events = tocsin.desk.events("/api/events");
    let snapshot = events.next().unwrap();
    assert_has!(snapshot, {"seq": 1, "snapshot": true});
    assert_has!(snapshot["alerts"][0], {"user_name": "Medic 4"});

    tocsin.send(alert("medic9"));
    let arrival = events.zip(2..).find(|(update, seq)| {
        assert_has!(update, {"seq": seq, "snapshot": false});
        update["alerts"].as_array().unwrap().iter().any(|alert| alert["user_name"] == "Medic 9")
    });
    assert_has!(arrival.unwrap().0["alarm"], {"unacknowledged": 2, "sounding": true});
}

#[test]
fn a_silence_is_for_one_desk_and_ends_with_a_new_alert() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let is_sounding = |desk: &Client| alarm(desk)["sounding"] == true;

    assert_has!(tocsin.desk.post("/api/desk/silence", Value::Null), {"sounding": false, "unacknowledged": 1});
    tocsin.given(alert("medic4"), 4);
    assert!(!is_sounding(&tocsin.desk));
    assert!(is_sounding(&tocsin.client("dispatcher", "Desk 2")));
    tocsin.wait_timeline(1, "Tone silenced for 30 s by Desk 1");

    tocsin.send(alert("medic9"));
    assert!(is_sounding(&tocsin.desk));
}
