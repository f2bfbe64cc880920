//! Finding everyone who meets a rule, without looking at everyone.

use mcptt::UserId;

use super::{Candidate, Nearest, Rule, RuleContext};

/// Up to this many candidates are ranked directly. For more, the spatial index is quicker.
const FEW: usize = 2000;

impl Rule {
    /// Everyone whom the rule admits, in no order and perhaps twice. It must have been ranked.
    pub(crate) fn matches<'a>(
        &'a self,
        context: &'a RuleContext<'a>,
    ) -> impl Iterator<Item = Candidate<'a>> {
        let candidates = self.candidates(context).unwrap_or_else(|| context.users.everyone());
        candidates
            .into_iter()
            .filter_map(|id| context.users.get(id))
            .filter(|user| self.admits(user, context))
    }

    /// A list that includes everyone whom the rule admits. `None` is everyone.
    fn candidates<'a>(&'a self, context: &RuleContext<'a>) -> Option<Vec<&'a UserId>> {
        Some(match self {
            Self::All(parts) => {
                parts.iter().filter_map(|part| part.candidates(context)).min_by_key(Vec::len)?
            }
            Self::Any(parts) => parts
                .iter()
                .map(|part| part.candidates(context))
                .collect::<Option<Vec<_>>>()?
                .concat(),
            Self::Not(_) => return None,
            Self::Tag(tag) => context.users.with_tag(tag).iter().collect(),
            Self::Organisation(name) => context.users.in_organisation(name).iter().collect(),
            Self::MemberOf(group) | Self::AffiliatedTo(group) => {
                context.users.members(group).into_iter().flatten().collect()
            }
            Self::Within(metres) => {
                context.origin.map(|at| context.users.around(&at, *metres)).unwrap_or_default()
            }
            Self::Area(area) => context.users.around(&area.centre, area.reach_m),
            Self::Nearest(nearest) => nearest.ranking.iter().map(|(_, user)| user).collect(),
        })
    }

    /// Works out anew who is nearest, for each such test, from the inside out.
    pub(crate) fn rank(&mut self, context: &RuleContext<'_>) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.rank(context))
            }
            Self::Not(part) => part.rank(context),
            Self::Nearest(nearest) => {
                nearest.of.rank(context);
                nearest.ranking = nearest.find(context);
            }
            _ => {}
        }
    }

    /// Whether a change to this one user may have changed who is nearest.
    pub(crate) fn is_ranking_changed_by(
        &self,
        user: &Candidate<'_>,
        context: &RuleContext<'_>,
    ) -> bool {
        let is_ranked = |nearest: &Nearest| nearest.ranking.iter().any(|(_, id)| id == user.id);
        matches!(self, Self::Nearest(nearest) if is_ranked(nearest) || self.admits(user, context))
            || self.parts().iter().any(|part| part.is_ranking_changed_by(user, context))
    }
}

impl Nearest {
    fn find(&self, context: &RuleContext<'_>) -> Vec<(f64, UserId)> {
        let Some(origin) = context.origin else { return Vec::new() };
        let measure = |id| {
            let user = context.users.get(id).filter(|user| self.of.admits(user, context))?;
            Some((context.metres_to(&user)?, user.id))
        };
        let mut ranking: Vec<(f64, &UserId)> = Vec::new();
        match self.of.candidates(context).filter(|candidates| candidates.len() <= FEW) {
            Some(candidates) => ranking.extend(candidates.into_iter().filter_map(measure)),
            None => {
                for entry in context.users.nearest_first(&origin).filter_map(measure) {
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
