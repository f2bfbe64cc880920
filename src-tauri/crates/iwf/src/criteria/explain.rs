//! Rules in a dispatcher's words: why someone matched, and what in a rule looks mistaken.

use super::{Candidate, Rule, RuleContext, evaluate::Verdict};

impl Rule {
    /// The facts about this user that decide the rule, such as "tag medic, 320 m away".
    pub(crate) fn explain(&self, user: &Candidate<'_>, context: &RuleContext<'_>) -> String {
        let mut facts = Vec::new();
        self.gather_facts(user, context, &mut facts);
        facts.join(", ")
    }

    fn gather_facts(
        &self,
        user: &Candidate<'_>,
        context: &RuleContext<'_>,
        facts: &mut Vec<String>,
    ) {
        let verdict = self.evaluate(user, context, 0.0);
        let agrees = |part: &&Rule| part.evaluate(user, context, 0.0) == verdict;
        let not = if verdict == Verdict::No { "not " } else { "" };
        let away = || context.metres_to(user).map(|metres| format!("{} away", distance(metres)));
        let fact = match self {
            Self::All(parts) | Self::Any(parts) => {
                return parts
                    .iter()
                    .filter(agrees)
                    .for_each(|part| part.gather_facts(user, context, facts));
            }
            Self::Not(part) => return part.gather_facts(user, context, facts),
            Self::Tag(tag) => Some(format!("{not}tagged {tag}")),
            Self::Organisation(name) => Some(format!("{not}with {name}")),
            Self::MemberOf(group) => {
                Some(format!("{not}a member of {}", context.users.group_name(group)))
            }
            Self::AffiliatedTo(group) => {
                Some(format!("{not}affiliated to {}", context.users.group_name(group)))
            }
            Self::Within(_) => away(),
            Self::Area(_) => Some(format!("{not}in the area")),
            Self::Nearest(nearest) => {
                if agrees(&&*nearest.of) {
                    nearest.of.gather_facts(user, context, facts);
                }
                facts.push(format!("{not}among the {} nearest", nearest.count));
                away()
            }
        };
        facts.extend(fact.filter(|fact| !facts.contains(fact)));
    }

    /// The tests that nobody in the directory can pass, which is how a typing error shows.
    pub(crate) fn warnings(&self, context: &RuleContext<'_>) -> Vec<String> {
        let warning = |rule: &Rule| match rule {
            Self::Tag(tag) if context.users.with_tag(tag).is_empty() => {
                Some(format!("Nobody has the tag {tag}"))
            }
            Self::Organisation(name) if context.users.in_organisation(name).is_empty() => {
                Some(format!("Nobody is with {name}"))
            }
            Self::MemberOf(group) | Self::AffiliatedTo(group)
                if context.users.members(group).is_none() =>
            {
                Some(format!("The directory has no group {group}"))
            }
            _ => None,
        };
        let no_origin = (context.origin.is_none() && self.needs_origin())
            .then(|| "There is no fresh position to measure distances from".to_owned());
        self.walk().into_iter().filter_map(warning).chain(no_origin).collect()
    }
}

fn distance(metres: f64) -> String {
    if metres < 995.0 {
        format!("{:.0} m", (metres / 10.0).round() * 10.0)
    } else {
        format!("{:.1} km", metres / 1000.0)
    }
}
