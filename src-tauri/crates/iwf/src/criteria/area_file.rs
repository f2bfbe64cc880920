//! An area from the text of a GeoJSON or KML file.

use serde_json::Value;

use super::{
    geojson::{self, Shapes},
    kml,
};
use crate::geo::{Area, simplify};

/// Of all the areas of a rule, since a moving user is tested against each.
pub(super) const MAX_CORNERS: usize = 2000;

#[derive(Debug)]
#[non_exhaustive]
pub struct AreaFile {
    /// A Polygon or a MultiPolygon, for a rule's `area`.
    pub geojson: Value,
    /// What was left out or simplified.
    pub notes: Vec<String>,
}

impl AreaFile {
    pub fn read(text: &str) -> Result<Self, String> {
        let (mut shapes, mut notes) = (shapes(text)?, Vec::new());
        if shapes.others > 0 {
            notes.push(format!("Points and lines were left out: {}.", shapes.others));
        }
        let corners: usize = shapes.polygons.iter().flatten().map(Vec::len).sum();
        if corners > MAX_CORNERS {
            let moved = simplify(shapes.polygons.iter_mut().flatten().collect(), MAX_CORNERS)
                .ok_or("the file has more than 500 polygons and holes; export fewer")?;
            notes.push(format!(
                "Simplified from {corners} corners to the {MAX_CORNERS} that a rule may have, which moved no \
                 edge by more than about {} m.",
                moved.ceil()
            ));
        }
        Ok(Self { geojson: geojson::write(&shapes.into_area().map_err(|bad| bad.cause)?), notes })
    }
}

/// With every corner.
pub(super) fn exact_area(text: &str) -> Result<Area, String> {
    shapes(text)?.into_area().map_err(|bad| bad.cause)
}

fn shapes(text: &str) -> Result<Shapes, String> {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
    if text.starts_with('<') {
        return kml::read(text);
    }
    // Some tools write one feature to a line (RFC 8142).
    let text = text.replace('\u{1E}', " ");
    let mut all = Shapes::default();
    for json in serde_json::Deserializer::from_str(&text).into_iter::<Value>() {
        let json = json.map_err(|cause| format!("this is neither GeoJSON nor KML: {cause}"))?;
        let Shapes { polygons, others } =
            Shapes::read(&json).map_err(|bad| match bad.pointer.as_str() {
                "" => bad.cause,
                pointer => format!("at {pointer}: {}", bad.cause),
            })?;
        all.polygons.extend(polygons);
        all.others += others;
    }
    Ok(all)
}
