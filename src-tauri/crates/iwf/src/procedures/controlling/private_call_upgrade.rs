//! Upgrading a private call to an emergency: 111.1.1.4.3 from an MCPTT user, 111.1.1.4.5 for a radio.

use mcptt::{Bodies, Incoming, Info, Method, Refusal, UserId};

use super::private_emergency_cancellation;
use crate::{
    condition::Condition,
    context::{Context, Indication, Rejection, Transmit},
    procedures::common::{
        alert, authorisation,
        emergency::{declare, private_call_name},
        position, refused_alert,
        request::{info, sender},
    },
    state::{
        Alert, AlertId, Alerts, Calls, Emergencies, Mea, RadioRequest, Reason, RemoteAlert, Right,
        Scope, Transition,
    },
};

/// 111.1.1.4.3 from step 3, and its cancel. Returns what is not granted, for the INFO.
pub(crate) fn receive(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    message: &Incoming,
    asks: Indication,
) -> Result<Option<Info>, Rejection> {
    authorise(cx, emergencies, &sender(message)?, scope, asks)?;
    Ok(grant(cx, calls, emergencies, alerts, scope, message, asks))
}

pub(super) fn authorise(
    cx: &Context,
    emergencies: &Emergencies,
    user: &UserId,
    scope: &Scope,
    asks: Indication,
) -> Result<(), Rejection> {
    let (says, right) = match asks {
        Indication::Emergency { .. } if !emergencies.has_room_in(scope, cx.config.max_alerts) => {
            return Err(Rejection::new(Refusal::Congested, "too many emergencies are open"));
        }
        // 111.1.1.4.3 3) a), b), with the body of 106.3.3.1.14.
        Indication::Emergency { .. } => (
            Info { emergency: Some(false), alert: Some(false), ..Info::default() },
            Right::PrivateEmergency,
        ),
        Indication::EndEmergency { .. } if emergencies.of(scope).is_some() => {
            (Condition::Emergency.indication(Some(true)), Right::CancelPrivateEmergency)
        }
        Indication::ImminentPeril => {
            let why = "a private call has no imminent peril";
            return Err(Rejection::new(Refusal::InvalidCombination, why));
        }
        _ => return Ok(()),
    };
    authorisation::authorise(cx, user, right).map_err(|why| Rejection::unauthorised(says, why))
}

pub(super) fn grant(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    message: &Incoming,
    asks: Indication,
) -> Option<Info> {
    let (user, bodies) = (&sender(message).ok()?, message.bodies.as_ref().ok()?);
    position::pass_on(cx, user, bodies.location.as_ref());
    let with_alert = match asks {
        Indication::Emergency { with_alert } => with_alert,
        Indication::EndEmergency { with_alert } => {
            let owner = with_alert.then(|| bodies.info.originated_by.as_ref().unwrap_or(user));
            let cancel = private_emergency_cancellation::receive;
            return cancel(cx, calls, emergencies, alerts, scope, user, owner);
        }
        _ => return None,
    };
    // The text of 111.1.1.4.3 4) b) caches the alert unchecked. We cache an authorised one.
    let refusal = match authorisation::authorise(cx, user, Right::Alert) {
        Ok(()) if alert::is_congested(cx, alerts) => Some("too many alerts are open"),
        verdict => verdict.err(),
    };
    let refusal = refusal.filter(|_| with_alert);
    let press = Some(message).filter(|_| with_alert && refusal.is_none());
    let other = scope.other_than(user)?;
    let leg = calls.controlled(scope)?.leg_of(other);

    if let Some(leg) = leg.filter(|_| message.method == Method::Local) {
        // 111.1.1.4.5 2) a), with 106.2.8.3.2 1), 2) and 5): the emergency state, MEPC 2 and MEPP 4.
        declare(cx, emergencies, scope, user, Condition::Emergency, Transition::Asked);
        // 2) b), with 106.2.8.3.2 3) a): MPEA 2.
        let remote =
            RemoteAlert::new(cx.directory.server_of(other, cx.config), Mea::ConfirmPending);
        let alert =
            press.and_then(|press| cache_alert(cx, calls, alerts, scope, press, Some(remote)));
        // 3), 4) a), 5), 7). The leg does 1), 4), 6), 8) and 9), and caches the Contact of the 200.
        let reason = Reason::Upgrade { user: user.clone(), alert };
        calls.queue(leg, reason, upgrade_bodies(user, alert.and_then(|id| alerts.get(id)), bodies));
    } else {
        // Another radio of ours has no say in it.
        if message.method == Method::Local {
            cx.send_outcome(user, RadioRequest::Emergency, None);
        }
        // 111.1.1.4.3 4) a)
        let is_new =
            declare(cx, emergencies, scope, user, Condition::Emergency, Transition::Granted);
        // 4) b), and also for a user who was in the emergency without an alert (ours).
        let alert = press.and_then(|press| cache_alert(cx, calls, alerts, scope, press, None));
        // 5) A radio has been told by now. Its answer is never waited for.
        if let Some(leg) = leg.filter(|_| is_new || alert.is_some()) {
            let alert = alert.and_then(|id| alerts.get(id));
            calls.queue(leg, Reason::Plain, upgrade_bodies(user, alert, bodies));
        }
    }
    // Step 2 of the 200, and upon its ACK 106.3.3.1.18.
    refused_alert::show(cx, alerts, message, refusal?.into());
    Some(Info { emergency: Some(true), alert: Some(false), ..Info::default() })
}

/// 106.2.8.3.2 2) to 4), with the calling user and, for an alert, their organisation.
fn upgrade_bodies(user: &UserId, alert: Option<&Alert>, received: &Bodies) -> Bodies {
    let info = Info {
        calling_user: Some(user.clone()),
        emergency: Some(true),
        alert: Some(alert.is_some()),
        organisation: alert.and_then(|alert| alert.organisation.clone()),
        ..Info::default()
    };
    Bodies { info, location: received.location.clone() }
}

/// Returns the alert, unless the call has carried it already.
fn cache_alert(
    cx: &mut Context,
    calls: &mut Calls,
    alerts: &mut Alerts,
    scope: &Scope,
    press: &Incoming,
    remote: Option<RemoteAlert>,
) -> Option<AlertId> {
    let user = &sender(press).ok()?;
    let other = scope.other_than(user)?;
    let is_new_to_call = calls.edit(calls.controlled(scope)?.id)?.alerted.insert(user.clone());
    let alert = match alerts.private(user, other).cloned() {
        Some(_) if !is_new_to_call => return None,
        Some(open) => open,
        None => {
            let (to, group_name) = (Some(other.clone()), Some(private_call_name(cx, other)));
            let new = Alert {
                to,
                group_name,
                ..alert::new(cx, alerts.next_id(), user, None, info(press))
            };
            alert::log_press(cx, &new, user.as_str());
            new
        }
    };
    let id = alert::count_press(cx, alerts, Alert { remote, ..alert }, press);
    cx.send(Transmit::Alarm(id, cx.targets(None, [other])));
    Some(id)
}
