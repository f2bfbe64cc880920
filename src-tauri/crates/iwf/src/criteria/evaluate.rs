//! Whether one user meets a rule.
//!
//! A place test has three answers. It is unsure when a position is missing or stale, and stays
//! unsure under `not`. Only a yes brings someone in, and only a no releases them. For those who
//! are in, a place test is also unsure near its boundary, which is why nobody flaps.

use mcptt::{GroupId, UserId, text::same};

use super::{Nearest, Rule};
use crate::geo::Point;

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

/// The directory, the affiliations and the fresh positions.
pub(crate) trait Users {
    fn get(&self, id: &UserId) -> Option<Candidate<'_>>;
    fn everyone(&self) -> Vec<&UserId>;
    fn with_tag(&self, tag: &str) -> &[UserId];
    fn in_organisation(&self, name: &str) -> &[UserId];
    /// `None` if there is no such group.
    fn members(&self, group: &GroupId) -> Option<Box<dyn Iterator<Item = &UserId> + '_>>;
    fn is_member(&self, user: &UserId, group: &GroupId) -> bool;
    fn is_affiliated(&self, user: &UserId, group: &GroupId) -> bool;
    fn group_name(&self, group: &GroupId) -> String;
    /// It may include some who are a metre further.
    fn around(&self, centre: &Point, metres: f64) -> Vec<&UserId>;
    fn nearest_first(&self, centre: &Point) -> Box<dyn Iterator<Item = &UserId> + '_>;
}

/// Everything that a rule is evaluated against.
#[derive(Clone, Copy)]
pub(crate) struct RuleContext<'a> {
    pub users: &'a dyn Users,
    /// The alerting user, who never takes part.
    pub initiator: Option<&'a UserId>,
    pub origin: Option<Point>,
    pub boundary_m: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub id: &'a UserId,
    pub tags: &'a [String],
    pub organisation: Option<&'a str>,
    pub point: Option<Point>,
}

impl RuleContext<'_> {
    pub(super) fn metres_to(&self, user: &Candidate<'_>) -> Option<f64> {
        Some(self.origin?.metres_to(&user.point?))
    }
}

impl Rule {
    pub(crate) fn admits(&self, user: &Candidate<'_>, context: &RuleContext<'_>) -> bool {
        Some(user.id) != context.initiator && self.evaluate(user, context, 0.0) == Verdict::Yes
    }

    pub(crate) fn keeps(&self, user: &Candidate<'_>, context: &RuleContext<'_>) -> bool {
        self.evaluate(user, context, context.boundary_m) != Verdict::No
    }

    /// Place tests are unsure within `margin` metres of their boundaries.
    pub(super) fn evaluate(
        &self,
        user: &Candidate<'_>,
        context: &RuleContext<'_>,
        margin: f64,
    ) -> Verdict {
        let evaluate = |rule: &Rule| rule.evaluate(user, context, margin);
        let clear_of = |boundary: f64, holds: bool| {
            if boundary.abs() < margin { Verdict::Unsure } else { holds.into() }
        };
        match self {
            Self::All(parts) => fold(parts.iter().map(evaluate), Verdict::No),
            Self::Any(parts) => fold(parts.iter().map(evaluate), Verdict::Yes),
            Self::Not(part) => evaluate(part).opposite(),
            Self::Tag(tag) => user.tags.iter().any(|own| same(own, tag)).into(),
            Self::Organisation(name) => user.organisation.is_some_and(|own| same(own, name)).into(),
            Self::MemberOf(group) => context.users.is_member(user.id, group).into(),
            Self::AffiliatedTo(group) => context.users.is_affiliated(user.id, group).into(),
            Self::Within(limit) => match context.metres_to(user) {
                Some(metres) => clear_of(metres - limit, metres <= *limit),
                None => Verdict::Unsure,
            },
            Self::Area(area) => match &user.point {
                Some(point) if margin > 0.0 => {
                    clear_of(area.metres_to_edge(point), area.contains(point))
                }
                Some(point) => area.contains(point).into(),
                None => Verdict::Unsure,
            },
            Self::Nearest(nearest) => {
                evaluate(&nearest.of).min(match (context.metres_to(user), nearest.last()) {
                    (Some(metres), Some((limit, last))) => {
                        clear_of(metres - limit, (metres, user.id) <= (*limit, last))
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
