//! The desk claims only what has happened.

use drill::Reaction::Answer;

use super::*;
use crate::assert_has;

/// An adhoc alert for everyone within 500 m, which is Medic 9.
fn alert_medic_9(tocsin: &Tocsin) {
    tocsin.place(&[("medic9", 100.0)]);
    let request = json!({"position": {"lat": 51.0, "lon": 0.0}, "criteria": "within:500"});
    tocsin.desk.post("/api/adhoc", request);
    next(tocsin, "medic9: adhoc=true");
}

fn member(tocsin: &Tocsin, path: &str, name: &str) -> Value {
    let mut members = tocsin.desk.list(&format!("{path}/members")).into_iter();
    members.find(|member| member["name"] == name).unwrap()
}

#[test]
fn a_cancel_is_pending_while_one_who_left_still_has_the_alert() {
    let tocsin = Tocsin::start();
    alert_medic_9(&tocsin);
    tocsin.wait_alert(1, "/delivery/reached", 1);
    tocsin.core.set("medic9", Answer(480));
    tocsin.place(&[("medic9", 900.0)]);
    next(&tocsin, "medic9: adhoc=false");
    let cancelled = tocsin.desk.post("/api/alerts/1/cancel", resolved());
    assert_has!(cancelled["cancel"]["unreached"], {"pending_names": ["Medic 9"]});

    tocsin.core.reset("medic9");
    tocsin.wait_alert(1, "/cancel/unreached/pending", 0);
}

#[test]
fn a_participant_who_was_reached_and_then_left_counts_as_reached() {
    let tocsin = Tocsin::start();
    alert_medic_9(&tocsin);
    tocsin.wait_alert(1, "/delivery/reached", 1);
    tocsin.place(&[("medic9", 900.0)]);
    next(&tocsin, "medic9: adhoc=false");
    wait_until_quiet(&tocsin);
    assert_has!(member(&tocsin, "/api/alerts/1", "Medic 9")["alert"], {"state": "reached", "left": true});
    assert_has!(tocsin.only_alert()["unreached"], {"pending": 0, "failed": 0});
}

#[test]
fn a_member_who_was_never_reached_and_left_stays_in_the_count() {
    let tocsin = Tocsin::start();
    publish(&tocsin, from("reserve"), true);
    tocsin.core.set("reserve", Answer(480));
    tocsin.given(alert("medic4"), 5);
    tocsin.wait_alert(1, "/delivery", json!({"reached": 3, "total": 4}));
    publish(&tocsin, from("reserve"), false);
    wait_until_quiet(&tocsin);
    assert_has!(tocsin.only_alert(), {"delivery": {"reached": 3, "total": 4}});
    assert_has!(member(&tocsin, "/api/alerts/1", "Reserve 2")["alert"], {"reached_at": null, "left": true});
}

#[test]
fn a_participant_who_was_never_reached_and_left_stays_in_the_count() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Answer(480));
    alert_medic_9(&tocsin);
    tocsin.place(&[("medic9", 900.0)]);
    sent(&tocsin);
    assert_has!(tocsin.only_alert(), {"delivery": {"reached": 0, "total": 1}});
}

#[test]
fn a_second_press_that_reached_nobody_is_not_shown_as_reached() {
    for (body, count) in [(alert("medic4"), 3), (adhoc("medic4", "tag:medic"), 1)] {
        let tocsin = Tocsin::start();
        tocsin.send(body.clone());
        tocsin.wait_alert(1, "/delivery/reached", count);
        tocsin.core.set("everyone", Answer(503));
        tocsin.send(body.at(51.5, 0.0));
        let alert = tocsin.only_alert();
        assert_has!(alert, {"presses": 2, "delivery": {"reached": 0, "total": count}});
        assert_has!(alert["unreached"], {"pending": count});
        assert_has!(member(&tocsin, "/api/alerts/1", "Medic 9")["alert"], {"state": "pending"});
    }
}

#[test]
fn an_end_that_is_pending_survives_a_restart_and_its_outcome_is_recorded() {
    let mut tocsin = Tocsin::start().in_emergency_begun_by("medic4");
    tocsin.core.set("chief", Answer(480));
    tocsin.end_emergency(1, false);
    tocsin.wait_emergency(1, "/end/unreached/pending_names", json!(["Battalion 1"]));
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    let row = tocsin.desk.events("/api/events").next().unwrap()["emergencies"][0].clone();
    assert_has!(row["end"]["unreached"], {"pending_names": ["Battalion 1"]});

    tocsin.core.reset("chief");
    tocsin.wait_emergency(1, "/end/delivery", json!({"reached": 4, "total": 4}));
    until("the outcome to be recorded", || {
        let timeline = tocsin.desk.list("/api/emergencies/1/timeline");
        timeline.iter().any(|entry| entry["text"].as_str().unwrap().contains("reached 4 of 4"))
    });
}

#[test]
fn a_request_to_end_another_systems_emergency_survives_a_restart() {
    let Car { mut tocsin, gateway } = Car::start("");
    gateway.send(json!({"type": "call", "radio": 1001, "talkgroup": 102, "emergency": true}));
    tocsin.wait_emergency(1, "/state", "in-progress");
    tocsin.core.set("central MESSAGE", Answer(503));
    tocsin.end_emergency(1, false);
    next(&tocsin, "central: emergency=false user=dispatch");
    assert!(tocsin.server.process.terminate());
    tocsin.core.take_accepted();

    tocsin.core.reset("central MESSAGE");
    tocsin.restart();
    assert_has!(tocsin.board()[0], {"state": "cancel-pending", "ending": {"by": "Desk 1", "fault": null}});
    let request = next(&tocsin, "central: emergency=false user=dispatch").bodies().unwrap().info;
    let receipt = Info {
        request_uri: request.calling_user.map(Into::into),
        calling_group: Some(group("central")),
        client_id: request.client_id,
        emergency: Some(false),
        emergency_received: Some(true),
        ..Info::default()
    };
    assert_eq!(tocsin.send(Request::message(OUR_PARTICIPATING, &receipt.into())), "200");
    assert_has!(tocsin.desk.get("/api/emergencies/1"), {"active": false, "ending": null});
}

#[test]
fn an_emergency_keeps_each_members_delivery_through_a_restart_and_into_history() {
    let mut tocsin = Tocsin::start();
    tocsin.core.set("chief", Answer(403));
    assert_eq!(tocsin.call(from("medic4").chat().in_emergency()), "200");
    wait_until_quiet(&tocsin);
    let check = |tocsin: &Tocsin| {
        let of = |name| member(tocsin, "/api/emergencies/1", name)["emergency"].clone();
        assert_has!(of("Medic 9"), {"state": "reached"});
        assert_has!(of("Battalion 1"), {"state": "failed", "last_failure": "refused (403)"});
    };
    check(&tocsin);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    check(&tocsin);
    assert_has!(tocsin.board()[0], {"delivery": {"reached": 2, "total": 3}});

    tocsin.end_emergency(1, false);
    wait_until_quiet(&tocsin);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    check(&tocsin);
    assert_has!(member(&tocsin, "/api/emergencies/1", "Medic 9")["end"], {"state": "reached"});
    assert_has!(tocsin.desk.get("/api/emergencies/1")["end"]["delivery"], {"reached": 3});
}
