//! Editing criteria through the API.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

#[test]
fn a_rule_with_every_test_is_kept_with_its_versions() {
    let mut tocsin = Tocsin::start();
    let area = json!({"type": "Polygon", "coordinates": [[[0.5, 51.5], [1.5, 51.5], [1.5, 52.5], [0.5, 51.5]]]});
    let rule = json!({"all": [
        {"any": [{"tag": "medic"}, {"organisation": "County Fire"}, {"affiliated_to": group("north")}]},
        {"within_m": 500},
        {"not": {"member_of": group("trainees")}},
        {"nearest": {"count": 5, "of": {"area": area}}}
    ]});
    tocsin.save_criterion("Crews", rule.clone());
    tocsin.save_criterion("crews", json!({"tag": "fire"}));
    tocsin.restart();

    let admin = tocsin.client("admin", "Second");
    let [crews, default] = admin.list("/api/criteria").try_into().unwrap();
    assert_has!(crews, {"name": "crews", "version": 2, "rule": {"tag": "fire"}});
    assert_has!(default, {"name": "default", "version": 1});
    admin.succeed("DELETE", "/api/criteria/crews", Value::Null);
    let [removal, _, first] = admin.list("/api/criteria/crews/versions").try_into().unwrap();
    assert_has!(removal, {"version": 3, "rule": null, "author": "Second"});
    assert_has!(first, {"version": 1, "rule": rule, "author": "Admin"});
    assert_eq!(admin.call("DELETE", "/api/criteria/default", Value::Null).0, 409);
}

#[test]
fn an_edit_from_an_old_version_is_declined() {
    let tocsin = Tocsin::start();
    let save = |by, base: u32| {
        tocsin.client("admin", by).call(
            "PUT",
            "/api/criteria/crews",
            json!({"rule": {"tag": by}, "base_version": base}),
        )
    };
    assert_eq!(save("first", 0).0, 200);
    assert_has!(save("second", 0).1, {"status": 409, "detail": "first saved version 1 meanwhile"});
    assert_has!(save("second", 1).1, {"version": 2});
    assert_eq!(save("first", 1).0, 409);
}

#[test]
fn a_bad_rule_is_refused_pointing_at_the_bad_part() {
    let tocsin = Tocsin::start();
    let admin = tocsin.client("admin", "Admin");
    let area = |corners| json!({"area": {"type": "Polygon", "coordinates": [corners]}});
    let deep = (0..12).fold(json!({"tag": "a"}), |rule, _| json!({"not": rule}));
    for (rule, pointer, cause) in [
        (json!({"all": [{"tag": "a"}, {"within_m": -5}]}), "/all/1/within_m", "above 0"),
        (json!({"not": {"any": []}}), "/not/any", "at least one test"),
        (json!({"any": [{"colour": "red"}]}), "/any/0/colour", "no such test"),
        (json!({"tag": "a", "within_m": 5}), "", "exactly one of"),
        (json!({"tag": "two words"}), "/tag", "one word"),
        (json!({"member_of": 7}), "/member_of", "name a group"),
        (json!({"nearest": {"count": 0, "of": {"tag": "a"}}}), "/nearest/count", "from 1 to 1000"),
        (json!({"nearest": {"count": 1}}), "/nearest/of", "exactly one of"),
        (json!({"nearest": "five"}), "/nearest/count", "whole number"),
        (json!({"area": [1, 2]}), "/area", "type Polygon"),
        (area(json!([[0, 0], [1, 1]])), "/area/coordinates", "three corners"),
        (area(json!([[0, 0], [1, 91], [1, 0]])), "/area/coordinates/0/1", "[longitude, latitude]"),
        (deep, &"/not".repeat(12), "nested at most 12"),
        (json!({"any": vec![json!({"tag": "a"}); 200]}), "", "at most 200 parts"),
    ] {
        let (_, problem) = admin.call("PUT", "/api/criteria/bad", json!({"rule": rule}));
        assert_has!(problem, {"status": 400, "code": "bad-rule", "pointer": format!("/rule{pointer}")});
        assert!(problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_eq!(admin.call("PUT", "/api/criteria/a,b", json!({"rule": {"tag": "a"}})).0, 400);
    assert_eq!(admin.list("/api/criteria").len(), 1);
}

#[test]
fn a_trial_says_who_matches_and_what_would_change_and_changes_nothing() {
    let tocsin = Tocsin::start();
    tocsin.place(&[("medic9", 320.0), ("chief", 100.0)]);
    tocsin.given(adhoc("medic4", "default").at(51.0, 0.0), 3);
    let rule = json!({"all": [{"within_m": 500}, {"not": {"tag": "fire"}}, {"not": {"member_of": "typo"}}]});
    let trial = json!({"rule": rule, "name": "default", "origin": {"lat": 51.0, "lon": 0.0}});
    let result = tocsin.client("admin", "Admin").post("/api/rules/trial", trial);
    assert_has!(result["preview"], {"total": 2, "warnings": ["The directory has no group typo"]});
    assert_has!(result["preview"]["matches"][1], {"name": "Medic 9", "why": "320 m away, not tagged fire, not a member of typo"});
    assert_has!(result, {"open_alerts": [{"alert": 1, "user_name": "Medic 4", "joining": 0, "leaving": 1}]});
    tocsin.expect(&[]);
}
