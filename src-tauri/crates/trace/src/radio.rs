//! A message from or to a radio, in terms that are common to all links.

use iwf::{AlertId, CallCommand, RadioAddress, RadioEvent, RadioRequest, Signal, Transmission};
use mcptt::{GroupId, Position, UserId};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RadioMessage {
    pub(crate) system: String,
    /// Such as `talkgroup 9`.
    pub(crate) party: String,
    pub(crate) title: &'static str,
    pub(crate) user: Option<UserId>,
    pub(crate) group: Option<GroupId>,
    pub(crate) alert: Option<AlertId>,
    pub(crate) position: Option<Position>,
    pub(crate) refusal: Option<String>,
    pub(crate) is_about_alert: bool,
    pub(crate) is_about_call: bool,
    /// Whether it raises an alert or an emergency.
    pub(crate) is_raise: bool,
}

impl RadioMessage {
    /// Positions, and a radio's mere use of a talkgroup, are too many to keep.
    pub fn received(
        radio: &RadioAddress,
        event: &RadioEvent,
        (user, group): (Option<UserId>, Option<GroupId>),
    ) -> Option<Self> {
        let (request, fix, is_raise) = match event {
            RadioEvent::Alarm(alarm) => (RadioRequest::Alarm, alarm.fix, true),
            RadioEvent::Cancel { .. } => (RadioRequest::Cancel, None, false),
            RadioEvent::Affiliate { .. } => (RadioRequest::Affiliate, None, false),
            RadioEvent::Deaffiliate { .. } => (RadioRequest::Deaffiliate, None, false),
            RadioEvent::Call(order) => (
                order.verb.request(),
                order.fix,
                matches!(
                    order.verb,
                    CallCommand::Emergency | CallCommand::Call { is_emergency: true, .. }
                ),
            ),
            RadioEvent::Position(_) | RadioEvent::Heard { .. } => return None,
        };
        let usual = Self::about(request);
        Some(Self {
            system: radio.system.clone(),
            party: format!("radio {}", radio.number),
            title: request.into(),
            user,
            group,
            position: fix.map(|fix| fix.position),
            is_about_alert: usual.is_about_alert
                || matches!(event, RadioEvent::Call(order) if order.with_alert),
            is_raise,
            ..usual
        })
    }

    pub fn transmitted(transmission: Transmission) -> Self {
        let Transmission { system, to, signal, alert, user, group, position, .. } = transmission;
        let usual = match &signal {
            Signal::Outcome(outcome) => Self {
                title: if outcome.refusal.is_some() { "refused" } else { "accepted" },
                refusal: outcome.refusal.clone(),
                ..Self::about(outcome.request)
            },
            other => Self {
                title: other.into(),
                is_about_alert: alert.is_some(),
                is_about_call: !matches!(other, Signal::Alarm | Signal::Position | Signal::Cancel),
                ..Self::default()
            },
        };
        Self { system, party: to.to_string(), user: Some(user), group, alert, position, ..usual }
    }

    pub(crate) fn unreadable(system: &str) -> Self {
        Self { system: system.into(), title: "fault", ..Self::default() }
    }

    fn about(request: RadioRequest) -> Self {
        use RadioRequest::{Affiliate, Alarm, Cancel, Deaffiliate};
        Self {
            is_about_alert: matches!(request, Alarm | Cancel),
            is_about_call: !matches!(request, Alarm | Cancel | Affiliate | Deaffiliate),
            ..Self::default()
        }
    }
}
