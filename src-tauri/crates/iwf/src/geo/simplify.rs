//! Leaves out the corners of rings that matter least (Ramer, Douglas and Peucker).

use mcptt::Position;

use super::area::{METRES_PER_DEGREE, wrap};

/// A triangle, and its first corner again.
const FEWEST_CORNERS: usize = 4;

/// Keeps `most` corners in all. Returns how far, in metres, an edge may have moved.
pub(crate) fn simplify(rings: Vec<&mut Vec<Position>>, most: usize) -> Option<f64> {
    if rings.len() * FEWEST_CORNERS > most {
        return None;
    }
    let weights: Vec<_> = rings.iter().map(|ring| weights(ring)).collect();
    let mut sorted = weights.concat();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let Some(&dropped) = sorted.get(most) else { return Some(0.0) };
    for (ring, weights) in rings.into_iter().zip(weights) {
        let mut weights = weights.into_iter();
        ring.retain(|_| weights.next().is_some_and(|weight| weight > dropped));
    }
    Some(dropped)
}

/// For each corner, the tolerance from which it is left out.
fn weights(ring: &[Position]) -> Vec<f64> {
    let mut weights = vec![f64::INFINITY; ring.len()];
    let mut spans = vec![(0, ring.len().saturating_sub(1), f64::INFINITY, 0)];
    while let Some((first, last, limit, depth)) = spans.pop() {
        let distances = (first + 1..last)
            .map(|index| (index, metres_to_edge(ring[index], ring[first], ring[last])));
        let Some((furthest, metres)) = distances.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            continue;
        };
        // Halving bounds the work where each split would take off only one corner.
        let split = if depth > 40 { first.midpoint(last) } else { furthest };
        weights[split] = metres.min(limit);
        spans.extend(
            [(first, split), (split, last)].map(|(a, b)| (a, b, weights[split], depth + 1)),
        );
    }
    let mut inner = Vec::from_iter(1..ring.len().saturating_sub(1));
    inner.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    inner.into_iter().take(FEWEST_CORNERS - 2).for_each(|index| weights[index] = f64::INFINITY);
    weights
}

fn metres_to_edge(point: Position, from: Position, to: Position) -> f64 {
    let squeeze = point.lat().to_radians().cos();
    let flat = |end: Position| [wrap(end.lon() - point.lon()) * squeeze, end.lat() - point.lat()];
    super::area::distance_to_segment(flat(from), flat(to)) * METRES_PER_DEGREE
}
