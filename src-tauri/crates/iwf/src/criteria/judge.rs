//! Whether one person meets a rule.
//!
//! A place test has three answers. It is unsure when a position is missing or stale, and stays
//! unsure under `not`. Only a yes brings someone in, and only a no releases them. For those who
//! are in, a place test is also unsure near its boundary, which is why nobody flaps.

use mcptt::UserId;

use super::{Labels, Nearest, Rule};
use crate::{Directory, User, affiliation::Affiliations, census::Census, geo::Point};

/// In Kleene's order, so that `all` is the least of its parts and `any` the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    No,
    Unsure,
    Yes,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

/// Everything that a rule is judged against.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub directory: &'a Directory,
    pub labels: &'a Labels,
    pub affiliations: &'a Affiliations,
    pub census: &'a Census,
    /// The alerting user, who never takes part.
    pub initiator: Option<&'a UserId>,
    pub origin: Option<Point>,
    pub boundary_m: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Person<'a> {
    pub id: &'a UserId,
    pub(super) profile: &'a User,
    pub(super) point: Option<Point>,
}

impl<'a> Scene<'a> {
    pub fn person(&self, id: &UserId) -> Option<Person<'a>> {
        let (id, profile) = self.directory.users.get_key_value(id)?;
        Some(Person { id, profile, point: self.census.fresh(id) })
    }

    pub(super) fn metres_to(&self, person: &Person<'_>) -> Option<f64> {
        Some(self.origin?.metres_to(&person.point?))
    }
}

impl Rule {
    pub(crate) fn admits(&self, person: &Person<'_>, scene: &Scene<'_>) -> bool {
        Some(person.id) != scene.initiator && self.judge(person, scene, 0.0) == Verdict::Yes
    }

    pub(crate) fn keeps(&self, person: &Person<'_>, scene: &Scene<'_>) -> bool {
        self.judge(person, scene, scene.boundary_m) != Verdict::No
    }

    /// Place tests are unsure within `margin` metres of their boundaries.
    pub(super) fn judge(&self, person: &Person<'_>, scene: &Scene<'_>, margin: f64) -> Verdict {
        let judge = |rule: &Rule| rule.judge(person, scene, margin);
        let clear_of = |boundary: f64, holds: bool| {
            if boundary.abs() < margin { Verdict::Unsure } else { holds.into() }
        };
        match self {
            Self::All(parts) => fold(parts.iter().map(judge), Verdict::No),
            Self::Any(parts) => fold(parts.iter().map(judge), Verdict::Yes),
            Self::Not(part) => judge(part).opposite(),
            Self::Tag(tag) => person.profile.tags.contains(tag).into(),
            Self::Organisation(name) => {
                let own = person.profile.organisation.as_deref().unwrap_or_default();
                lower_case(own).eq(lower_case(name)).into()
            }
            Self::MemberOf(group) => scene.directory.membership(person.id, group).is_some().into(),
            Self::AffiliatedTo(group) => {
                scene.affiliations.include(scene.directory, person.id, group).into()
            }
            Self::Within(limit) => match scene.metres_to(person) {
                Some(metres) => clear_of(metres - limit, metres <= *limit),
                None => Verdict::Unsure,
            },
            Self::Area(area) => match &person.point {
                Some(point) if margin > 0.0 => {
                    clear_of(area.metres_to_edge(point), area.contains(point))
                }
                Some(point) => area.contains(point).into(),
                None => Verdict::Unsure,
            },
            Self::Nearest(nearest) => {
                judge(&nearest.of).min(match (scene.metres_to(person), nearest.last()) {
                    (Some(metres), Some((limit, last))) => {
                        clear_of(metres - limit, (metres, person.id) <= (*limit, last))
                    }
                    (Some(_), None) => Verdict::Yes,
                    (None, _) => Verdict::Unsure,
                })
            }
        }
    }
}

impl Nearest {
    /// The furthest of those ranked, if no place is free. Ties go by identity.
    pub(super) fn last(&self) -> Option<&(f64, UserId)> {
        self.ranking.get(self.count - 1)
    }
}

impl Verdict {
    fn opposite(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::Unsure => Self::Unsure,
            Self::Yes => Self::No,
        }
    }
}

/// One `decisive` verdict settles the matter.
fn fold(verdicts: impl Iterator<Item = Verdict>, decisive: Verdict) -> Verdict {
    let mut result = decisive.opposite();
    for verdict in verdicts {
        match verdict {
            Verdict::Unsure => result = Verdict::Unsure,
            _ if verdict == decisive => return decisive,
            _ => {}
        }
    }
    result
}

pub(super) fn lower_case(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase)
}
