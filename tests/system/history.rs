//! Searching, exporting and removing history, and the timeline's hash chain.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const DROP_TRIGGERS: &str =
    "DROP TRIGGER timeline_keeps_its_words; DROP TRIGGER timeline_keeps_its_entries;";

/// Five alerts, one of each outcome but `test`.
fn after_a_shift() -> Tocsin {
    let tocsin = Tocsin::start();
    tocsin.site.import(&[&format!("id,name\n{},Équipe 100%", user("medic9"))]);
    for (id, sender, reason) in [(1, "medic4", "resolved"), (2, "medic9", "false-alarm")] {
        tocsin.given(alert(sender).at(51.5, -0.125), 4);
        tocsin.desk.post(&format!("/api/alerts/{id}/cancel"), json!({"reason": reason}));
    }
    for request in [alert("chief"), cancel("chief"), alert("medic4").to("stores"), alert("medic4")]
    {
        tocsin.send(request);
    }
    tocsin
}

fn found(tocsin: &Tocsin, query: &str) -> Vec<i64> {
    let page = tocsin.desk.get(&format!("/api/history?{query}"));
    page["rows"].as_array().unwrap().iter().map(|row| row["id"].as_i64().unwrap()).collect()
}

#[test]
fn history_is_searched_by_unit_group_time_and_outcome() {
    let tocsin = after_a_shift();
    tocsin.site.database().run("UPDATE alerts SET raised_at = id * 86400000, first_taken = iif(id < 3, id * 86407000, NULL)").unwrap();
    for (query, ids) in [
        ("", &[5, 4, 3, 2, 1][..]),
        ("unit=MEDIC+4", &[5, 4, 1]),
        ("unit=chief%40users", &[3]),
        ("unit=%C3%A9QUIPE", &[2]),
        ("unit=%25", &[2]),
        ("unit=_", &[]),
        ("unit=%C3%A9*", &[]),
        ("unit=%27+OR+1--", &[]),
        ("group=stores", &[4]),
        ("outcome=open", &[5]),
        ("outcome=refused", &[4]),
        ("outcome=cancelled", &[3]),
        ("outcome=false-alarm", &[2]),
        ("from=1970-01-03T00:00:00Z&to=1970-01-05T00:00:00Z", &[3, 2]),
        ("emergencies=true", &[]),
    ] {
        assert_eq!(found(&tocsin, query), ids, "{query}");
    }
    let periods = &tocsin.desk.get("/api/history/summary?edges=0,259200000,999999999")["periods"];
    assert_has!(periods[0], {"count": 2, "acknowledged": 2, "total_wait_s": 21.0, "within": [0, 1, 2, 2, 2, 2]});
    assert_has!(periods[1], {"count": 3, "acknowledged": 0});
    for query in ["?outcome=lost", "?from=yesterday", "?before=x", "/summary?edges=2,1"] {
        assert_eq!(
            tocsin.desk.call("GET", &format!("/api/history{query}"), Value::Null).0,
            400,
            "{query}"
        );
    }

    tocsin.call(from("chief").chat().in_emergency());
    assert_eq!(found(&tocsin, "emergencies=true&unit=battalion&group=north&outcome=open"), [1]);
}

#[test]
fn pages_and_the_export_have_each_alert_once_however_many_share_a_time() {
    let tocsin = after_a_shift();
    let more = "WITH RECURSIVE n(i) AS (SELECT 6 UNION ALL SELECT i + 1 FROM n WHERE i < 2345)
        INSERT INTO alerts (id, user_id, user_name, raised_at, pressed_at, presses, last_request, missed, revision, archived)
        SELECT i, 'u', 'U', i % 7, 0, 1, '', 0, 1, 1 FROM n";
    tocsin.site.database().run(more).unwrap();
    let (mut paged, mut query) = (Vec::new(), Some(String::new()));
    while let Some(this) = query {
        paged.extend(found(&tocsin, &this));
        query = tocsin.desk.get(&format!("/api/history?{this}"))["next"]
            .as_str()
            .map(|next| format!("before={next}"));
    }

    let file = tocsin.desk.bytes("/api/history.csv");
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(&file[..]).deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.iter().map(|row| row["id"].parse::<i64>().unwrap()).collect::<Vec<_>>(), paged);
    assert_has!(json!(rows[4]), {"id": "1", "user_name": "Medic 4", "outcome": "resolved", "lon": "-0.125002", "closed_by": "Desk 1"});
    paged.sort();
    assert!(paged.into_iter().eq(1..=2345));
}

#[test]
fn check_finds_an_altered_or_removed_entry() {
    let tocsin = after_a_shift();
    let copy = |tampering: &str| {
        let site = Site::empty();
        tocsin.site.run(&["backup", site.path().join("tocsin.db").to_str().unwrap()]);
        site.database().run(&format!("{DROP_TRIGGERS} {tampering}")).unwrap();
        site
    };
    let report = tocsin.site.run(&["check"]);
    let anchor = report.split_once("anchor ").unwrap().1.lines().next().unwrap();
    tocsin.desk.post("/api/alerts/5/notes", json!({"text": "later"}));
    assert!(tocsin.site.run(&["check", "--anchor", anchor]).contains("Timeline: ok"));

    for (tampering, finding) in [
        ("UPDATE timeline SET text = 'nothing happened' WHERE id = 5", "entry 5 was altered"),
        ("UPDATE timeline SET at = at - 1 WHERE id = 6", "entry 6 was altered"),
        ("UPDATE timeline SET actor = 'Desk 2' WHERE id = 1", "entry 1 was altered"),
        ("DELETE FROM timeline WHERE id = 4", "entry 4 was removed"),
        ("DELETE FROM timeline WHERE id < 3", "entries 1 to 2 were removed"),
        ("DELETE FROM timeline WHERE id > 8", "entries 9 to "),
    ] {
        let message = copy(tampering).fail(&["check"]);
        assert!(message.contains(finding), "{tampering}: {message}");
    }

    // Whoever can write the file can make a new chain. Only an anchor that was kept elsewhere shows it.
    let forged = copy(
        "DROP TRIGGER timeline_keeps_its_seals; UPDATE timeline SET text = 'x', hash = NULL; UPDATE chain SET last_id = 0, last_hash = ''",
    );
    forged.run(&["check"]);
    assert!(
        forged
            .fail(&["check", "--anchor", anchor])
            .contains("not those that the anchor was taken from")
    );
}

#[test]
fn retention_is_off_by_default_and_then_removes_only_what_is_closed_and_old() {
    let mut tocsin = after_a_shift();
    tocsin.desk.post("/api/alerts/5/cancel", json!({"reason": "test"}));
    until("the cancels", || {
        tocsin.site.database().run("SELECT '' FROM alerts WHERE archived").unwrap().len() == 3
    });
    assert!(tocsin.server.process.terminate());
    let age = "DROP TRIGGER timeline_keeps_its_seals; UPDATE alerts SET raised_at = id, cancelled_at = cancelled_at / 1000;
        UPDATE timeline SET at = id, hash = NULL; UPDATE chain SET last_id = 0, last_hash = ''";
    tocsin.site.database().run(&format!("DROP TRIGGER timeline_keeps_its_words; {age}")).unwrap();
    tocsin.restart();
    assert_eq!(found(&tocsin, "").len(), 5);

    let admin = tocsin.client("admin", "Admin");
    admin.succeed("PUT", "/api/settings", json!({"history": {"keep_days": 30}}));
    until("the removal", || {
        admin.text("/api/changes").contains("Removed 3 alerts and emergencies older than 30 days")
    });
    assert_eq!(found(&tocsin, ""), [4, 3], "one is open, and nobody has seen the other's cancel");
    assert_eq!(tocsin.timeline(3)[0], "Emergency alert from Battalion 1 in Fireground North");
    assert_eq!(
        tocsin
            .site
            .database()
            .run("SELECT DISTINCT '' || alert FROM timeline WHERE kind = 'raised'")
            .unwrap(),
        ["3", "4", "5"]
    );
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));

    tocsin.restart();
    tocsin.send(alert("medic9"));
    assert_eq!(found(&tocsin, "outcome=open"), [6], "a number is never used twice");
}
