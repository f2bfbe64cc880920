//! 110.1.1.2.1.4: ending the in-progress emergency of another system's group.

use mcptt::{Info, Outcome, UserId};

use super::{alert_cancellation, alert_origination};
use crate::{
    context::{Context, EndedRequest, Indication, Notify, Purpose, Rejection},
    delivery::cause_of,
    procedures::common::{alert_cancel, emergency_end},
    state::{
        AlertId, Alerts, Calls, Canceller, Emergencies, Emergency, EmergencyId, EmergencyTimer,
        Mea, Megc, Reason, Scope, Topic, Transition, client_id,
    },
};

/// For a radio user, who may cancel their alert too.
pub(crate) fn send_reinvite(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    user: &UserId,
    asks: Indication,
) -> Result<(), Rejection> {
    // 6.2.8.1.3 needs MEGC 3. The IWF never cancels another user's emergency.
    if emergencies.of(scope).is_none_or(|e| e.declared.get(user) != Some(&Megc::Granted)) {
        return Err(Rejection::unavailable("the radio has no emergency call of its own there"));
    }
    let by = &Canceller::User(user.clone());
    let with_alert = asks == Indication::EndEmergency { with_alert: true };
    let alert = alerts.active_in(scope).find(|alert| with_alert && alert.user == *user).cloned();
    let Some((_, leg)) = calls.with_radio(scope, user).and_then(|call| call.legs().next()) else {
        send_message(cx, emergencies, scope, by);
        alert.into_iter().for_each(|alert| alert_cancellation::send(cx, alerts, alert.id, by));
        return Ok(());
    };
    // 1) with 106.2.8.1.3: MEG 3, and for the alert MEA 4.
    emergency_end::begin(cx, emergencies, scope, by);
    let alert = alert.map(|alert| (alert.id, alert_cancel::begin(cx, alerts, &alert, by)));
    let info = Info { emergency: Some(false), alert: alert.map(|_| false), ..Info::default() };
    // The leg does 2) to 7), with the normal priority of 106.2.8.1.2.
    calls.queue(leg, Reason::End { alert }, info);
    Ok(())
}

/// A private emergency's cancel has the same responses.
pub(crate) fn receive_response(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    EndedRequest { call, scope, caller, answer, .. }: &EndedRequest,
    alert: Option<(AlertId, Mea)>,
) {
    let alert =
        alert.filter(|&(id, _)| alerts.get(id).is_some_and(|a| a.is_pending(Mea::CancelPending)));
    if answer.outcome == Outcome::Accepted {
        // Upon 2xx, 1) to 3): the floor's indicator, MEG 1 and MEGC 1.
        let is_last = !calls.pending(*call).any(|reason| matches!(reason, Reason::End { .. }));
        if is_last
            && emergencies.of(scope).is_some_and(|e| e.is_being_ended() || e.controller.is_some())
        {
            emergency_end::confirm(cx, emergencies, scope, caller);
        }
        // 4) With warning 149, the INFO decides.
        match alert {
            Some((id, _)) if answer.is_info_pending => {
                alert_cancellation::await_receipt(cx, alerts, id)
            }
            Some((id, _)) => alert_cancellation::confirm(cx, alerts, id),
            None => {}
        }
        return;
    }
    // Upon 4xx, 5xx or 6xx, 1): MEG 2.
    let why = &cause_of(&answer.outcome);
    emergency_end::fail(cx, emergencies, scope, why);
    let Some((id, prior)) = alert else { return };
    // 2) MEA 3.
    alert_cancellation::fail(cx, alerts, id, why);
    // 3) As it was, and also for `alert-ind` false, where the text would leave MEA 4 (ours).
    if prior == Mea::ConfirmPending
        && answer.info.as_ref().and_then(|info| info.alert) != Some(true)
    {
        alerts.edit_remote(id, |remote| remote.step(Transition::Asked));
        alert_origination::send_again(cx, alerts, id);
    }
}

/// Outside a call, and for an operator, it is the MESSAGE of 12.1.3.3. The receipt decides.
pub(crate) fn send_message(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    by: &Canceller,
) {
    let Some((group, Emergency { id, condition, controller: Some(controller), .. })) =
        scope.group().zip(emergencies.of(scope).cloned())
    else {
        return;
    };
    emergency_end::begin(cx, emergencies, scope, by);
    let user = cx.identity_of(by);
    let info = Info {
        request_uri: Some(group.clone().into()),
        client_id: Some(if by.is(&user) { client_id(&user) } else { end_client_id(id) }),
        calling_user: Some(user),
        ..condition.indication(Some(false))
    };
    let topic = Topic::emergency(group);
    cx.send(Notify::Controller(topic, Purpose::EndRequest, None, info.into(), controller));
    await_receipt(cx, emergencies, id);
}

pub(super) fn await_receipt(cx: &Context, emergencies: &mut Emergencies, id: EmergencyId) {
    let due = cx.now.uptime + cx.config.receipt_patience;
    emergencies.set_timer(id, EmergencyTimer::Receipt, Some(due));
}

/// A receipt need not name the group.
pub(super) fn receive_receipt(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    to: &UserId,
    receipt: &Info,
) {
    let is_meant = |emergency: &&Emergency| match &receipt.calling_group {
        Some(group) => emergency.scope.group() == Some(group),
        None if emergency.declared.contains_key(to) => emergency.ending.is_some(),
        None => receipt.client_id == Some(end_client_id(emergency.id)),
    };
    let meant = emergencies.ongoing().filter(|e| e.controller.is_some()).find(is_meant);
    let Some(Emergency { scope, condition, .. }) = meant.cloned() else { return };
    match condition.indicated_in(receipt) {
        Some(false) => emergency_end::confirm(cx, emergencies, &scope, to),
        Some(true) => {
            emergency_end::fail(cx, emergencies, &scope, "it says that the emergency stands")
        }
        None => {}
    }
}

fn end_client_id(emergency: EmergencyId) -> String {
    format!("urn:tocsin:end:{}", emergency.0)
}
