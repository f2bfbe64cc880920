//! Backups, and databases that cannot be used.

use std::fs;

use serde_json::Value;

use crate::{assert_has, harness::*};

/// Each with the advice that its error must give.
fn unusable_databases() -> Vec<(Vec<u8>, &'static str)> {
    let after = |site: Site, sql| {
        site.database().run(&format!("{sql}; PRAGMA journal_mode = DELETE")).unwrap();
        fs::read(site.path().join("tocsin.db")).unwrap()
    };
    let good = after(Site::new().with_group_of("large", 500), "PRAGMA user_version = 0");
    let mut overwritten = good.clone();
    overwritten[good.len() - 4096..].fill(0x55);
    let newer = "INSERT INTO _sqlx_migrations VALUES (9999, 'later', '2030-01-01', 1, x'00', 0)";
    vec![
        (after(Site::new(), newer), "a newer version of Tocsin wrote this database; upgrade"),
        (after(Site::empty(), "CREATE TABLE recipes (name)"), "another program; move it away"),
        ("rubbish ".repeat(100).into(), "restore a backup"),
        (good[..good.len() / 2].into(), "restore a backup"),
        (overwritten, "restore a backup"),
    ]
}

#[test]
fn a_database_that_is_damaged_foreign_or_newer_is_refused_untouched() {
    for (bytes, advice) in unusable_databases() {
        let site = Site::empty();
        site.write("tocsin.toml", configuration(free_udp_address(), ""));
        let file = site.write("tocsin.db", &bytes);
        for command in [&["serve"][..], &["check"], &["token", "--role", "admin", "A"]] {
            let message = site.fail(command);
            assert!(message.contains(advice), "{message}");
        }
        assert!(fs::read(file).unwrap() == bytes, "{advice}");
    }
}

#[test]
fn a_backup_of_a_running_engine_is_restored_and_what_was_owed_is_sent() {
    let mut tocsin = Tocsin::start();
    tocsin.core.set("medic9", drill::Reaction::Answer(480));
    tocsin.given(alert("medic4"), 4);
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    tocsin.site.run(&["backup", "copy.db"]);
    assert!(tocsin.site.fail(&["backup", "copy.db"]).contains("exists already"));
    assert!(Site::empty().fail(&["backup", "copy.db"]).contains("there is no database"));
    tocsin.send(alert("chief"));
    assert!(tocsin.site.fail(&["restore", "copy.db"]).contains("stop the engine first"));
    tocsin.server.process.kill();

    for (bytes, _) in unusable_databases().into_iter().chain([(Vec::new(), "")]) {
        tocsin.site.write("bad.db", bytes);
        assert!(tocsin.site.fail(&["restore", "bad.db"]).contains("bad.db cannot be restored"));
    }
    assert!(tocsin.site.run(&["check"]).contains("2 in the queue"));

    assert!(tocsin.site.run(&["restore", "copy.db"]).contains("tocsin.db is now"));
    tocsin.core.reset("medic9");
    tocsin.restart();
    assert_has!(tocsin.only_alert(), {"user_name": "Medic 4", "acknowledged_by": "Desk 1"});
    tocsin.wait_alert(1, "/delivery/reached", 3);
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
}

#[test]
fn a_database_that_is_emptied_or_missing_is_never_a_new_site() {
    let mut tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    tocsin.site.run(&["backup", "copy.db"]);
    tocsin.server.process.kill();
    let site = &tocsin.site;
    let log = || fs::read(site.path().join("tocsin.db-wal")).unwrap();
    let is_refused = || {
        let commands =
            [&["serve"][..], &["check"], &["token", "--role", "admin", "A"], &["backup", "x.db"]];
        commands.iter().all(|command| site.fail(command).contains("missing or empty"))
    };

    let (before, file) = (log(), site.write("tocsin.db", ""));
    assert!(is_refused() && log() == before);
    fs::remove_file(file).unwrap();
    fs::remove_file(site.path().join("tocsin.db-wal")).unwrap();
    assert!(is_refused());
    assert!(site.run(&["restore", "copy.db"]).contains("with 1 in the queue"));
}

#[test]
fn undoing_a_restore_brings_back_what_was_only_in_the_log() {
    let mut tocsin = Tocsin::start();
    tocsin.site.run(&["backup", "copy.db"]);
    tocsin.given(alert("medic4"), 4);
    tocsin.server.process.kill();
    assert!(tocsin.site.run(&["restore", "copy.db"]).contains("with 0 in the queue"));

    let names = fs::read_dir(tocsin.site.path()).unwrap().map(|file| file.unwrap().file_name());
    let mut names = names.map(|name| name.into_string().unwrap());
    let replaced =
        names.find(|name| name.starts_with("replaced-") && name.ends_with(".db")).unwrap();
    assert!(tocsin.site.run(&["restore", &replaced]).contains("with 1 in the queue"));
}

#[test]
fn a_backup_does_not_migrate_the_live_file() {
    let site = Site::empty();
    site.database().migrate_to(5);
    site.run(&["backup", "copy.db"]);
    let version = site.database().run("SELECT CAST(max(version) AS TEXT) FROM _sqlx_migrations");
    assert_eq!(version.unwrap(), ["5"]);
}
