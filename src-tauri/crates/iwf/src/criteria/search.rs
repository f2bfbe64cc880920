//! Finding everyone who meets a rule, without looking at everyone.

use std::collections::HashMap;

use mcptt::UserId;

use super::{Nearest, Person, Rule, Scene, judge::lower_case};
use crate::Directory;

/// Up to this many candidates are ranked directly. For more, the spatial index is quicker.
const FEW: usize = 2000;

/// The users who have each tag and organisation.
#[derive(Debug, Default)]
pub(crate) struct Labels {
    tags: HashMap<String, Vec<UserId>>,
    organisations: HashMap<String, Vec<UserId>>,
}

impl Labels {
    pub fn of(directory: &Directory) -> Self {
        let mut labels = Self::default();
        for (id, user) in &directory.users {
            for tag in &user.tags {
                labels.tags.entry(tag.clone()).or_default().push(id.clone());
            }
            if let Some(name) = &user.organisation {
                labels
                    .organisations
                    .entry(lower_case(name).collect())
                    .or_default()
                    .push(id.clone());
            }
        }
        labels
    }

    pub fn with_tag(&self, tag: &str) -> &[UserId] {
        self.tags.get(tag).map_or(&[], Vec::as_slice)
    }

    pub fn in_organisation(&self, name: &str) -> &[UserId] {
        self.organisations.get(&lower_case(name).collect::<String>()).map_or(&[], Vec::as_slice)
    }

    pub fn tags(&self) -> impl Iterator<Item = &String> {
        self.tags.keys()
    }

    /// One user of each organisation, who has its proper spelling.
    pub fn representatives(&self) -> impl Iterator<Item = &UserId> {
        self.organisations.values().filter_map(|users| users.first())
    }
}

impl Rule {
    /// Everyone whom the rule admits, in no order and perhaps twice. It must have been ranked.
    pub(crate) fn matches<'a>(&'a self, scene: &'a Scene<'a>) -> impl Iterator<Item = Person<'a>> {
        let candidates =
            self.candidates(scene).unwrap_or_else(|| scene.directory.users.keys().collect());
        candidates
            .into_iter()
            .filter_map(|id| scene.person(id))
            .filter(|person| self.admits(person, scene))
    }

    /// A list that includes everyone whom the rule admits. `None` is everyone.
    fn candidates<'a>(&'a self, scene: &Scene<'a>) -> Option<Vec<&'a UserId>> {
        Some(match self {
            Self::All(parts) => {
                parts.iter().filter_map(|part| part.candidates(scene)).min_by_key(Vec::len)?
            }
            Self::Any(parts) => parts
                .iter()
                .map(|part| part.candidates(scene))
                .collect::<Option<Vec<_>>>()?
                .concat(),
            Self::Not(_) => return None,
            Self::Tag(tag) => scene.labels.with_tag(tag).iter().collect(),
            Self::Organisation(name) => scene.labels.in_organisation(name).iter().collect(),
            Self::MemberOf(group) | Self::AffiliatedTo(group) => scene
                .directory
                .groups
                .get(group)
                .iter()
                .flat_map(|group| group.members.keys())
                .collect(),
            Self::Within(metres) => scene
                .origin
                .iter()
                .flat_map(|origin| scene.census.around(origin, *metres))
                .collect(),
            Self::Area(area) => scene.census.around(&area.centre, area.reach_m).collect(),
            Self::Nearest(nearest) => nearest.ranking.iter().map(|(_, user)| user).collect(),
        })
    }

    /// Works out anew who is nearest, for each such test, from the inside out.
    pub(crate) fn rank(&mut self, scene: &Scene<'_>) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.rank(scene))
            }
            Self::Not(part) => part.rank(scene),
            Self::Nearest(nearest) => {
                nearest.of.rank(scene);
                nearest.ranking = nearest.find(scene);
            }
            _ => {}
        }
    }

    /// Whether a change to this one person may have changed who is nearest.
    pub(crate) fn is_ranking_upset_by(&self, person: &Person<'_>, scene: &Scene<'_>) -> bool {
        let is_ranked =
            |nearest: &Nearest| nearest.ranking.iter().any(|(_, user)| user == person.id);
        matches!(self, Self::Nearest(nearest) if is_ranked(nearest) || self.admits(person, scene))
            || self.parts().iter().any(|part| part.is_ranking_upset_by(person, scene))
    }
}

impl Nearest {
    fn find(&self, scene: &Scene<'_>) -> Vec<(f64, UserId)> {
        let Some(origin) = scene.origin else { return Vec::new() };
        let measure = |id| {
            let person = scene.person(id).filter(|person| self.of.admits(person, scene))?;
            Some((scene.metres_to(&person)?, person.id))
        };
        let mut ranking: Vec<(f64, &UserId)> = Vec::new();
        match self.of.candidates(scene).filter(|candidates| candidates.len() <= FEW) {
            Some(candidates) => ranking.extend(candidates.into_iter().filter_map(measure)),
            None => {
                for entry in scene.census.nearest_first(&origin).filter_map(measure) {
                    // Those who tie for the last place must all be seen.
                    if ranking.get(self.count - 1).is_some_and(|last| entry.0 > last.0 + 0.001) {
                        break;
                    }
                    ranking.push(entry);
                }
            }
        }
        ranking.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(b.1)));
        ranking.dedup();
        ranking.into_iter().take(self.count).map(|(metres, id)| (metres, id.clone())).collect()
    }
}
