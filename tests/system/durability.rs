//! Crashes, restarts and a database that fails.

use std::collections::BTreeSet;

use drill::Reaction::{Answer, Ignore};
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

#[test]
fn after_kill_9_straight_after_the_200_the_alert_is_there_and_its_notifications_finish() {
    let mut tocsin = Tocsin::start_on(Site::new().with_group_of("large", 300), "");
    tocsin.core.set("everyone", Ignore);
    let request = alert("m0").to("large").at(51.5, 0.1).request();
    assert_eq!(tocsin.send(request.clone()), "200");
    tocsin.server.process.kill();

    tocsin.core.set("everyone", Answer(200));
    tocsin.restart();
    assert_has!(tocsin.only_alert(), {"user": "sip:m0@users.example.org", "active": true});
    tocsin.wait_alert(1, "/delivery", json!({"reached": 299, "total": 299}));
    let lines: BTreeSet<_> = tocsin.core.lines_until("m0: ").into_iter().collect();
    let raises = (1..300).map(|n| format!("m{n}: alert=true group=large user=m0 at=51.500,0.100"));
    assert_eq!(
        lines,
        raises.chain(["m0: alert=true rcvd=true group=large client=m0-phone".into()]).collect()
    );

    // Had the 200 been lost, the sender would still be retransmitting.
    assert_eq!(tocsin.send(request), "200");
    assert_has!(tocsin.only_alert(), {"presses": 1});
    tocsin.expect(&[]);
}

#[test]
fn a_restart_sends_the_owed_cancel_and_never_its_raise() {
    let mut tocsin = Tocsin::start();
    // After a 408 the raise may have arrived.
    tocsin.core.set("medic9", Answer(408));
    tocsin.given(alert("medic4"), 4);
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    tocsin.wait_alert(1, "/cancel/delivery/reached", 3);
    tocsin.server.process.kill();
    tocsin.core.lines_until("medic9: alert=false");

    tocsin.core.set("medic9", Answer(200));
    tocsin.restart();
    tocsin.wait_alert(1, "/cancel/delivery/reached", 4);
    let mut lines = tocsin.core.lines_until("medic9: ");
    lines.dedup();
    assert_eq!(lines, ["medic9: alert=false group=north user=dispatch of=medic4"]);
    assert!(tocsin.queue().is_empty());
}

#[test]
fn all_state_is_the_same_after_a_restart() {
    let mut tocsin = Tocsin::start().in_emergency_begun_by("medic4");
    tocsin.given(alert("reserve").at(-33.9, 151.2), 5);
    tocsin.given(alert("medic9"), 5);
    tocsin.given(cancel("medic9"), 5);
    tocsin.given(alert("chief"), 5);
    tocsin.given(from("chief").ending_emergency(), 5);
    tocsin.send(alert("cadet"));
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    tocsin.desk.post("/api/alerts/3/cancel", json!({"reason": "test"}));
    // The count and its timeline entry can appear in either order.
    tocsin.wait_alert(3, "/cancel/delivery/reached", 5);
    tocsin.wait_timeline(3, "The cancel reached 5 of 5 members");
    tocsin.core.take_when(|_| true);
    let state = |tocsin: &Tocsin| {
        let paths = ["alerts", "alerts/3", "alerts/3/members", "alerts/3/timeline", "groups"];
        paths.map(|path| tocsin.desk.get(&format!("/api/{path}")))
    };
    let before = state(&tocsin);

    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    assert_eq!(state(&tocsin), before);
    assert_eq!(tocsin.send(alert("medic4")), "200");
    tocsin.expect(&[each(&OTHERS, RAISE), each(&["reserve"], RAISE), raise_receipt("medic4")]);
    assert_has!(tocsin.queue()[3], {"id": 5});
}

#[test]
fn alerts_go_on_through_a_storage_fault_and_are_written_afterwards() {
    let locked = ("BEGIN IMMEDIATE", "ROLLBACK");
    let failing = (
        "CREATE TRIGGER broken BEFORE INSERT ON timeline BEGIN SELECT RAISE(ABORT, 'disk full'); END",
        "DROP TRIGGER broken",
    );
    for (fault, cure) in [locked, failing] {
        let mut tocsin = Tocsin::start();
        let mut database = tocsin.site.database();
        database.run(fault).unwrap();

        tocsin.given(alert("medic4"), 4);
        assert_has!(tocsin.desk.get("/api/health")["storage"], {"state": "down"});
        tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
        tocsin.wait_timeline(1, "Acknowledged by Desk 1");

        database.run(cure).unwrap();
        until("storage to recover", || tocsin.desk.get("/api/health")["storage"]["state"] == "up");
        tocsin.desk.post("/api/alerts/1/notes", json!({"text": "back"}));
        tocsin.restart();
        assert_has!(tocsin.only_alert(), {"acknowledged_by": "Desk 1"});
        assert_eq!(
            tocsin.timeline(1).iter().filter(|line| line.starts_with("Emergency alert")).count(),
            1
        );
    }
}

#[test]
fn the_timeline_is_append_only() {
    let site = Site::new();
    for sql in ["UPDATE timeline SET text = ''", "DELETE FROM timeline"] {
        assert!(site.database().run(sql).unwrap_err().contains("append-only"));
    }
}
