//! Ending a private emergency, and cancelling its alerts.

use crate::{condition::Condition, state::Call};
use mcptt::{Info, UserId};
use std::collections::BTreeSet;

use crate::{
    context::Context,
    procedures::common::{alert_cancel, emergency_end},
    state::{Alert, Alerts, Calls, Canceller, Emergencies, RadioRequest, Right, Scope},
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
        calls.note_stated_to(scope, user, Condition::Normal);
    }
    stands.then(|| Info { alert: Some(true), ..Info::default() })
}

/// For a radio or a supervisor. It has ended once each MCPTT user in the call has agreed.
pub(crate) fn request_end(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    by: &Canceller,
    mut alert: Option<Alert>,
) {
    // A phone that still rings is told once it answers.
    let legs = calls.within(scope).flat_map(Call::legs).map(|(_, leg)| leg);
    let legs: BTreeSet<_> = legs.filter(|&leg| calls.is_up(leg)).collect();
    let is_agreed = legs.is_empty();
    if let Some(ours) = alert.take_if(|alert| is_agreed || alert.remote.is_none()) {
        alert_cancel::close(cx, alerts, ours.id, by);
    }
    if is_agreed {
        emergency_end::clear(cx, emergencies, scope, by);
        if let Canceller::User(radio) = by {
            cx.send_outcome(radio, RadioRequest::EndEmergency, None);
        }
    } else {
        if let Some(alert) = &alert {
            alert_cancel::begin(cx, alerts, alert, by);
            // A request that crosses it may leave no re-INVITE to carry the cancel.
            alerts.set_receipt_timer(alert.id, Some(cx.now.uptime + cx.config.receipt_patience));
        }
        emergency_end::begin(cx, emergencies, scope, by);
        emergencies.edit_details(scope).into_iter().for_each(|it| it.ending_on.clone_from(&legs));
    }
}
