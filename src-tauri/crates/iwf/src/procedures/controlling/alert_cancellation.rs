//! 112.1.3.2: cancelling an emergency alert, and perhaps the group's emergency with it.

use mcptt::{Incoming, Info, Refusal, Response};

use super::Request;
use crate::{
    context::{Context, Rejection},
    procedures::common::{
        alert_cancel,
        authorisation::{may_cancel_alert, may_end_emergency},
        emergency_end, refused_alert,
        request::send_receipt,
    },
    state::{AlertId, Alerts, Canceller, Emergencies, Event, Topic},
};

/// What a request asks of the group's in-progress emergency state (106.3.3.1.13.4).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EmergencyCancel {
    NotAsked,
    Authorised,
    Unauthorised,
}

pub(crate) fn receive(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let request @ Request { sender, group, bodies, .. } = &Request::read(cx, message)?;
    let emergency = match bodies.info.emergency {
        Some(false) if may_end_emergency(cx, emergencies, sender, group) => {
            EmergencyCancel::Authorised
        }
        Some(false) => EmergencyCancel::Unauthorised,
        Some(true) | None => EmergencyCancel::NotAsked,
    };
    // The text cites 106.3.3.1.13.1, which covers raising. Cancelling is .3.
    if !may_cancel_alert(cx, sender, request.owner(), group) {
        return Ok(refuse(cx, alerts, emergencies, request, emergency));
    }

    // 2) a) to d). An alert that is not open is cancelled with success, and only a receipt (ours).
    let alert = cancel(cx, alerts, emergencies, request, emergency);
    if let Some(refused) = alerts.refused(request.owner(), Some(group)).filter(|_| alert.is_none())
    {
        refused_alert::take_cancel(cx, alerts, refused.id, sender);
    }

    // 2) g) to k)
    let says = Info {
        // h)
        alert: Some(false),
        alert_received: Some(true),
        // j)
        emergency: match emergency {
            EmergencyCancel::Authorised => Some(false),
            EmergencyCancel::Unauthorised => emergencies.is_in_emergency(group).then_some(true),
            EmergencyCancel::NotAsked => None,
        },
        // Without it the sender would take its own alert for cancelled (ours).
        originated_by: bodies.info.originated_by.clone(),
        ..Info::default()
    };
    send_receipt(cx, message, Topic::alert(request.owner(), group), alert, says);
    // 2) e), f)
    Ok(Response::ok())
}

/// Step 1.
fn refuse(
    cx: &mut Context,
    alerts: &Alerts,
    emergencies: &mut Emergencies,
    request @ Request { sender, group, message, .. }: &Request,
    emergency: EmergencyCancel,
) -> Response {
    let by = Canceller::User(sender.clone());
    let alert = alerts.active(request.owner(), group).map(|alert| alert.id);
    cx.log(alert, by.actor(), Event::CancelRefused { by: &cx.name_of(&by) });

    // a), and also when b) has no emergency to end (ours).
    let in_emergency = emergencies.is_in_emergency(group);
    if emergency != EmergencyCancel::Authorised || !in_emergency {
        // ii)
        let emergency =
            (emergency == EmergencyCancel::Unauthorised && in_emergency).then_some(true);
        // i), iii)
        let says = Info { alert: Some(true), emergency, ..Info::default() };
        return Response::from(Refusal::Unauthorised).with(says);
    }

    // b) i) to iv). The text builds the MESSAGEs and never sends them. We send them (ours).
    emergency_end::clear(cx, emergencies, &group.into(), &by);
    // b) vii) to ix), which vi) would skip. We send the receipt (ours).
    let says = Info {
        alert: Some(true),
        alert_received: Some(true),
        emergency: Some(false),
        ..Info::default()
    };
    send_receipt(cx, message, Topic::emergency(group), alert, says);
    // b) v), vi)
    Response::ok()
}

/// Steps 2) a) to d). Returns the alert, if it was open.
pub(super) fn cancel(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    request @ Request { sender, group, bodies, .. }: &Request,
    emergency: EmergencyCancel,
) -> Option<AlertId> {
    let (by, originated_by) = (Canceller::User(sender.clone()), bodies.info.originated_by.clone());
    // a), b). `delivery/alerts.rs` does c), also when d) has no emergency to end (ours).
    let alert = alerts.active(request.owner(), group).map(|alert| alert.id);
    if let Some(id) = alert {
        alert_cancel::close(cx, alerts, id, &by);
        alerts.details(id).cancel = Some((sender.clone(), originated_by.clone()));
    }
    // d) i), ii). Delivery does iii) and iv), whose MESSAGEs the text never sends (ours).
    if emergency == EmergencyCancel::Authorised
        && emergencies.is_in_emergency(group)
        && let Some(ended) = emergency_end::clear(cx, emergencies, &group.into(), &by)
    {
        emergencies.details(ended).empty_cancel = alert.is_none().then_some(originated_by);
    }
    alert
}
