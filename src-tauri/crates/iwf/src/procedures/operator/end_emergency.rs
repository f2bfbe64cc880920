//! Ending an in-progress emergency from a supervisor's desk.

use mcptt::GroupId;

use super::{Decision, Note, cancel_alert, ownership};
use crate::{
    context::{Context, LocalRequest},
    procedures::common::emergency_end,
    state::{Alerts, Declined, Emergencies, Emergency, EmergencyId, Event, IncidentId},
};

/// What becomes of the open alerts when a supervisor ends an emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenAlerts {
    Stay,
    AreCancelled,
}

pub(crate) fn of_group(
    cx: &Context,
    emergencies: &Emergencies,
    group: &GroupId,
) -> Result<EmergencyId, Declined> {
    match emergencies.of(&group.into()) {
        Some(emergency) => Ok(emergency.id),
        None if cx.directory.groups.contains_key(group) => Err(Declined::NotInEmergency),
        None => Err(Declined::UnknownGroup),
    }
}

pub(crate) fn end(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: EmergencyId,
    decision: &Decision,
    open_alerts: OpenAlerts,
) -> Result<(), Declined> {
    let emergency = emergencies.get(id).filter(|e| e.ended.is_none()).cloned();
    let emergency = emergency.ok_or(Declined::NotInEmergency)?;
    note_and_acknowledge(cx, alerts, emergencies, id, decision)?;
    let open =
        alerts.active_in(&emergency.scope).filter(|_| open_alerts == OpenAlerts::AreCancelled);
    let mut open: Vec<_> = open.map(|alert| alert.id).collect();
    // A private call's alert is cancelled by the request that ends its emergency.
    if emergency.scope.group().is_none() {
        open.drain(..).for_each(|id| cancel_alert::cancel(cx, alerts, emergencies, id, decision));
    }
    if !emergency.is_being_ended() {
        cx.send(LocalRequest::EndEmergency(id, decision.canceller()));
    }
    open.into_iter().for_each(|id| cancel_alert::cancel(cx, alerts, emergencies, id, decision));
    Ok(())
}

/// When the other end would not end it (ours).
pub(crate) fn end_here_only(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: EmergencyId,
    decision @ Decision { operator: by, .. }: &Decision,
) -> Result<(), Declined> {
    let failed = emergencies.get(id).filter(|e| e.ended.is_none() && e.fault.is_some());
    let Emergency { scope, state, .. } = failed.cloned().ok_or(Declined::NoFailedCancel)?;
    note_and_acknowledge(cx, alerts, emergencies, id, decision)?;
    cx.log_emergency(id, Some(by), Event::EndedHereOnly { by });
    emergency_end::clear(cx, emergencies, &scope, &decision.canceller());
    // The record keeps that the other end never agreed.
    emergencies.edit(id, |emergency| emergency.state = state);
    Ok(())
}

fn note_and_acknowledge(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: EmergencyId,
    Decision { operator: by, note, .. }: &Decision,
) -> Result<(), Declined> {
    if let Some(Note(text)) = note {
        cx.log_emergency(id, Some(by), Event::Note { by, text });
    }
    ownership::acknowledge(cx, alerts, emergencies, IncidentId::Emergency(id), by, None)
}
