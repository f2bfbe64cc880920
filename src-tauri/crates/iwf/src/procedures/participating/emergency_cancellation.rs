//! 110.1.1.2.1.4: ending the in-progress emergency of another system's group.

use crate::{
    condition::Condition,
    delivery::is_refused_in_call,
    state::{Attention, Cancellation, Event, LegRequestSent, Meg, RadioRequest, Upgrade},
};
use mcptt::{CallAnswer, LegId};
use mcptt::{Info, Outcome, UserId};

use super::{alert_cancellation, alert_origination};
use crate::{
    context::{Context, Indication, Rejection},
    delivery::cause_of,
    procedures::common::emergency_end,
    state::{
        AlertId, Alerts, Calls, Canceller, Emergencies, Emergency, EmergencyId, EmergencyTimer,
        Mea, Megc, Scope, Transition,
    },
};

/// For a radio user, who may cancel their alert too.
pub(crate) fn send_reinvite(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    user: &UserId,
    asks: Indication,
) -> Result<(), Rejection> {
    // The IWF never cancels another user's emergency. 6.2.8.1.3 needs MEGC 3, so with MEGC 2 the
    // request follows the response (ours).
    if emergencies.declared_by(user, scope) == Condition::Normal {
        return Err(Rejection::unavailable("the radio has no emergency call of its own there"));
    }
    let by = &Canceller::User(user.clone());
    let with_alert = asks == Indication::EndEmergency { with_alert: true };
    let alert = alerts.active_in(scope).find(|alert| with_alert && alert.user == *user).cloned();
    let leg = calls.with_radio(scope, user).and_then(|call| call.legs().next()).map(|(_, leg)| leg);
    let is_unsent = emergencies
        .edit_details(scope)
        .is_some_and(|it| it.upgrades.get(user) == Some(&Upgrade::Wanted));
    let is_ungranted =
        emergencies.of(scope).is_some_and(|it| it.declared.get(user) == Some(&Megc::Requested));
    if is_unsent
        && is_ungranted
        && !calls.with_radio(scope, user).is_some_and(|call| calls.is_upgrading(call, user))
    {
        withdraw_declaration(cx, emergencies, scope, user, "the radio ended it before it was sent");
        cx.send_outcome(user, RadioRequest::EndEmergency, None);
    } else if let Some(leg) = leg {
        // 1) with 106.2.8.1.3: MEG 3. `delivery/in_call.rs` and the leg do 2) to 7).
        emergency_end::begin(cx, emergencies, scope, by);
        emergencies.edit_details(scope).into_iter().for_each(|it| it.ending_on = [leg].into());
    } else {
        send_message(cx, emergencies, scope, by);
    }
    // 1) MEA 4.
    alert.into_iter().for_each(|alert| alert_cancellation::send(cx, alerts, alert.id, by));
    Ok(())
}

/// 6.2.8.1.5, 6.2.8.3.5: MEGC 1, and MEG 4 becomes 1.
pub(super) fn withdraw_declaration(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    user: &UserId,
    why: &str,
) {
    emergencies.edit_details(scope).map(|details| details.upgrades.remove(user));
    emergencies.edit_ongoing(scope, |emergency| {
        let state = emergency.declared.remove(user).unwrap_or_default().after(Transition::Refused);
        emergency.declared.extend((state != Megc::Capable).then(|| (user.clone(), state)));
        // Another radio's request may be pending, or the emergency may have been on before.
        if emergency.declared.is_empty() && emergency.ending.is_none() {
            emergency.state = Meg::NoEmergency;
        } else if emergency.ending.is_none()
            && emergency.declared.values().all(|&state| state == Megc::Granted)
        {
            emergency.state = emergency.state.after(Transition::Granted);
        }
        let unit = &cx.directory.user_name(user);
        cx.log_emergency(emergency.id, None, Event::EmergencyRefused { unit, why });
        if emergency.state == Meg::NoEmergency {
            emergency.ended =
                Some(Cancellation { at: cx.now.wall, by: "a refusal".into(), reason: None });
            if emergency.attention == Attention::Wanted {
                emergency.attention = Attention::Missed;
            }
        }
    });
}

/// A private emergency's cancel has the same responses. `alert` is the one that it was to cancel too.
pub(crate) fn receive_response(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    LegRequestSent { leg, scope, far_end, .. }: &LegRequestSent,
    alert: Option<AlertId>,
    answer: &CallAnswer,
) {
    let alert =
        alert.filter(|&id| alerts.get(id).is_some_and(|a| a.is_pending(Mea::CancelPending)));
    if answer.outcome == Outcome::Accepted {
        // Upon 2xx, 1) to 3): the floor's indicator, MEG 1 and MEGC 1.
        let is_last = emergencies.edit_details(scope).is_some_and(|details| {
            details.ending_on.remove(leg);
            details.ending_on.is_empty()
        });
        let is_asked = |it: &Emergency| it.is_being_ended() || it.controller.is_some();
        if is_last && emergencies.of(scope).is_some_and(is_asked) {
            emergency_end::confirm(cx, emergencies, scope, far_end);
        }
        // 4) With warning 149, the INFO decides.
        match alert {
            Some(id) if answer.is_info_pending => alert_cancellation::await_receipt(cx, alerts, id),
            Some(id) => alert_cancellation::confirm(cx, alerts, id),
            None => {}
        }
        return;
    }
    if !is_refused_in_call(&answer.outcome) {
        return go_on_without(cx, emergencies, alerts, scope, *leg);
    }
    // Upon 4xx, 5xx or 6xx, 1): MEG 2.
    let why = &cause_of(&answer.outcome);
    emergency_end::fail(cx, emergencies, scope, why);
    let Some(id) = alert else { return };
    // 2) MEA 3.
    alert_cancellation::fail(cx, alerts, id, why);
    // 3) As it was, and also for `alert-ind` false, where the text would leave MEA 4 (ours).
    if !alerts.details(id).is_confirmed
        && answer.info.as_ref().and_then(|info| info.alert) != Some(true)
    {
        alerts.edit_remote(id, |remote| {
            remote.step(Transition::Asked);
            remote.cancelling = None;
        });
        alert_origination::send_again(alerts, id);
    }
}

/// The call could not carry the request. A group's goes by MESSAGE, and a private emergency is ours to
/// end (ours).
pub(super) fn go_on_without(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    leg: LegId,
) {
    let is_last = emergencies
        .edit_details(scope)
        .is_some_and(|it| it.ending_on.remove(&leg) && it.ending_on.is_empty());
    let ending = emergencies.of(scope).filter(|it| it.is_being_ended()).map(|it| it.id);
    match ending {
        Some(_) if !is_last => return,
        Some(id) if scope.group().is_some() => return await_receipt(cx, emergencies, id),
        Some(_) => emergency_end::confirm(cx, emergencies, scope, &cx.config.dispatcher),
        None if scope.group().is_some() => return,
        // It has been declared again since, but the cancel of the alert still holds.
        None => {}
    }
    let pending = alerts.active_in(scope).filter(|alert| alert.is_pending(Mea::CancelPending));
    for id in pending.map(|alert| alert.id).collect::<Vec<_>>() {
        alert_cancellation::confirm(cx, alerts, id);
        // The other user has not agreed, and so is still to be told.
        alerts.edit_remote(id, |remote| remote.cancelling = None);
    }
}

/// Outside a call, and for an operator, it is the MESSAGE of 12.1.3.3. The receipt decides.
pub(crate) fn send_message(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    by: &Canceller,
) {
    emergency_end::begin(cx, emergencies, scope, by);
    if let Some(id) = emergencies.of(scope).map(|emergency| emergency.id) {
        await_receipt(cx, emergencies, id);
    }
}

pub(super) fn await_receipt(cx: &Context, emergencies: &mut Emergencies, id: EmergencyId) {
    let due = cx.now.uptime + cx.config.receipt_patience;
    emergencies.set_timer(id, EmergencyTimer::Receipt, Some(due));
}

/// An end that still waits for the response to a declaration has not been sent, so it has not failed.
pub(crate) fn expire_receipt_timer(cx: &mut Context, emergencies: &mut Emergencies, scope: &Scope) {
    match waiting_end(emergencies, scope) {
        Some(id) => await_receipt(cx, emergencies, id),
        None => emergency_end::fail(cx, emergencies, scope, "no confirmation came"),
    }
}

fn waiting_end(emergencies: &Emergencies, scope: &Scope) -> Option<EmergencyId> {
    let id = emergencies.of(scope).filter(|it| it.is_being_ended())?.id;
    emergencies.details_of(id)?.upgrades.values().any(|it| *it == Upgrade::Sent).then_some(id)
}

/// The controlling function says that it is over. That settles no end which still waits for the
/// response to a declaration, since the declaration may arrive later.
pub(super) fn confirm_end(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    sender: &UserId,
) {
    if waiting_end(emergencies, scope).is_none() {
        emergency_end::confirm(cx, emergencies, scope, sender);
    }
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
        None => receipt.client_id == Some(emergency.end_client_id()),
    };
    // A receipt for the desk may be late, and about an end that is no longer asked for.
    let is_current = |emergency: &&Emergency| {
        let is_same = receipt.client_id.iter().all(|client| *client == emergency.end_client_id());
        *to != cx.config.dispatcher || (emergency.ending.is_some() && is_same)
    };
    let meant =
        emergencies.ongoing().filter(|e| e.controller.is_some()).find(is_meant).filter(is_current);
    let Some(Emergency { scope, condition, .. }) = meant.cloned() else { return };
    match condition.indicated_in(receipt) {
        // It may be the receipt of a request that a new declaration has overtaken.
        Some(false) => confirm_end(cx, emergencies, &scope, to),
        Some(true) => {
            emergency_end::fail(cx, emergencies, &scope, "it says that the emergency stands")
        }
        None => {}
    }
}
