//! Telling a radio what the controlling or the participating role made of its request.

use crate::{context::LocalRequest, state::Scope};
use mcptt::{Incoming, Info};

use super::{answer, forward};
use crate::{
    context::{Context, FollowUp, RadioOrigin},
    floor::MediaOrder,
    procedures::common::{radio_call, refused_alert},
    state::{Alerts, Calls, Emergencies, RadioRequest},
};

pub(crate) fn accepted(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    to: &RadioOrigin,
    not_granted: Option<&Info>,
) {
    for &step in &to.upon_success {
        match step {
            FollowUp::Confirm(request) => answer(cx, to, request, None),
            FollowUp::ReportCancel => {
                let refusal = not_granted.map(|_| "the user has no right to cancel".into());
                answer(cx, to, RadioRequest::Cancel, refusal);
            }
            FollowUp::Connect(call) => radio_call::connect(cx, calls, emergencies, call, &to.user),
            FollowUp::Talk(call) => calls.order_media(call, MediaOrder::Talk(to.user.clone())),
        }
    }
}

pub(crate) fn refused(
    cx: &mut Context,
    alerts: &mut Alerts,
    to: &RadioOrigin,
    message: &Incoming,
    why: String,
) {
    let is_alarm = to.request == RadioRequest::Alarm;
    let shown = if is_alarm { why.clone() } else { refused_alert::call_failure(&why) };
    refused_alert::show(cx, alerts, message, shown);
    answer(cx, to, to.request, Some(why));
}

/// A call has been refused. If it had an alert, that goes on alone (ours).
pub(crate) fn call_refused(
    cx: &mut Context,
    alerts: &mut Alerts,
    to: &RadioOrigin,
    scope: &Scope,
    call: &Incoming,
    why: String,
) {
    let mut press = call.clone();
    let Some(bodies) = press.bodies.as_mut().ok().filter(|bodies| bodies.info.alert == Some(true))
    else {
        return refused(cx, alerts, to, call, why);
    };
    bodies.info.emergency = None;
    answer(cx, to, to.request, Some(why));
    let mut next = vec![FollowUp::Confirm(RadioRequest::Alarm)];
    let request = match scope.group().map(|group| cx.directory.controller_of(group)) {
        Some(Some(controller)) => {
            next.clear();
            LocalRequest::RemoteAlert(controller, press)
        }
        Some(None) => LocalRequest::Message(press),
        None => LocalRequest::PrivateAlert(
            scope.other_than(&to.user).unwrap_or(&to.user).clone(),
            press,
        ),
    };
    forward(cx, &RadioOrigin { request: RadioRequest::Alarm, ..to.clone() }, request, next);
}
