//! 112.1.3.2 step by step, and 12.1.3.3.

use serde_json::json;

use crate::{assert_has, harness::*};

fn with_alert(tocsin: Tocsin) -> Tocsin {
    tocsin.given(alert("medic4"), 4);
    tocsin
}

fn with_alert_and_emergency() -> Tocsin {
    with_alert(Tocsin::start().in_emergency_begun_by("patrol31"))
}

#[test]
fn step_1a_i_an_unauthorised_cancel_is_refused() {
    let tocsin = with_alert(Tocsin::start());
    for body in [
        cancel("cadet").of("medic4"),
        cancel("outsider").of("medic4"),
        cancel("stranger").of("medic4"),
        cancel("marshal"),
        cancel("cadet").of("medic4").ending_emergency(),
    ] {
        assert_eq!(tocsin.send(body), "403 alert=true");
    }
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"active": true});
    tocsin.wait_timeline(1, "Cadet 1 tried to cancel, without the right to");
}

#[test]
fn step_1a_ii_the_refusal_says_that_the_emergency_stands() {
    let tocsin = with_alert_and_emergency();
    assert_eq!(
        tocsin.send(cancel("cadet").of("medic4").ending_emergency()),
        "403 alert=true emergency=true"
    );
    assert_eq!(tocsin.send(cancel("cadet").of("medic4")), "403 alert=true");
    tocsin.expect(&[]);
    assert!(tocsin.is_north_in_emergency());
}

#[test]
fn step_1b_the_emergency_ends_and_the_alert_stays() {
    let tocsin = with_alert_and_emergency();
    assert_eq!(tocsin.send(cancel("marshal").of("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&ALL, "emergency=false group=north user=marshal"),
        each(&["marshal"], "alert=true rcvd=true emergency=false group=north client=marshal-phone"),
    ]);
    assert!(!tocsin.is_north_in_emergency());
    assert_has!(tocsin.only_alert(), {"active": true});
}

#[test]
fn step_1_with_no_emergency_to_end_is_refused() {
    let tocsin = with_alert(Tocsin::start());
    assert_eq!(tocsin.send(cancel("marshal").of("medic4").ending_emergency()), "403 alert=true");
    tocsin.expect(&[]);
}

#[test]
fn step_2a_a_member_cancels_the_alert_of_another() {
    let tocsin = with_alert(Tocsin::start());
    tocsin.given(alert("medic9"), 4);
    assert_eq!(tocsin.send(cancel("medic9").of("medic4")), "200");
    tocsin.expect(&[
        each(&["chief", "medic4", "patrol31"], "alert=false group=north user=medic9 of=medic4"),
        each(&["medic9"], "alert=false rcvd=true group=north of=medic4 client=medic9-phone"),
    ]);
    let [cancelled, own] = tocsin.queue().try_into().unwrap();
    assert_has!(cancelled["cancel"], {"by": "Medic 9", "reason": null});
    assert_has!(own, {"user_name": "Medic 9", "active": true});
}

#[test]
fn step_2b_c_a_user_cancels_their_own_alert() {
    let tocsin = with_alert_and_emergency();
    tocsin.desk.post("/api/alerts/1/acknowledge", json!(null));
    assert_eq!(tocsin.send(cancel("medic4")), "200");
    tocsin.expect(&[
        each(&OTHERS, "alert=false group=north user=medic4"),
        each(&["medic4"], "alert=false rcvd=true group=north client=medic4-phone"),
    ]);
    assert!(tocsin.is_north_in_emergency());

    // It stays queued until it is acknowledged.
    assert_has!(tocsin.only_alert(), {"active": false, "acknowledged_by": null});
    tocsin.desk.post("/api/alerts/1/acknowledge", json!(null));
    assert!(tocsin.queue().is_empty());
}

#[test]
fn step_2c_also_tells_those_who_were_alerted_and_have_left() {
    let tocsin = with_alert(Tocsin::start());
    tocsin.site.import(&[&format!(
        "group,user,affiliated\n{},{},no",
        group("north"),
        user("medic9")
    )]);
    assert_eq!(tocsin.send(cancel("medic4")), "200");
    tocsin.expect(&[
        each(&OTHERS, "alert=false group=north user=medic4"),
        each(&["medic4"], "alert=false rcvd=true group=north client=medic4-phone"),
    ]);
}

#[test]
fn step_2c_j_an_unauthorised_end_of_the_emergency_cancels_the_alert_alone() {
    let tocsin = with_alert_and_emergency();
    assert_eq!(tocsin.send(cancel("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&OTHERS, "alert=false group=north user=medic4"),
        each(&["medic4"], "alert=false rcvd=true emergency=true group=north client=medic4-phone"),
    ]);
    assert!(tocsin.is_north_in_emergency());
}

#[test]
fn step_2j_says_nothing_of_an_emergency_that_is_not_there() {
    let tocsin = with_alert(Tocsin::start());
    assert_eq!(tocsin.send(cancel("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&OTHERS, "alert=false group=north user=medic4"),
        each(&["medic4"], "alert=false rcvd=true group=north client=medic4-phone"),
    ]);
}

#[test]
fn step_2d_the_alert_and_the_emergency_end_together() {
    let tocsin = with_alert_and_emergency();
    assert_eq!(tocsin.send(cancel("chief").of("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(
            &["medic4", "medic9", "patrol31"],
            "alert=false emergency=false group=north user=chief of=medic4",
        ),
        each(
            &["chief"],
            "alert=false rcvd=true emergency=false group=north of=medic4 client=chief-phone",
        ),
    ]);
    assert!(!tocsin.is_north_in_emergency());
    assert_has!(tocsin.only_alert(), {"active": false});
    let record =
        tocsin.site.database().run("SELECT actor FROM timeline WHERE kind = 'emergency-ended'");
    assert_eq!(record.unwrap(), ["sip:chief@users.example.org"]);
}

#[test]
fn step_2d_the_initiator_may_end_the_emergency_even_with_no_alert_open() {
    let tocsin = Tocsin::start().in_emergency_begun_by("medic4");
    assert_eq!(tocsin.send(cancel("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&OTHERS, "alert=false emergency=false group=north user=medic4"),
        each(&["medic4"], "alert=false rcvd=true emergency=false group=north client=medic4-phone"),
    ]);
    assert!(!tocsin.is_north_in_emergency());
}

#[test]
fn step_2_with_no_emergency_to_end_follows_c() {
    let tocsin = with_alert(Tocsin::start());
    assert_eq!(tocsin.send(cancel("chief").of("medic4").ending_emergency()), "200");
    tocsin.expect(&[
        each(&["medic4", "medic9", "patrol31"], "alert=false group=north user=chief of=medic4"),
        each(
            &["chief"],
            "alert=false rcvd=true emergency=false group=north of=medic4 client=chief-phone",
        ),
    ]);
}

#[test]
fn emergency_ind_true_in_a_cancel_ends_no_emergency() {
    let tocsin = with_alert_and_emergency();
    tocsin.given(cancel("chief").of("medic4").with(|info| info.emergency = Some(true)), 4);
    assert!(tocsin.is_north_in_emergency());
}

#[test]
fn cancelling_an_alert_that_is_not_open_gets_a_receipt() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.send(cancel("medic4")), "200");
    tocsin.expect(&[each(&["medic4"], "alert=false rcvd=true group=north client=medic4-phone")]);
    assert!(tocsin.queue().is_empty());
}

#[test]
fn a_refused_alert_outlasts_a_cancel_from_its_sender() {
    let tocsin = Tocsin::start();
    tocsin.send(alert("outsider"));
    assert_eq!(tocsin.send(cancel("outsider")), "200");
    assert_has!(tocsin.only_alert(), {"cancel": null, "acknowledged_by": null});
    tocsin.wait_timeline(1, "Outsider sent a cancel");
}

#[test]
fn emergency_ind_false_alone_ends_the_emergency() {
    let tocsin = with_alert_and_emergency();
    assert_eq!(tocsin.send(from("medic9").ending_emergency()), "403 emergency=true");
    assert!(tocsin.is_north_in_emergency());

    let receipt =
        each(&["chief"], "emergency=false emergency-rcvd=true group=north client=chief-phone");
    assert_eq!(tocsin.send(from("chief").ending_emergency()), "200");
    let members = each(&["medic4", "medic9", "patrol31"], "emergency=false group=north user=chief");
    tocsin.expect(&[members, receipt.clone()]);
    assert!(!tocsin.is_north_in_emergency());
    assert_has!(tocsin.only_alert(), {"active": true});

    assert_eq!(tocsin.send(from("chief").ending_emergency()), "200");
    tocsin.expect(&[receipt]);
}
