//! 12.1.1.2: cancelling at the controlling function. The receipt decides, not the 2xx.

use mcptt::{Info, UserId};

use super::alert_origination::{self, to_controller};
use crate::{
    context::{Context, Purpose},
    delivery::Settled,
    procedures::common::alert_cancel,
    state::{
        Alert, AlertId, Alerts, CancelReason, Canceller, Event, Mea, PendingCancel, RadioRequest,
        Transition, client_id,
    },
};

pub(crate) fn send(cx: &mut Context, alerts: &mut Alerts, id: AlertId, by: &Canceller) {
    let Some(alert) = alerts.get(id).cloned() else { return };
    alert_cancel::begin(cx, alerts, &alert, by);
    let info = Info {
        calling_user: Some(cx.identity_of(by)),
        originated_by: Some(alert.user.clone()).filter(|owner| !by.is(owner)),
        client_id: Some(cancel_client_id(&alert, by.reason())),
        ..alert.indication(Some(false))
    };
    to_controller(&alert, Purpose::CancelRequest, info.into()).into_iter().for_each(|r| cx.send(r));
    await_receipt(cx, alerts, id);
}

pub(super) fn await_receipt(cx: &Context, alerts: &mut Alerts, id: AlertId) {
    alerts.set_receipt_timer(id, Some(cx.now.uptime + cx.config.receipt_patience));
}

pub(crate) fn follow_restart(cx: &mut Context, alerts: &mut Alerts) {
    for alert in alerts.snapshot().values() {
        if alert.is_pending(Mea::CancelPending) {
            await_receipt(cx, alerts, alert.id);
        }
        alert_origination::send_again(cx, alerts, alert.id);
    }
}

pub(crate) fn expire_receipt_timer(cx: &mut Context, alerts: &mut Alerts, id: AlertId) {
    fail(cx, alerts, id, "no confirmation came");
    alert_origination::send_again(cx, alerts, id);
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
        let cancel_client = remote.cancelling.as_ref().map(|it| cancel_client_id(alert, it.reason));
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

    match (receipt.adhoc_alert.or(receipt.alert), remote.state, remote.cancelling) {
        (Some(false), _, Some(_)) => confirm(cx, alerts, alert.id),
        (Some(true), Mea::CancelPending, _) => {
            fail(cx, alerts, alert.id, "it says that the alert stands")
        }
        (Some(true), ..) => {
            if alert.adhoc.is_some() && receipt.calling_group.is_some() {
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
    alerts.edit_remote(id, |remote| {
        remote.step(Transition::CancelRefused);
        remote.fault = Some(why.into());
    });
}

/// An operator's names the alert, since a receipt need not name the group.
fn cancel_client_id(alert: &Alert, reason: Option<CancelReason>) -> String {
    reason.map_or_else(|| client_id(&alert.user), |_| format!("urn:tocsin:cancel:{}", alert.id.0))
}
