//! Radios on a JSON gateway, in groups that we control and in adhoc groups.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const ALARM: &str = "alert=true group=north user=car1 org=City Police";

#[test]
fn an_alarm_reaches_the_mcptt_members_and_its_cancel_too() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let position = json!({"lat": 51.5074, "lon": -0.1278, "accuracy_m": 20});
    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 101, "position": position}));
    assert_has!(tocsin.only_alert(), {"user_name": "Car 1", "radio": "p25:1001", "active": true, "position_accuracy_m": 20.0});
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=51.507,-0.128"))]);
    gateway.expect(&["radio 1001: alarm accepted"]);

    gateway.send(json!({"type": "cancel", "radio": 1001}));
    tocsin.expect(&[each(&ALL, "alert=false group=north user=car1")]);
    gateway.expect(&["talkgroup 101: cancel car1", "radio 1001: cancel accepted"]);
}

#[test]
fn an_mcptt_alert_goes_once_to_the_talkgroup_and_waits_for_a_gateway_through_a_restart() {
    let (mut tocsin, _) = Tocsin::with_gateway("");
    tocsin.wait_link("/link/cause", "no gateway is listening");
    tocsin.send(alert("medic4").at(51.5, 0.1));
    assert_has!(tocsin.only_alert(), {"radios": [{"system": "p25", "to": "talkgroup 101", "cancel": false, "sent": false}]});

    tocsin.restart();
    let gateway = Gateway::of(&tocsin);
    let mut events = gateway.client.events(GATEWAY_PATH);
    assert_has!(events.next().unwrap(), {"type": "alarm", "talkgroup": 101, "user": user("medic4"), "name": "Medic 4"});
    tocsin.wait_link("/link/state", "up");
    tocsin.wait_timeline(1, "The alarm was sent to P25 talkgroup 101");
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    assert_has!(events.next().unwrap(), {"type": "cancel", "talkgroup": 101, "user": user("medic4")});
    gateway.expect(&["talkgroup 101: alarm medic4", "talkgroup 101: cancel medic4"]);
}

#[test]
fn an_alarm_that_was_never_sent_is_not_sent_after_its_cancel() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.send(alert("medic4"));
    tocsin.send(cancel("medic4"));
    gateway.expect(&["talkgroup 101: cancel medic4"]);
}

#[test]
fn repeats_fold_into_one_notification_but_a_press_after_a_cancel_is_new() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    (0..3).for_each(|_| gateway.alarm(1001, 101));
    tocsin.expect(&[each(&ALL, ALARM)]);
    assert_has!(tocsin.only_alert(), {"presses": 3});

    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    tocsin.expect(&[each(&ALL, "alert=false group=north user=dispatch of=car1")]);
    gateway.alarm(1001, 101);
    tocsin.expect(&[each(&ALL, ALARM)]);
    assert_has!(tocsin.only_alert(), {"id": 2, "presses": 1});
}

#[test]
fn an_alarm_goes_at_once_with_the_last_fix_and_is_updated_once() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let report = |lat| {
        gateway.send(json!({"type": "position", "radio": 1001, "position": {"lat": lat, "lon": 1}}))
    };
    report(51);
    gateway.alarm(1001, 101);
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=51.000,1.000"))]);
    report(52);
    report(53);
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=52.000,1.000"))]);
    assert_has!(tocsin.only_alert(), {"presses": 1, "position": {"lat": 53.0, "lon": 1.0}});
}

#[test]
fn an_alarm_with_no_talkgroup_goes_to_the_last_used_else_the_only_group() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let group_of_alarm = |radio| {
        gateway.send(json!({"type": "alarm", "radio": radio}));
        tocsin.queue().pop().unwrap()["group_name"].clone()
    };
    assert_eq!(group_of_alarm(1002), "Police Central");
    assert_eq!(group_of_alarm(1001), Value::Null);
    gateway.send(json!({"type": "affiliate", "radio": 1001, "talkgroup": 101}));
    assert_eq!(group_of_alarm(1001), "Fireground North");
}

#[test]
fn an_alarm_that_can_go_nowhere_still_reaches_the_dispatcher() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    for (radio, talkgroup, name, why) in [
        (4242, 101, "p25:4242", "the radio is not in the directory"),
        (1001, 777, "Car 1", "talkgroup 777 is not in the directory"),
        (1003, 101, "Car 3", "the user is not a member of the group"),
    ] {
        gateway.alarm(radio, talkgroup);
        assert_has!(tocsin.queue().pop().unwrap(), {"user_name": name, "refusal": why});
        gateway.expect(&[&format!("radio {radio}: alarm refused")]);
    }
    tocsin.expect(&[]);
}

#[test]
fn radios_raise_adhoc_alerts_and_take_part_in_them_one_by_one() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    gateway.send(json!({"type": "alarm", "radio": 1003, "criteria": "tag:police,tag:patrol"}));
    let about = "group=adhoc-1 user=car3 org=City Police criteria=tag:police,tag:patrol";
    tocsin.expect(&[each(&["patrol31"], &format!("adhoc=true {about}"))]);
    gateway.expect(&[
        "radio 1001: alarm car3",
        "radio 1002: alarm car3",
        "radio 1003: alarm accepted",
    ]);

    tocsin.site.import(&[&format!("id,tags\n{},", user("car2"))]);
    gateway.expect(&["radio 1002: cancel car3"]);
    gateway.send(json!({"type": "cancel", "radio": 1003}));
    tocsin.expect(&[each(&["patrol31"], &format!("adhoc=false {about}"))]);
    gateway.expect(&["radio 1001: cancel car3", "radio 1003: cancel accepted"]);

    tocsin.send(adhoc("medic4", "tag:patrol"));
    gateway.expect(&["radio 1001: alarm medic4", "radio 1003: alarm medic4"]);
}

#[test]
fn a_bad_event_is_refused_counted_and_shown() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    assert_eq!(gateway.client.call("POST", GATEWAY_PATH, json!({"type": "alarm"})).0, 400);
    assert_has!(tocsin.wait_link("/last_fault", "missing field `radio`"), {"faults": 1});
    assert_eq!(
        gateway
            .client
            .call("POST", "/api/radio/dmr/events", json!({"type": "alarm", "radio": 1}))
            .0,
        404
    );

    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 101, "position": {"lat": 999, "lon": 0}}));
    assert_has!(tocsin.only_alert(), {"active": true, "position": null});
}
