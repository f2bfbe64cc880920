//! Acknowledging, handing over, notes and silence.

use std::time::Duration;

use super::Note;
use crate::{
    context::{Context, Message},
    state::{AlertId, Alerts, Attention, Declined, Emergencies, Event, IncidentId, Prompt},
};

/// In a flood, a silence is logged against the oldest alerts only.
const MAX_SILENCE_ENTRIES: usize = 50;

/// An owner may hand over, and a supervisor may for anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Authority {
    Owner,
    Supervisor,
}

pub(crate) fn acknowledge(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: IncidentId,
    by: &str,
    seen: Option<u32>,
) -> Result<(), Declined> {
    match id.ownership(alerts, emergencies).filter(|it| it.attention == Attention::Wanted) {
        Some(it) if seen.is_some_and(|seen| seen != it.revision) => return Err(Declined::Changed),
        Some(_) => {
            id.assign(
                alerts,
                emergencies,
                (Attention::Given { by: by.into(), at: cx.now.wall }, None),
            );
            cx.log_incident(id, Some(by), Event::Acknowledged { by });
        }
        None if clear_prompt(cx, alerts, emergencies, id, by) => {
            cx.log_incident(id, Some(by), Event::Reaffirmed { by });
        }
        None => {}
    }
    Ok(())
}

pub(crate) fn hand_over(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: IncidentId,
    by: &str,
    authority: Authority,
    to: &str,
) -> Result<(), Declined> {
    let open = id.ownership(alerts, emergencies).filter(|it| it.is_open).ok_or(Declined::Closed)?;
    if authority == Authority::Owner && !open.is_with(by) {
        return Err(Declined::NotOwner);
    }
    let prompt = (!to.eq_ignore_ascii_case(by)).then_some(Prompt::HandedOver);
    id.assign(alerts, emergencies, (Attention::Given { by: to.into(), at: cx.now.wall }, prompt));
    cx.log_incident(id, Some(by), Event::HandedOver { by, to });
    Ok(())
}

pub(crate) fn add_note(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: AlertId,
    by: &str,
    Note(text): &Note,
) {
    cx.log(id, Some(by), Event::Note { by, text });
    clear_prompt(cx, alerts, emergencies, IncidentId::Alert(id), by);
}

/// Any action by the owner shows that it is not forgotten. Says whether there was a prompt.
fn clear_prompt(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    id: IncidentId,
    by: &str,
) -> bool {
    let own = id.ownership(alerts, emergencies).filter(|it| it.is_open && it.is_with(by));
    own.is_some_and(|own| {
        id.assign(alerts, emergencies, (own.attention, None));
        cx.send(Message::OwnerActive(id));
        own.prompt.is_some()
    })
}

pub(crate) fn log_silence(
    cx: &mut Context,
    alerts: &Alerts,
    emergencies: &Emergencies,
    by: &str,
    period: Duration,
) {
    for alert in alerts.iter().filter(|alert| alert.is_sounding()).take(MAX_SILENCE_ENTRIES) {
        cx.log(alert.id, Some(by), Event::Silenced { by, period });
    }
    for emergency in emergencies.iter().filter(|e| e.is_sounding()).take(MAX_SILENCE_ENTRIES) {
        cx.log_emergency(emergency.id, Some(by), Event::Silenced { by, period });
    }
}
