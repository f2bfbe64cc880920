//! A gateway's radios in the calls of a group that we control.

use serde_json::json;

use crate::{assert_has, harness::*};

#[test]
fn a_radio_calls_upgrades_and_ends_its_emergency() {
    let car = Car::start("");
    car.send("call", json!({"talkgroup": 101}));
    car.tocsin.expect(&[each(&ALL, "INVITE 4 group=north user=car1")]);
    car.gateway.expect(&[
        "talkgroup 101: call car1",
        "radio 1001: call car1",
        "radio 1001: call accepted",
    ]);

    car.send("emergency", json!({"alert": true, "position": {"lat": 51.5, "lon": -0.1}}));
    car.tocsin.expect(&[each(&ALL, "re-INVITE 15 alert=true emergency=true group=north user=car1 org=City Police at=51.500,-0.100")]);
    car.gateway.expect(&[
        "talkgroup 101: emergency car1",
        "talkgroup 101: alarm car1",
        "radio 1001: emergency accepted",
    ]);

    car.send("end-emergency", json!({"alert": true}));
    car.tocsin
        .expect(&[each(&ALL, "re-INVITE 4 alert=false emergency=false group=north user=car1")]);
    car.gateway.expect(&[
        "talkgroup 101: cancel car1",
        "talkgroup 101: end-emergency car1",
        "radio 1001: cancel accepted",
        "radio 1001: end-emergency accepted",
    ]);
}

#[test]
fn a_phones_call_is_announced_once_for_the_talkgroup_and_hung_up_by_a_restart() {
    let Car { mut tocsin, gateway } = Car::start("");
    assert_eq!(tocsin.call(from("medic4").in_emergency()), "200");
    gateway.expect(&["talkgroup 101: emergency medic4", "talkgroup 101: call medic4"]);
    tocsin.restart();
    let events = Gateway::of(&tocsin).client.with("Last-Event-ID", "0").events(GATEWAY_PATH);
    let events: Vec<_> = events.filter(|event| event["talkgroup"] == 101).take(3).collect();
    assert_has!(events[1], {"type": "call", "emergency": true});
    assert_has!(events[2], {"type": "hang-up", "cause": "Tocsin restarted", "call": events[1]["call"]});
}

#[test]
fn an_emergency_call_that_cannot_be_made_reaches_the_dispatcher() {
    let Car { tocsin, gateway } = Car::start("");
    for (radio, talkgroup, why) in [
        (7, 101, "the radio is not in the directory"),
        (1001, 999, "talkgroup 999 is not in the directory"),
        (1003, 101, "the user is not a member of the group"),
    ] {
        gateway.send(json!({"type": "call", "radio": radio, "talkgroup": talkgroup, "emergency": true, "media": "nowhere"}));
        gateway.expect(&[&format!("radio {radio}: call refused")]);
        assert_has!(tocsin.queue().pop().unwrap(), {"refusal": format!("the emergency call failed: {why}")});
    }
    let (status, problem) = gateway.client.call(
        "POST",
        GATEWAY_PATH,
        json!({"type": "call", "radio": 1001, "media": "0.0.0.0:4"}),
    );
    assert_eq!(
        (status, problem["detail"].as_str().unwrap().starts_with("media must be")),
        (400, true)
    );
}
