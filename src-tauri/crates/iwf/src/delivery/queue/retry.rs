//! Which failures are tried again, and when (ours).

use std::time::Duration;

use mcptt::Outcome;

const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub(super) struct Failure {
    pub cause: String,
    /// How long to wait before the next attempt, if there is any point in one.
    pub wait: Option<Duration>,
}

/// Judges the outcome of an attempt that follows `earlier` failed ones.
pub(super) fn failure(outcome: &Outcome, earlier: u32) -> Option<Failure> {
    let back_off = FIRST_WAIT.saturating_mul(2_u32.saturating_pow(earlier)).min(LONGEST_WAIT);
    let (cause, wait) = match outcome {
        Outcome::Accepted => return None,
        Outcome::TimedOut => ("no answer".to_owned(), Some(back_off)),
        Outcome::Unsent(cause) => (cause.clone(), Some(back_off)),
        Outcome::Rejected { status, warning, retry_after } => {
            let is_temporary = matches!(status, 408 | 480 | 486 | 500..=599);
            let wait = retry_after.unwrap_or_default().clamp(back_off, LONGEST_WAIT);
            (describe(*status, warning.as_deref()), is_temporary.then_some(wait))
        }
    };
    Some(Failure { cause, wait })
}

/// Why a request failed, in a dispatcher's words.
pub(crate) fn cause_of(outcome: &Outcome) -> String {
    failure(outcome, 0).map(|failure| failure.cause).unwrap_or_default()
}

fn describe(status: u16, warning: Option<&str>) -> String {
    let meaning = match status {
        404 => "unknown there",
        408 => "no answer",
        480 => "unavailable",
        486 => "busy",
        500..=599 => "server fault",
        _ => "refused",
    };
    match warning {
        Some(warning) => format!("{meaning} ({status}, {warning})"),
        None => format!("{meaning} ({status})"),
    }
}
