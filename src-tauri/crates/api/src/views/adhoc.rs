use iwf::Rule;
use serde::Serialize;
use utoipa::ToSchema;

use super::position::Position;

/// A boundary that a rule draws.
#[derive(Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Shape {
    Circle { centre: Position, radius_m: f64 },
    Polygon { rings: Vec<Vec<Position>> },
}

/// Who would be alerted.
#[derive(Serialize, ToSchema)]
pub(crate) struct Preview {
    total: usize,
    /// The first 200.
    matches: Vec<Match>,
    /// What looks mistaken, such as a tag that nobody has.
    warnings: Vec<String>,
    shapes: Vec<Shape>,
}

#[derive(Serialize, ToSchema)]
struct Match {
    id: String,
    name: String,
    why: String,
    #[schema(required)]
    position: Option<Position>,
}

impl Shape {
    pub fn all_of(rule: &Rule, origin: Option<mcptt::Position>) -> Vec<Self> {
        let ring = |ring: &Vec<mcptt::Position>| ring.iter().map(|&corner| corner.into()).collect();
        let shapes = |rule: &Rule| match rule {
            Rule::Within(metres) => Vec::from_iter(
                origin.map(|at| Self::Circle { centre: at.into(), radius_m: *metres }),
            ),
            Rule::Area(area) => area
                .polygons()
                .map(|it| Self::Polygon { rings: it.iter().map(ring).collect() })
                .collect(),
            _ => Vec::new(),
        };
        rule.walk().into_iter().flat_map(shapes).collect()
    }
}

impl Preview {
    pub fn new(
        iwf::Preview { total, matches, doubts, rule }: iwf::Preview,
        origin: Option<mcptt::Position>,
    ) -> Self {
        let view = |iwf::Match { id, name, why, position }| Match {
            id: id.to_string(),
            name,
            why,
            position: position.map(Position::from),
        };
        let matches = matches.into_iter().map(view).collect();
        Self { total, matches, warnings: doubts, shapes: Shape::all_of(&rule, origin) }
    }
}
