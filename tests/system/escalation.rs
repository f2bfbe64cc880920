//! Escalation, reminders, hand-over, and who is signed in.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

#[test]
fn what_nobody_takes_goes_to_the_supervisors_and_ends_their_silence() {
    let tocsin =
        Tocsin::start_on(Site::new(), "[alerts]\nescalate_s = 4").in_emergency_begun_by("chief");
    let dispatcher = tocsin.client("dispatcher", "Desk 2");
    tocsin.given(alert("medic4"), 4);
    for desk in [&tocsin.desk, &dispatcher] {
        desk.post("/api/desk/silence", Value::Null);
    }

    tocsin.wait_alert(1, "/prompt", "escalated");
    tocsin.wait_emergency(1, "/prompt", "escalated");
    assert_has!(alarm(&tocsin.desk), {"sounding": true, "unacknowledged": 2});
    assert_has!(alarm(&dispatcher), {"sounding": false});
    assert_eq!(tocsin.metric("alerts_escalated"), 1.0);
    tocsin.wait_timeline(1, "Escalated to supervisors: nobody has acknowledged it");
    assert_has!(dispatcher.post("/api/alerts/1/acknowledge", Value::Null), {"prompt": null, "acknowledged_by": "Desk 2"});
}

#[test]
fn a_restart_does_not_put_an_escalation_off() {
    let mut tocsin = Tocsin::start_on(Site::new(), "[alerts]\nescalate_s = 3600");
    tocsin.given(alert("medic4"), 4);
    assert!(tocsin.server.process.terminate());
    tocsin.site.database().run("UPDATE alerts SET raised_at = raised_at - 3600000").unwrap();
    for _ in 0..2 {
        tocsin.restart();
        tocsin.wait_alert(1, "/prompt", "escalated");
    }
    assert_eq!(tocsin.timeline(1).iter().filter(|line| line.starts_with("Escalated")).count(), 1);
}

#[test]
fn a_forgotten_alert_reminds_only_its_owner_until_the_owner_answers() {
    let tocsin = Tocsin::start_on(Site::new(), "[alerts]\nescalate_s = 0\nremind_s = 1");
    let owner = tocsin.client("dispatcher", "Desk 2");
    tocsin.given(alert("medic4"), 4);
    owner.post("/api/alerts/1/acknowledge", Value::Null);
    for (action, body) in
        [("acknowledge", Value::Null), ("notes", json!({"text": "crew on scene"}))]
    {
        tocsin.wait_alert(1, "/prompt", "reminder");
        assert_has!(alarm(&owner), {"sounding": true, "prompted": 1, "unacknowledged": 0});
        assert_has!(alarm(&tocsin.desk), {"sounding": false});
        let path = format!("/api/alerts/1/{action}");
        assert_has!(tocsin.desk.post(&path, body.clone()), {"prompt": "reminder", "acknowledged_by": "Desk 2"});
        assert_has!(owner.post(&path, body), {"prompt": null});
    }
    tocsin.wait_alert(1, "/prompt", "reminder");
    assert_has!(owner.post("/api/alerts/1/cancel", json!({"reason": "resolved"})), {"prompt": null});
    assert_has!(alarm(&owner), {"sounding": false});
}

#[test]
fn a_reminder_that_is_not_answered_escalates() {
    let tocsin = Tocsin::start_on(Site::new(), "[alerts]\nescalate_s = 1\nremind_s = 1");
    tocsin.given(alert("medic4"), 4);
    tocsin.client("dispatcher", "Desk 2").post("/api/alerts/1/acknowledge", Value::Null);
    tocsin.wait_timeline(1, "Escalated to supervisors: Desk 2 has not answered");
    until("the supervisor's tone", || alarm(&tocsin.desk)["sounding"] == true);
    assert_has!(tocsin.desk.post("/api/alerts/1/hand-over", json!({"to": "Desk 1"})), {"prompt": null, "acknowledged_by": "Desk 1"});
    tocsin.wait_timeline(1, "Taken over by Desk 1");
}

#[test]
fn the_owner_or_a_supervisor_hands_over_to_someone_who_is_there() {
    let tocsin = Tocsin::start().in_emergency_begun_by("chief");
    let [day, night] = ["Day", "Night"].map(|name| tocsin.person("dispatcher", name));
    tocsin.given(alert("medic4"), 4);
    for path in ["/api/alerts/1", "/api/emergencies/1"] {
        let hand_over =
            |from: &Client, to| from.call("POST", &format!("{path}/hand-over"), json!({"to": to}));
        let first =
            day.post(&format!("{path}/acknowledge"), Value::Null)["first_acknowledged_at"].clone();
        assert_eq!(hand_over(&day, "Nobody").0, 409);
        let _console = night.events("/api/events");
        assert_eq!(hand_over(&night, "Night").0, 403);

        assert_has!(hand_over(&day, "night").1, {"acknowledged_by": "Night", "prompt": "handed-over", "first_acknowledged_at": first});
        assert_has!(alarm(&night), {"prompted": 1, "sounding": true});
        assert_has!(night.post(&format!("{path}/acknowledge"), Value::Null), {"prompt": null});
    }
    tocsin.wait_timeline(1, "Handed over to Night by Day");
    tocsin.wait_timeline(1, "Night confirmed having it");
    night.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    assert_eq!(tocsin.desk.call("POST", "/api/alerts/1/hand-over", json!({"to": "Desk 1"})).0, 409);
}

#[test]
fn health_and_metrics_warn_while_no_person_is_signed_in() {
    let tocsin = Tocsin::start();
    let _wall_display = tocsin.desk.events("/api/events");
    assert_eq!(tocsin.wait_warning("unattended"), "Nobody is signed in at any desk");

    let console = tocsin.person("dispatcher", "Day").events("/api/events");
    assert_has!(tocsin.desk.get("/api/health"), {"signed_in": [{"name": "Day", "role": "dispatcher"}], "warnings": []});
    assert_eq!(["unattended", "desks_signed_in"].map(|name| tocsin.metric(name)), [0.0, 1.0]);
    drop(console);
    until("the metric", || tocsin.metric("unattended") == 1.0);
}
