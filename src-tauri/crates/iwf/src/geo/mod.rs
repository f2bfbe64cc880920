//! Geometry on a spherical Earth, which is within 0.5% of the real one.

mod area;
mod simplify;

pub use area::Area;
pub(crate) use area::Polygon;
use mcptt::Position;
pub(crate) use simplify::simplify;

const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// A position with its unit vector. Vectors have no seam at the 180th meridian or the poles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub position: Position,
    pub vector: [f64; 3],
}

impl From<Position> for Point {
    fn from(position: Position) -> Self {
        let (lat, lon) = (position.lat().to_radians(), position.lon().to_radians());
        Self { position, vector: [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()] }
    }
}

impl Point {
    /// Along the great circle.
    pub fn metres_to(&self, other: &Self) -> f64 {
        let squares = self.vector.iter().zip(&other.vector).map(|(a, b)| (a - b) * (a - b));
        2.0 * EARTH_RADIUS_M * (squares.sum::<f64>().sqrt() / 2.0).min(1.0).asin()
    }

    /// Degrees clockwise from north, on setting out.
    pub fn bearing_to(&self, other: &Self) -> f64 {
        let (from, to) = (self.position.lat().to_radians(), other.position.lat().to_radians());
        let east = (other.position.lon() - self.position.lon()).to_radians();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * east.cos();
        (east.sin() * to.cos()).atan2(north).to_degrees().rem_euclid(360.0)
    }
}

/// The straight line between the unit vectors of two points this far apart.
pub(crate) fn chord(metres: f64) -> f64 {
    2.0 * (metres / EARTH_RADIUS_M / 2.0).min(std::f64::consts::FRAC_PI_2).sin()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn metres_and_bearing(from: (f64, f64), to: (f64, f64)) -> (f64, f64) {
        let [from, to] = [from, to].map(|(lat, lon)| Point::from(Position::new(lat, lon).unwrap()));
        (from.metres_to(&to).round(), from.bearing_to(&to).round() % 360.0)
    }

    #[test]
    fn distances_and_bearings_hold_across_the_180th_meridian_and_the_poles() {
        // A thousandth of a degree along a great circle is 111.195 m.
        assert_eq!(metres_and_bearing((0.0, 179.999), (0.0, -179.999)), (222.0, 90.0));
        assert_eq!(metres_and_bearing((60.0, -179.999), (60.0, 179.999)), (111.0, 270.0));
        assert_eq!(metres_and_bearing((89.999, 0.0), (89.999, 180.0)), (222.0, 0.0));
        assert_eq!(metres_and_bearing((-89.999, 45.0), (-90.0, -120.0)), (111.0, 180.0));
        assert_eq!(metres_and_bearing((0.0, 0.0), (0.0, 180.0)).0, 20_015_114.0);
    }
}
