//! What the outcome of a request means (ours).

use std::time::Duration;

use mcptt::Outcome;

use crate::{config::DeliveryPolicy, context::Purpose};

/// What has come of a request, with the cause of a failure.
#[derive(Clone)]
pub(crate) enum Settled {
    Accepted,
    Retrying(String),
    Failed(String),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Failure {
    /// The recipient itself has said no.
    Refused,
    /// The handset is switched off, or out of coverage.
    Absent,
    /// Something on the way has failed, or the recipient is busy.
    Temporary,
}

impl Failure {
    pub fn of(outcome: &Outcome, purpose: Purpose, policy: DeliveryPolicy) -> Option<Self> {
        let absent = if purpose.is_request() { Self::Temporary } else { Self::Absent };
        Some(match outcome {
            Outcome::Accepted => return None,
            Outcome::Unsent(_) => Self::Temporary,
            Outcome::TimedOut | Outcome::Rejected { status: 408 | 480, .. } => absent,
            Outcome::Rejected { status: 486 | 500..=599, .. } => Self::Temporary,
            Outcome::Rejected { .. } if !policy.retries_unknown_codes => Self::Refused,
            // RFC 6665 4.2.2
            Outcome::Rejected { status: 404 | 481, .. } if purpose == Purpose::Notify => {
                Self::Refused
            }
            // A controlling function gives its 404 an MCPTT warning, and a proxy does not.
            Outcome::Rejected { status: 404, warning: Some(_), .. } if purpose.is_request() => {
                Self::Refused
            }
            Outcome::Rejected { status: 404, .. } => absent,
            Outcome::Rejected { status, .. } if is_refusal(*status) => Self::Refused,
            Outcome::Rejected { .. } => Self::Temporary,
        })
    }
}

fn is_refusal(status: u16) -> bool {
    matches!(
        status,
        400 | 403 | 405 | 406 | 410 | 413..=416 | 420 | 423 | 488 | 489 | 603 | 604 | 606
    )
}

/// Whether the other end of a dialog has said no. There, a 500 is its own too.
pub(crate) fn is_refused_in_call(outcome: &Outcome) -> bool {
    matches!(outcome, &Outcome::Rejected { status, .. } if status == 500 || is_refusal(status))
}

/// Whether a request that failed may have arrived all the same.
pub(super) fn may_have_arrived(outcome: &Outcome) -> bool {
    !matches!(outcome, Outcome::Rejected { status, .. } if !matches!(status, 408 | 504))
}

pub(super) fn retry_after(outcome: &Outcome) -> Duration {
    if let Outcome::Rejected { retry_after: Some(wait), .. } = outcome {
        *wait
    } else {
        Duration::ZERO
    }
}

/// Why a request failed, in a dispatcher's words.
pub(crate) fn cause_of(outcome: &Outcome) -> String {
    let (status, warning) = match outcome {
        Outcome::Accepted => return String::new(),
        Outcome::TimedOut => return "no answer".into(),
        Outcome::Unsent(cause) => return cause.clone(),
        Outcome::Rejected { status, warning, .. } => (status, warning),
    };
    let meaning = match status {
        404 => "unknown there",
        408 => "no answer",
        477 | 478 => "not passed on",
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
