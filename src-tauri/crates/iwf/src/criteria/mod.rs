//! Criteria: the rules that choose who takes part in an adhoc alert.

mod area_file;
mod bad_rule;
mod evaluate;
mod explain;
mod geojson;
mod json;
mod kml;
mod search;

use std::sync::Arc;

pub use area_file::AreaFile;
pub use bad_rule::BadRule;
pub(crate) use evaluate::{Candidate, RuleContext, Users};
use mcptt::{GroupId, UserId};

use crate::geo::Area;

#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    All(Vec<Rule>),
    Any(Vec<Rule>),
    Not(Box<Rule>),
    Tag(String),
    Organisation(String),
    MemberOf(GroupId),
    AffiliatedTo(GroupId),
    /// Metres from the alerting user.
    Within(f64),
    Area(Arc<Area>),
    Nearest(Nearest),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Nearest {
    count: usize,
    of: Box<Rule>,
    /// Who is nearest now, with their distances, in a rule that an alert is using.
    ranking: Vec<(f64, UserId)>,
}

impl Rule {
    fn parts(&self) -> &[Rule] {
        match self {
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Not(part) | Self::Nearest(Nearest { of: part, .. }) => std::slice::from_ref(part),
            _ => &[],
        }
    }

    /// This rule and every rule inside it.
    pub fn walk(&self) -> Vec<&Rule> {
        [self].into_iter().chain(self.parts().iter().flat_map(Self::walk)).collect()
    }

    pub(crate) fn needs_origin(&self) -> bool {
        self.walk().iter().any(|rule| matches!(rule, Self::Within(_) | Self::Nearest(_)))
    }
}
