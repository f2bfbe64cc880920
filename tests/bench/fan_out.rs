//! From an alert to the last member, with 100,000 users and 5,000 other alerts open.

use std::{fmt::Write, fs, time::Instant};

use serde_json::json;

use crate::{harness::*, peer::Peer, report};

const USERS: usize = 100_000;
const OPEN_ALERTS: usize = 5_000;
const SMALL_GROUP: usize = 20;

pub fn run() {
    let (site, peer) = (Site::empty(), Peer::new());
    let (mut users, mut groups, mut members) =
        (String::from("id,name\n"), String::from("id,emergency\n"), String::from("group,user\n"));
    let small = (0..OPEN_ALERTS).map(|n| (format!("g{n}"), n * SMALL_GROUP..(n + 1) * SMALL_GROUP));
    for (name, range) in small.chain([1_000, 10_000].map(|size| (format!("of{size}"), 0..size + 1)))
    {
        writeln!(groups, "{},yes", group(&name)).unwrap();
        range.for_each(|n| {
            writeln!(members, "{},{}", group(&name), user(&format!("m{n}"))).unwrap()
        });
    }
    (0..USERS).for_each(|n| writeln!(users, "{},Unit {n}", user(&format!("m{n}"))).unwrap());
    let start = Instant::now();
    site.import(&[&users, &groups, &members]);
    report("Import 100,000 users, 5,002 groups and their members", vec![start.elapsed()]);

    site.write("tocsin.toml", configuration(peer.address(), ""));
    let token = site.token("dispatcher", "bench");
    let mut server = Server::start(site.command(&["serve"]));
    let raise = |sender: usize, group: &str, messages| {
        peer.time(
            &alert(&format!("m{sender}")).to(group).at(51.5, -0.1).request(),
            server.sip[0],
            messages,
        )
    };

    let small = (0..OPEN_ALERTS)
        .map(|n| raise(n * SMALL_GROUP, &format!("g{n}"), SMALL_GROUP).to_last_message);
    report("Alert to the last of 19 members", small.collect());

    let mut id = OPEN_ALERTS;
    for (size, rounds) in [(1_000, 30), (10_000, 10)] {
        let timings = (0..rounds).map(|sender| {
            let timing = raise(sender, &format!("of{size}"), size + 1);
            id += 1;
            let (desk, path) = (server.anonymous.with_token(&token), format!("/api/alerts/{id}"));
            until("every delivery to be stored", || {
                desk.get(&path)["delivery"] == json!({"reached": size, "total": size})
            });
            (timing.to_response, timing.to_last_message)
        });
        let (to_response, to_last_message) = timings.unzip();
        report(&format!("Alert to its 200 (committed), {size} members"), to_response);
        report(&format!("Alert to the last of {size} members"), to_last_message);
    }

    assert!(server.process.terminate());
    let start = Instant::now();
    let server = Server::start(site.command(&["serve"]));
    report(&format!("Start with {id} alerts open"), vec![start.elapsed()]);
    let status =
        fs::read_to_string(format!("/proc/{}/status", server.process.0.id())).unwrap_or_default();
    if let Some(memory) = status.lines().find_map(|line| line.strip_prefix("VmRSS:")) {
        println!("Resident memory after that start: {}", memory.trim());
    }
}
