//! Where positions come from, and the map that shows them.

use drill::Request;
use mcptt::{Bodies, Location, Position};
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

fn nearest(tocsin: &Tocsin) -> Vec<String> {
    let describe = |n: &Value| {
        format!("{} {} m {}°", n["unit"]["name"].as_str().unwrap(), n["metres"], n["bearing"])
    };
    tocsin.desk.get("/api/alerts/1/surroundings")["nearest"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn positions_come_from_reports_alerts_and_gateways_and_survive_a_restart() {
    let mut tocsin = Tocsin::start();
    tocsin.place(&[("medic4", 0.0), ("chief", -300.0)]);
    tocsin.send(alert("medic4"));
    tocsin.send(alert("patrol31").at(51.0, 0.01));

    let xml =
        Location::emergency_report(Position::new(north_of_51(200.0), 0.0).unwrap()).xml.unwrap();
    let report = |sender: &str, xml: &str| {
        let request = Request::message(OUR_PARTICIPATING, &Bodies::default());
        request
            .with_body(Location::MEDIA_TYPE, xml)
            .with("P-Asserted-Identity", &format!("<{}>", user(sender)))
    };
    assert_eq!(tocsin.send(report("medic9", &xml)), "200");
    assert_eq!(
        tocsin.send(report("stranger", &xml)),
        warning(404, "141 user unknown to the participating function")
    );
    assert!(tocsin.send(report("medic9", "<location-info>")).starts_with("400 "));
    assert_eq!(tocsin.queue().len(), 2);

    let expected =
        ["Medic 9 200.0 m 0.0°", "Battalion 1 300.0 m 180.0°", "Patrol 31 700.0 m 90.0°"];
    assert_eq!(nearest(&tocsin), expected);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    assert_eq!(nearest(&tocsin), expected);
}

#[test]
fn an_open_alert_follows_its_user_but_not_back_in_time() {
    let tocsin = Tocsin::start();
    tocsin.send(alert("medic4").at(51.0, 0.0));
    let gateway = tocsin.client("gateway", "AVL");
    let reports = json!([
        {"user": user("medic4"), "lat": 52, "lon": 1, "accuracy_m": 12.5},
        {"user": user("medic4"), "lat": 53, "lon": 2, "time": 1_600_000_000},
        {"user": "nobody", "lat": 0, "lon": 0}
    ]);
    assert_eq!(
        gateway.post("/api/positions", reports),
        json!({"accepted": 2, "unknown": ["nobody"]})
    );
    assert_has!(tocsin.only_alert(), {"position": {"lat": 52.0, "lon": 1.0}, "position_accuracy_m": 12.5});

    for (bad, cause) in [
        (json!({"lat": 91}), "item 1: lat must be"),
        (json!({"lat": 1, "time": "noon"}), "time is neither"),
    ] {
        let mut second = json!({"user": user("medic9"), "lon": 0});
        second.as_object_mut().unwrap().extend(bad.as_object().unwrap().clone());
        let (status, problem) = gateway.call(
            "POST",
            "/api/positions",
            json!([{"user": user("medic4"), "lat": 0, "lon": 0}, second]),
        );
        assert!(status == 400 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_has!(tocsin.only_alert(), {"position": {"lat": 52.0, "lon": 1.0}});
}

#[test]
fn streets_come_from_an_mbtiles_file_and_a_bad_one_stops_nothing() {
    let setting = format!("[map]\nmbtiles = {:?}", fixture("map/streets.mbtiles"));
    let tocsin = Tocsin::start_on(Site::new(), &setting);
    assert_has!(tocsin.desk.get("/api/map"), {"max_tile_zoom": 15, "attribution": "<b>Test</b> streets", "fault": null});
    let tile = tocsin.desk.raw("GET", "/api/map/tiles/15/16384/10969", "").unwrap();
    assert_eq!(tile.headers()["content-type"], "image/png");
    assert_eq!(tocsin.desk.raw("GET", "/api/map/tiles/15/16384/21798", "").unwrap().status(), 404);

    let tocsin = Tocsin::start_on(Site::new(), "[map]\nmbtiles = \"tocsin.toml\"");
    assert_has!(tocsin.desk.get("/api/map"), {"tiles": null, "fault": "tocsin.toml cannot be used: file is not a database"});
    assert!(
        tocsin.site.run(&["check"]).contains("Warning: the map file tocsin.toml cannot be used")
    );
}

#[test]
fn a_tile_url_that_the_map_cannot_fill_is_named_and_not_given_to_desks() {
    let setting = "[map]\ntile_server = 'http://127.0.0.1:9/{z}/{x}/{-y}{r}.png?key={apikey}'";
    let tocsin = Tocsin::start_on(Site::new(), setting);
    assert_says(&tocsin.site.run(&["check"]), &["the map cannot fill {apikey}"]);
    let map = tocsin.desk.get("/api/map");
    assert!(map["tiles"].is_null() && map["fault"].to_string().contains("{apikey}"), "{map}");
}

#[test]
fn a_position_with_another_key_for_its_time_is_not_fresh_in_silence() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let report = |key: &str| {
        let body = json!([{"user": user("medic4"), "lat": 1, "lon": 1, key: 1_700_000_000}]);
        gateway.client.call("POST", "/api/positions", body)
    };
    for key in ["timestamp", "Time", "fix_at", "gpsDate"] {
        let (status, said) = report(key);
        assert!(status == 400 && said.to_string().contains(key), "{said}");
    }
    assert_eq!(report("zeit").1, json!({"accepted": 1, "unknown": [], "ignored_keys": ["zeit"]}));
    assert_eq!(report("time").1, json!({"accepted": 1, "unknown": []}));

    let mut event =
        json!({"type": "position", "radio": 1001, "position": {"lat": 1, "lon": 1, "ts": 5}});
    assert_eq!(gateway.client.call("POST", GATEWAY_PATH, event.clone()).0, 400);
    (event["type"], event["position"]) = (json!("alarm"), json!({"lat": 1, "lon": 1, "utc": 5}));
    gateway.send(event);
    assert!(!tocsin.only_alert()["position"].is_null());
    assert_says(&tocsin.desk.get("/api/health").to_string(), &["utc"]);
}
