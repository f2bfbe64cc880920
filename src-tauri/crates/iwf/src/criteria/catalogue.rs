//! The stored criteria, and what `call-participants-criterias` means here (ours).

use std::{collections::BTreeMap, fmt, str::FromStr};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{Rule, Scene};
use crate::{Declined, Iwf, Record, timeline::Event};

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
pub(crate) struct Catalogue(BTreeMap<CriterionName, Criterion>);

/// What a list of criteria comes to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Terms {
    pub rule: Rule,
    /// The items that count, separated by commas.
    pub applied: String,
    pub unknown: Vec<String>,
}

impl Terms {
    pub fn group_name(&self) -> String {
        format!("Adhoc: {}", self.applied.replace(',', ", "))
    }

    /// Rankings aside.
    pub fn means_the_same_as(&self, other: &Self) -> bool {
        self.applied == other.applied && self.rule.to_json() == other.rule.to_json()
    }

    pub fn doubts(&self, scene: &Scene<'_>) -> Vec<String> {
        let unknown = (!self.unknown.is_empty())
            .then(|| format!("Unknown criteria: {}", self.unknown.join(", ")));
        unknown.into_iter().chain(self.rule.doubts(scene)).collect()
    }
}

impl FromIterator<Criterion> for Catalogue {
    fn from_iter<I: IntoIterator<Item = Criterion>>(criteria: I) -> Self {
        Self(criteria.into_iter().map(|criterion| (criterion.name.clone(), criterion)).collect())
    }
}

impl Catalogue {
    pub fn resolve(&self, list: &str) -> Terms {
        self.resolve_with(list, |name| self.0.get(name)?.rule.as_ref())
    }

    /// As if `rule` had been saved under this name.
    pub fn resolve_after(&self, list: &str, edited: &CriterionName, rule: &Rule) -> Terms {
        self.resolve_with(list, |name| {
            if name == edited { Some(rule) } else { self.0.get(name)?.rule.as_ref() }
        })
    }

    /// A user takes part if any item matches. If no item is known, `default` applies.
    fn resolve_with<'a>(
        &self,
        list: &str,
        stored: impl Fn(&CriterionName) -> Option<&'a Rule>,
    ) -> Terms {
        let meaning =
            |item: &str| inline_test(item).or_else(|| stored(&item.parse().ok()?).cloned());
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
        Terms { rule: Rule::Any(rules), applied: applied.join(","), unknown }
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

impl Iwf {
    /// The criteria that have not been removed.
    pub fn criteria(&self) -> Vec<Criterion> {
        self.catalogue.0.values().filter(|criterion| criterion.rule.is_some()).cloned().collect()
    }

    /// Saves a new version, or with no rule removes the criterion. Open alerts follow at once.
    ///
    /// `base` is the version that the admin started from, and 0 if there was none to see.
    pub fn save_criterion(
        &mut self,
        name: CriterionName,
        rule: Option<Rule>,
        base: Option<u32>,
        author: &str,
    ) -> Result<Criterion, Declined> {
        let latest = self.catalogue.0.get(&name);
        let exists = latest.is_some_and(|latest| latest.rule.is_some());
        if let Some((latest, base)) = latest.zip(base)
            && base != latest.version
            && (exists || base != 0)
        {
            return Err(Declined::Overtaken {
                author: latest.author.clone(),
                version: latest.version,
            });
        }
        match rule {
            None if name.0 == DEFAULT => return Err(Declined::DefaultStays),
            None if !exists => return Err(Declined::UnknownCriterion),
            Some(_) if !exists && self.criteria().len() >= MAX_CRITERIA => {
                return Err(Declined::TooManyCriteria);
            }
            _ => {}
        }

        let version = latest.map_or(1, |latest| latest.version + 1);
        let criterion =
            Criterion { name, version, rule, author: author.to_owned(), at: self.now.wall };
        self.log(None, Some(author), Event::CriterionSaved(&criterion));
        self.records.push(Record::Criterion(criterion.clone()));
        self.catalogue.0.insert(criterion.name.clone(), criterion.clone());
        self.apply_edited_criteria(author);
        Ok(criterion)
    }
}
