//! 12.1.1.2: cancelling at the controlling function. The receipt decides, not the 2xx.

use mcptt::{Info, UserId};

use super::alert_origination;
use crate::{
    context::Context,
    delivery::Settled,
    procedures::common::alert_cancel,
    state::{
        Alert, AlertId, Alerts, Canceller, Event, Mea, PendingCancel, RadioRequest, Transition,
        client_id,
    },
};

/// `delivery/alerts.rs` sends the request.
pub(crate) fn send(cx: &mut Context, alerts: &mut Alerts, id: AlertId, by: &Canceller) {
    let Some(alert) = alerts.get(id).cloned() else { return };
    alert_cancel::begin(cx, alerts, &alert, by);
    await_receipt(cx, alerts, id);
}

pub(crate) fn receive_response(
    cx: &mut Context,
    alerts: &mut Alerts,
    id: AlertId,
    answer: Settled,
) {
    match answer {
        Settled::Accepted => alerts.details(id).is_answered = true,
        Settled::Retrying(_) => {}
        Settled::Failed(why) => fail(cx, alerts, id, &why),
    }
}

pub(super) fn await_receipt(cx: &Context, alerts: &mut Alerts, id: AlertId) {
    alerts.set_receipt_timer(id, Some(cx.now.uptime + cx.config.receipt_patience));
}

pub(crate) fn follow_restart(cx: &mut Context, alerts: &mut Alerts) {
    for alert in alerts.snapshot().values() {
        if alert.is_pending(Mea::CancelPending) {
            await_receipt(cx, alerts, alert.id);
            alerts.details(alert.id).is_answered = true;
        }
        alert_origination::send_again(alerts, alert.id);
    }
}

pub(crate) fn expire_receipt_timer(cx: &mut Context, alerts: &mut Alerts, id: AlertId) {
    fail(cx, alerts, id, "no confirmation came");
    alert_origination::send_again(alerts, id);
}

/// A receipt, for a user homed here or for the `dispatcher` identity.
pub(super) fn receive_receipt(cx: &mut Context, alerts: &mut Alerts, to: &UserId, receipt: &Info) {
    let own_client = Some(client_id(to));
    let is_meant = |alert: &&Alert| {
        let Some(remote) =
            alert.remote.as_ref().filter(|_| alert.is_active() && alert.to.is_none())
        else {
            return false;
        };
        let cancel_client = remote.cancelling.as_ref().map(|_| alert.cancel_client_id());
        let is_own = alert.user == *to && receipt.client_id == own_client;
        // The controlling function may have given an adhoc group an identity of its own.
        let is_in_group = receipt.calling_group.is_none()
            || receipt.calling_group == alert.group
            || alert.adhoc.is_some();
        (is_own || (cancel_client.is_some() && cancel_client == receipt.client_id))
            && is_in_group
            && alert.adhoc.is_some() == receipt.adhoc_alert.is_some()
    };
    let rank =
        |alert: &&Alert| (alert.group != receipt.calling_group, alert.is_pending(Mea::Initiated));
    let Some(alert) = alerts.iter().filter(is_meant).min_by_key(rank).cloned() else { return };
    let Some(remote) = alert.remote else { return };
    let is_renamed = alert.adhoc.is_some()
        && receipt.calling_group.is_some()
        && receipt.calling_group != alert.group;

    match (receipt.adhoc_alert.or(receipt.alert), remote.cancelling) {
        (Some(false), Some(_)) => confirm(cx, alerts, alert.id),
        // The controlling function has named the adhoc group, so a cancel must go again, under that name.
        (Some(true), Some(_)) if is_renamed => {
            alerts.edit(alert.id, |alert| {
                alert.group.clone_from(&receipt.calling_group);
                alert.remote.iter_mut().for_each(|remote| remote.step(Transition::CancelAsked));
            });
            alerts.reissue(alert.id, None);
            await_receipt(cx, alerts, alert.id);
        }
        // Until the cancel has had its 2xx, this is the receipt of the alert, which has crossed it.
        (Some(true), Some(_)) if alerts.details(alert.id).is_answered => {
            fail(cx, alerts, alert.id, "it says that the alert stands");
        }
        (Some(true), None) => {
            alerts.details(alert.id).awaits_receipt = false;
            if is_renamed {
                alerts.edit(alert.id, |alert| alert.group.clone_from(&receipt.calling_group));
            }
            alert_origination::receive_response(cx, alerts, alert.id, Settled::Accepted);
        }
        // The user has pressed again since that cancel.
        _ => {}
    }
}

/// MEA 1, and the emergency state is cleared.
pub(super) fn confirm(cx: &mut Context, alerts: &mut Alerts, id: AlertId) {
    let Some(Alert { user, remote, .. }) = alerts.get(id).cloned() else { return };
    if let Some(PendingCancel { by, reason: Some(reason) }) = remote.and_then(|r| r.cancelling) {
        return alert_cancel::close(cx, alerts, id, &Canceller::Operator(by, reason));
    }
    alert_cancel::close(cx, alerts, id, &Canceller::User(user.clone()));
    cx.send_outcome(&user, RadioRequest::Cancel, None);
}

/// Back to MEA 3. A receipt that comes after all still closes the alert.
pub(crate) fn fail(cx: &mut Context, alerts: &mut Alerts, id: AlertId, why: &str) {
    alerts.set_receipt_timer(id, None);
    let Some(alert) = alerts.get(id).filter(|a| a.is_pending(Mea::CancelPending)) else { return };
    cx.log(id, None, Event::ControllerFailed { who: alert.other_end(), asked: "cancel", why });
    if alert.remote.iter().flat_map(|r| &r.cancelling).any(|cancel| cancel.reason.is_none()) {
        cx.send_outcome(&alert.user, RadioRequest::Cancel, Some(why.into()));
    }
    let is_private = alert.to.is_some();
    alerts.edit_remote(id, |remote| {
        remote.step(Transition::CancelRefused);
        remote.fault = Some(why.into());
        // No receipt can follow in a private call.
        remote.cancelling.take_if(|_| is_private);
    });
}
