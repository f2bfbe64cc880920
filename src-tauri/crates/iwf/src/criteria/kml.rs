//! The polygons of a KML document (OGC KML 2.2).

use mcptt::Position;
use quick_xml::{Reader, events::Event};

use super::geojson::Shapes;
use crate::geo::Polygon;

pub(super) fn read(document: &str) -> Result<Shapes, String> {
    let mut reader = Reader::from_str(document);
    let (mut shapes, mut depth) = (Shapes::default(), 0usize);
    // The polygon that is open, and whether the next ring is its outline.
    let (mut open, mut is_outline) = (None::<Polygon>, false);
    let mut coordinates = None::<String>;
    loop {
        let line =
            |at| document.bytes().take(at as usize).filter(|&byte| byte == b'\n').count() + 1;
        let event = reader.read_event();
        let at_line = |cause: String| format!("line {}: {cause}", line(reader.buffer_position()));
        match event.map_err(|cause| at_line(cause.to_string()))? {
            Event::Start(tag) => {
                depth += 1;
                match tag.local_name().into_inner() {
                    "Polygon" => open = Some(Polygon::new()),
                    "outerBoundaryIs" => is_outline = true,
                    "innerBoundaryIs" => is_outline = false,
                    "coordinates" if open.is_some() => coordinates = Some(String::new()),
                    "Point" | "LineString" | "Track" => shapes.others += 1,
                    "NetworkLink" => {
                        return Err(at_line(
                            "this links to another file; export the places themselves".into(),
                        ));
                    }
                    _ => {}
                }
            }
            Event::Text(text) => coordinates.iter_mut().for_each(|all| *all += &text),
            Event::CData(text) => coordinates.iter_mut().for_each(|all| *all += &text),
            // Such as `&#10;`.
            Event::GeneralRef(_) => coordinates.iter_mut().for_each(|all| all.push(' ')),
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                if let (Some(text), Some(rings)) = (coordinates.take(), &mut open) {
                    rings.insert(
                        if is_outline { 0 } else { rings.len() },
                        ring(&text).map_err(at_line)?,
                    );
                }
                shapes
                    .polygons
                    .extend(open.take_if(|_| tag.local_name().into_inner() == "Polygon"));
            }
            Event::Eof if depth > 0 => return Err("the KML is cut short".into()),
            Event::Eof => return Ok(shapes),
            _ => {}
        }
    }
}

fn ring(text: &str) -> Result<Vec<Position>, String> {
    let corner = |tuple: &str| {
        let numbers: Option<Vec<f64>> = tuple.split(',').map(|it| it.parse().ok()).collect();
        let position = match numbers.as_deref() {
            Some(&[lon, lat] | &[lon, lat, _]) => Position::new(lat, lon),
            _ => None,
        };
        let shown = || tuple.chars().take(60).collect::<String>();
        position
            .ok_or_else(|| format!("{:?} is not longitude,latitude within ±180 and ±90", shown()))
    };
    // Some tools put a space after each comma.
    let tidy = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    tidy.split_whitespace().map(corner).collect()
}
