//! GeoJSON polygons: edges are straight in longitude and latitude (RFC 7946 3.1.1).

use std::ops::Range;

use mcptt::Position;

use super::{EARTH_RADIUS_M, Point};

pub(super) const METRES_PER_DEGREE: f64 = EARTH_RADIUS_M * std::f64::consts::PI / 180.0;

/// Longitude, then latitude. Longitudes run on past ±180, so that no edge jumps.
type Vertex = [f64; 2];

/// The outline and then the holes.
pub(crate) type Polygon = Vec<Vec<Position>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Area {
    /// Those of all its polygons, as they were given.
    rings: Vec<Vec<Position>>,
    unwrapped: Vec<Ring>,
    /// Which of the rings each polygon has.
    polygons: Vec<Range<usize>>,
    /// A circle that holds the whole area.
    pub(crate) centre: Point,
    pub(crate) reach_m: f64,
}

#[derive(Clone, Debug, PartialEq)]
struct Ring {
    /// The last is the first again, or a full turn from it if the ring goes round a pole.
    vertices: Vec<Vertex>,
    /// The latitude of the pole that it goes round.
    pole: Option<f64>,
}

impl Area {
    /// `None` unless each ring encloses something.
    pub(crate) fn new(given: Vec<Polygon>) -> Option<Self> {
        let (mut rings, mut polygons) = (Vec::new(), Vec::new());
        for polygon in given {
            polygon.first()?;
            polygons.push(rings.len()..rings.len() + polygon.len());
            rings.extend(polygon);
        }
        let unwrapped: Vec<_> = rings.iter().map(|ring| Ring::new(ring)).collect::<Option<_>>()?;
        let circles = polygons.iter().map(|polygon| unwrapped[polygon.start].circle());
        let circles: Vec<_> = circles.collect::<Option<_>>()?;
        let (centre, _) = *circles.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let reaches = circles.iter().map(|(other, radius_m)| centre.metres_to(other) + radius_m);
        Some(Self { reach_m: reaches.fold(0.0, f64::max), rings, unwrapped, polygons, centre })
    }

    /// The outline and then the holes, of one polygon after the other.
    pub fn rings(&self) -> &[Vec<Position>] {
        &self.rings
    }

    pub fn polygons(&self) -> impl Iterator<Item = &[Vec<Position>]> {
        self.polygons.iter().map(|polygon| &self.rings[polygon.clone()])
    }

    pub(crate) fn contains(&self, point: &Point) -> bool {
        let is_in = |polygon: &Range<usize>| {
            let rings = self.unwrapped[polygon.clone()].iter();
            rings.filter(|ring| ring.contains(point.position)).count() % 2 == 1
        };
        self.centre.metres_to(point) <= self.reach_m + 1.0 && self.polygons.iter().any(is_in)
    }

    /// Measured on a flat map around the point, which is good for the short distances that matter.
    pub(crate) fn metres_to_edge(&self, point: &Point) -> f64 {
        let (lat, lon) = (point.position.lat(), point.position.lon());
        let squeeze = lat.to_radians().cos();
        let to_edge = |edge: &[Vertex]| {
            let turns = ((lon - (edge[0][0] + edge[1][0]) / 2.0) / 360.0).round();
            let [a, b] =
                [edge[0], edge[1]].map(|[x, y]| [(x + turns * 360.0 - lon) * squeeze, y - lat]);
            distance_to_segment(a, b)
        };
        let edges = self.unwrapped.iter().flat_map(|ring| ring.vertices.windows(2));
        edges.map(to_edge).fold(f64::MAX, f64::min) * METRES_PER_DEGREE
    }
}

impl Ring {
    fn new(corners: &[Position]) -> Option<Self> {
        let first = corners.first()?;
        let mut vertices = vec![[first.lon(), first.lat()]];
        for (from, to) in corners.iter().zip(corners[1..].iter().chain([first])) {
            // An edge takes the short way, unless it is drawn from -180 right round to 180.
            let step = to.lon() - from.lon();
            let step = if step.abs() == 360.0 { step } else { wrap(step) };
            vertices.push([vertices.last()?[0] + step, to.lat()]);
        }
        let goes_round = (vertices.last()?[0] - first.lon()).abs() > 180.0;
        let pole = goes_round.then(|| 90.0_f64.copysign(corners.iter().map(|c| c.lat()).sum()));

        let from_first = |v: Vertex| [v[0] - first.lon(), v[1] - first.lat()];
        let is_bent = vertices.windows(2).any(|edge| {
            let (a, b) = (from_first(edge[0]), from_first(edge[1]));
            (a[0] * b[1] - a[1] * b[0]).abs() > 1e-14
        });
        (goes_round || is_bent).then_some(Self { vertices, pole })
    }

    /// The centre and radius of a circle that holds it.
    fn circle(&self) -> Option<(Point, f64)> {
        let span = |values: Vec<f64>| {
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)))
        };
        let (west, east) = span(self.vertices.iter().map(|vertex| vertex[0]).collect());
        let (south, north) = span(self.vertices.iter().map(|v| v[1]).chain(self.pole).collect());
        let (centre, degrees) = match self.pole {
            Some(pole) => (Position::new(pole, 0.0)?, north - south),
            None => {
                // No path is longer than one along the middle parallel and then a meridian.
                let lat = (south + north) / 2.0;
                let degrees = (east - west) / 2.0 * lat.to_radians().cos() + (north - south) / 2.0;
                (Position::new(lat, wrap((west + east) / 2.0))?, degrees)
            }
        };
        Some((centre.into(), degrees * METRES_PER_DEGREE))
    }

    /// Counts the edges due north of the position. North of them all is outside, but for a pole.
    fn contains(&self, position: Position) -> bool {
        let is_north = |edge: &&[Vertex]| {
            let ([x0, y0], [x1, y1]) =
                if edge[0][0] < edge[1][0] { (edge[0], edge[1]) } else { (edge[1], edge[0]) };
            let x = position.lon() + ((x0 - position.lon()) / 360.0).ceil() * 360.0;
            x < x1 && y0 + (y1 - y0) * (x - x0) / (x1 - x0) >= position.lat()
        };
        (self.vertices.windows(2).filter(is_north).count() % 2 == 1) != (self.pole == Some(90.0))
    }
}

/// From the origin of a plane.
pub(super) fn distance_to_segment(a: Vertex, b: Vertex) -> f64 {
    let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
    let along = -(a[0] * dx + a[1] * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
    (a[0] + dx * along.clamp(0.0, 1.0)).hypot(a[1] + dy * along.clamp(0.0, 1.0))
}

pub(super) fn wrap(degrees: f64) -> f64 {
    degrees - (degrees / 360.0).round() * 360.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn area(rings: &[&[Vertex]]) -> Option<Area> {
        let ring = |ring: &&[Vertex]| {
            ring.iter().map(|&[lon, lat]| Position::new(lat, lon).unwrap()).collect()
        };
        Area::new(vec![rings.iter().map(ring).collect()])
    }

    fn at(lon: f64, lat: f64) -> Point {
        Position::new(lat, lon).unwrap().into()
    }

    #[test]
    fn an_area_may_cross_the_180th_meridian_and_have_holes() {
        let outline = [[179.0, -1.0], [-179.0, -1.0], [-179.0, 1.0], [179.0, 1.0]];
        let area = area(&[&outline, &[[-179.6, 0.0], [-179.4, 0.0], [-179.5, 0.5]]]).unwrap();
        assert!([179.5, 180.0, -180.0, -179.1].iter().all(|&lon| area.contains(&at(lon, 0.1))));
        assert!([178.9, 0.0, -178.9, -179.5].iter().all(|&lon| !area.contains(&at(lon, 0.1))));
        assert_eq!(area.metres_to_edge(&at(-178.999, 0.0)).round(), 111.0);
    }

    #[test]
    fn an_area_may_go_round_a_pole() {
        for side in [1.0, -1.0] {
            let (edge, pole) = (80.0 * side, 90.0 * side);
            let ring = [[0.0, edge], [120.0, edge], [-120.0, edge]];
            let band = [[-180.0, edge], [180.0, edge], [180.0, pole], [-180.0, pole]];
            for area in [area(&[&ring]).unwrap(), area(&[&band]).unwrap()] {
                assert!(
                    area.contains(&at(170.0, 89.9 * side))
                        && area.contains(&at(-10.0, 81.0 * side))
                );
                assert!(
                    !area.contains(&at(10.0, 79.0 * side))
                        && !area.contains(&at(10.0, -85.0 * side))
                );
            }
        }
    }

    #[test]
    fn a_line_is_no_area() {
        assert_eq!(area(&[&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]]]), None);
    }
}
