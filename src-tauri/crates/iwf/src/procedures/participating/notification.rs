//! 12.1.2.2, 12.1.2.3: notifications and receipts from another controlling function.
//!
//! It sends one notification for each of our users. They make one alert, and one transmission for
//! each talkgroup.

use mcptt::SessionType;
use mcptt::{
    GroupId, Identity, Incoming, Info, Method, Psi, Refusal, Response, Unreadable, UserId,
};

use super::{alert_cancellation, emergency_cancellation, private_notification};
use crate::{
    condition::Condition,
    context::{Context, Rejection, Transmit},
    delivery::TransmissionLog,
    procedures::common::{
        alert, alert_cancel,
        emergency::declare,
        request::{self, bodies, sender, target},
    },
    state::{
        AdhocGroups, Alert, Alerts, Canceller, Emergencies, Mea, PendingCancel, RemoteAlert, Scope,
        Transition, with_current_client_id,
    },
};

/// What one request says to one of our users.
struct Notification<'a> {
    message: &'a Incoming,
    info: &'a Info,
    member: &'a UserId,
    sender: &'a UserId,
    group: &'a GroupId,
}

pub(crate) fn receive_message(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    adhoc: &AdhocGroups,
    log: &TransmissionLog,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let (info, member) = (&bodies(message)?.info, &target(message)?);
    if !cx.directory.is_on_radio(member) && *member != cx.config.dispatcher {
        return Err(Rejection::no_radio());
    }
    // A receipt has `alert-ind` too.
    if info.is_receipt() {
        let info = &with_current_client_id(info);
        alert_cancellation::receive_receipt(cx, alerts, member, info);
        reopen(cx, alerts, message, info, member)?;
        emergency_cancellation::receive_receipt(cx, emergencies, member, info);
    } else if info.session_type == Some(SessionType::Private) && info.calling_group.is_none() {
        private_notification::follow(cx, alerts, emergencies, None, message, member)?;
    } else {
        follow(cx, alerts, emergencies, adhoc, log, message, member)?;
    }
    Ok(Response::ok())
}

/// What an INVITE for a radio says counts even if the call is refused. Returns whose call it is.
pub(crate) fn receive_invite(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    adhoc: &AdhocGroups,
    log: &TransmissionLog,
    message: &Incoming,
) -> Result<(Scope, Psi), Rejection> {
    let member = &target(message)?;
    if !cx.directory.is_on_radio(member) {
        return Err(Rejection::no_radio());
    }
    if bodies(message)?.info.session_type == Some(SessionType::Private) {
        let scope = Scope::private(&sender(message)?, member);
        private_notification::follow(cx, alerts, emergencies, Some(&scope), message, member)?;
        return Ok((scope, asserted_controller(cx, message)));
    }
    let (group, controller) = group_and_controller(cx, adhoc, message)?;
    follow(cx, alerts, emergencies, adhoc, log, message, member)?;
    Ok((group.into(), controller))
}

/// Takes what a MESSAGE or an INVITE for one of our users says of an alert and of the group.
pub(crate) fn follow(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    adhoc: &AdhocGroups,
    log: &TransmissionLog,
    message: &Incoming,
    member: &UserId,
) -> Result<(), Rejection> {
    let info = &bodies(message)?.info;
    // In a call, `alert-ind` false is a cancel only beside `emergency-ind` false.
    let alert = info
        .alert
        .filter(|&on| on || message.method != Method::Call || info.emergency == Some(false));
    let is_raise = info.adhoc_alert.filter(|&adhoc| adhoc || alert.is_none()).or(alert);
    if is_raise.is_none() && (info.calling_group.is_none() || !info.has_indication()) {
        return Ok(());
    }
    let sender = info.calling_user.as_ref().ok_or(Unreadable::Missing("mcptt-calling-user-id"));
    let alerter = is_raise.map(|_| sender).transpose()?;
    let (group, controller) = group_and_controller(cx, adhoc, message)?;

    follow_condition(cx, emergencies, info, &group.into(), &controller);
    match is_raise.zip(alerter.map(|sender| Notification { message, info, member, sender, group }))
    {
        Some((true, notification)) => take_alert(cx, alerts, &notification, controller)?,
        Some((false, notification)) => take_cancel(cx, alerts, log, &notification),
        None => {}
    }
    Ok(())
}

/// The controlling function is that of the directory, or else the asserted sender.
fn group_and_controller<'a>(
    cx: &Context,
    adhoc: &AdhocGroups,
    message: &'a Incoming,
) -> Result<(&'a GroupId, Psi), Rejection> {
    let group = bodies(message)?.info.calling_group.as_ref();
    let group = group.ok_or(Unreadable::Missing("mcptt-calling-group-id"))?;
    let listed = cx.directory.groups.get(group).map(|group| group.controller.clone());
    if listed == Some(None) || adhoc.alert_of(group).is_some() {
        let why = "another system claims a group that we control";
        return Err(Rejection::new(Refusal::UnknownGroup, why));
    }
    Ok((group, listed.flatten().unwrap_or_else(|| asserted_controller(cx, message))))
}

fn asserted_controller(cx: &Context, message: &Incoming) -> Psi {
    let asserted = message.asserted_identity.as_ref().and_then(|it| it.as_str().parse().ok());
    asserted.unwrap_or_else(|| cx.config.peer.clone())
}

/// MEG and MIG follow what the controlling function says.
fn follow_condition(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    info: &Info,
    scope: &Scope,
    controller: &Psi,
) {
    let sender =
        info.calling_user.clone().unwrap_or_else(|| Identity::from(controller.clone()).into());
    for condition in [Condition::Emergency, Condition::ImminentPeril] {
        match condition.indicated_in(info) {
            Some(true) if emergencies.has_room_in(scope, cx.config.max_alerts) => {
                declare(cx, emergencies, scope, &sender, condition, Transition::Granted);
                emergencies.edit_ongoing(scope, |e| e.controller = Some(controller.clone()));
            }
            Some(false) if emergencies.of(scope).is_some_and(|e| e.condition == condition) => {
                emergency_cancellation::confirm_end(cx, emergencies, scope, &sender);
            }
            _ => {}
        }
    }
}

fn take_alert(
    cx: &mut Context,
    alerts: &mut Alerts,
    &Notification { message, info, member, sender, group }: &Notification,
    controller: Psi,
) -> Result<(), Rejection> {
    let is_own_adhoc =
        |a: &&Alert| a.is_active() && a.radio.is_some() && a.adhoc.is_some() && a.remote.is_some();
    let own_adhoc =
        || alerts.open_of(sender).find(is_own_adhoc).filter(|_| info.adhoc_alert == Some(true));
    let targets = cx.targets(Some(group), [member]);
    let Some(alert) = alerts.active(sender, group).or_else(own_adhoc).cloned() else {
        // It has crossed a cancel that was asked from here, and the radio has not pressed since.
        if alerts
            .last_closed(sender, group)
            .is_some_and(|it| it.remote.iter().any(|it| it.cancelling.is_some()))
        {
            return Ok(());
        }
        if alert::is_congested(cx, alerts) {
            return Err(Rejection::congested());
        }
        let alert = alerts.refused(sender, Some(group)).cloned().unwrap_or_else(|| {
            let new = alert::new(cx, alerts.next_id(), sender, Some(group), Some(info));
            let new = alert::of_the_kind_in(info, new);
            alert::log_press(cx, &new, sender.as_str());
            new
        });
        let remote = Some(RemoteAlert::new(controller, Mea::Initiated));
        let id = alert::count_press(cx, alerts, Alert { remote, refusal: None, ..alert }, message);
        alerts.details(id).notified = [member.clone()].into();
        cx.send(Transmit::FirstAlarm(id, targets));
        return Ok(());
    };
    // A second MESSAGE for one of our users is a second press. A re-INVITE only repeats.
    let (id, is_new) = (alert.id, !alert.was_pressed_by(message) && message.method != Method::Call);
    if alerts.details(id).notified.insert(member.clone()) || !is_new {
        cx.send(Transmit::FirstAlarm(id, targets));
        return Ok(());
    }
    alerts.details(id).notified = [member.clone()].into();
    // Our own radio's presses were counted as they came.
    if alert.radio.is_none() {
        // An operator's cancel was for the earlier press.
        let remote = Some(RemoteAlert::new(controller, Mea::Initiated));
        alerts.set_receipt_timer(id, None);
        alert::press(cx, alerts, Alert { remote, ..alert }, message);
    }
    cx.send(Transmit::Alarm(id, targets));
    Ok(())
}

/// Another user's cancel has closed the radio's alert here, but a later press had reached the
/// controlling function. Its receipt says that the alert stands.
fn reopen(
    cx: &mut Context,
    alerts: &mut Alerts,
    message: &Incoming,
    info: &Info,
    member: &UserId,
) -> Result<(), Rejection> {
    let group = info.calling_group.as_ref().filter(|_| info.alert == Some(true));
    let Some(group) = group.filter(|group| alerts.active(member, group).is_none()) else {
        return Ok(());
    };
    let closed = alerts.last_closed(member, group).filter(|alert| alert.refusal.is_none());
    let remote = closed.and_then(|alert| alert.remote.clone());
    let Some(RemoteAlert { controller, cancelling: None, .. }) = remote else { return Ok(()) };
    take_alert(
        cx,
        alerts,
        &Notification { message, info, member, sender: member, group },
        controller,
    )
}

fn take_cancel(
    cx: &mut Context,
    alerts: &mut Alerts,
    log: &TransmissionLog,
    &Notification { info, member, sender, group, .. }: &Notification,
) {
    let owner = info.originated_by.as_ref().unwrap_or(sender);
    let in_adhoc_group = || alerts.active_in(&group.into()).find(|alert| alert.adhoc.is_some());
    let Some(alert) = alerts.active(owner, group).or_else(in_adhoc_group).cloned() else { return };

    // A release looks like a cancel. The alert is over here when none of our users has it.
    if alert.adhoc.is_some() && *member != alert.user {
        let (released, alarmed) = (cx.targets(None, [member]), log.alarmed(alert.id));
        let notified = &mut alerts.details(alert.id).notified;
        notified.remove(member);
        if alert.radio.is_some() || !notified.is_empty() || !alarmed.is_subset(&released) {
            return cx.send(Transmit::Release(alert.id, &released & &alarmed));
        }
    }
    // It may be for an earlier press, so a press that it may have crossed goes again.
    let follows_another = alert.presses > 1
        || alerts.last_closed(owner, group).is_some_and(|it| is_recent(cx, it.pressed_at));
    let awaits_receipt = alerts.details(alert.id).awaits_receipt && is_recent(cx, alert.pressed_at);
    let is_pressed_here = alert.transaction.starts_with(request::LOCAL) && alert.stands();
    // The desk's cancel was sent before the press, and has only now come back.
    if is_pressed_here && *sender == cx.config.dispatcher {
        return;
    }
    if is_pressed_here
        && *sender != alert.user
        && (alert.is_pending(Mea::ConfirmPending) || (follows_another && awaits_receipt))
    {
        alerts.details(alert.id).awaits_receipt = false;
        return alerts.reissue(alert.id, None);
    }
    // Our own cancel may come back as a notification before its receipt.
    let is_cancelling = !alert.stands();
    let by = match alert.remote.and_then(|remote| remote.cancelling) {
        Some(PendingCancel { by, reason: Some(reason) }) if *sender == cx.config.dispatcher => {
            Canceller::Operator(by, reason)
        }
        _ if (is_pressed_here || is_cancelling)
            && alert.radio.is_some()
            && *sender == alert.user =>
        {
            return;
        }
        _ => Canceller::User(sender.clone()),
    };
    alert_cancel::close(cx, alerts, alert.id, &by);
}

/// Whether a request of that time may still be in flight.
fn is_recent(cx: &Context, at: jiff::Timestamp) -> bool {
    cx.now.since(at) < cx.config.receipt_patience
}
