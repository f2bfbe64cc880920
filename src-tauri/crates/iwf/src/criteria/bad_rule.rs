//! A fault in a rule, with a pointer (RFC 6901) to the part at fault.

use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at /rule{pointer}: {cause}")]
pub struct BadRule {
    /// From the top of the rule, such as `/all/1/within_m`.
    pub pointer: String,
    pub cause: String,
}

impl BadRule {
    pub(super) fn here(cause: impl Into<String>) -> Self {
        Self { pointer: String::new(), cause: cause.into() }
    }

    pub(super) fn under(self, key: impl ToString) -> Self {
        let key = key.to_string().replace('~', "~0").replace('/', "~1");
        Self { pointer: format!("/{key}{}", self.pointer), ..self }
    }
}

pub(super) fn list<T>(
    json: &Value,
    if_empty: &str,
    mut read: impl FnMut(&Value) -> Result<T, BadRule>,
) -> Result<Vec<T>, BadRule> {
    let items = json.as_array().ok_or_else(|| BadRule::here("this must be a list"))?;
    if items.is_empty() {
        return Err(BadRule::here(if_empty));
    }
    items
        .iter()
        .enumerate()
        .map(|(index, item)| read(item).map_err(|bad| bad.under(index)))
        .collect()
}
