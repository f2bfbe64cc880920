//! What a response means for the request's owner, and what it says about the core.

use std::{sync::LazyLock, time::Duration};

use mcptt::{Outcome, headers};
use memchr::memmem::Finder;
use rsipstack::rsip::{Response, SipMessage};

use super::request::BRANCH;
use crate::transport::{Failure, first, parser};

/// A response to a non-INVITE request.
pub enum Received {
    Provisional,
    /// A 200, which is not parsed.
    Ok,
    Other(Box<Response>),
}

/// The number in the branch and the response, if this answers one of our non-INVITE requests.
pub fn parse_non_invite(bytes: &[u8]) -> Option<(u64, Received)> {
    static FINDER: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(BRANCH));
    let rest = bytes.trim_ascii_start().strip_prefix(b"SIP/2.0 ")?;
    let digits = rest[FINDER.find(rest)? + BRANCH.len()..].get(..16)?;
    let branch = u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
    let received = match rest {
        [b'1', ..] => Received::Provisional,
        [b'2', b'0', b'0', b' ', ..] => Received::Ok,
        _ => match parser::parse(bytes).ok()? {
            SipMessage::Response(response) => Received::Other(response.into()),
            SipMessage::Request(_) => return None,
        },
    };
    Some((branch, received))
}

pub fn outcome(response: &Response) -> Outcome {
    let header = |names| first(&response.headers, names);
    let seconds = |value: &str| value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    match response.status_code.code() {
        200..=299 => Outcome::Accepted,
        408 => Outcome::TimedOut,
        status => Outcome::Rejected {
            status,
            warning: headers::warning_text(header(&["Warning"])),
            retry_after: seconds(header(&["Retry-After"])).map(Duration::from_secs),
        },
    }
}

/// `None` if the response shows that the request got beyond the core.
pub fn failure(response: &Response) -> Option<Failure> {
    let (status, warning) = match outcome(response) {
        Outcome::Rejected { status, warning, .. } => (status, warning),
        Outcome::TimedOut => return Some(silence()),
        _ => return None,
    };
    // An MCPTT server explains itself with a body, or with a numbered warning (4.4).
    let is_numbered = |text: &String| text.starts_with(|c: char| c.is_ascii_digit());
    if !response.body.is_empty() || warning.as_ref().is_some_and(is_numbered) {
        return None;
    }
    let (threshold, is_transient, what) = match status {
        422 | 423 | 480..=482 | 486..=489 | 491 | 600.. => return None,
        // This is also what a handset that is switched off gets.
        404 => (5, true, "finds none of the recipients"),
        477 | 478 => (2, true, "cannot reach its next hop"),
        500..=599 => (2, true, "fails our other requests"),
        _ => (2, false, "refuses our other requests"),
    };
    let detail = warning.map(|text| format!(": {text}")).unwrap_or_default();
    let cause = format!("it answers OPTIONS, but {what} ({status}{detail})");
    Some(Failure { cause, threshold, is_transient })
}

pub fn silence() -> Failure {
    let cause = "it answers OPTIONS, but no other request gets an answer".into();
    Failure { cause, threshold: 5, is_transient: true }
}
