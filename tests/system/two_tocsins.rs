//! Two Tocsins, each the controlling function of a group of the other's radios, on a bad network.

use std::{collections::BTreeSet, net::SocketAddr, sync::Arc, thread, time::Duration};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::harness::*;

/// Each system's name is also that of its radios' group.
const SYSTEMS: [&str; 2] = ["east", "west"];

fn radio_user(system: &str, radio: u32) -> String {
    user(&format!("{system}{radio}")).to_string()
}

fn start(own: &str, other: &str, relay: SocketAddr) -> (Tocsin, Gateway) {
    let (mut users, mut members) = ("id,radio,server\n".to_owned(), "group,user\n".to_owned());
    for radio in 1..=2 {
        let [ours, theirs] = [own, other].map(|system| radio_user(system, radio));
        users += &format!("{ours},p25:{radio},\n{theirs},,sip:participating@{other}.example.org\n");
        members += &format!("{},{ours}\n{},{theirs}\n", group(own), group(other));
    }
    let groups = format!(
        "id,controller,talkgroup\n{},sip:controlling@{other}.example.org,p25:100\n{},,\n",
        group(own),
        group(other)
    );
    let site = Site::empty();
    site.import(&[&users, &groups, &members]);
    let settings =
        format!("core = 'udp://{relay}'\ndomain = '{own}.example.org'\nt1_ms = 40\n{GATEWAY}");
    let tocsin = Tocsin::start_on(site, &settings);
    let gateway = Gateway::of(&tocsin);
    (tocsin, gateway)
}

/// One field of each active row.
fn active(tocsin: &Tocsin, path: &str, field: &str) -> BTreeSet<String> {
    let rows = tocsin.desk.list(path).into_iter().filter(|row| row["active"] == true);
    rows.map(|row| row[field].as_str().unwrap().to_owned()).collect()
}

#[test]
fn both_hold_what_each_radio_last_asked_for_after_a_storm_with_loss() {
    let relay = Arc::new(udp_socket());
    let address = relay.local_addr().unwrap();
    let sides = [0, 1].map(|side| start(SYSTEMS[side], SYSTEMS[1 - side], address));
    lossy_relay(&relay, sides[0].0.server.sip[0], sides[1].0.server.sip[0]);

    let (mut random, mut alerting) = (Rng::with_seed(5), BTreeSet::new());
    for _ in 0..short_or_soak(1, 20) {
        for _ in 0..80 {
            let (side, radio) = (random.usize(..2), random.u32(1..=2));
            let (kind, is_alerting) = match random.u8(..10) {
                0..2 => ("alarm", Some(true)),
                2..5 => ("cancel", Some(false)),
                5 => ("emergency", Some(true)),
                6 => ("emergency", None),
                7 => ("end-emergency", None),
                8 => ("call", None),
                _ => ("hang-up", None),
            };
            let mut event = json!({"type": kind, "radio": radio, "talkgroup": 100});
            if kind == "emergency" {
                event["alert"] = Value::from(is_alerting.is_some());
            }
            sides[side].1.send(event);
            match (is_alerting, radio_user(SYSTEMS[side], radio)) {
                (Some(true), user) => drop(alerting.insert(user)),
                (Some(false), user) => drop(alerting.remove(&user)),
                (None, _) => {}
            }
            // Some requests overlap, and some have time to end.
            thread::sleep(Duration::from_millis(random.u64(..80)));
        }
        until("both to hold the same alerts and emergencies", || {
            let [east, west] =
                sides.each_ref().map(|(tocsin, _)| active(tocsin, "/api/emergencies", "group"));
            east == west
                && sides.iter().all(|(tocsin, _)| active(tocsin, "/api/alerts", "user") == alerting)
        });
    }
}
