//! 106.3.2.1.9: a radio upgrades its call in another system's group.

use drill::Reaction;
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const WITH_ALERT: &str = "re-INVITE 15 listed=central alert=true emergency=true";
const WITHOUT_ALERT: &str = "re-INVITE 15 listed=central alert=false emergency=true";

fn here() -> Value {
    json!({"lat": 51.5, "lon": -0.1})
}

#[test]
fn with_the_state_clear_it_asks_for_the_alert_with_its_location() {
    let car = Car::in_remote_call("");
    car.tocsin.core.set("central", Reaction::Answer(100));
    car.send("emergency", json!({"alert": true, "position": here()}));
    let [invite] = car.tocsin.take(1).try_into().unwrap();
    assert_eq!(
        [describe_message(&invite)],
        *car.request_line("central", WITH_ALERT, " org=City Police at=51.500,-0.100")
    );
    let body = String::from_utf8_lossy(&invite.body);
    assert!(
        body.contains("ReportType=\"Emergency\"")
            && body.contains("application/resource-lists+xml"),
        "{body}"
    );
    assert_has!(car.tocsin.board()[0], {"state": "confirm-pending", "controller": THEIR_CONTROLLING});
    assert_has!(car.tocsin.only_alert()["remote"], {"state": "confirm-pending"});

    // 6.2.8.1.4
    car.tocsin.core.finish(&invite, &car.tocsin.core.phone("central").accepting());
    car.tocsin.wait_emergency(1, "/state", "in-progress");
    car.tocsin.wait_alert(1, "/remote/state", "initiated");
    car.gateway.expect(&[
        "talkgroup 102: emergency car1",
        "radio 1001: emergency accepted",
        "radio 1001: alarm accepted",
    ]);
}

#[test]
fn with_the_state_clear_and_no_alert_it_says_so_and_still_gives_the_location() {
    let car = Car::in_remote_call("");
    car.send("position", json!({"position": here()}));
    car.send("emergency", json!({"talk": true}));
    let line = WITHOUT_ALERT.replace(" alert", " talk alert");
    car.tocsin.expect(&[car.request_line("central", &line, " at=51.500,-0.100")]);
    car.tocsin.wait_emergency(1, "/state", "in-progress");
    assert!(car.tocsin.queue().is_empty());
}

#[test]
fn with_the_state_set_by_an_alert_it_does_not_raise_that_again() {
    let car = Car::in_remote_call("");
    car.gateway.alarm(1001, 102);
    car.tocsin.take(1);
    car.tocsin.wait_alert(1, "/remote/state", "initiated");
    car.send("emergency", json!({"alert": true}));
    car.tocsin.expect(&[car.request_line("central", WITHOUT_ALERT, "")]);
    assert_has!(car.tocsin.only_alert()["remote"], {"state": "initiated"});
}

#[test]
fn with_the_state_set_by_a_call_it_adds_the_alert_and_the_group_stays_in_progress() {
    let car = Car::in_remote_call("");
    car.send("emergency", json!({}));
    car.tocsin.expect(&[car.request_line("central", WITHOUT_ALERT, "")]);
    car.tocsin.core.set("central", Reaction::Answer(100));
    car.send("emergency", json!({"alert": true}));
    car.tocsin.expect(&[car.request_line("central", WITH_ALERT, " org=City Police")]);
    assert_has!(car.tocsin.board()[0], {"state": "in-progress"});
    assert_has!(car.tocsin.only_alert()["remote"], {"state": "confirm-pending"});
}

#[test]
fn note_1_a_call_in_the_emergency_state_is_an_emergency_call() {
    let car = Car::start("");
    car.gateway.alarm(1001, 102);
    car.tocsin.take(1);
    car.send("call", json!({"talkgroup": 102}));
    car.tocsin.expect(&[car.request_line("central", &WITHOUT_ALERT[3..], "")]);
}

#[test]
fn step_1_lists_the_group_only_if_it_is_trusted_and_temporary() {
    let car = Car::in_remote_call("");
    car.tocsin.site.import(&[&format!("id,trusted_temporary\n{},no\n", group("central"))]);
    car.send("emergency", json!({}));
    car.tocsin.expect(&[car.request_line(
        "central",
        "re-INVITE 15 alert=false emergency=true",
        "",
    )]);
}

#[test]
fn an_unauthorised_radio_sends_nothing_and_an_unauthorised_alert_is_left_out() {
    let car = Car::in_remote_call("");
    let with_rights =
        |rights| car.tocsin.site.import(&[&format!("id,rights\n{},{rights}\n", user("car1"))]);
    with_rights("none");
    car.send("emergency", json!({}));
    car.gateway.expect(&["radio 1001: emergency refused"]);
    car.tocsin.expect(&[]);
    assert_has!(car.tocsin.only_alert(), {"refusal": "the emergency call failed: the user has no right to make an emergency call"});

    with_rights("emergency-call");
    car.send("emergency", json!({"alert": true}));
    car.tocsin.expect(&[car.request_line("central", WITHOUT_ALERT, "")]);
    assert_has!(car.tocsin.only_alert(), {"refusal": "the user has no right to raise an alert"});
}

#[test]
fn a_refusal_restores_the_states_and_leaves_the_dispatcher_an_alert() {
    for alert in [false, true] {
        let car = Car::in_remote_call("");
        car.tocsin.core.set("central", Reaction::Answer(403));
        car.send("emergency", json!({"alert": alert}));
        assert_has!(car.tocsin.wait_emergency(1, "/state", "no-emergency"), {"on_board": false, "declared_by": []});
        // An alert goes on by MESSAGE, which is refused too.
        let shown = car.tocsin.wait_alert(1, "/active", false);
        assert_has!(shown, {"acknowledged_by": null});
        assert_eq!(shown["remote"]["state"], if alert { json!("no-alert") } else { Value::Null });
        car.gateway.expect(
            &["radio 1001: emergency refused", "radio 1001: alarm refused"]
                [..1 + usize::from(alert)],
        );
    }
}

#[test]
fn after_warning_149_the_info_decides_the_alert() {
    for (is_on, state) in [(true, "initiated"), (false, "no-alert")] {
        let car = Car::in_remote_call("");
        car.will_get_149("central");
        car.send("emergency", json!({"alert": true}));
        car.tocsin.wait_emergency(1, "/state", "in-progress");
        assert_has!(car.tocsin.only_alert()["remote"], {"state": "confirm-pending"});
        car.gets_info("central", is_on);
        assert_has!(car.tocsin.only_alert()["remote"], {"state": state});
    }
}

#[test]
fn a_restart_before_the_answer_ends_the_call_and_asks_for_the_alert_by_message() {
    let mut car = Car::in_remote_call("");
    car.tocsin.core.set("central INVITE", Reaction::Answer(100));
    car.send("emergency", json!({"alert": true}));
    car.tocsin.take(1);
    until("earlier receipts to be settled", || {
        car.tocsin.site.database().run("SELECT purpose FROM notices").unwrap().is_empty()
    });
    car.tocsin.restart();
    car.tocsin.expect(&[
        each(&["central"], "BYE"),
        car.request_line("central", "alert=true", " org=City Police"),
    ]);
    car.tocsin.wait_alert(1, "/remote/state", "initiated");
    assert!(car.tocsin.board().is_empty());
}
