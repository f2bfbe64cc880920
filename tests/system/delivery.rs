//! Members who do not answer. The timing of retries is tested on a virtual clock, in `iwf`.

use std::collections::BTreeSet;

use drill::Reaction::{Answer, Ignore};
use serde_json::json;

use crate::{assert_has, harness::*};

#[test]
fn failures_are_retried_or_final_and_both_are_shown() {
    let tocsin = Tocsin::start_on(Site::new(), "t1_ms = 20");
    for (member, reaction) in
        [("medic9", Answer(480)), ("chief", Ignore), ("patrol31", Answer(603))]
    {
        tocsin.core.set(member, reaction);
    }
    tocsin.send(alert("medic4"));
    tocsin.wait_timeline(1, "The alert reached 0 of 3 members; retrying 2; failed for 1");
    assert_has!(tocsin.only_alert()["unreached"], {
        "pending_names": ["Battalion 1", "Medic 9"], "failed_names": ["Patrol 31"]
    });
    let members = tocsin.desk.list("/api/alerts/1/members");
    let causes: Vec<_> =
        members.iter().map(|member| member["alert"]["last_failure"].clone()).collect();
    assert_eq!(causes, ["no answer", "unavailable (480)", "refused (603)"]);

    for member in OTHERS {
        tocsin.core.set(member, Answer(200));
    }
    tocsin.wait_timeline(1, "The alert reached 2 of 3 members; failed for 1");
}

#[test]
fn a_cancel_waits_for_the_raise_that_is_still_in_flight() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Ignore);
    tocsin.given(alert("medic4"), 4);
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    assert_has!(tocsin.wait_alert(1, "/cancel/delivery/reached", 3)["cancel"]["unreached"], {"pending_names": ["Medic 9"]});

    tocsin.core.set("medic9", Answer(200));
    let mut lines = tocsin.core.lines_until("medic9: alert=false");
    lines.retain(|line| line.starts_with("medic9"));
    lines.dedup();
    assert_eq!(
        lines,
        [
            format!("medic9: {RAISE}"),
            "medic9: alert=false group=north user=dispatch of=medic4".into()
        ]
    );
    tocsin.wait_alert(1, "/cancel/delivery/reached", 4);
    tocsin.expect(&[]);
}

#[test]
fn a_cancel_and_a_receipt_are_given_up_after_the_set_time() {
    let tocsin = Tocsin::start_on(Site::new(), "[alerts]\nretry_for_s = 1");
    tocsin.given(alert("medic4"), 4);
    tocsin.core.set("medic9", Answer(503));
    tocsin.core.set("medic4", Answer(486));
    tocsin.send(cancel("medic4"));
    tocsin.wait_timeline(1, "The cancel reached 2 of 3 members; failed for 1");
    tocsin.wait_timeline(1, "The receipt did not reach Medic 4: busy (486)");
}

#[test]
fn the_health_of_the_core_is_watched() {
    let tocsin = Tocsin::start();
    let core = || tocsin.desk.get("/api/health")["core"].clone();
    until("the core to be up", || core()["state"] == "up");
    tocsin.core.set("core", Answer(503));
    until("the core to be down", || core()["cause"] == "it answers OPTIONS with 503");
    tocsin.core.set("core", Answer(405));
    until("the core to be up again", || core()["state"] == "up");
}

#[test]
fn a_group_of_ten_thousand_is_told_once_each() {
    let tocsin = Tocsin::start_on(Site::empty().with_group_of("large", 10_000), "");
    let messages = tocsin.given(alert("m0").to("large"), 10_000);
    let told: BTreeSet<_> =
        messages.iter().map(|message| message.bodies().unwrap().info.request_uri).collect();
    assert_eq!((messages.len(), told.len()), (10_000, 10_000));
    tocsin.wait_alert(1, "/delivery", json!({"reached": 9_999, "total": 9_999}));
}
