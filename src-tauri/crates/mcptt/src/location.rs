//! The location body (TS 24.379 annex F.3), with coordinates as in TS 23.032.

use std::sync::Arc;

use jiff::Timestamp;

use crate::{
    identity::UserId,
    xml::{self, Element},
};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttLocationInfo:1.0";

/// A larger body is not copied to every member; its coordinate is written anew.
const MAX_COPY_BYTES: usize = 4096;

const HALF_RANGE: u32 = 1 << 23;
const FULL_RANGE: u32 = 1 << 24;

/// A point on WGS 84, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    lat: f64,
    lon: f64,
}

impl Position {
    /// `None` unless the latitude is within ±90 and the longitude within ±180.
    pub fn new(lat: f64, lon: f64) -> Option<Self> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then_some(Self { lat, lon })
    }

    pub fn lat(self) -> f64 {
        self.lat
    }

    pub fn lon(self) -> f64 {
        self.lon
    }

    /// TS 23.032 6.1: latitude in sign and magnitude, longitude in two's complement.
    fn to_codes(self) -> (u32, u32) {
        let magnitude = (self.lat.abs() * f64::from(HALF_RANGE) / 90.0) as u32;
        let south = if self.lat < 0.0 { HALF_RANGE } else { 0 };
        let lon = (self.lon * f64::from(FULL_RANGE) / 360.0).floor() as i32;
        (magnitude.min(HALF_RANGE - 1) | south, lon.cast_unsigned() % FULL_RANGE)
    }

    /// A code stands for a range about a metre wide. Its middle encodes to the same code again.
    fn from_codes(lat: u32, lon: u32) -> Option<Self> {
        if lat >= FULL_RANGE || lon >= FULL_RANGE {
            return None;
        }
        let magnitude = (f64::from(lat % HALF_RANGE) + 0.5) * 90.0 / f64::from(HALF_RANGE);
        let east = (f64::from(lon) + 0.5) * 360.0 / f64::from(FULL_RANGE);
        Self::new(
            if lat >= HALF_RANGE { -magnitude } else { magnitude },
            if lon >= HALF_RANGE { east - 360.0 } else { east },
        )
    }
}

/// A position with what the sender knows about it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    pub position: Position,
    pub accuracy_m: Option<f64>,
    pub taken_at: Option<Timestamp>,
}

/// A location body. Reading one never fails, because it must never hold up an alert.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    /// The fix, or why there is none.
    pub fix: Result<Fix, String>,
    /// The body to pass on, unless it is so broken that it would spoil the message around it.
    pub xml: Option<Arc<str>>,
    /// `mcptt-reporting-uri`.
    pub reporter: Option<UserId>,
}

impl Location {
    pub const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-location-info+xml";

    pub fn parse(document: &[u8]) -> Self {
        let text = xml::decode(document);
        let root = match Element::parse(&text, "location-info") {
            Ok(root) => root,
            Err(cause) => return Self { fix: Err(cause), xml: None, reporter: None },
        };
        let fix = read_fix(&root);
        let copy = str::from_utf8(document).ok().filter(|copy| copy.len() <= MAX_COPY_BYTES);
        let rewritten = || Self::emergency_report(fix.clone().ok()?.position).xml;
        let reporter = root.find("mcptt-reporting-uri").and_then(|uri| uri.value().parse().ok());
        Self { xml: copy.map(Arc::from).or_else(rewritten), fix, reporter }
    }

    pub fn emergency_report(position: Position) -> Self {
        Self::report(Fix { position, accuracy_m: None, taken_at: None })
    }

    /// An emergency report, with the accuracy and time if they are known.
    pub fn report(fix: Fix) -> Self {
        let (lat, lon) = fix.position.to_codes();
        let accuracy = fix.accuracy_m.map_or_else(String::new, |metres| {
            let code = ((metres / 10.0 + 1.0).log(1.1).ceil() as u8).min(127);
            format!(
                "<anyExt><horizontalaccuracy><onebyteunsignedhalfrange>{code}\
                 </onebyteunsignedhalfrange></horizontalaccuracy></anyExt>"
            )
        });
        let stamp = |at| format!("<anyExt><locTimestamp>{at:.3}</locTimestamp></anyExt>");
        let time = fix.taken_at.map(stamp).unwrap_or_default();
        let xml = format!(
            "{}<location-info xmlns=\"{NAMESPACE}\">\
             <Report ReportType=\"Emergency\"><CurrentLocation><CurrentCoordinate>\
             <longitude type=\"Normal\"><threebytes>{lon}</threebytes></longitude>\
             <latitude type=\"Normal\"><threebytes>{lat}</threebytes></latitude>\
             {accuracy}</CurrentCoordinate>{time}</CurrentLocation></Report></location-info>",
            xml::DECLARATION
        );
        Self { fix: Ok(fix), xml: Some(xml.into()), reporter: None }
    }
}

fn read_fix(root: &Element) -> Result<Fix, String> {
    let point = root.find("CurrentCoordinate").or_else(|| root.find("Report"));
    let coordinates = point.and_then(|p| Some((p.find("latitude")?, p.find("longitude")?)));
    let Some((lat, lon)) = coordinates else {
        let cause = if root.is_encrypted() { "it is encrypted" } else { "it has no coordinate" };
        return Err(cause.into());
    };
    if lat.is_encrypted() || lon.is_encrypted() {
        return Err("it is encrypted".into());
    }
    let (lat, lon) = (lat.value(), lon.value());
    let position = match (lat.parse(), lon.parse()) {
        (Ok(lat), Ok(lon)) => Position::from_codes(lat, lon),
        _ => lat.parse().ok().zip(lon.parse().ok()).and_then(|(lat, lon)| Position::new(lat, lon)),
    };
    let value_of = |name| root.find(name).filter(|e| !e.is_encrypted()).map(Element::value);
    Ok(Fix {
        position: position.ok_or("its coordinate is not a place on Earth")?,
        accuracy_m: value_of("horizontalaccuracy").and_then(uncertainty_m),
        taken_at: value_of("locTimestamp").and_then(|time| time.parse().ok()),
    })
}

/// TS 23.032 6.2.
fn uncertainty_m(code: &str) -> Option<f64> {
    let code = code.parse::<u8>().ok().filter(|&code| code <= 127)?;
    Some(10.0 * (1.1_f64.powi(code.into()) - 1.0))
}
