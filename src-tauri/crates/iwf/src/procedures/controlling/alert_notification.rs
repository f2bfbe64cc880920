//! 112.1.3.1: a SIP MESSAGE request for emergency notification.

use mcptt::{Incoming, Info, Refusal, Response, Unreadable};

use super::Request;
use crate::{
    condition::Condition,
    context::{Context, Rejection, Transmit},
    procedures::common::{
        adhoc_identity, affiliation, alert,
        authorisation::authorise_in,
        request::{self, group, info, send_receipt, sender},
    },
    state::{AdhocGroups, Affiliations, AlertId, Alerts, Right, Topic},
};

/// The procedure that goes on with a MESSAGE.
pub(crate) enum MessageKind {
    Receipt,
    AdhocAlert,
    AdhocCancel,
    Alert,
    AlertCancel,
    End(Condition),
}

/// Steps 1 to 3. The first two are those of 12.1A.3.1 too.
pub(crate) fn admit(
    cx: &Context,
    alerts: &Alerts,
    adhoc: &AdhocGroups,
    message: &Incoming,
) -> Result<MessageKind, Rejection> {
    // 1) By the NOTE, only what would add to the load is turned away: a cancel relieves it.
    if would_overload(cx, alerts, adhoc, message) {
        return Err(Rejection::congested());
    }
    // 2)
    if !message.accepts_mcptt {
        let why = "the message is not marked as MCPTT (Accept-Contact)";
        return Err(Rejection::new(Refusal::NotMcptt, why));
    }
    let info = &request::bodies(message)?.info;
    let is_adhoc = |group| !cx.directory.groups.contains_key(&group) && adhoc.knows(&group);
    Ok(match (info.adhoc_alert, info.alert, info.emergency) {
        _ if info.is_receipt() => MessageKind::Receipt,
        (Some(true), ..) => MessageKind::AdhocAlert,
        (Some(false), None, _) => MessageKind::AdhocCancel,
        (_, Some(false), _) if group(message).is_some_and(is_adhoc) => MessageKind::AdhocCancel,
        // 3)
        (_, Some(false), _) => MessageKind::AlertCancel,
        (_, Some(true), _) => MessageKind::Alert,
        (_, None, Some(false)) => MessageKind::End(Condition::Emergency),
        (_, None, None) if info.imminent_peril == Some(false) => {
            MessageKind::End(Condition::ImminentPeril)
        }
        _ => return Request::read(cx, message).and(Err(Unreadable::Missing("alert-ind").into())),
    })
}

fn would_overload(cx: &Context, alerts: &Alerts, adhoc: &AdhocGroups, message: &Incoming) -> bool {
    let is_congested = alert::is_congested(cx, alerts);
    let is_open = |(user, group)| alerts.active(&user, &group).is_some();
    match info(message).filter(|info| !info.is_receipt()) {
        Some(Info { adhoc_alert: Some(true), .. }) => {
            (is_congested || adhoc.is_full())
                && adhoc_identity::repeated_alert(cx, alerts, adhoc, message).is_none()
        }
        Some(Info { alert: Some(true), .. }) => {
            is_congested && !sender(message).ok().zip(group(message)).is_some_and(is_open)
        }
        _ => false,
    }
}

/// Step 4.
pub(crate) fn raise(
    cx: &mut Context,
    alerts: &mut Alerts,
    affiliations: &mut Affiliations,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let request @ Request { sender, group, .. } = &Request::read(cx, message)?;

    // a) i), ii)
    authorise_in(cx, sender, group, Right::Alert).map_err(|why| {
        Rejection::unauthorised(Info { alert: Some(false), ..Info::default() }, why)
    })?;

    // b) i) I), II)
    if !cx.directory.is_member(sender, group) {
        return Err(Rejection::not_a_member());
    }
    // b) i) III)
    affiliation::affiliate(cx, affiliations, sender, group);

    if alerts.active(sender, group).is_some_and(|alert| alert.was_pressed_by(message)) {
        return Ok(Response::ok());
    }

    // b) ii), and iii) A)
    let alert = cache_and_notify(cx, alerts, request);

    // b) v), vi)
    let says = Info { alert: Some(true), alert_received: Some(true), ..Info::default() };
    send_receipt(cx, message, Topic::alert(sender, group), Some(alert), says);

    // b) iii), iv)
    Ok(Response::ok())
}

/// 4) b) ii) and iii) A). `delivery/alerts.rs` notifies the other affiliated members.
pub(super) fn cache_and_notify(
    cx: &mut Context,
    alerts: &mut Alerts,
    Request { sender, group, bodies, message }: &Request,
) -> AlertId {
    // A repeat from the same user in the same group is the same alert (ours).
    let alert = (alerts.active(sender, group).cloned()).unwrap_or_else(|| {
        alert::new(cx, alerts.next_id(), sender, Some(group), Some(&bodies.info))
    });
    let id = alert::raise(cx, alerts, alert, message);
    cx.send(Transmit::GroupAlarm(id));
    id
}
