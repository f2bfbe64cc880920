//! 12.1A.3.2: cancelling an adhoc group emergency alert, which ends its group.

use mcptt::{Incoming, Info, Refusal, Response};

use crate::{
    context::{Context, Rejection},
    procedures::common::{
        alert_cancel,
        request::{send_receipt, sender, target},
    },
    state::{AdhocGroups, AlertId, Alerts, Canceller, Event, Right, Topic},
};

pub(crate) fn receive(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &mut AdhocGroups,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let (sender, group) = (sender(message)?, target(message)?);
    if !adhoc.knows(&group) {
        return Ok(Refusal::UnknownGroup.into());
    }
    let (id, by) = (adhoc.alert_of(&group), Canceller::User(sender.clone()));

    // 6.3.3.1.13.9. Another user's alert may be cancelled only by a participant (ours).
    let open = id.and_then(|id| adhoc.get(id));
    let is_involved =
        open.is_none_or(|open| open.initiator == sender || open.participants.contains(&sender));
    if !cx.directory.allows(&sender, Right::CancelAdhocAlert) || !is_involved {
        cx.log(id, by.actor(), Event::CancelRefused { by: &cx.name_of(&by) });
        let says = Info { adhoc_alert: Some(true), ..Info::default() };
        return Ok(Response::from(Refusal::Unauthorised).with(says));
    }

    // A group that has ended is cancelled with success, and only a receipt (ours).
    if let Some(id) = id {
        cancel(cx, alerts, adhoc, id, by);
    }
    let says =
        Info { adhoc_alert: Some(false), adhoc_alert_received: Some(true), ..Info::default() };
    send_receipt(cx, message, Topic::adhoc(&group), id, says);
    Ok(Response::ok())
}

/// `delivery/alerts.rs` tells the participants and the initiator.
pub(crate) fn cancel(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &mut AdhocGroups,
    id: AlertId,
    by: Canceller,
) {
    alert_cancel::close(cx, alerts, id, &by);
    adhoc.end(id);
}
