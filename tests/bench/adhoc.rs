//! Adhoc alerts among 100,000 users who are spread over a county, at rest and on the move.

use std::{
    fmt::Write,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::{harness::*, peer::Peer, report};

const USERS: usize = 100_000;
const UPDATES_IN_A_BATCH: usize = 500;
const BATCH_INTERVAL: Duration = Duration::from_millis(100);

/// A repeatable scatter over a square of about 55 km, which drifts by some 50 m each round.
fn place(unit: usize, round: usize) -> (f64, f64) {
    let scatter = |factor: f64| (unit as f64 * factor).fract();
    let drift = round as f64 * 0.0005 * (scatter(0.414_213_6) - 0.5) * 2.0;
    (51.0 + scatter(0.754_877_666_2) * 0.5 + drift, scatter(0.569_840_291) * 0.8 - drift)
}

fn positions(units: impl Iterator<Item = usize>, round: usize) -> Value {
    let report = |unit| {
        let (lat, lon) = place(unit, round);
        json!({"user": user(&format!("m{unit}")), "lat": lat, "lon": lon})
    };
    units.map(report).collect()
}

pub fn run() {
    let (site, peer) = (Site::empty().with_group_of("of20", 21), Peer::new());
    let mut users = String::from("id,tags\n");
    (0..USERS).for_each(|n| {
        writeln!(users, "{},{}", user(&format!("m{n}")), ["medic", "fire", "police"][n % 3])
            .unwrap()
    });
    site.import(&[&users]);
    site.write("tocsin.toml", configuration(peer.address(), ""));
    let server = Server::start(site.command(&["serve"]));
    let [gateway, admin] =
        ["gateway", "admin"].map(|role| server.anonymous.with_token(&site.token(role, role)));
    for first in (0..USERS).step_by(10_000) {
        gateway.post("/api/positions", positions(first..first + 10_000, 0));
    }

    let rules = [
        ("medics within 2 km", json!({"all": [{"tag": "medic"}, {"within_m": 2000}]})),
        ("the 20 nearest medics", json!({"nearest": {"count": 20, "of": {"tag": "medic"}}})),
        (
            "all but police in an area",
            json!({"all": [{"not": {"tag": "police"}}, {"area":
            {"type": "Polygon", "coordinates": [[[0.3, 51.2], [0.36, 51.2], [0.33, 51.24]]]}}]}),
        ),
    ];
    for (number, (words, rule)) in rules.iter().enumerate() {
        admin.succeed("PUT", &format!("/api/criteria/rule{number}"), json!({"rule": rule}));
        let mut chosen = 0;
        let times = (0..30).map(|unit| {
            let ((lat, lon), start) = (place(unit + 1, 0), Instant::now());
            let trial =
                json!({"position": {"lat": lat, "lon": lon}, "criteria": format!("rule{number}")});
            chosen += admin.post("/api/adhoc/preview", trial)["total"].as_u64().unwrap();
            start.elapsed()
        });
        let times = times.collect();
        report(&format!("Choose {words} (about {}), over HTTP", chosen / 30), times);
    }

    let send = |body: RequestBody| peer.time(&body.request(), server.sip[0], 1).to_response;
    let raise = |unit: usize| {
        let (lat, lon) = place(unit, 0);
        send(adhoc(&format!("m{unit}"), &format!("rule{}", unit % 3)).at(lat, lon))
    };
    report("Adhoc alert to its 200 (chosen and committed)", (100..150).map(raise).collect());

    // The pause is out of step with the batches, so that alerts meet every phase of them.
    let one_alert = |_| {
        peer.answer_for(Duration::from_millis(47));
        send(alert("m0").to("of20"))
    };
    let alerts = || (0..200).map(one_alert);
    peer.answer_for(Duration::from_secs(2));
    report("Alert to its 200, 50 adhoc alerts open, nobody moving", alerts().collect());

    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let mover = scope.spawn(|| {
            let (start, mut sent) = (Instant::now(), 0);
            for batch in (0..1000).take_while(|_| !is_over.load(Ordering::Relaxed)) {
                thread::sleep((BATCH_INTERVAL * batch).saturating_sub(start.elapsed()));
                let units = (sent..sent + UPDATES_IN_A_BATCH).map(|n| n % USERS);
                gateway.post("/api/positions", positions(units, 1 + sent / USERS));
                sent += UPDATES_IN_A_BATCH;
            }
            sent as f64 / start.elapsed().as_secs_f64()
        });
        let times = alerts().collect();
        is_over.store(true, Ordering::Relaxed);
        report(&format!("The same, with {:.0} positions a second", mover.join().unwrap()), times);
    });
}
