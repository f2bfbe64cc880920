//! Adhoc groups, criteria and positions, for people.

use std::collections::{BTreeMap, BTreeSet};

use mcptt::{Position, UserId};

use super::Snapshot;
use crate::{
    criteria::{Rule, Users},
    geo::Point,
    state::{AdhocGroup, AlertId, Criterion, CriterionName, Located, Participation},
};

/// An open adhoc group, beyond what its alert says.
#[derive(Clone, Debug, PartialEq)]
pub struct AdhocReport {
    pub rule: Rule,
    /// Where distances are measured from.
    pub origin: Option<Position>,
    pub taking_part: usize,
    /// What the dispatcher should know, such as that nobody matches.
    pub doubts: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Neighbour {
    pub id: UserId,
    pub name: String,
    pub located: Located,
    pub metres: f64,
    pub bearing: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Preview {
    pub total: usize,
    /// The first of them.
    pub matches: Vec<Match>,
    pub doubts: Vec<String>,
    pub rule: Rule,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Match {
    pub id: UserId,
    pub name: String,
    pub why: String,
    pub position: Option<Position>,
}

/// What saving a criterion would do to an open alert that uses it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EditEffect {
    pub alert: AlertId,
    pub user_name: String,
    pub joining: usize,
    pub leaving: usize,
}

/// The words in the directory that rules can test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vocabulary {
    pub tags: BTreeSet<String>,
    pub organisations: BTreeSet<String>,
}

const MATCHES_SHOWN: usize = 200;

impl Snapshot {
    pub(super) fn adhoc_report(&self, id: AlertId) -> Option<AdhocReport> {
        let group = self.adhoc.get(id)?;
        Some(AdhocReport {
            rule: group.criteria.rule.clone(),
            origin: group.origin.map(|origin| origin.position),
            taking_part: group.participants.len(),
            doubts: group.warnings(&self.population()),
        })
    }

    /// For someone who is in an open group, the reason is the current one.
    pub(super) fn participation(
        &self,
        id: AlertId,
        user: &UserId,
        stored: &Participation,
    ) -> Participation {
        let Some(group) = self.adhoc.get(id).filter(|group| group.participants.contains(user))
        else {
            return stored.clone();
        };
        let population = self.population();
        let (rule, context) = (&group.criteria.rule, &group.context(&population));
        let why = match population.get(user) {
            Some(user) if rule.admits(&user, context) => rule.explain(&user, context),
            _ if group.named.contains_key(user) => format!("named by {}", group.named[user].host()),
            _ if self.positions.fresh(user).is_none() => "kept, with no fresh position".into(),
            _ if group.origin.is_none() && rule.needs_origin() => {
                "kept, with nothing to measure from".into()
            }
            _ => "kept, near the boundary".into(),
        };
        Participation { why, ..*stored }
    }

    /// The participants of an open group who have a position, however old, with their names.
    pub fn located_participants(&self, id: AlertId, most: usize) -> Vec<(UserId, String, Located)> {
        let participants = self.adhoc.get(id).into_iter().flat_map(|group| &group.participants);
        let locate = |user: &UserId| {
            Some((user.clone(), self.directory.user_name(user), self.positions.last(user)?))
        };
        participants.filter_map(locate).take(most).collect()
    }

    /// The users with a fresh position who are nearest to a place.
    pub fn neighbours(&self, position: Position, but: &UserId, count: usize) -> Vec<Neighbour> {
        let centre = Point::from(position);
        let neighbour = |id: &UserId| {
            let (located, point) = (self.positions.last(id)?, self.positions.fresh(id)?);
            let (metres, bearing) = (centre.metres_to(&point), centre.bearing_to(&point));
            let name = self.directory.user_name(id);
            Some(Neighbour { id: id.clone(), name, located, metres, bearing })
        };
        let others = self.positions.nearest_first(&centre).filter(|&id| id != but);
        others.filter_map(neighbour).take(count).collect()
    }

    /// Somewhere that a unit is, for a map that has nothing else to show.
    pub fn some_position(&self) -> Option<Position> {
        self.positions.freshest().map(|located| located.position)
    }

    /// The criteria that have not been removed.
    pub fn criteria(&self) -> Vec<Criterion> {
        self.catalogue.iter().cloned().collect()
    }

    /// Who would be alerted by a list of criteria.
    pub fn preview_criteria(&self, list: &str, origin: Option<Position>) -> Preview {
        let criteria = self.catalogue.resolve(list);
        let doubts = criteria.warnings(&self.population().seen_from(None, origin.map(Point::from)));
        Preview { doubts, ..self.preview_rule(criteria.rule, origin) }
    }

    /// Who would be alerted by a rule.
    pub fn preview_rule(&self, mut rule: Rule, origin: Option<Position>) -> Preview {
        let population = self.population();
        let context = &population.seen_from(None, origin.map(Point::from));
        rule.rank(context);
        let everyone: BTreeMap<_, _> = rule.matches(context).map(|user| (user.id, user)).collect();
        let matches = everyone.values().take(MATCHES_SHOWN).map(|user| Match {
            id: user.id.clone(),
            name: self.directory.user_name(user.id),
            why: rule.explain(user, context),
            position: user.point.map(|point| point.position),
        });
        let (total, doubts) = (everyone.len(), rule.warnings(context));
        Preview { total, matches: matches.collect(), doubts, rule: rule.clone() }
    }

    /// The open alerts whose criteria would change if `rule` were saved under this name.
    pub fn effects_of_saving(&self, name: &CriterionName, rule: &Rule) -> Vec<EditEffect> {
        let population = self.population();
        let effect = |(id, group): (AlertId, &AdhocGroup)| {
            let (alert, context) = (self.alerts.get(&id)?, &group.context(&population));
            let edited = self.catalogue.resolve_after(&alert.adhoc.as_ref()?.criteria, name, rule);
            let mut rule = Some(edited).filter(|it| !it.means_the_same_as(&group.criteria))?.rule;
            rule.rank(context);
            let movement = group.evaluate_all(&rule, context);
            let (joining, leaving) = (movement.joining.len(), movement.leaving.len());
            Some(EditEffect { alert: id, user_name: alert.user_name.clone(), joining, leaving })
        };
        self.adhoc.iter().filter_map(effect).collect()
    }

    pub fn vocabulary(&self) -> Vocabulary {
        let organisations = self.directory.organisations().cloned().collect();
        Vocabulary { tags: self.directory.tags().cloned().collect(), organisations }
    }
}
