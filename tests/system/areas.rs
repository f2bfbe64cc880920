//! Areas as map tools save them.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

/// A square with a hole, and another square far away.
fn polygons() -> [Value; 2] {
    let square =
        |x, y, side| json!([[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]);
    [json!([square(0, 0, 6), square(2, 2, 2)]), json!([square(40, 40, 2)])]
}

const KML: &str = "<?xml version='1.0'?><kml xmlns='http://www.opengis.net/kml/2.2'><Document><Folder>
    <Placemark><name>Région</name><MultiGeometry><Point><coordinates>1,1</coordinates></Point>
    <Polygon><innerBoundaryIs><LinearRing><coordinates>2,2 4,2 4,4 2,4 2,2</coordinates></LinearRing></innerBoundaryIs>
    <outerBoundaryIs><LinearRing><coordinates>\r\n0,0,0 6, 0, 0\t6,6,0 0,6,0 0,0,0\r\n</coordinates></LinearRing></outerBoundaryIs>
    </Polygon></MultiGeometry></Placemark><Placemark><Polygon><outerBoundaryIs><LinearRing>
    <coordinates>40,40 42,40 42,42 40,42 40,40</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>
    </Folder></Document></kml>";

#[test]
fn every_form_of_an_area_chooses_the_same_users_after_a_restart_too() {
    let mut tocsin = Tocsin::start();
    let [holed, far] = polygons().map(|rings| json!({"type": "Polygon", "coordinates": rings}));
    let feature =
        |geometry: &Value| json!({"type": "Feature", "properties": {}, "geometry": geometry});
    let point = json!({"type": "Point", "coordinates": [1, 1]});
    let several = json!({"type": "MultiPolygon", "coordinates": polygons()});
    for area in [
        several.clone(),
        feature(&several),
        json!({"type": "FeatureCollection", "features": [feature(&holed), feature(&point), feature(&far)]}),
        json!({"type": "GeometryCollection", "geometries": [holed, far]}),
        KML.into(),
    ] {
        let saved = tocsin.save_criterion("district", json!({"area": area}));
        assert_eq!(saved["rule"]["area"].to_string().replace(".0", ""), several.to_string());
    }
    tocsin.restart();
    let places = [("medic4", 1), ("medic9", 3), ("chief", 41), ("cadet", 20)];
    let reports = places.map(|(name, at)| json!({"user": user(name), "lat": at, "lon": at}));
    tocsin.client("gateway", "AVL").post("/api/positions", json!(reports));
    let request = json!({"position": {"lat": 1, "lon": 1}, "criteria": "district"});
    let preview = tocsin.desk.post("/api/adhoc/preview", request);
    let mut names: Vec<_> =
        preview["matches"].as_array().unwrap().iter().map(|it| it["name"].to_string()).collect();
    names.sort();
    assert_eq!(names, ["\"Battalion 1\"", "\"Medic 4\""]);
}

#[test]
fn a_file_is_read_simplified_or_refused_with_its_cause() {
    let tocsin = Tocsin::start();
    let admin = tocsin.client("admin", "Admin");
    let read = |content: Vec<u8>| admin.call("POST", "/api/rules/area", upload("area", content));
    let utf16 = format!("\u{FEFF}{KML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [KML.into(), utf16, zipped(&[("doc.kml", KML.as_bytes())])] {
        let loaded = read(content).1;
        assert_eq!(
            loaded["area"]["coordinates"].to_string().replace(".0", ""),
            json!(polygons()).to_string()
        );
        assert_has!(loaded, {"notes": ["Points and lines were left out: 1."]});
    }

    let circle: Vec<_> =
        (0..=30_000).map(|n| (f64::from(n) * std::f64::consts::TAU / 30_000.0).sin_cos()).collect();
    let loaded = read(json!({"type": "Polygon", "coordinates": [circle]}).to_string().into()).1;
    assert_says(loaded["notes"][0].as_str().unwrap(), &["from 30001 corners", "about 1 m"]);
    tocsin.save_criterion("county", json!({"area": loaded["area"]}));

    let projected =
        json!({"type": "FeatureCollection", "crs": {"properties": {"name": "EPSG:27700"}}});
    for (content, words) in [
        (projected.to_string(), "the coordinates are in EPSG:27700"),
        (r#"{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}"#.into(), "holds no polygon"),
        (KML.replace("42,40", "42,140"), r#"line 8: \"42,140\" is not longitude,latitude"#),
        (KML[..KML.len() - 6].into(), "the KML is cut short"),
        ("id,name".into(), "neither GeoJSON nor KML"),
    ] {
        let (status, said) = read(content.into());
        assert!(status == 400 && said.to_string().contains(words), "{said}");
    }
}
