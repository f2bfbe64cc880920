//! Emergencies and imminent perils in a group that we control.

use drill::Reaction;
use serde_json::json;

use crate::{assert_has, harness::*};

const OUTSIDE: [&str; 2] = ["medic9", "patrol31"];

/// Medic 4 and the chief are in the call, and two members are not.
fn in_call() -> Tocsin {
    Tocsin::start().with_chat(&["medic4", "chief"])
}

fn upgraded_by(body: RequestBody) -> Tocsin {
    let tocsin = in_call();
    assert_eq!(tocsin.reinvite(body.in_emergency()), "200");
    tocsin.wait_emergency(1, "/delivery/reached", 3);
    tocsin.take(3);
    tocsin
}

#[test]
fn an_upgrade_reinvites_those_in_the_call_and_messages_the_rest() {
    let tocsin = in_call();
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    tocsin.expect(&[
        each(&["chief"], "re-INVITE 15 alert=false emergency=true group=north user=medic4"),
        each(&OUTSIDE, "emergency=true group=north user=medic4"),
    ]);
    assert_has!(tocsin.wait_emergency(1, "/delivery/reached", 3), {
        "name": "Fireground North", "initiator_name": "Medic 4", "active": true, "state": "in-progress", "alerts": [],
        "call": {"state": "up", "joined": 2, "talker": null, "parties": [
            {"id": user("chief"), "name": "Battalion 1"}, {"id": user("medic4"), "name": "Medic 4"}
        ]}
    });
    assert!(tocsin.is_north_in_emergency() && tocsin.queue().is_empty());

    // The tone sounds with no alert, until acknowledged. A session refresh does not restart it.
    let alarm = || alarm(&tocsin.desk);
    assert_has!(alarm(), {"sounding": true, "unacknowledged": 1});
    tocsin.client("dispatcher", "Desk 2").post("/api/emergencies/1/acknowledge", json!(null));
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    tocsin.expect(&[]);
    assert_has!(alarm(), {"sounding": false});

    assert_eq!(tocsin.reinvite(from("chief").in_emergency()), "200");
    assert_has!(alarm(), {"sounding": true});
    assert_eq!(
        tocsin.desk.call("POST", "/api/emergencies/1/acknowledge?revision=1", json!(null)).0,
        409
    );
}

#[test]
fn an_emergency_call_with_an_alert_carries_both_to_everyone() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.call(alert("medic4").in_emergency().at(51.5, -0.1)), "200");
    tocsin.expect(&[each(&OTHERS, "INVITE 15 alert=true emergency=true group=north user=medic4 org=County EMS at=51.500,-0.100")]);
    tocsin.wait_alert(1, "/delivery/reached", 3);
    assert_has!(tocsin.board()[0], {"alerts": [{"id": 1, "user_name": "Medic 4"}]});
}

#[test]
fn a_member_whom_the_call_does_not_reach_gets_a_message() {
    let tocsin = Tocsin::start();
    OTHERS
        .iter()
        .for_each(|member| tocsin.core.set(&format!("{member} INVITE"), Reaction::Answer(486)));
    assert_eq!(tocsin.call(from("medic4").in_emergency()), "200");
    tocsin.expect(&[
        each(&OTHERS, "INVITE 15 alert=false emergency=true group=north user=medic4"),
        each(&OTHERS, "emergency=true group=north user=medic4"),
    ]);
    assert_has!(tocsin.wait_emergency(1, "/delivery/reached", 3)["call"], {"state": "up", "joined": 1});
}

#[test]
fn an_unauthorised_emergency_is_refused_and_reaches_the_dispatcher() {
    let tocsin = Tocsin::start().with_chat(&["cadet"]);
    assert_eq!(tocsin.reinvite(from("cadet").in_emergency()), "403 alert=false emergency=false");
    assert_eq!(
        tocsin.call(from("medic4").to("stores").in_emergency()),
        "403 alert=false emergency=false"
    );
    assert_eq!(tocsin.reinvite(from("cadet").in_peril(true)), "403 peril=false");
    tocsin.expect(&[]);
    assert!(tocsin.board().is_empty());
    assert_has!(tocsin.queue()[0], {"user_name": "Cadet 1", "presses": 2});
    assert_has!(tocsin.queue()[1], {"refusal": "the emergency call failed: the group does not allow emergency calls"});
}

#[test]
fn an_alert_that_is_not_allowed_gets_warning_149_and_an_info() {
    let tocsin = in_call();
    tocsin.site.import(&[&format!("id,rights\n{},emergency-call\n", user("medic4"))]);
    assert_eq!(tocsin.reinvite(alert("medic4").in_emergency()), info_pending());
    tocsin.expect(&[
        each(&["medic4"], "INFO alert=false emergency=true"),
        each(&["chief"], "re-INVITE 15 alert=false emergency=true group=north user=medic4"),
        each(&OUTSIDE, "emergency=true group=north user=medic4"),
    ]);
    assert_has!(tocsin.only_alert(), {"active": false, "refusal": "the user has no right to raise an alert"});
}

#[test]
fn the_initiator_ends_it_in_the_call_with_or_without_the_alert() {
    for (body, line) in [(from("medic4"), ""), (cancel("medic4"), "alert=false ")] {
        let tocsin = upgraded_by(alert("medic4"));
        assert_eq!(tocsin.reinvite(body.ending_emergency()), "200");
        tocsin.expect(&[
            each(&["chief"], &format!("re-INVITE 4 {line}emergency=false group=north user=medic4")),
            each(&OUTSIDE, &format!("{line}emergency=false group=north user=medic4")),
        ]);
        assert_has!(tocsin.only_alert(), {"active": line.is_empty()});
        assert_has!(tocsin.wait_emergency(1, "/end/delivery/reached", 3), {"active": false, "on_board": true, "acknowledged_by": null});
        tocsin.desk.post("/api/emergencies/1/acknowledge", json!(null));
        assert!(tocsin.board().is_empty());
    }
}

#[test]
fn an_unauthorised_end_is_refused_and_the_initiators_allowance_lapses() {
    let tocsin = upgraded_by(from("medic4")).with_chat(&["medic9"]);
    tocsin.expect(&[each(
        &["medic9"],
        "re-INVITE 15 alert=false emergency=true group=north user=medic4",
    )]);
    assert_eq!(tocsin.reinvite(from("medic9").ending_emergency()), "403 emergency=true");
    assert_eq!(tocsin.reinvite(from("medic9").in_emergency()), "200");
    tocsin.take(3);
    assert_eq!(tocsin.reinvite(from("medic4").ending_emergency()), "403 emergency=true");
    assert!(tocsin.is_north_in_emergency());
}

#[test]
fn an_alert_cancel_that_is_not_allowed_leaves_the_alert_and_says_so() {
    let tocsin = upgraded_by(alert("medic4")).with_chat(&["marshal"]);
    tocsin.wait_emergency(1, "/call/joined", 3);
    tocsin.take(2);
    assert_eq!(tocsin.reinvite(cancel("marshal").of("medic4").ending_emergency()), info_pending());
    tocsin.expect(&[
        each(&["marshal"], "INFO alert=true"),
        each(&["medic4", "chief"], "re-INVITE 4 emergency=false group=north user=marshal"),
        each(&OUTSIDE, "emergency=false group=north user=marshal"),
    ]);
    assert_has!(tocsin.only_alert(), {"active": true});
}

#[test]
fn step_1b_iii_of_an_alert_cancel_reinvites_those_in_the_call() {
    let tocsin = upgraded_by(alert("medic4"));
    assert_eq!(tocsin.send(cancel("marshal").of("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&["medic4", "chief"], "re-INVITE 4 emergency=false group=north user=marshal"),
        each(&OUTSIDE, "emergency=false group=north user=marshal"),
        each(&["marshal"], "alert=true rcvd=true emergency=false group=north client=marshal-phone"),
    ]);
}

#[test]
fn step_2d_iii_of_an_alert_cancel_reinvites_those_in_the_call() {
    let tocsin = upgraded_by(alert("medic4"));
    assert_eq!(tocsin.send(cancel("chief").of("medic4").ending_emergency()), "200");
    let line = "alert=false emergency=false group=north user=chief of=medic4";
    tocsin.expect(&[
        each(&["medic4"], &format!("re-INVITE 4 {line}")),
        each(&OUTSIDE, line),
        each(
            &["chief"],
            "alert=false rcvd=true emergency=false group=north of=medic4 client=chief-phone",
        ),
    ]);
}

#[test]
fn a_supervisor_ends_it_and_a_dispatcher_cannot() {
    let tocsin = upgraded_by(alert("medic4"));
    let dispatcher = tocsin.client("dispatcher", "Desk 2");
    assert_eq!(dispatcher.call("POST", "/api/emergencies/1/end", json!({"reason": "test"})).0, 403);

    assert_has!(tocsin.end_emergency(1, false), {"active": false, "on_board": false, "alerts": [{"id": 1, "user_name": "Medic 4"}]});
    tocsin.expect(&[
        each(&["medic4", "chief"], "re-INVITE 4 emergency=false group=north user=dispatch"),
        each(&OUTSIDE, "emergency=false group=north user=dispatch"),
    ]);
    assert_has!(tocsin.wait_emergency(1, "/end/delivery/reached", 4)["end"], {"by": "Desk 1", "reason": "resolved"});
    assert_eq!(
        tocsin.desk.call("POST", "/api/emergencies/1/end", json!({"reason": "test"})).0,
        409
    );
    assert_eq!(tocsin.desk.call("GET", "/api/emergencies/2", json!(null)).0, 404);
    let kinds: Vec<_> = tocsin
        .desk
        .list("/api/emergencies/1/timeline")
        .iter()
        .map(|entry| entry["kind"].clone())
        .collect();
    assert_eq!(
        kinds,
        ["emergency-began", "delivery", "acknowledged", "emergency-ended", "delivery"]
    );
}

#[test]
fn tng2_ends_the_emergency_and_leaves_the_alert_and_the_call() {
    let tocsin = upgraded_by(alert("medic4"));
    tocsin.site.import(&[&format!("id,emergency_timeout_s\n{},1\n", group("north"))]);
    tocsin.expect(&[
        each(&["medic4", "chief"], "re-INVITE 4 emergency=false group=north user=dispatch"),
        each(&OUTSIDE, "emergency=false group=north user=dispatch"),
    ]);
    assert_has!(tocsin.board()[0]["end"], {"by": "the group's time limit"});
    assert_has!(tocsin.only_alert(), {"active": true});
}

#[test]
fn imminent_peril_is_raised_cancelled_and_overridden() {
    let tocsin = in_call();
    for (holds, priority) in [(true, 14), (false, 4), (true, 14)] {
        assert_eq!(tocsin.reinvite(from("medic4").in_peril(holds)), "200");
        let line = format!("peril={holds} group=north user=medic4");
        tocsin.expect(&[
            each(&["chief"], &format!("re-INVITE {priority} {line}")),
            each(&OUTSIDE, &line),
        ]);
    }
    assert_has!(tocsin.board()[1], {"imminent_peril": true, "active": true});
    assert!(!tocsin.is_north_in_emergency());

    assert_eq!(tocsin.reinvite(from("chief").in_emergency()), "200");
    tocsin.take(3);
    assert_has!(tocsin.board()[1], {"imminent_peril": false, "initiator_name": "Battalion 1"});
    assert_eq!(tocsin.reinvite(from("medic4").in_peril(true)), info_pending());
    tocsin.expect(&[each(&["medic4"], "INFO emergency=true peril=false")]);
}

#[test]
fn a_restart_keeps_the_emergency_and_ends_its_call() {
    let mut tocsin = upgraded_by(from("medic4"));
    tocsin.restart();
    tocsin.expect(&[each(&["medic4", "chief"], "BYE")]);
    assert_has!(tocsin.board()[0], {"active": true, "call": {"state": "ended-by-restart", "joined": 0, "parties": [], "talker": null}});

    // The next call is an emergency call from its start.
    assert_eq!(tocsin.call(from("medic9")), "200");
    let line = "INVITE 15 alert=false emergency=true group=north user=medic4";
    tocsin.expect(&[
        each(&["medic4", "chief", "patrol31"], line),
        each(&["medic9"], &format!("re-{line}")),
    ]);
    tocsin.wait_emergency(1, "/call/state", "up");
}

#[test]
fn resource_priority_comes_from_the_configuration() {
    let tocsin = Tocsin::start_on(Site::new(), "[priority]\nemergency = 'mcpttq.9'");
    assert_eq!(tocsin.call(from("medic4").in_emergency()), "200");
    assert_eq!(tocsin.take(3)[0].header("Resource-Priority"), ["mcpttq.9"]);
}
