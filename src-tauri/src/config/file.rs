//! The text of `tocsin.toml`: its template, and a console's edits, which keep the comments.

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};
use toml_edit::{DocumentMut, Item, ser::ValueSerializer};

pub const TEMPLATE: &str = include_str!("tocsin.toml");

/// The template with its defaults in force.
pub(crate) fn defaults() -> String {
    TEMPLATE.replace("\n# ", "\n")
}

/// The others take effect only when the whole program starts, or name files on its machine.
const TABLES: [&str; 8] =
    ["sip", "alerts", "history", "trace", "positions", "priority", "calls", "media"];

/// Each list of tables, with the key that names an item and the key that is secret.
const LISTS: [(&str, &str, &str); 2] =
    [("radio", "system", "passphrase"), ("webhook", "url", "secret")];
const MASK: &str = "********";

/// An error quotes its line, unless that may hold a secret.
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let number = before.matches('\n').count() + 1;
        let line = text.lines().nth(number - 1).unwrap_or_default();
        let mut secrets = LISTS.iter().map(|list| list.2).chain(["password"]);
        let error = match secrets.find(|key| line.contains(key)) {
            _ if error.message().starts_with("unknown field") => {
                anyhow!("line {number}: {}", error.message())
            }
            Some(key) => anyhow!("line {number} cannot be read; a {key} is text in quotes"),
            None => error.into(),
        };
        explain(error, line)
    })
}

/// Text that was pasted from a document has characters that look like TOML's own.
fn explain(error: anyhow::Error, line: &str) -> anyhow::Error {
    let is_lookalike = |&c: &char| {
        !c.is_ascii() && (c.is_whitespace() || mcptt::text::is_invisible(c) || "“”‘’".contains(c))
    };
    match line.chars().find(is_lookalike).map(u32::from) {
        Some(code) => error.context(format!(
            "the line has U+{code:04X}, which is no plain space or quote; type it again"
        )),
        None => error,
    }
}

/// What the file sets, and the defaults.
pub(crate) fn read(text: &str) -> Result<Value> {
    let pick = |text: &str| {
        let mut all: Map<String, Value> = parse(text)?;
        all.retain(|name, _| {
            TABLES.contains(&name.as_str()) || LISTS.iter().any(|list| list.0 == name)
        });
        for (list, _, secret) in LISTS {
            let items = all.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
            items.filter_map(|item| item.get_mut(secret)).for_each(|value| *value = MASK.into());
        }
        if let Some(password) = all.get_mut("sip").and_then(|sip| sip.get_mut("password")) {
            *password = MASK.into();
        }
        anyhow::Ok(all)
    };
    Ok(json!({"set": pick(text)?, "defaults": pick(&defaults())?}))
}

/// The new text, and the names of the keys that differ.
pub(crate) fn change(text: &str, change: Map<String, Value>) -> Result<(String, Vec<String>)> {
    let (old, mut document): (Value, DocumentMut) = (parse(text)?, text.parse()?);
    let mut changed = Vec::new();
    for (name, new) in change {
        match (new, LISTS.iter().find(|list| list.0 == name)) {
            (Value::Array(mut items), Some(&(_, key, secret)))
                if items.iter().all(Value::is_object) =>
            {
                let earlier = old[&name].as_array().cloned().unwrap_or_default();
                for item in items.iter_mut().filter(|item| item[secret] == MASK) {
                    let same = earlier.iter().find(|earlier| earlier[key] == item[key]);
                    item[secret] = same
                        .with_context(|| format!("{name}: give the {secret} again"))?[secret]
                        .clone();
                }
                if items != earlier {
                    let tables = to_item(&items.into())?.into_array_of_tables();
                    document[&name] = tables.map_or(Item::None, Item::ArrayOfTables);
                    changed.push(name);
                }
            }
            (Value::Object(keys), None) if TABLES.contains(&name.as_str()) => {
                let differs = |(key, value): &(String, Value)| {
                    old[&name][key] != *value && !(key == "password" && *value == MASK)
                };
                for (key, value) in keys.into_iter().filter(differs) {
                    let table = document.entry(&name).or_insert_with(toml_edit::table);
                    ensure!(table.is_table_like(), "{name} is not a table");
                    table[&key] = if value.is_null() { Item::None } else { to_item(&value)? };
                    changed.push(format!("{name}.{key}"));
                }
            }
            _ => bail!("{name} cannot be changed in this way; edit tocsin.toml"),
        }
    }
    Ok((document.to_string(), changed))
}

fn to_item(value: &Value) -> Result<Item> {
    Ok(Item::Value(value.serialize(ValueSerializer::new())?))
}
