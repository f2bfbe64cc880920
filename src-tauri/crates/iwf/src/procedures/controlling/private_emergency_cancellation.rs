//! Ending a private emergency, and cancelling its alerts. Only its call can carry either.

use mcptt::{Info, UserId};

use crate::{
    context::Context,
    procedures::common::{alert_cancel, emergency_end},
    state::{
        Alert, AlertId, Alerts, Calls, Canceller, Emergencies, RadioRequest, Reason, Right, Scope,
    },
};

/// From either end. `owner` is whose alert is to be cancelled too. Returns what is not granted.
pub(super) fn receive(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    user: &UserId,
    owner: Option<&UserId>,
) -> Option<Info> {
    let by = &Canceller::User(user.clone());
    let open = owner.and_then(|owner| alerts.private(owner, scope.other_than(owner)?)).cloned();
    let stands = open.is_some() && !cx.directory.allows(user, Right::CancelAlert);
    let alert = open.filter(|_| !stands);
    let was_on = emergencies.of(scope).is_some();
    if cx.directory.is_on_radio(user) && was_on {
        request_end(cx, calls, emergencies, alerts, scope, by, alert);
    } else if was_on || alert.is_some() {
        alert.into_iter().for_each(|alert| alert_cancel::close(cx, alerts, alert.id, by));
        emergency_end::clear(cx, emergencies, scope, by);
        send_end(cx, calls, alerts, scope, by, &Reason::Plain);
    }
    stands.then(|| Info { alert: Some(true), ..Info::default() })
}

/// For a radio or a supervisor. It has ended once each MCPTT user in the call has agreed.
pub(crate) fn request_end(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    by: &Canceller,
    mut alert: Option<Alert>,
) {
    let is_agreed = calls.controlled(scope).is_none_or(|call| call.legs().next().is_none());
    if let Some(ours) = alert.take_if(|alert| is_agreed || alert.remote.is_none()) {
        alert_cancel::close(cx, alerts, ours.id, by);
    }
    if is_agreed {
        emergency_end::clear(cx, emergencies, scope, by);
        if let Canceller::User(radio) = by {
            cx.send_outcome(radio, RadioRequest::EndEmergency, None);
        }
    } else {
        let alert = alert.map(|alert| (alert.id, alert_cancel::begin(cx, alerts, &alert, by)));
        emergency_end::begin(cx, emergencies, scope, by);
        send_end(cx, calls, alerts, scope, by, &Reason::End { alert });
    }
}

/// No indication cancels the alert alone, so during the emergency its cancel waits for the end.
pub(crate) fn cancel_alert(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    alerts: &mut Alerts,
    id: AlertId,
    by: &Canceller,
) {
    alert_cancel::close(cx, alerts, id, by);
    let scope = alerts.get(id).and_then(Alert::scope);
    if let Some(scope) =
        scope.filter(|scope| emergencies.of(scope).is_none_or(|e| e.is_being_ended()))
    {
        send_end(cx, calls, alerts, &scope, by, &Reason::Plain);
    }
}

/// A re-INVITE with `emergency-ind` false to each leg but the canceller's, and with `alert-ind`
/// false once for each alert that is no longer on.
fn send_end(
    cx: &Context,
    calls: &mut Calls,
    alerts: &Alerts,
    scope: &Scope,
    by: &Canceller,
    reason: &Reason,
) -> Option<()> {
    let (call, user) = (calls.edit(calls.controlled(scope)?.id)?, cx.identity_of(by));
    let legs: Vec<_> = call.legs().filter(|(party, _)| !by.is(party)).map(|(_, leg)| leg).collect();
    let open = |owner: &UserId| alerts.private(owner, scope.other_than(owner)?).map(|a| a.id);
    let asked = if let Reason::End { alert: Some((id, _)) } = reason { Some(*id) } else { None };
    let is_over = |owner: &&UserId| open(owner).is_none() || open(owner) == asked;
    let over: Vec<_> = call.alerted.iter().filter(is_over).cloned().collect();
    // An alert whose cancel is only asked for may yet stand.
    call.alerted.retain(|owner| open(owner).is_some());

    let ended =
        Info { calling_user: Some(user.clone()), emergency: Some(false), ..Info::default() };
    let cancel = |owner| Info {
        alert: Some(false),
        originated_by: Some(owner).filter(|owner| *owner != user),
        ..ended.clone()
    };
    let plain = over.is_empty().then(|| ended.clone());
    for info in over.into_iter().map(cancel).chain(plain) {
        legs.iter().for_each(|&leg| calls.queue(leg, reason.clone(), info.clone()));
    }
    Some(())
}
