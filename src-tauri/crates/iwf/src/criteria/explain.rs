//! Rules in a dispatcher's words: why someone matched, and what in a rule looks mistaken.

use super::{Person, Rule, Scene, judge::Verdict};

impl Rule {
    /// The facts about this person that decide the rule, such as "tag medic, 320 m away".
    pub(crate) fn explain(&self, person: &Person<'_>, scene: &Scene<'_>) -> String {
        let mut facts = Vec::new();
        self.gather_facts(person, scene, &mut facts);
        facts.join(", ")
    }

    fn gather_facts(&self, person: &Person<'_>, scene: &Scene<'_>, facts: &mut Vec<String>) {
        let verdict = self.judge(person, scene, 0.0);
        let agrees = |part: &&Rule| part.judge(person, scene, 0.0) == verdict;
        let not = if verdict == Verdict::No { "not " } else { "" };
        let away = || scene.metres_to(person).map(|metres| format!("{} away", distance(metres)));
        let fact = match self {
            Self::All(parts) | Self::Any(parts) => {
                return parts
                    .iter()
                    .filter(agrees)
                    .for_each(|part| part.gather_facts(person, scene, facts));
            }
            Self::Not(part) => return part.gather_facts(person, scene, facts),
            Self::Tag(tag) => Some(format!("{not}tagged {tag}")),
            Self::Organisation(name) => Some(format!("{not}with {name}")),
            Self::MemberOf(group) => {
                Some(format!("{not}a member of {}", scene.directory.group_name(group)))
            }
            Self::AffiliatedTo(group) => {
                Some(format!("{not}affiliated to {}", scene.directory.group_name(group)))
            }
            Self::Within(_) => away(),
            Self::Area(_) => Some(format!("{not}in the area")),
            Self::Nearest(nearest) => {
                if agrees(&&*nearest.of) {
                    nearest.of.gather_facts(person, scene, facts);
                }
                facts.push(format!("{not}among the {} nearest", nearest.count));
                away()
            }
        };
        facts.extend(fact.filter(|fact| !facts.contains(fact)));
    }

    /// The tests that nobody in the directory can pass, which is how a typing error shows.
    pub(crate) fn doubts(&self, scene: &Scene<'_>) -> Vec<String> {
        let doubt = |rule: &Rule| match rule {
            Self::Tag(tag) if scene.labels.with_tag(tag).is_empty() => {
                Some(format!("Nobody has the tag {tag}"))
            }
            Self::Organisation(name) if scene.labels.in_organisation(name).is_empty() => {
                Some(format!("Nobody is with {name}"))
            }
            Self::MemberOf(group) | Self::AffiliatedTo(group)
                if !scene.directory.groups.contains_key(group) =>
            {
                Some(format!("The directory has no group {group}"))
            }
            _ => None,
        };
        let no_origin = (scene.origin.is_none() && self.needs_origin())
            .then(|| "There is no fresh position to measure distances from".to_owned());
        self.walk().into_iter().filter_map(doubt).chain(no_origin).collect()
    }
}

fn distance(metres: f64) -> String {
    if metres < 995.0 {
        format!("{:.0} m", (metres / 10.0).round() * 10.0)
    } else {
        format!("{:.1} km", metres / 1000.0)
    }
}
