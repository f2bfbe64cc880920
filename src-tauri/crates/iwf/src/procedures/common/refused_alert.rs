//! A refused alert is still a person pressing the button, so the dispatcher gets it.

use std::sync::LazyLock;

use mcptt::{Incoming, Info, Method, SessionType, Unreadable, UserId};

use super::{
    alert,
    request::{group, info, sender},
};
use crate::{
    context::Context,
    state::{Alert, AlertId, Alerts, Emergencies, Event},
};

/// RFC 3323's name for a sender who gave none.
static ANONYMOUS: LazyLock<UserId> =
    LazyLock::new(|| "sip:anonymous@anonymous.invalid".parse().expect("a valid identity"));

/// The alert stays for the dispatcher, but its own user's cancel ends their emergency state.
pub(crate) fn take_cancel(cx: &mut Context, alerts: &mut Alerts, id: AlertId, sender: &UserId) {
    let by = cx.directory.user_name(sender);
    cx.log(id, Some(sender.as_str()), Event::CancelOfRefused { by: &by });
    if alerts.get(id).is_some_and(|alert| alert.user == *sender) {
        alerts.edit(id, Alert::withdraw);
    }
}

/// Notes on the alert that went on alone why its call did not. Says whether there is such an alert.
pub(crate) fn log_call_failure(
    cx: &mut Context,
    alerts: &Alerts,
    call: &Incoming,
    why: &str,
) -> bool {
    let is_its_own = |alert: &&Alert| alert.is_active() && alert.transaction == call.transaction;
    let alert = alerts.open_of(&presser(call)).find(is_its_own);
    alert.inspect(|alert| cx.log(alert.id, None, Event::CallFailed { why })).is_some()
}

/// An emergency call that fails is shown like a refused alert (ours).
pub(crate) fn call_failure(why: &str) -> String {
    format!("the emergency call failed: {why}")
}

/// For a request from the network, which may be one of several copies of a notification.
pub(crate) fn show_received(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &Emergencies,
    message: &Incoming,
    why: String,
) {
    let has_come_through = |info: &Info| match &info.calling_group {
        Some(group) if info.alert != Some(true) && info.adhoc_alert.is_none() => {
            emergencies.of(&group.into()).is_some_and(|e| e.controller.is_some())
        }
        Some(group) => alerts.active(&presser(message), group).is_some_and(|a| a.remote.is_some()),
        None => false,
    };
    if !info(message).is_some_and(has_come_through) {
        show(cx, alerts, message, why);
    }
}

pub(crate) fn show(cx: &mut Context, alerts: &mut Alerts, message: &Incoming, why: String) {
    if !may_be_an_alert(message) {
        return;
    }
    let (user, info) = (presser(message), info(message));
    let is_private = info.is_some_and(|info| info.session_type == Some(SessionType::Private));
    // In a notification, `mcptt-request-uri` is the member.
    let notified = info.and_then(|info| info.calling_group.clone());
    let group = notified.or_else(|| group(message)).filter(|_| !is_private);

    let mut alert = match alerts.refused(&user, group.as_ref()).cloned() {
        Some(alert) if alert.was_pressed_by(message) => return,
        Some(alert) => alert,
        None if alerts.refused_count() >= cx.config.max_alerts => return,
        None => {
            let adhoc = info.filter(|info| info.adhoc_alert == Some(true)).map(Into::into);
            Alert { adhoc, ..alert::new(cx, alerts.next_id(), &user, group.as_ref(), info) }
        }
    };
    alert::log_press(cx, &alert, user.as_str());
    if alert.refusal.as_ref() != Some(&why) {
        cx.log(alert.id, None, Event::Refused { why: &why });
        alert.refusal = Some(why);
    }
    alert::count_press(cx, alerts, alert, message);
}

fn presser(message: &Incoming) -> UserId {
    sender(message).ok().or_else(|| message.from.clone()).unwrap_or_else(|| ANONYMOUS.clone())
}

/// An mcptt-info body that cannot be read counts as one (ours).
fn may_be_an_alert(message: &Incoming) -> bool {
    match &message.bodies {
        Ok(bodies) => {
            let Info { alert, adhoc_alert, emergency, imminent_peril, .. } = bodies.info;
            let is_call_for_help = message.method != Method::Message
                && [emergency, imminent_peril].contains(&Some(true));
            !bodies.info.is_receipt()
                && (adhoc_alert == Some(true)
                    || alert.or(emergency) == Some(true)
                    || is_call_for_help)
        }
        Err(cause) => *cause != Unreadable::NoInfo,
    }
}
