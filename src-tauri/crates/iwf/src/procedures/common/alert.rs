//! What every procedure does when someone presses the button.

use super::{
    emergency::private_call_name,
    request::{info, sender},
};
use crate::{context::Transmit, state::RemoteAlert};
use mcptt::{GroupId, Incoming, Info, UserId};

use crate::{
    context::{Context, Message},
    state::{Alert, AlertId, Alerts, Attention, Escalation, Event, Located, Mea},
};

/// Past this many owed messages, a new alert would only delay those already accepted.
const MAX_BACKLOG: usize = 2_000_000;

pub(crate) fn is_congested(cx: &Context, alerts: &Alerts) -> bool {
    alerts.active_count() >= cx.config.max_alerts || cx.backlog >= MAX_BACKLOG
}

/// An alert that is not held yet.
pub(crate) fn new(
    cx: &Context,
    id: AlertId,
    user: &UserId,
    group: Option<&GroupId>,
    info: Option<&Info>,
) -> Alert {
    let organisation = cx.directory.users.get(user).and_then(|user| user.organisation.clone());
    Alert {
        id,
        user: user.clone(),
        user_name: cx.directory.user_name(user),
        organisation: organisation.or_else(|| info?.organisation.clone()),
        group: group.cloned(),
        group_name: group.map(|group| cx.directory.group_name(group)),
        to: None,
        adhoc: None,
        radio: cx.directory.radio_of(user).cloned(),
        remote: None,
        raised_at: cx.now.wall,
        pressed_at: cx.now.wall,
        presses: 0,
        transaction: String::new(),
        position: None,
        position_fault: None,
        refusal: None,
        cancellation: None,
        attention: Attention::Wanted,
        vigil: Escalation::default(),
        revision: 1,
    }
}

/// Makes it an adhoc alert of another system, if that is what the message raises.
pub(crate) fn of_the_kind_in(info: &Info, alert: Alert) -> Alert {
    if info.adhoc_alert != Some(true) {
        return alert;
    }
    let name = format!("Adhoc: {}", info.criteria.as_deref().unwrap_or("default"));
    Alert { adhoc: Some(info.into()), group_name: Some(name), ..alert }
}

/// Writes the first press or a later one in the alert's timeline.
pub(crate) fn log_press(cx: &mut Context, alert: &Alert, actor: &str) {
    let group = alert.group_name.as_deref().unwrap_or("no known group");
    let first = Event::Raised { unit: &alert.user_name, group };
    cx.log(alert.id, Some(actor), if alert.presses == 0 { first } else { Event::Repeated });
}

/// Logs and counts a press, and holds the alert.
pub(crate) fn press(cx: &mut Context, alerts: &mut Alerts, alert: Alert, by: &Incoming) -> AlertId {
    log_press(cx, &alert, alert.user.as_str());
    count_press(cx, alerts, alert, by)
}

pub(crate) fn count_press(
    cx: &mut Context,
    alerts: &mut Alerts,
    mut alert: Alert,
    by: &Incoming,
) -> AlertId {
    let (id, location) = (alert.id, by.bodies.as_ref().ok().and_then(|b| b.location.as_ref()));
    alert.press(&by.transaction, location, cx.now.wall);
    if let Some(why) = &alert.position_fault {
        cx.log(id, None, Event::PositionUnreadable { why });
    }
    alerts.put(alert);
    cx.send(Message::Pressed(id, Located::in_body(location, cx.now.wall)));
    id
}

/// Counts a press, and has everyone told.
pub(crate) fn raise(cx: &mut Context, alerts: &mut Alerts, alert: Alert, by: &Incoming) -> AlertId {
    let id = press(cx, alerts, alert, by);
    alerts.reissue(id, by.bodies.as_ref().ok().and_then(|bodies| bodies.location.clone()));
    id
}

/// A press in a private call with `other`, unless the request only repeats one.
pub(crate) fn raise_private(
    cx: &mut Context,
    alerts: &mut Alerts,
    other: &UserId,
    by: &Incoming,
    remote: Option<RemoteAlert>,
) -> Option<AlertId> {
    let user = &sender(by).ok()?;
    let alert = match alerts.private(user, other).cloned() {
        Some(open) if open.was_pressed_by(by) => return None,
        Some(open) => open,
        None => {
            let (to, group_name) = (Some(other.clone()), Some(private_call_name(cx, other)));
            Alert { to, group_name, ..new(cx, alerts.next_id(), user, None, info(by)) }
        }
    };
    let id = raise(cx, alerts, Alert { remote, ..alert }, by);
    cx.send(Transmit::Alarm(id, cx.targets(None, [other])));
    Some(id)
}

/// Whether a radio's alarm now would only repeat this one. Radios repeat an alarm until it is
/// acknowledged, and repeats within 30 s make one notification. A press after a cancel is a new one,
/// and so is one after a press that the controlling function has refused.
pub(crate) fn is_repeated(cx: &Context, alert: &Alert) -> bool {
    let was_refused =
        alert.remote.iter().any(|it| it.state == Mea::Initiated && it.fault.is_some());
    alert.stands()
        && !was_refused
        && cx.now.wall.duration_since(alert.pressed_at).abs().as_secs() < 30
}
