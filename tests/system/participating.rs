//! 112.1.2.1 step by step, and the rest of the participating role.

use drill::{
    Reaction::{Answer, Ignore},
    Request,
};
use mcptt::{Bodies, Info};
use serde_json::json;

use crate::{assert_has, harness::*};

const CLIENT: &str = CAR_1_CLIENT;

fn request(line: &str) -> Vec<String> {
    each(&["central"], &format!("{line} user=car1 client={CLIENT}"))
}

fn alert_request() -> String {
    format!("{} org=City Police", request("alert=true")[0])
}

/// A MESSAGE from the other system's controlling function, about its group `central`.
fn to_us(member: &str, bodies: Bodies) -> Request {
    let request_uri = if member == "dispatch" {
        "sip:dispatch@iwf.example.org".parse().unwrap()
    } else {
        user(member).into()
    };
    let info = Info { request_uri: Some(request_uri), ..bodies.info };
    Request::message(OUR_PARTICIPATING, &Bodies { info, ..bodies })
        .with("P-Asserted-Identity", THEIR_CONTROLLING)
}

fn notification(member: &str, body: RequestBody) -> Request {
    to_us(
        member,
        body.with(|info| info.calling_group = info.calling_group.take().or(Some(group("central"))))
            .0,
    )
}

fn receipt(member: &str, client: &str, alert: bool) -> Request {
    to_us(
        member,
        Info {
            alert: Some(alert),
            alert_received: Some(true),
            client_id: Some(client.into()),
            ..Info::default()
        }
        .into(),
    )
}

fn with_confirmed_alert(sip_settings: &str) -> (Tocsin, Gateway) {
    let (tocsin, gateway) = Tocsin::with_gateway(sip_settings);
    gateway.alarm(1001, 102);
    tocsin.expect(&[vec![alert_request()]]);
    gateway.expect(&["radio 1001: alarm accepted"]);
    (tocsin, gateway)
}

fn affiliations(tocsin: &Tocsin) -> Vec<String> {
    tocsin.site.database().run("SELECT user_id FROM affiliations").unwrap()
}

#[test]
fn steps_2_and_3_nothing_is_sent_for_a_user_who_cannot_be_affiliated() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    gateway.alarm(1003, 102);
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"refusal": "the user is not a member of the group"});
}

#[test]
fn steps_4_to_11_the_alert_goes_to_the_groups_controller_and_a_2xx_completes_the_affiliation() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.core.set("central", Ignore);
    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 102, "position": {"lat": 51.5074, "lon": -0.1278}}));
    assert_has!(tocsin.only_alert()["remote"], {"state": "confirm-pending", "controller": THEIR_CONTROLLING});
    assert!(affiliations(&tocsin).is_empty());

    tocsin.core.set("central", Answer(200));
    tocsin.wait_alert(1, "/remote/state", "initiated");
    let mut lines = tocsin.core.lines_until("central");
    lines.dedup();
    assert_eq!(lines, [format!("{} at=51.507,-0.128", alert_request())]);
    assert_eq!(affiliations(&tocsin), [user("car1").to_string()]);
    assert_eq!(tocsin.send(receipt("car1", CLIENT, true)), "200");
    assert_has!(tocsin.only_alert(), {"presses": 1});
    gateway.expect(&["radio 1001: alarm accepted"]);
}

#[test]
fn a_refusal_undoes_the_affiliation_and_the_dispatcher_keeps_the_alert() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.core.set("central", Answer(403));
    gateway.alarm(1001, 102);
    assert_has!(tocsin.wait_alert(1, "/remote/state", "no-alert"), {
        "in_queue": true, "refusal": "the system that controls the group said no: refused (403)"
    });
    assert!(affiliations(&tocsin).is_empty());
    gateway.expect(&["radio 1001: alarm refused"]);

    tocsin.core.set("central", Answer(200));
    gateway.alarm(1001, 102);
    assert_has!(tocsin.wait_alert(1, "/remote/state", "initiated"), {"active": true, "presses": 2});
}

#[test]
fn time_outs_and_5xx_are_shown_and_retried_through_a_restart() {
    let (mut tocsin, gateway) = Tocsin::with_gateway("t1_ms = 20");
    tocsin.core.set("central", Ignore);
    gateway.alarm(1001, 102);
    tocsin.wait_alert(1, "/remote/fault", "no answer");
    tocsin.core.set("central", Answer(503));
    assert_has!(tocsin.wait_alert(1, "/remote/fault", "server fault (503)"), {"active": true});

    tocsin.restart();
    tocsin.core.set("central", Answer(200));
    assert_has!(tocsin.wait_alert(1, "/remote/state", "initiated")["remote"], {"fault": null});
}

#[test]
fn the_receipt_decides_a_radios_cancel_and_not_the_2xx() {
    let (tocsin, gateway) = with_confirmed_alert("");
    let cancel = || {
        gateway.send(json!({"type": "cancel", "radio": 1001}));
        tocsin.expect(&[request("alert=false")]);
    };
    cancel();
    tocsin.send(receipt("car1", "another client", false));
    assert_has!(tocsin.only_alert()["remote"], {"state": "cancel-pending"});
    tocsin.send(receipt("car1", CLIENT, true));
    assert_has!(tocsin.only_alert()["remote"], {"state": "initiated", "fault": "it says that the alert stands"});
    gateway.expect(&["radio 1001: cancel refused"]);

    tocsin.core.set("central", Answer(403));
    cancel();
    tocsin.wait_alert(1, "/remote/fault", "refused (403)");
    gateway.expect(&["radio 1001: cancel refused"]);

    tocsin.core.set("central", Answer(200));
    cancel();
    tocsin.send(receipt("car1", CLIENT, false));
    assert_has!(tocsin.only_alert(), {"active": false, "acknowledged_by": null});
    gateway.expect(&["talkgroup 102: cancel car1", "radio 1001: cancel accepted"]);
}

#[test]
fn the_receipt_of_an_old_cancel_does_not_close_a_new_press() {
    let (tocsin, gateway) = with_confirmed_alert("");
    gateway.send(json!({"type": "cancel", "radio": 1001}));
    tocsin.expect(&[request("alert=false")]);
    gateway.alarm(1001, 102);
    tocsin.expect(&[vec![alert_request()]]);
    tocsin.send(receipt("car1", CLIENT, false));
    assert_has!(tocsin.only_alert(), {"active": true, "presses": 2});
}

#[test]
fn notifications_to_many_of_our_users_make_one_alert_and_one_transmission() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let to_both = |body: RequestBody| {
        for member in ["car1", "car2"] {
            assert_eq!(tocsin.send(notification(member, body.clone())), "200");
        }
    };
    to_both(alert("sergeant").at(51.5, 0.1));
    assert_has!(tocsin.only_alert(), {"user": user("sergeant"), "group": group("central"), "presses": 1});
    gateway.expect(&["talkgroup 102: alarm sergeant"]);
    assert_eq!(
        tocsin.send(notification("stranger", alert("sergeant"))),
        warning(404, "141 user unknown to the participating function")
    );

    to_both(alert("sergeant"));
    assert_has!(tocsin.only_alert(), {"presses": 2});
    gateway.expect(&["talkgroup 102: alarm sergeant"]);

    to_both(cancel("inspector").of("sergeant"));
    assert_has!(tocsin.only_alert()["cancel"], {"by": user("inspector")});
    gateway.expect(&["talkgroup 102: cancel sergeant"]);
    tocsin.expect(&[]);
}

#[test]
fn our_own_radios_alert_is_not_doubled_when_it_comes_back() {
    let (tocsin, gateway) = with_confirmed_alert("");
    tocsin.send(notification("car2", alert("car1")));
    assert_has!(tocsin.only_alert(), {"presses": 1});
    gateway.expect(&[]);
}

#[test]
fn a_dispatchers_cancel_goes_to_the_controller_and_shows_its_real_outcome() {
    let (tocsin, _) = Tocsin::with_gateway("");
    tocsin.send(notification("car1", alert("sergeant")));
    let asked = tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    assert_has!(asked, {"active": true, "acknowledged_by": "Desk 1"});
    tocsin.expect(&[each(
        &["central"],
        "alert=false user=dispatch of=sergeant client=urn:tocsin:cancel:1",
    )]);
    assert_eq!(
        tocsin.desk.call("POST", "/api/alerts/1/close-here", json!({"reason": "test"})).0,
        409
    );

    assert_eq!(tocsin.send(receipt("dispatch", "urn:tocsin:cancel:1", false)), "200");
    assert_has!(tocsin.desk.get("/api/alerts/1")["cancel"], {"by": "Desk 1", "reason": "resolved"});
    assert!(tocsin.queue().is_empty());
}

#[test]
fn a_cancel_with_no_receipt_fails_and_a_supervisor_can_close_it_here_only() {
    let (mut tocsin, _) = with_confirmed_alert("t1_ms = 20");
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    tocsin.restart();
    assert_has!(tocsin.wait_alert(1, "/remote/fault", "no confirmation came"), {"active": true});
    tocsin.desk.post("/api/alerts/1/close-here", json!({"reason": "resolved"}));
    assert!(tocsin.queue().is_empty());
    tocsin.wait_timeline(1, "Closed here only by Desk 1");
}

#[test]
fn a_radios_adhoc_alert_goes_to_the_controller_of_its_talkgroup() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 102, "criteria": "nearby"}));
    tocsin.expect(&[each(
        &["adhoc-1"],
        &format!("adhoc=true user=car1 client={CLIENT} org=City Police criteria=nearby"),
    )]);
    let adhoc_receipt = |raised| {
        let (client_id, calling_group) = (Some(CLIENT.into()), Some(group("theirs")));
        let info = Info {
            adhoc_alert: Some(raised),
            adhoc_alert_received: Some(true),
            client_id,
            calling_group,
            ..Info::default()
        };
        assert_eq!(tocsin.send(to_us("car1", info.into())), "200");
    };
    adhoc_receipt(true);
    assert_has!(tocsin.only_alert(), {"group": group("theirs"), "active": true});

    gateway.send(json!({"type": "cancel", "radio": 1001}));
    tocsin.expect(&[each(&["theirs"], &format!("adhoc=false user=car1 client={CLIENT}"))]);
    adhoc_receipt(false);
    assert_has!(tocsin.only_alert(), {"active": false});
}

#[test]
fn another_systems_adhoc_alert_goes_to_each_radio_and_ends_with_the_last() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let tell = |member, raised| {
        let body = adhoc("sergeant", "nearby").with(|info| {
            (info.adhoc_alert, info.calling_group) = (Some(raised), Some(group("theirs")))
        });
        assert_eq!(tocsin.send(notification(member, body)), "200");
    };
    tell("car1", true);
    tell("car3", true);
    gateway.expect(&["radio 1001: alarm sergeant", "radio 1003: alarm sergeant"]);
    tell("car1", false);
    assert_has!(tocsin.only_alert(), {"active": true, "group_name": "Adhoc: nearby"});
    tell("car3", false);
    assert_has!(tocsin.only_alert(), {"active": false});
    gateway.expect(&["radio 1001: cancel sergeant", "radio 1003: cancel sergeant"]);
}
