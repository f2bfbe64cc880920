//! 12.1A.3.3: participants join and leave.

use drill::Reaction::Answer;
use serde_json::json;

use crate::{assert_has, harness::*};

const ABOUT: &str = "group=adhoc-1 user=medic4 org=County EMS criteria=near";

fn alerted(members: &[&str]) -> Vec<String> {
    each(members, &format!("adhoc=true {ABOUT} at=51.000,0.000"))
}

fn released(members: &[&str]) -> Vec<String> {
    each(members, &format!("adhoc=false {ABOUT}"))
}

/// Medic 4 alerts those who meet `rule`, from 51° N. Medic 9 is 100 m away, and the chief 2 km.
fn with_alert(rule: serde_json::Value, told: usize) -> Tocsin {
    let tocsin = Tocsin::start();
    tocsin.save_criterion("near", rule);
    tocsin.place(&[("medic9", 100.0), ("chief", 2000.0)]);
    tocsin.given(adhoc("medic4", "near").at(51.0, 0.0), told + 1);
    tocsin
}

fn within_500() -> Tocsin {
    with_alert(json!({"within_m": 500}), 1)
}

#[test]
fn step_1_whoever_comes_to_meet_the_criteria_is_alerted() {
    let tocsin = within_500();
    tocsin.place(&[("chief", 490.0), ("patrol31", 510.0), ("medic9", 200.0)]);
    tocsin.expect(&[alerted(&["chief"])]);
    tocsin.wait_timeline(1, "Joined: Battalion 1");
}

#[test]
fn step_2_whoever_no_longer_does_is_released_and_may_come_back() {
    let tocsin = within_500();
    tocsin.place(&[("medic9", 600.0)]);
    tocsin.expect(&[released(&["medic9"])]);
    assert_has!(tocsin.only_alert(), {"delivery": {"reached": 0, "total": 0}});
    assert!(tocsin.desk.get("/api/alerts/1/members")[0]["participation"]["left_at"].is_string());

    tocsin.place(&[("medic9", 0.0), ("chief", 0.0)]);
    tocsin.expect(&[alerted(&["medic9", "chief"])]);
    tocsin.place(&[("chief", 600.0)]);
    tocsin.expect(&[released(&["chief"])]);
    tocsin.send(cancel_adhoc("medic4", "adhoc-1"));
    tocsin.expect(&[
        released(&["medic9"]),
        each(&["medic4"], "adhoc=false adhoc-rcvd=true group=adhoc-1 client=medic4-phone"),
    ]);
}

#[test]
fn the_group_follows_the_alerting_user() {
    let tocsin = within_500();
    tocsin.place(&[("medic4", 2224.0)]);
    tocsin.expect(&[
        released(&["medic9"]),
        each(&["chief"], &format!("adhoc=true {ABOUT} at=51.020,0.000")),
    ]);
}

#[test]
fn a_new_tag_affiliation_or_criterion_takes_effect_at_once() {
    let tocsin = with_alert(json!({"tag": "medic"}), 1);
    tocsin.site.import(&[&format!("id,tags\n{},medic\n{},", user("cadet"), user("medic9"))]);
    tocsin.expect(&[alerted(&["cadet"]), released(&["medic9"])]);

    tocsin.save_criterion(
        "NEAR",
        json!({"all": [{"affiliated_to": group("north")}, {"tag": "fire"}]}),
    );
    tocsin.expect(&[alerted(&["chief"]), released(&["cadet"])]);
    tocsin.wait_timeline(1, "Its criteria were edited by Admin");

    tocsin.send(alert("reserve"));
    tocsin.core.lines_until(&alerted(&["reserve"])[0]);
}

#[test]
fn nobody_flaps_on_a_boundary() {
    let edge = north_of_51(500.0);
    let square = json!([[[-1, 50], [1, 50], [1, edge], [-1, edge], [-1, 50]]]);
    for rule in
        [json!({"within_m": 500}), json!({"area": {"type": "Polygon", "coordinates": square}})]
    {
        let tocsin = with_alert(rule, 1);
        for north in [495.0, 505.0, 495.0, 520.0, 499.0, 510.0] {
            tocsin.place(&[("medic9", north), ("chief", north)]);
        }
        tocsin.expect(&[alerted(&["chief"])]);
        assert_has!(tocsin.desk.get("/api/alerts/1/members")[0]["participation"], {"why": "kept, near the boundary"});
    }
}

#[test]
fn the_nearest_are_replaced_as_they_move() {
    let tocsin = with_alert(json!({"nearest": {"count": 1, "of": {"not": {"tag": "police"}}}}), 1);
    tocsin.place(&[("patrol31", 5.0), ("chief", 150.0)]);
    tocsin.expect(&[]);
    tocsin.place(&[("medic9", 300.0)]);
    tocsin.expect(&[alerted(&["chief"]), released(&["medic9"])]);
}

#[test]
fn a_missing_or_stale_position_brings_nobody_in_and_releases_nobody() {
    let tocsin = with_alert(json!({"not": {"within_m": 500}}), 1);
    let gateway = tocsin.client("gateway", "AVL");
    gateway.post(
        "/api/positions",
        json!([{"user": user("cadet"), "lat": 40, "lon": 0, "time": "2020-01-01T00:00:00Z"}]),
    );
    tocsin.expect(&[]);

    let mut tocsin = within_500();
    tocsin.site.write(
        "tocsin.toml",
        configuration(tocsin.core.system.address(), "[positions]\nmax_age_s = 1"),
    );
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    until("the position to go stale", || {
        tocsin.desk.get("/api/alerts/1/members")[0]["participation"]["why"]
            == "kept, with no fresh position"
    });
    tocsin.place(&[("medic4", 22_240.0), ("chief", 22_240.0)]);
    tocsin.expect(&[each(&["chief"], &format!("adhoc=true {ABOUT} at=51.200,0.000"))]);
}

#[test]
fn distances_hold_across_the_180th_meridian_and_the_pole() {
    for (alert_at, near, far) in [
        ([10.0, 179.999], [10.0, -179.999], [10.0, 179.99]),
        ([89.999, 0.0], [89.999, 180.0], [89.99, 0.0]),
    ] {
        let tocsin = Tocsin::start();
        let report =
            |name, [lat, lon]: [f64; 2]| json!({"user": user(name), "lat": lat, "lon": lon});
        tocsin
            .client("gateway", "AVL")
            .post("/api/positions", json!([report("medic9", near), report("chief", far)]));
        tocsin.send(adhoc("medic4", "within:500").at(alert_at[0], alert_at[1]));
        let [member] = tocsin.desk.list("/api/alerts/1/members").try_into().unwrap();
        assert_has!(member["participation"], {"why": "220 m away"});
    }
}

#[test]
fn step_4_the_group_and_its_members_survive_a_crash() {
    let mut tocsin = within_500();
    tocsin.core.set("medic9", Answer(480));
    tocsin.place(&[("chief", 0.0), ("medic9", 900.0)]);
    tocsin.wait_alert(1, "/delivery", json!({"reached": 1, "total": 1}));
    tocsin.server.process.kill();
    tocsin.core.lines_until("medic9: adhoc=false");

    tocsin.core.set("medic9", Answer(200));
    tocsin.restart();
    let mut lines = tocsin.core.lines_until("medic9: adhoc=false");
    lines.dedup();
    assert_eq!(lines, released(&["medic9"]));
    tocsin.place(&[("chief", 900.0), ("cadet", 0.0)]);
    tocsin.core.lines_until(&released(&["chief"])[0]);
    assert_has!(tocsin.only_alert()["adhoc"], {"taking_part": 1});
}

#[test]
fn upon_2xx_those_with_the_right_are_told_who_takes_part_and_who_has_not_answered() {
    let site = Site::new();
    let entitled = ["medic4", "medic9", "outsider"]
        .map(|name| format!("{},default adhoc-participants\n", user(name)));
    site.import(&[&format!("id,rights\n{}", entitled.concat())]);
    let tocsin = Tocsin::start_on(site, "");
    let lists_become = |lists: &str| {
        let expected = each(&["medic4", "medic9"], &format!("group=adhoc-1 user=medic4 {lists}"));
        let has = |messages: &[drill::Message], line| {
            messages.iter().any(|m| describe_message(m) == line)
        };
        let messages = tocsin
            .core
            .take_when(|messages| expected.iter().all(|line| has(messages, line.clone())));
        let lines = messages.iter().map(describe_message);
        assert!(lines.filter(|line| line.contains("list=")).all(|line| line.starts_with("medic")));
    };

    tocsin.core.set("patrol31", Answer(480));
    tocsin.send(adhoc("medic4", "tag:medic,tag:police,tag:command"));
    lists_become("list=chief+medic9+patrol31 silent=patrol31");
    tocsin.core.set("patrol31", Answer(200));
    lists_become("list=chief+medic9+patrol31 silent=");
    tocsin.site.import(&[&format!("id,tags\n{},", user("chief"))]);
    lists_become("list=medic9+patrol31 silent=");
}
