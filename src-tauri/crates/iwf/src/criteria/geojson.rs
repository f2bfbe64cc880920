//! Areas as GeoJSON (RFC 7946), in the forms that map tools save.

use mcptt::Position;
use serde_json::{Value, json};

use super::bad_rule::{BadRule, list};
use crate::geo::{Area, Polygon};

const TOO_FEW: &str = "draw at least three corners that are not in a line";

/// The polygons of a geometry, a feature or a collection.
#[derive(Default)]
pub(super) struct Shapes {
    pub polygons: Vec<Polygon>,
    /// The count of points and lines, which enclose nothing.
    pub others: usize,
}

impl Shapes {
    pub fn read(json: &Value) -> Result<Self, BadRule> {
        let mut shapes = Self::default();
        shapes.add(json).map(|()| shapes)
    }

    pub fn into_area(self) -> Result<Area, BadRule> {
        match self.polygons.is_empty() {
            true => Err(BadRule::here("this holds no polygon; points and lines enclose nothing")),
            false => Area::new(self.polygons).ok_or_else(|| BadRule::here(TOO_FEW)),
        }
    }

    fn add(&mut self, json: &Value) -> Result<(), BadRule> {
        check_crs(json)?;
        let coordinates = &json["coordinates"];
        let (key, read) = match json["type"].as_str() {
            Some("Polygon") => {
                ("coordinates", polygon(coordinates).map(|it| self.polygons.push(it)))
            }
            Some("MultiPolygon") => (
                "coordinates",
                list(coordinates, TOO_FEW, polygon).map(|it| self.polygons.extend(it)),
            ),
            Some("Feature") if json["geometry"].is_null() => return Ok(()),
            Some("Feature") => ("geometry", self.add(&json["geometry"])),
            Some("FeatureCollection") => ("features", self.add_each(&json["features"])),
            Some("GeometryCollection") => ("geometries", self.add_each(&json["geometries"])),
            Some("Point" | "MultiPoint" | "LineString" | "MultiLineString") => {
                self.others += 1;
                return Ok(());
            }
            _ => {
                return Err(BadRule::here(
                    "an area is a GeoJSON object of type Polygon, MultiPolygon, Feature or FeatureCollection",
                ));
            }
        };
        read.map_err(|bad| bad.under(key))
    }

    fn add_each(&mut self, json: &Value) -> Result<(), BadRule> {
        list(json, "this holds no polygon", |item| self.add(item)).map(drop)
    }
}

/// GeoJSON of before 2016 may name a projection, and then its numbers are not degrees of WGS 84.
fn check_crs(json: &Value) -> Result<(), BadRule> {
    let is_wgs84 = |name: &&str| {
        ["CRS84", "CRS84h", ":4326", ":4979", ":4258", ":4269"].iter().any(|it| name.ends_with(it))
    };
    match json["crs"]["properties"]["name"].as_str().filter(|name| !is_wgs84(name)) {
        Some(name) => {
            let name: String = name.chars().take(100).collect();
            Err(BadRule::here(format!(
                "the coordinates are in {name}; export them in WGS 84 (EPSG:4326)"
            ))
            .under("crs"))
        }
        None => Ok(()),
    }
}

fn polygon(json: &Value) -> Result<Polygon, BadRule> {
    let corner = |json: &Value| {
        let position =
            json[0].as_f64().zip(json[1].as_f64()).and_then(|(lon, lat)| Position::new(lat, lon));
        position
            .ok_or_else(|| BadRule::here("a corner is [longitude, latitude], within ±180 and ±90"))
    };
    let rings = list(json, TOO_FEW, |ring| list(ring, TOO_FEW, corner))?;
    Area::new(vec![rings.clone()]).map(|_| rings).ok_or_else(|| BadRule::here(TOO_FEW))
}

pub(super) fn write(area: &Area) -> Value {
    let ring = |ring: &Vec<Position>| Vec::from_iter(ring.iter().map(|c| [c.lon(), c.lat()]));
    let polygons: Vec<_> =
        area.polygons().map(|rings| Vec::from_iter(rings.iter().map(ring))).collect();
    match polygons.as_slice() {
        [only] => json!({"type": "Polygon", "coordinates": only}),
        several => json!({"type": "MultiPolygon", "coordinates": several}),
    }
}
