//! Telling a radio what the controlling or the participating role made of its request.

use mcptt::{Incoming, Info};

use super::answer;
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
