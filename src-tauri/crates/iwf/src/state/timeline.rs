//! The append-only record of who did what, and the words that it is written in.

use std::{fmt, time::Duration};

use jiff::Timestamp;
use strum::IntoStaticStr;

use super::{AlertId, CancelReason, Criterion, EmergencyId, IncidentId, Signal, Target};
use crate::condition::Condition;

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub at: Timestamp,
    pub alert: Option<AlertId>,
    pub emergency: Option<EmergencyId>,
    /// An operator's name or a user's identity. `None` is Tocsin itself.
    pub actor: Option<String>,
    /// A stable word for programs.
    pub kind: String,
    pub text: String,
}

impl Entry {
    /// An entry about no alert and no emergency, such as a change to the directory.
    pub fn general(at: Timestamp, actor: Option<&str>, kind: &str, text: String) -> Self {
        let (actor, kind) = (actor.map(Into::into), kind.into());
        Self { at, alert: None, emergency: None, actor, kind, text }
    }
}

impl IncidentId {
    pub fn covers(self, entry: &Entry) -> bool {
        match self {
            Self::Alert(id) => entry.alert == Some(id),
            Self::Emergency(id) => entry.emergency == Some(id),
        }
    }
}

#[derive(IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Event<'a> {
    Raised {
        unit: &'a str,
        group: &'a str,
    },
    Repeated,
    Test {
        by: &'a str,
    },
    Refused {
        why: &'a str,
    },
    PositionUnreadable {
        why: &'a str,
    },
    Affiliated {
        unit: &'a str,
        group: &'a str,
    },
    RadiosUntold {
        count: usize,
    },
    Delivery(&'a str),
    Undelivered {
        what: &'a str,
        to: &'a str,
        why: &'a str,
    },
    Acknowledged {
        by: &'a str,
    },
    Escalated {
        owner: Option<&'a str>,
    },
    Reminded {
        owner: &'a str,
    },
    Reaffirmed {
        by: &'a str,
    },
    HandedOver {
        by: &'a str,
        to: &'a str,
    },
    Silenced {
        by: &'a str,
        period: Duration,
    },
    Note {
        by: &'a str,
        text: &'a str,
    },
    Cancelled {
        by: &'a str,
        reason: Option<CancelReason>,
    },
    CancelRefused {
        by: &'a str,
    },
    CancelOfRefused {
        by: &'a str,
    },
    Missed,
    Deaffiliated {
        unit: &'a str,
        group: &'a str,
    },
    Transmitted(&'a Signal, &'a str, Target),
    ControllerAccepted {
        who: &'a str,
    },
    ControllerFailed {
        who: &'a str,
        asked: &'a str,
        why: &'a str,
    },
    CancelAsked {
        by: &'a str,
        whom: &'a str,
        reason: Option<CancelReason>,
    },
    ClosedHereOnly {
        by: &'a str,
    },
    Joined {
        who: String,
    },
    Left {
        who: String,
    },
    Doubt(&'a str),
    CriteriaEdited {
        by: &'a str,
    },
    CriterionSaved(&'a Criterion),
    EmergencyBegan {
        condition: Condition,
        unit: &'a str,
        group: &'a str,
    },
    EmergencyJoined {
        unit: &'a str,
    },
    EmergencyRefused {
        unit: &'a str,
        why: &'a str,
    },
    EmergencyEnded {
        condition: Condition,
        by: &'a str,
        group: &'a str,
        reason: Option<CancelReason>,
    },
    EndAsked {
        by: &'a str,
        reason: Option<CancelReason>,
    },
    EndFailed {
        why: &'a str,
    },
    EndedHereOnly {
        by: &'a str,
    },
    CallEnded {
        why: &'a str,
    },
    CallFailed {
        why: &'a str,
    },
}

impl Event<'_> {
    pub fn entry(self, at: Timestamp, actor: Option<&str>) -> Entry {
        Entry::general(at, actor, (&self).into(), self.to_string())
    }
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Raised { unit, group } => write!(f, "Emergency alert from {unit} in {group}"),
            Self::Test { by } => write!(f, "This is a test, raised by {by} from the console"),
            Self::Repeated => write!(f, "Pressed again"),
            Self::Refused { why } => write!(f, "Refused, so nobody else was told: {why}"),
            Self::PositionUnreadable { why } => write!(f, "The location gave no position: {why}"),
            Self::Affiliated { unit, group } => write!(f, "{unit} affiliated to {group}"),
            Self::RadiosUntold { count } => {
                write!(f, "{} on radio not told: their system has no link", Members(count))
            }
            Self::Undelivered { what, to, why } => {
                write!(f, "The {what} did not reach {to}: {why}")
            }
            Self::Acknowledged { by } => write!(f, "Acknowledged by {by}"),
            Self::Escalated { owner: None } => {
                write!(f, "Escalated to supervisors: nobody has acknowledged it")
            }
            Self::Escalated { owner: Some(owner) } => {
                write!(f, "Escalated to supervisors: {owner} has not answered")
            }
            Self::Reminded { owner } => write!(f, "{owner} was reminded of it"),
            Self::Reaffirmed { by } => write!(f, "{by} confirmed having it"),
            Self::HandedOver { by, to } if by == to => write!(f, "Taken over by {by}"),
            Self::HandedOver { by, to } => write!(f, "Handed over to {to} by {by}"),
            Self::Silenced { by, period } => {
                write!(f, "Tone silenced for {} s by {by}", period.as_secs())
            }
            Self::Note { by, text } => write!(f, "Note by {by}: {text}"),
            Self::Cancelled { by, reason } => write!(f, "Cancelled by {by}{}", because(reason)),
            Self::CancelRefused { by } => write!(f, "{by} tried to cancel, without the right to"),
            Self::CancelOfRefused { by } => {
                write!(f, "{by} sent a cancel; a refused alert stays until an operator closes it")
            }
            Self::Joined { ref who } => write!(f, "Joined: {who}"),
            Self::Left { ref who } => write!(f, "Left: {who}"),
            Self::Delivery(text) | Self::Doubt(text) => f.write_str(text),
            Self::CriteriaEdited { by } => write!(f, "Its criteria were edited by {by}"),
            Self::CriterionSaved(Criterion { name, version, rule, author, .. }) => {
                let verb = if rule.is_some() { "saved" } else { "removed" };
                write!(f, "Criterion {name} {verb} by {author}, as version {version}")
            }
            Self::Deaffiliated { unit, group } => write!(f, "{unit} left {group}"),
            Self::Transmitted(signal, system, to) => {
                write!(f, "The {} was sent to {} {to}", <&str>::from(signal), system.to_uppercase())
            }
            Self::ControllerAccepted { who } => write!(f, "The {who} accepted the alert"),
            Self::ControllerFailed { who, asked, why } => {
                write!(f, "The {who} did not take the {asked}: {why}")
            }
            Self::CancelAsked { by, whom, reason } => {
                write!(f, "{by} asked the {whom} to cancel{}", because(reason))
            }
            Self::ClosedHereOnly { by } => {
                write!(f, "Closed here only by {by}; the other system may still have the alert")
            }
            Self::Missed => write!(f, "Left the full queue before anyone saw it"),
            Self::EmergencyBegan { condition, unit, group } => {
                write!(f, "{} declared by {unit} in {group}", condition.noun())
            }
            Self::EmergencyJoined { unit } => write!(f, "{unit} declared it too"),
            Self::EmergencyRefused { unit, why } => {
                write!(f, "The request of {unit} failed: {why}")
            }
            Self::EmergencyEnded { condition, by, group, reason } => {
                write!(f, "{} in {group} ended by {by}{}", condition.noun(), because(reason))
            }
            Self::EndAsked { by, reason } => write!(f, "{by} asked to end it{}", because(reason)),
            Self::EndFailed { why } => write!(f, "The other end did not end it: {why}"),
            Self::EndedHereOnly { by } => {
                write!(f, "Ended here only by {by}; the other end may still have it")
            }
            Self::CallFailed { why } => {
                write!(f, "The emergency call that came with it failed: {why}")
            }
            Self::CallEnded { why } => write!(f, "The call ended: {why}"),
        }
    }
}

fn because(reason: Option<CancelReason>) -> &'static str {
    match reason {
        Some(CancelReason::FalseAlarm) => ": false alarm",
        Some(CancelReason::Resolved) => ": resolved",
        Some(CancelReason::Test) => ": test",
        None => "",
    }
}

/// A count of members, with its noun.
pub(crate) struct Members(pub usize);

impl fmt::Display for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} member{}", self.0, if self.0 == 1 { "" } else { "s" })
    }
}
