//! What every procedure does when an alert is cancelled, or its cancel is asked of another end.

use crate::{
    context::{Context, Transmit},
    state::{
        Alert, AlertId, Alerts, Attention, Cancellation, Canceller, Event, Mea, PendingCancel,
        Transition,
    },
};

/// Clears the cache of an outstanding alert.
pub(crate) fn close(cx: &mut Context, alerts: &mut Alerts, id: AlertId, by: &Canceller) {
    let Some(mut alert) = alerts.get(id).cloned() else { return };
    let (name, at, reason) = (cx.name_of(by), cx.now.wall, by.reason());
    cx.log(id, by.actor(), Event::Cancelled { by: &name, reason });
    if alert.is_active() {
        cx.send(Transmit::Cancel(id, by.clone()));
        let canceller = cx.identity_of(by);
        let originated_by = Some(alert.user.clone()).filter(|owner| *owner != canceller);
        alerts.details(id).cancel = Some((canceller, originated_by));
    }
    if let Some(remote) = &mut alert.remote {
        remote.step(Transition::Cancelled);
        alerts.set_receipt_timer(id, None);
    }
    match by {
        // The alert's owner must see that it was cancelled.
        Canceller::User(_) | Canceller::Timer(_) => alert.call_for_attention(),
        Canceller::Operator(..) if alert.attention == Attention::Wanted => {
            alert.attention = Attention::Given { by: name.clone(), at };
        }
        Canceller::Operator(..) => {}
    }
    alerts.put(Alert { cancellation: Some(Cancellation { at, by: name, reason }), ..alert });

    if let Some(oldest) = alerts.unseen_beyond(cx.config.max_alerts).map(|alert| alert.id) {
        cx.log(oldest, None, Event::Missed);
        alerts.edit(oldest, |alert| alert.attention = Attention::Missed);
    }
}

/// MEA 4.
pub(crate) fn begin(cx: &mut Context, alerts: &mut Alerts, alert: &Alert, by: &Canceller) {
    let (name, reason) = (cx.name_of(by), by.reason());
    cx.log(alert.id, by.actor(), Event::CancelAsked { by: &name, whom: alert.other_end(), reason });
    alerts.details(alert.id).is_confirmed |= alert.is_pending(Mea::Initiated);
    alerts.set_receipt_timer(alert.id, None);
    alerts.edit_remote(alert.id, |remote| {
        remote.step(Transition::CancelAsked);
        remote.cancelling = Some(PendingCancel { by: name, reason });
    });
    if alert.to.is_none() {
        alerts.reissue(alert.id, None);
    }
}
