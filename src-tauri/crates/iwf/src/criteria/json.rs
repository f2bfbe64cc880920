//! Rules as JSON.

use mcptt::GroupId;
use serde_json::{Map, Value, json};

use super::{
    Nearest, Rule,
    area_file::{MAX_CORNERS, exact_area},
    bad_rule::{BadRule, list},
    geojson::{self, Shapes},
};
use crate::geo::Area;

const MAX_DEPTH: usize = 12;
const MAX_TESTS: usize = 200;
const MAX_NEAREST: u64 = 1000;
const MAX_TEXT_CHARS: usize = 200;
const TESTS: &str =
    "all, any, not, tag, organisation, member_of, affiliated_to, within_m, area or nearest";

impl Rule {
    pub fn from_json(json: &Value) -> Result<Self, BadRule> {
        let rule = read_rule(json, 1)?;
        let parts = rule.walk();
        let corners = |rule: &&Rule| match rule {
            Rule::Area(area) => area.rings().iter().map(Vec::len).sum(),
            _ => 0,
        };
        if parts.len() > MAX_TESTS {
            Err(BadRule::here(format!("a rule may have at most {MAX_TESTS} parts")))
        } else if parts.iter().map(corners).sum::<usize>() > MAX_CORNERS {
            Err(BadRule::here(format!(
                "the areas of a rule may have at most {MAX_CORNERS} corners; loading a file simplifies one"
            )))
        } else {
            Ok(rule)
        }
    }

    pub fn to_json(&self) -> Value {
        let each = |parts: &[Rule]| parts.iter().map(Self::to_json).collect::<Vec<_>>();
        match self {
            Self::All(parts) => json!({"all": each(parts)}),
            Self::Any(parts) => json!({"any": each(parts)}),
            Self::Not(part) => json!({"not": part.to_json()}),
            Self::Tag(tag) => json!({"tag": tag}),
            Self::Organisation(name) => json!({"organisation": name}),
            Self::MemberOf(group) => json!({"member_of": group}),
            Self::AffiliatedTo(group) => json!({"affiliated_to": group}),
            Self::Within(metres) if metres.fract() == 0.0 => json!({"within_m": *metres as u64}),
            Self::Within(metres) => json!({"within_m": metres}),
            Self::Area(area) => json!({"area": geojson::write(area)}),
            Self::Nearest(Nearest { count, of, .. }) => {
                json!({"nearest": {"count": count, "of": of.to_json()}})
            }
        }
    }
}

fn read_rule(json: &Value, depth: usize) -> Result<Rule, BadRule> {
    if depth > MAX_DEPTH {
        return Err(BadRule::here(format!("rules may be nested at most {MAX_DEPTH} deep")));
    }
    let Some((test, value)) =
        json.as_object().filter(|o| o.len() == 1).and_then(|o| o.iter().next())
    else {
        return Err(BadRule::here(format!("a rule is an object with exactly one of {TESTS}")));
    };
    let inner = |json: &Value| read_rule(json, depth + 1);
    let rule = match test.as_str() {
        "all" => list(value, "add at least one test", inner).map(Rule::All),
        "any" => list(value, "add at least one test", inner).map(Rule::Any),
        "not" => inner(value).map(|rule| Rule::Not(rule.into())),
        "tag" => tag(value).map(Rule::Tag),
        "organisation" => {
            text(value, "name an organisation").map(|name| Rule::Organisation(name.into()))
        }
        "member_of" => group(value).map(Rule::MemberOf),
        "affiliated_to" => group(value).map(Rule::AffiliatedTo),
        "within_m" => metres(value).map(Rule::Within),
        "area" => area(value).map(|area| Rule::Area(area.into())),
        "nearest" => nearest(value, inner).map(Rule::Nearest),
        _ => Err(BadRule::here(format!("there is no such test; use {TESTS}"))),
    };
    rule.map_err(|bad| bad.under(test))
}

fn text<'a>(json: &'a Value, if_empty: &str) -> Result<&'a str, BadRule> {
    match json.as_str().map(str::trim) {
        None | Some("") => Err(BadRule::here(if_empty)),
        Some(text) if text.chars().count() > MAX_TEXT_CHARS => {
            Err(BadRule::here(format!("this is longer than {MAX_TEXT_CHARS} characters")))
        }
        Some(text) => Ok(text),
    }
}

fn tag(json: &Value) -> Result<String, BadRule> {
    let tag = text(json, "name a tag")?;
    let is_one_word = !tag.contains(|c: char| c.is_whitespace() || c == ',' || c == ';');
    is_one_word.then(|| tag.to_lowercase()).ok_or_else(|| BadRule::here("a tag is one word"))
}

fn group(json: &Value) -> Result<GroupId, BadRule> {
    let id =
        json.as_str().filter(|id| !id.is_empty()).ok_or_else(|| BadRule::here("name a group"))?;
    id.parse().map_err(|bad: mcptt::BadIdentity| BadRule::here(bad.to_string()))
}

fn metres(json: &Value) -> Result<f64, BadRule> {
    let metres = json.as_f64().filter(|&metres| metres > 0.0 && metres <= 40e6);
    metres.ok_or_else(|| BadRule::here("give a distance in metres, above 0 and up to 40,000 km"))
}

/// GeoJSON, or the text of a GeoJSON or KML file.
fn area(json: &Value) -> Result<Area, BadRule> {
    match json.as_str() {
        Some(text) => exact_area(text).map_err(BadRule::here),
        None => Shapes::read(json)?.into_area(),
    }
}

fn nearest(
    json: &Value,
    inner: impl Fn(&Value) -> Result<Rule, BadRule>,
) -> Result<Nearest, BadRule> {
    let mut keys = json.as_object().into_iter().flat_map(Map::keys);
    if let Some(stray) = keys.find(|key| !["count", "of"].contains(&key.as_str())) {
        return Err(BadRule::here("nearest has only count and of").under(stray));
    }
    let count = json["count"].as_u64().filter(|count| (1..=MAX_NEAREST).contains(count));
    let bad_count =
        || BadRule::here(format!("give a whole number from 1 to {MAX_NEAREST}")).under("count");
    Ok(Nearest {
        count: count.ok_or_else(bad_count)? as usize,
        of: inner(&json["of"]).map_err(|bad| bad.under("of"))?.into(),
        ranking: Vec::new(),
    })
}
