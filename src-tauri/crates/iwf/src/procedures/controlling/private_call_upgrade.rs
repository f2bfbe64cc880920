//! Upgrading a private call to an emergency: 111.1.1.4.3 from an MCPTT user, 111.1.1.4.5 for a radio.

use crate::state::REFRESH;
use mcptt::{Incoming, Info, Method, Refusal, UserId};

use super::private_emergency_cancellation;
use crate::{
    condition::Condition,
    context::{Context, Indication, Rejection},
    procedures::common::{
        alert, authorisation,
        emergency::{self, declare},
        position, refused_alert,
        request::sender,
    },
    state::{Alerts, Calls, Emergencies, Mea, RadioRequest, RemoteAlert, Right, Scope, Transition},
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
    let refusal = authorise_alert(cx, alerts, user).err().filter(|_| with_alert);
    let other = scope.other_than(user)?;
    let leg = calls.within(scope).next()?.leg_of(other);
    let mut remote = None;

    if message.method != Method::Local {
        // 111.1.1.4.3 4) a). For 5), a radio is told at once, and `delivery/in_call.rs` tells a leg.
        if declare(cx, emergencies, scope, user, Condition::Emergency, Transition::Granted) {
            leg.into_iter().for_each(|leg| calls.note_stated(leg, None));
        } else if message.transaction != REFRESH {
            emergency::abandon_end(cx, emergencies, scope);
        }
        calls.note_stated_to(scope, user, Condition::Emergency);
    } else if leg.is_some() {
        // 111.1.1.4.5 2) a), with 106.2.8.3.2 1), 2) and 5): the emergency state, MEPC 2 and MEPP 4.
        // `delivery/in_call.rs` and the leg do 1) and 3) to 9).
        emergency::press(cx, emergencies, scope, user, Transition::Asked);
        // 106.2.8.3.2 3) a): MPEA 2.
        remote =
            Some(RemoteAlert::new(cx.directory.server_of(other, cx.config), Mea::ConfirmPending));
    } else {
        // Another radio of ours has no say in it.
        cx.send_outcome(user, RadioRequest::Emergency, None);
        emergency::press(cx, emergencies, scope, user, Transition::Granted);
    }
    // 111.1.1.4.5 2) b), and 111.1.1.4.3 4) b), also for a user who was in the emergency already (ours).
    if with_alert && refusal.is_none() {
        alert::raise_private(cx, alerts, other, message, remote);
    }
    // Step 2 of the 200, and upon its ACK 106.3.3.1.18.
    refused_alert::show(cx, alerts, message, refusal?.into());
    Some(Info { emergency: Some(true), alert: Some(false), ..Info::default() })
}

/// An alert whose call has failed, or was not allowed, still stands (ours).
pub(crate) fn raise_alone(
    cx: &mut Context,
    alerts: &mut Alerts,
    other: &UserId,
    press: &Incoming,
) -> Result<(), Rejection> {
    let user = &sender(press)?;
    authorise_alert(cx, alerts, user).map_err(Rejection::unavailable)?;
    if user == other || !cx.directory.users.contains_key(other) {
        return Err(Rejection::new(
            Refusal::UnknownUser,
            "the called user is not in the directory",
        ));
    }
    alert::raise_private(cx, alerts, other, press, None);
    Ok(())
}

fn authorise_alert(cx: &Context, alerts: &Alerts, user: &UserId) -> Result<(), &'static str> {
    authorisation::authorise(cx, user, Right::Alert)?;
    if alert::is_congested(cx, alerts) { Err("too many alerts are open") } else { Ok(()) }
}
