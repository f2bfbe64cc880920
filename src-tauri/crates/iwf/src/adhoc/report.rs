//! Read-only views of adhoc groups and positions, for people.

use std::collections::{BTreeMap, BTreeSet};

use mcptt::{Position, UserId};

use super::{AdhocGroup, Participation};
use crate::{AlertId, CriterionName, Iwf, Located, Rule, geo::Point};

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

impl Iwf {
    pub(crate) fn adhoc_report(&self, id: AlertId) -> Option<AdhocReport> {
        let group = self.adhoc.open.get(&id)?;
        Some(AdhocReport {
            rule: group.terms.rule.clone(),
            origin: group.origin.map(|origin| origin.position),
            taking_part: group.participants.len(),
            doubts: self.doubts_about(group),
        })
    }

    pub(super) fn doubts_about(&self, group: &AdhocGroup) -> Vec<String> {
        let nobody = group
            .participants
            .is_empty()
            .then(|| "Nobody matches, so nobody has been told".to_owned());
        nobody.into_iter().chain(group.terms.doubts(&self.scene_of(group))).collect()
    }

    /// For someone who is in an open group, the reason is that of now.
    pub(crate) fn participation(
        &self,
        id: AlertId,
        user: &UserId,
        stored: &Participation,
    ) -> Participation {
        let Some(group) =
            self.adhoc.open.get(&id).filter(|group| group.participants.contains(user))
        else {
            return stored.clone();
        };
        let (rule, scene) = (&group.terms.rule, self.scene_of(group));
        let why = match scene.person(user) {
            Some(person) if rule.admits(&person, &scene) => rule.explain(&person, &scene),
            _ if self.census.fresh(user).is_none() => "kept, with no fresh position".into(),
            _ if group.origin.is_none() && rule.needs_origin() => {
                "kept, with nothing to measure from".into()
            }
            _ => "kept, near the boundary".into(),
        };
        Participation { why, ..*stored }
    }

    /// The participants of an open group who have a position, however old, with their names.
    pub fn located_participants(&self, id: AlertId, most: usize) -> Vec<(UserId, String, Located)> {
        let participants =
            self.adhoc.open.get(&id).into_iter().flat_map(|group| &group.participants);
        let locate = |user: &UserId| {
            self.census.last(user).map(|at| (user.clone(), self.directory.user_name(user), at))
        };
        participants.filter_map(locate).take(most).collect()
    }

    /// The users with a fresh position who are nearest to a place.
    pub fn neighbours(&self, position: Position, but: &UserId, count: usize) -> Vec<Neighbour> {
        let centre = Point::from(position);
        let neighbour = |id: &UserId| {
            let (located, point) = (self.census.last(id)?, self.census.fresh(id)?);
            let (metres, bearing) = (centre.metres_to(&point), centre.bearing_to(&point));
            Some(Neighbour {
                id: id.clone(),
                name: self.directory.user_name(id),
                located,
                metres,
                bearing,
            })
        };
        self.census
            .nearest_first(&centre)
            .filter(|&id| id != but)
            .filter_map(neighbour)
            .take(count)
            .collect()
    }

    /// Somewhere that a unit is, for a map that has nothing else to show.
    pub fn some_position(&self) -> Option<Position> {
        self.census.anyone().map(|located| located.position)
    }

    /// Who would be alerted by a list of criteria.
    pub fn preview_criteria(&self, list: &str, origin: Option<Position>) -> Preview {
        let terms = self.catalogue.resolve(list);
        let doubts = terms.doubts(&self.scene(None, origin.map(Point::from)));
        Preview { doubts, ..self.preview_rule(terms.rule, origin) }
    }

    /// Who would be alerted by a rule.
    pub fn preview_rule(&self, mut rule: Rule, origin: Option<Position>) -> Preview {
        let scene = self.scene(None, origin.map(Point::from));
        rule.rank(&scene);
        let everyone: BTreeMap<_, _> =
            rule.matches(&scene).map(|person| (person.id, person)).collect();
        let matches = everyone.iter().take(MATCHES_SHOWN).map(|(&id, person)| Match {
            id: id.clone(),
            name: self.directory.user_name(id),
            why: rule.explain(person, &scene),
            position: self.census.fresh(id).map(|point| point.position),
        });
        Preview {
            total: everyone.len(),
            matches: matches.collect(),
            doubts: rule.doubts(&scene),
            rule: rule.clone(),
        }
    }

    /// The open alerts whose criteria would change if `rule` were saved under this name.
    pub fn effects_of_saving(&self, name: &CriterionName, rule: &Rule) -> Vec<EditEffect> {
        let effect = |(&id, group): (&AlertId, &AdhocGroup)| {
            let (alert, scene) = (self.alerts.get(id)?, self.scene_of(group));
            let terms = self.catalogue.resolve_after(&alert.adhoc.as_ref()?.criteria, name, rule);
            let mut rule = Some(terms).filter(|terms| !terms.means_the_same_as(&group.terms))?.rule;
            rule.rank(&scene);
            let movement = group.survey(&rule, &scene);
            let (joining, leaving) = (movement.joining.len(), movement.leaving.len());
            Some(EditEffect { alert: id, user_name: alert.user_name.clone(), joining, leaving })
        };
        self.adhoc.open.iter().filter_map(effect).collect()
    }

    pub fn vocabulary(&self) -> Vocabulary {
        let organisation = |user| self.directory.users.get(user)?.organisation.clone();
        Vocabulary {
            tags: self.labels.tags().cloned().collect(),
            organisations: self.labels.representatives().filter_map(organisation).collect(),
        }
    }
}
