//! The columns that alerts and emergencies share: acknowledgement, escalation and closing.

use iwf::{Attention, Cancellation, Escalation};

use crate::{
    error::Result,
    table::{parse_optional, time},
};

/// Who, when, and whether it was missed.
pub(crate) fn attention_columns(attention: &Attention) -> (Option<String>, Option<i64>, bool) {
    match attention {
        Attention::Given { by, at } => (Some(by.clone()), Some(at.as_millisecond()), false),
        other => (None, None, *other == Attention::Missed),
    }
}

pub(crate) fn attention(
    (by, at, missed): (Option<String>, Option<i64>, bool),
) -> Result<Attention> {
    Ok(match by.zip(at) {
        Some((by, at)) => Attention::Given { by, at: time(at)? },
        None if missed => Attention::Missed,
        None => Attention::Wanted,
    })
}

pub(crate) fn cancellation(
    by: Option<String>,
    at: Option<i64>,
    reason: Option<String>,
) -> Result<Option<Cancellation>> {
    let Some((by, at)) = by.zip(at) else { return Ok(None) };
    Ok(Some(Cancellation { at: time(at)?, by, reason: parse_optional(reason)? }))
}

pub(crate) fn vigil(prompt: Option<String>, first_taken: Option<i64>) -> Result<Escalation> {
    Ok(Escalation {
        prompt: parse_optional(prompt)?,
        first_taken: first_taken.map(time).transpose()?,
    })
}
