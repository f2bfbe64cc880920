//! The stored criteria, and what `call-participants-criterias` means here (ours).

use std::{fmt, mem, str::FromStr};

use imbl::OrdMap;
use jiff::Timestamp;
use mcptt::text::{fold, normalise};
use serde_json::{Value, json};

use super::Declined;
use crate::criteria::{Rule, RuleContext};

const MAX_CRITERIA: usize = 1000;
const DEFAULT: &str = "default";

/// In lower case, and with no comma or colon, so that it can stand in a list beside inline tests.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CriterionName(String);

impl FromStr for CriterionName {
    type Err = Declined;

    fn from_str(name: &str) -> Result<Self, Declined> {
        let name = name.trim().to_lowercase();
        let is_allowed = |c: char| c.is_alphanumeric() || "-_. ".contains(c);
        let is_valid = name.starts_with(char::is_alphanumeric)
            && name.chars().count() <= 64
            && name.chars().all(is_allowed);
        is_valid.then_some(Self(name)).ok_or(Declined::BadName)
    }
}

impl fmt::Display for CriterionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One version of a criterion.
#[derive(Clone, Debug, PartialEq)]
pub struct Criterion {
    pub name: CriterionName,
    pub version: u32,
    /// `None` once it has been removed.
    pub rule: Option<Rule>,
    pub author: String,
    pub at: Timestamp,
}

/// The latest version of each criterion.
#[derive(Clone, Debug, Default)]
pub(crate) struct Catalogue {
    latest: OrdMap<CriterionName, Criterion>,
    saved: Vec<Criterion>,
}

/// What a list of criteria comes to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ResolvedCriteria {
    pub rule: Rule,
    /// The items that count, separated by commas.
    pub applied: String,
    pub unknown: Vec<String>,
}

impl ResolvedCriteria {
    pub fn group_name(&self) -> String {
        format!("Adhoc: {}", self.applied.replace(',', ", "))
    }

    /// Rankings aside.
    pub fn means_the_same_as(&self, other: &Self) -> bool {
        self.applied == other.applied && self.rule.to_json() == other.rule.to_json()
    }

    pub fn warnings(&self, context: &RuleContext<'_>) -> Vec<String> {
        let unknown = (!self.unknown.is_empty())
            .then(|| format!("Unknown criteria: {}", self.unknown.join(", ")));
        unknown.into_iter().chain(self.rule.warnings(context)).collect()
    }
}

impl Catalogue {
    pub fn restore(stored: Vec<Criterion>) -> Self {
        let latest = stored.into_iter().map(|criterion| (criterion.name.clone(), criterion));
        Self { latest: latest.collect(), saved: Vec::new() }
    }

    /// Those that have not been removed.
    pub fn iter(&self) -> impl Iterator<Item = &Criterion> {
        self.latest.values().filter(|criterion| criterion.rule.is_some())
    }

    /// Gives it the next version. `base` is the version that the admin started from, or 0.
    pub fn save(&mut self, mut new: Criterion, base: Option<u32>) -> Result<Criterion, Declined> {
        let latest = self.latest.get(&new.name);
        let exists = latest.is_some_and(|latest| latest.rule.is_some());
        if let Some((Criterion { author, version, .. }, base)) = latest.zip(base)
            && base != *version
            && (exists || base != 0)
        {
            return Err(Declined::Overtaken { author: author.clone(), version: *version });
        }
        match new.rule {
            None if new.name.0 == DEFAULT => return Err(Declined::DefaultStays),
            None if !exists => return Err(Declined::UnknownCriterion),
            Some(_) if !exists && self.iter().count() >= MAX_CRITERIA => {
                return Err(Declined::TooManyCriteria);
            }
            _ => new.version = latest.map_or(1, |latest| latest.version + 1),
        }
        self.latest.insert(new.name.clone(), new.clone());
        self.saved.push(new.clone());
        Ok(new)
    }

    pub fn take_saved(&mut self) -> Vec<Criterion> {
        mem::take(&mut self.saved)
    }

    pub fn resolve(&self, list: &str) -> ResolvedCriteria {
        self.resolve_with(list, |name| self.latest.get(name)?.rule.as_ref())
    }

    /// As if `rule` had been saved under this name.
    pub fn resolve_after(
        &self,
        list: &str,
        edited: &CriterionName,
        rule: &Rule,
    ) -> ResolvedCriteria {
        self.resolve_with(list, |name| {
            if name == edited { Some(rule) } else { self.latest.get(name)?.rule.as_ref() }
        })
    }

    /// A user takes part if any item matches. If no item is known, `default` applies.
    fn resolve_with<'a>(
        &self,
        list: &str,
        stored: impl Fn(&CriterionName) -> Option<&'a Rule>,
    ) -> ResolvedCriteria {
        let meaning = |item: &str| {
            let named = |name: &str| stored(&name.parse().ok()?).cloned();
            inline_test(&normalise(item)).or_else(|| named(item)).or_else(|| named(&fold(item)))
        };
        let (mut rules, mut applied, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            match meaning(item) {
                Some(rule) => {
                    rules.push(rule);
                    applied.push(item);
                }
                None => unknown.push(item.to_owned()),
            }
        }
        if rules.is_empty() {
            rules.extend(meaning(DEFAULT));
            applied.push(DEFAULT);
        }
        ResolvedCriteria { rule: Rule::Any(rules), applied: applied.join(","), unknown }
    }
}

fn inline_test(item: &str) -> Option<Rule> {
    let (kind, value) = item.split_once(':').map(|(kind, value)| (kind.trim(), value.trim()))?;
    let json = match kind.to_ascii_lowercase().as_str() {
        "tag" => json!({"tag": value}),
        "within" => json!({"within_m": value.parse::<Value>().ok()?}),
        "member" => json!({"member_of": value}),
        "affiliated" => json!({"affiliated_to": value}),
        _ => return None,
    };
    Rule::from_json(&json).ok()
}
