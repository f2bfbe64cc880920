//! The 52 bits of a position that DMR and TETRA share: longitude, latitude and an error code.

use mcptt::{Fix, Position};

const UNKNOWN_ERROR: u8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coordinates {
    /// 25 bits, in two's complement.
    pub lon: u32,
    /// 24 bits, in two's complement.
    pub lat: u32,
    /// The error is under 2 × 10^n metres.
    pub error: u8,
}

impl Coordinates {
    pub fn new(position: Position, error: u8) -> Self {
        let code = |degrees: f64, range: f64, bits: u32| {
            let steps = (degrees / range * f64::from(1 << bits)).round() as i32;
            steps.min((1 << (bits - 1)) - 1).cast_unsigned() % (1 << bits)
        };
        Self { lon: code(position.lon(), 360.0, 25), lat: code(position.lat(), 180.0, 24), error }
    }

    /// `None` for 0°, 0°, which is what a radio with no fix sends.
    pub fn fix(self) -> Option<Fix> {
        let degrees = |code: u32, range: f64, bits: u32| {
            f64::from((code << (32 - bits)).cast_signed() >> (32 - bits)) * range
                / f64::from(1 << bits)
        };
        let position = Position::new(degrees(self.lat, 180.0, 24), degrees(self.lon, 360.0, 25))?;
        let accuracy_m =
            (self.error != UNKNOWN_ERROR).then(|| 2.0 * 10_f64.powi(self.error.into()));
        ((self.lat, self.lon) != (0, 0)).then_some(Fix { position, accuracy_m, taken_at: None })
    }
}
