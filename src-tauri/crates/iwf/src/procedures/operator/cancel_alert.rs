//! Cancelling an alert from a desk.

use super::{Decision, ownership};
use crate::{
    context::{Context, LocalRequest},
    procedures::common::alert_cancel,
    state::{Alert, AlertId, Alerts, Declined, Emergencies, Event, Mea},
};

pub(crate) fn cancel(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: AlertId,
    decision: &Decision,
) {
    if let Some(note) = &decision.note {
        ownership::add_note(cx, alerts, emergencies, id, &decision.operator, note);
    }
    cx.send(LocalRequest::CancelAlert(id, decision.canceller()));
}

/// For a supervisor, when the controlling function would not cancel (ours).
pub(crate) fn close_here_only(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: AlertId,
    decision @ Decision { operator: by, note, .. }: &Decision,
) -> Result<(), Declined> {
    let has_failed = |alert: &&Alert| {
        alert.is_pending(Mea::Initiated) && alert.remote.iter().any(|r| r.cancelling.is_some())
    };
    let remote = alerts.get(id).filter(has_failed).ok_or(Declined::NoFailedCancel)?.remote.clone();
    note.iter().for_each(|note| ownership::add_note(cx, alerts, emergencies, id, by, note));
    cx.log(id, Some(by), Event::ClosedHereOnly { by });
    alert_cancel::close(cx, alerts, id, &decision.canceller());
    // The record keeps that the other system never agreed.
    alerts.edit(id, |alert| alert.remote = remote);
    Ok(())
}
