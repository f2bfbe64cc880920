//! Data that earlier releases stored.

use std::fs;

use drill::Message;
use serde_json::json;

use crate::{assert_has, harness::*};

/// Written in the first schema.
const DATA: &str = "
    INSERT INTO users VALUES ('sip:medic4@users.example.org', 'Medic 4', NULL, NULL, NULL, 'default', '');
    INSERT INTO groups VALUES ('sip:north@groups.example.org', 'North', NULL, '', 1, NULL, 0);
    INSERT INTO members VALUES ('sip:north@groups.example.org', 'sip:medic4@users.example.org', 'always-affiliated');
    INSERT INTO emergencies VALUES ('sip:north@groups.example.org', 'sip:medic4@users.example.org', 1000);
    INSERT INTO alerts (id, user_id, user_name, group_id, group_name, raised_at, pressed_at, presses,
                        last_request, acknowledged_at, acknowledged_by, missed, revision)
    VALUES (1, 'sip:medic4@users.example.org', 'Medic 4', 'sip:north@groups.example.org', 'North',
            1000, 1000, 1, 'x', 5000, 'Desk 9', 0, 1);
    INSERT INTO timeline VALUES (1, 1000, 1, NULL, 'raised', 'Emergency alert from Medic 4 in North');";

#[test]
fn what_each_earlier_schema_holds_is_there_afterwards() {
    for version in 1..=4 {
        let site = Site::empty();
        let mut database = site.database();
        database.migrate_to(1);
        database.run(DATA).unwrap();
        database.migrate_to(version);
        drop(database);

        let tocsin = Tocsin::start_on(site, "");
        assert_has!(tocsin.only_alert(), {"user_name": "Medic 4", "acknowledged_by": "Desk 9"});
        assert_eq!(tocsin.timeline(1)[0], "Emergency alert from Medic 4 in North");
        assert_has!(tocsin.board()[0], {"name": "North", "initiator_name": "Medic 4", "since": "1970-01-01T00:00:01Z", "active": true});
        tocsin.end_emergency(1, true);
        tocsin.wait_emergency(1, "/end/delivery", json!({"reached": 1, "total": 1}));
        assert_has!(tocsin.desk.get("/api/history")["rows"][0], {"seconds_to_acknowledge": 4.0});
        assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
    }
}

#[test]
fn plain_http_to_other_machines_needs_a_setting_unless_the_site_had_it_already() {
    let (new, old) = (Site::new(), Site::empty());
    let mut database = old.database();
    database.migrate_to(1);
    database.run(DATA).unwrap();
    drop(database);

    let exposed = "[http]\nlisten = '192.0.2.1:8080'\n";
    for site in [&new, &old] {
        site.write("tocsin.toml", exposed);
    }
    for command in ["check", "serve"] {
        assert!(new.fail(&[command]).contains("unencrypted; set http.tls, or http.allow_plain"));
    }
    assert!(old.run(&["check"]).contains("Warning: Desks connect without encryption"));
    new.write("tocsin.toml", format!("{exposed}allow_plain = true"));
    assert!(!new.run(&["check"]).contains("encryption"));
}

/// The head of the file says what had happened.
#[test]
fn a_database_of_the_first_release_carries_on_delivering() {
    let settings = format!("[alerts]\nretry_for_s = 2000000000\n{GATEWAY}");
    let mut tocsin = Tocsin::start_on(Site::empty(), &settings);
    assert!(tocsin.server.process.terminate());
    fs::remove_file(tocsin.site.path().join("tocsin.db")).unwrap();
    let dump = fs::read_to_string(fixture("databases/0.1.0.sql")).unwrap();
    let mut database = tocsin.site.database();
    database.run(&dump.replace("CORE_ADDRESS", &tocsin.core.system.address().to_string())).unwrap();
    // The cancel is still owed, however long ago the dump was made.
    database.run("UPDATE deliveries SET give_up_at = give_up_at + 2000000000000").unwrap();
    drop(database);
    tocsin.restart();

    // The calls are ended, and only those who had not confirmed are told.
    until("everything to be delivered", || tocsin.metric("messages_owed") == 0.0);
    let is_all = |messages: &[Message]| messages.iter().filter(|m| m.method == "BYE").count() == 2;
    let mut lines: Vec<_> = tocsin.core.take_when(is_all).iter().map(describe_message).collect();
    lines.sort();
    let expected = [
        "central: alert=true user=car1",
        "medic4: BYE",
        "medic9: adhoc=true group=adhoc-3 user=outsider",
        "medic9: alert=false group=north user=chief",
        "medic9: emergency=true group=north user=patrol31",
        "medic9: alert=true group=north user=medic4 org=County EMS at=51.500,-0.100",
        "patrol31: BYE",
    ];
    assert_eq!(lines.len(), expected.len(), "{lines:#?}");
    for start in expected {
        assert!(lines.iter().any(|line| line.starts_with(start)), "no {start} in {lines:#?}");
    }
    tocsin.wait_alert(1, "/cancel/delivery", json!({"reached": 3, "total": 3}));
    assert_has!(tocsin.wait_alert(2, "/delivery/reached", 3), {"acknowledged_by": "dispatcher"});
    tocsin.wait_alert(3, "/delivery", json!({"reached": 2, "total": 2}));
    tocsin.wait_alert(4, "/remote/state", "initiated");
    assert_has!(tocsin.board()[0]["call"], {"state": "ended-by-restart"});

    // What is open can be closed, for those who had it before the upgrade too.
    tocsin.end_emergency(1, true);
    tocsin.wait_emergency(1, "/end/delivery", json!({"reached": 4, "total": 4}));
    tocsin.wait_alert(2, "/cancel/delivery", json!({"reached": 4, "total": 4}));
    tocsin.desk.post("/api/alerts/3/cancel", json!({"reason": "resolved"}));
    tocsin.wait_alert(3, "/cancel/delivery", json!({"reached": 3, "total": 3}));
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
}
