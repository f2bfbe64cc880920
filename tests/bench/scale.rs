//! A large site: 100,000 users in groups of 20, 5,000 open alerts, and a million in its history.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::{harness::*, peer::Peer, report};

const GROUPS: usize = 5_000;
const SIZE: usize = 20;

/// One every half minute, for most of 2025.
const HISTORY: &str = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000),
    a(i, at) AS (SELECT i, 1735689600000 + i * 30000 FROM n)
    INSERT INTO alerts (id, user_id, user_name, organisation, group_id, group_name, raised_at, pressed_at, presses, last_request,
        lat, lon, located_at, cancelled_at, cancelled_by, cancel_reason, acknowledged_at, acknowledged_by, first_taken, missed, revision, archived)
    SELECT 10000 + i, 'sip:m' || (i * 7 % 100000) || '@users.example.org', 'Unit ' || (i * 7 % 100000), 'County Fire',
        'sip:g' || (i % 5000) || '@groups.example.org', 'Group ' || (i % 5000), at, at, 1, hex(randomblob(32)),
        51.5, -0.1, at, at + 600000, 'Desk 1', iif(i % 9, 'resolved', 'false-alarm'), at + i % 70000, 'Desk 1', at + i % 70000, 0, 1, 1
    FROM a";

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

pub fn run() {
    let (peer, (site, time)) =
        (Peer::new(), timed(|| Site::empty().with_small_groups(GROUPS, SIZE)));
    report("Import 100,000 users, 5,000 groups and their members", vec![time]);
    site.write("tocsin.toml", configuration(peer.address(), ""));
    let token = site.token("admin", "bench");
    let start = |what: &str| {
        let times = (0..5).map(|_| timed(|| Server::start(site.command(&["serve"]))).1);
        report(&format!("Start with {what}"), times.collect());
        let server = Server::start(site.command(&["serve"]));
        println!("Resident memory after that start: {:.0} MB", server.resident_megabytes());
        server
    };

    let mut server = start("100,000 users");
    let raise = |n| {
        peer.time(
            &alert(&format!("m{}", n * SIZE)).to(&format!("g{n}")).at(51.5, -0.1).request(),
            server.sip[0],
            SIZE,
        )
    };
    let (to_response, to_last) =
        (0..GROUPS).map(raise).map(|timing| (timing.to_response, timing.to_last_message)).unzip();
    report("Alert to its 200 (committed)", to_response);
    report("Alert to the last of 19 members", to_last);
    assert!(server.process.terminate());
    site.database().run(HISTORY).unwrap();

    let server = start("5,000 alerts open too, and a million past");
    let admin = server.anonymous.with_token(&token);
    let months: Vec<_> =
        (0..=12).map(|month| (1_735_689_600_000_i64 + month * 2_628_000_000).to_string()).collect();
    for (what, path) in [
        ("Search 100,000 users", "directory/users?q=unit+99999".into()),
        ("Search 100,000 members", "directory/members?q=unit+99999".into()),
        ("History: the newest page", "history".into()),
        (
            "History: one unit in one week",
            "history?unit=unit+777&from=2025-06-01T00:00:00Z&to=2025-06-08T00:00:00Z".into(),
        ),
        ("History: a unit that has no alert in a million", "history?unit=nobody".into()),
        ("History: the charts of a million", format!("history/summary?edges={}", months.join(","))),
    ] {
        report(what, (0..5).map(|_| timed(|| admin.bytes(&format!("/api/{path}"))).1).collect());
    }
    let rename = |n| {
        timed(|| {
            admin.succeed(
                "PUT",
                "/api/directory/users",
                json!({"id": user("m1"), "name": format!("Unit {n}b")}),
            )
        })
        .1
    };
    report("Edit one of 100,000 users", (0..5).map(rename).collect());
    report("History: a million as CSV", vec![timed(|| admin.bytes("/api/history.csv")).1]);
}
