//! An emergency call to an open adhoc group.

use serde_json::json;

use crate::{assert_has, harness::*};

const CALL: &str = "INVITE 15 alert=false emergency=true group=adhoc-1 user=medic4";

fn to_group(sender: &str) -> RequestBody {
    from(sender).with(|info| info.request_uri = "sip:adhoc-1@iwf.example.org".parse().ok())
}

/// Medic 4 has alerted everyone within 500 m, which is Medic 9.
fn with_alert() -> Tocsin {
    let tocsin = Tocsin::start();
    tocsin.place(&[("medic9", 100.0), ("chief", 2000.0)]);
    tocsin.given(adhoc("medic4", "within:500").at(51.0, 0.0), 2);
    tocsin
}

fn in_call() -> Tocsin {
    let tocsin = with_alert();
    assert_eq!(tocsin.call(to_group("medic4").in_emergency()), "200");
    tocsin.core.lines_until(&format!("medic9: {CALL}"));
    tocsin.wait_emergency(1, "/call/joined", 2);
    tocsin
}

#[test]
fn the_participants_are_invited_and_the_desk_shows_the_emergency_with_its_alert() {
    let tocsin = in_call();
    assert_has!(tocsin.wait_emergency(1, "/delivery/reached", 1), {
        "name": "Adhoc: within:500", "active": true, "alerts": [{"id": 1, "user_name": "Medic 4"}]
    });
    assert_eq!(tocsin.reinvite(to_group("medic4").ending_emergency()), "200");
    tocsin.core.lines_until("medic9: re-INVITE 4 emergency=false");
    assert_has!(tocsin.only_alert(), {"active": true});
}

#[test]
fn a_participant_may_call_and_the_initiator_is_invited() {
    let tocsin = with_alert();
    assert_eq!(tocsin.call(to_group("medic9").in_emergency()), "200");
    tocsin.core.lines_until(&format!("medic4: {}", CALL.replace("medic4", "medic9")));
}

#[test]
fn an_alert_in_the_initiators_call_is_the_alert_that_is_open() {
    let tocsin = with_alert();
    let body = to_group("medic4").with(|info| info.alert = Some(true)).in_emergency();
    assert_eq!(tocsin.call(body), "200");
    tocsin.core.lines_until("medic9: INVITE 15");
    assert_has!(tocsin.only_alert(), {"active": true, "presses": 2});
    tocsin.send(cancel_adhoc("medic4", "adhoc-1"));
    tocsin.wait_alert(1, "/cancel/delivery/reached", 1);
}

#[test]
fn an_alert_in_a_participants_call_is_an_adhoc_alert_of_their_own() {
    let tocsin = with_alert();
    let body = to_group("medic9").with(|info| info.alert = Some(true)).in_emergency();
    assert_eq!(tocsin.call(body), "200");
    tocsin.core.lines_until("medic4: adhoc=true group=adhoc-2 user=medic9");
    assert_has!(tocsin.queue()[1], {"user_name": "Medic 9", "active": true, "group_name": "Adhoc: within:500"});
}

#[test]
fn the_initiator_ends_the_emergency_and_the_alert_in_the_call() {
    let tocsin = in_call();
    let over = to_group("medic4").with(|info| info.alert = Some(false)).ending_emergency();
    assert_eq!(tocsin.reinvite(over), "200");
    tocsin.core.lines_until("medic9: adhoc=false group=adhoc-1");
    assert_has!(tocsin.only_alert(), {"active": false});
    assert_has!(tocsin.board()[0], {"active": false});
    assert!(tocsin.desk.list("/api/groups").iter().all(|group| group["adhoc"] == false));
}

#[test]
fn nobody_else_may_call_and_the_dispatcher_sees_the_attempt() {
    let tocsin = with_alert();
    assert!(tocsin.call(to_group("chief").in_emergency()).starts_with("403"));
    assert_has!(tocsin.queue()[1], {"user_name": "Battalion 1", "active": false});
    tocsin.given(cancel_adhoc("medic4", "adhoc-1"), 2);
    assert!(tocsin.call(to_group("medic4").in_emergency()).starts_with("404"));
    assert!(tocsin.board().is_empty());
}

#[test]
fn the_call_follows_those_who_join_and_leave() {
    let tocsin = in_call();
    tocsin.place(&[("chief", 0.0)]);
    tocsin.core.lines_until("chief: INVITE 15");
    tocsin.wait_emergency(1, "/call/joined", 3);
    tocsin.place(&[("medic9", 900.0)]);
    tocsin.core.lines_until("medic9: BYE");
    tocsin.wait_emergency(1, "/call/joined", 2);
}

#[test]
fn the_emergency_and_its_call_outlive_the_alert() {
    let mut tocsin = in_call();
    assert_eq!(tocsin.send(cancel_adhoc("medic4", "adhoc-1")), "200");
    tocsin.wait_alert(1, "/cancel/delivery/reached", 1);
    assert_has!(tocsin.board()[0]["call"], {"state": "up", "joined": 2});
    assert_eq!(tocsin.reinvite(to_group("medic9").in_emergency()), "200");

    tocsin.desk.post("/api/alerts/1/acknowledge", json!(null));
    until("nothing to be owed", || tocsin.metric("messages_owed") == 0.0);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    tocsin.end_emergency(1, false);
    tocsin.core.lines_until("medic9: emergency=false group=adhoc-1");
    tocsin.wait_emergency(1, "/end/delivery", json!({"reached": 2, "total": 2}));
}

#[test]
fn a_radio_that_takes_part_is_called() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.place(&[("car1", 100.0)]);
    tocsin.given(adhoc("medic4", "within:500").at(51.0, 0.0), 1);
    gateway.expect(&["radio 1001: alarm medic4"]);
    assert_eq!(tocsin.call(to_group("medic4").in_emergency()), "200");
    gateway.expect(&["radio 1001: emergency medic4", "radio 1001: call medic4"]);
}
