//! 112.1.2.1: sending a radio user's alert to the controlling function.

use mcptt::{Bodies, GroupId, Incoming, Info, Location, Psi};

use crate::{
    context::{Context, Message, Notify, Purpose, Rejection},
    delivery::Settled,
    procedures::common::{
        adhoc_identity, alert, alert_cancel,
        authorisation::{authorise, authorise_in},
        request::{bodies, group, sender, target},
    },
    state::{
        AdhocGroups, Alert, AlertId, Alerts, Attention, Event, Mea, RadioRequest, RemoteAlert,
        Right, Topic, Transition, client_id,
    },
};

/// `controller` is step 4's answer.
pub(crate) fn send(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &AdhocGroups,
    controller: Psi,
    press: &Incoming,
) -> Result<(), Rejection> {
    let id = match group(press) {
        Some(_) => open(cx, alerts, controller, press)?,
        None => {
            authorise(cx, &sender(press)?, Right::AdhocAlert).map_err(Rejection::unavailable)?;
            let earlier = adhoc_identity::repeated_alert(cx, alerts, adhoc, press);
            let earlier = earlier.filter(|alert| alert.remote.is_some()).cloned();
            let group = adhoc_identity::generate(cx, alerts, adhoc);
            count_press(cx, alerts, earlier.ok_or(group), controller, press)?
        }
    };
    send_position(cx, alerts, id, bodies(press)?.location.clone());
    Ok(())
}

/// Steps 2 and 3, for a MESSAGE or for an INVITE.
pub(super) fn open(
    cx: &mut Context,
    alerts: &mut Alerts,
    controller: Psi,
    press: &Incoming,
) -> Result<AlertId, Rejection> {
    let (user, group) = (sender(press)?, target(press)?);
    authorise_in(cx, &user, &group, Right::Alert).map_err(Rejection::unavailable)?;
    // 2), 3) The user counts as affiliating from now until the response.
    if !cx.directory.is_member(&user, &group) {
        return Err(Rejection::not_a_member());
    }
    let earlier = alerts.active(&user, &group).or_else(|| alerts.refused(&user, Some(&group)));
    count_press(cx, alerts, earlier.cloned().ok_or(group), controller, press)
}

/// `earlier` is the alert that this press repeats, or else the group of a new one.
fn count_press(
    cx: &mut Context,
    alerts: &mut Alerts,
    earlier: Result<Alert, GroupId>,
    controller: Psi,
    press: &Incoming,
) -> Result<AlertId, Rejection> {
    let alert = match earlier {
        Ok(alert) => {
            alert_cancel::stop_requests(cx, alerts, alert.id);
            alert
        }
        Err(_) if alert::is_congested(cx, alerts) => return Err(Rejection::congested()),
        Err(group) => {
            let new = alert::new(cx, alerts.next_id(), &sender(press)?, Some(&group), None);
            alert::of_the_kind_in(&bodies(press)?.info, new)
        }
    };
    // 12.1.1.1: the emergency state is set, and the alert awaits confirmation.
    let remote = Some(RemoteAlert::new(controller, Mea::ConfirmPending));
    Ok(alert::press(cx, alerts, Alert { remote, refusal: None, ..alert }, press))
}

/// For an alert that went in a call and was never confirmed: a MESSAGE asks again (ours).
pub(crate) fn send_again(cx: &mut Context, alerts: &mut Alerts, id: AlertId) {
    let Some(alert) = alerts.get(id).filter(|a| a.is_pending(Mea::ConfirmPending)) else { return };
    match request(alert, alert.position.map(|located| Location::report(located.to_fix()))) {
        Some(request) => cx.send(Notify::UnlessOwed(id, request.into())),
        // A private call has nobody else to ask, and the alert is ours to keep.
        None => alerts.edit_remote(id, |remote| remote.step(Transition::Granted)),
    }
}

/// Sends the alert with this location, unless it is being cancelled.
pub(crate) fn send_position(
    cx: &mut Context,
    alerts: &Alerts,
    id: AlertId,
    location: Option<Location>,
) {
    let stands = |alert: &&Alert| alert.remote.as_ref().is_some_and(|r| r.cancelling.is_none());
    if let Some(request) = alerts.get(id).filter(stands).and_then(|alert| request(alert, location))
    {
        cx.send(request);
    }
}

/// Steps 5 to 11. The text adds no Accept-Contact, which the other side demands (ours).
fn request(alert: &Alert, location: Option<Location>) -> Option<Notify> {
    // 7)
    let info = Info {
        // 8), and 10), since the request is asserted as from this user.
        calling_user: Some(alert.user.clone()),
        client_id: Some(client_id(&alert.user)),
        organisation: alert.organisation.clone(),
        criteria: alert.adhoc.as_ref().map(|request| request.criteria.clone()),
        ..alert.indication(Some(true))
    };
    // 5), 6), 9), 11)
    to_controller(alert, Purpose::AlertRequest, Bodies { info, location })
}

pub(super) fn to_controller(alert: &Alert, purpose: Purpose, bodies: Bodies) -> Option<Notify> {
    let (topic, remote) =
        (Topic::alert(&alert.user, alert.group.as_ref()?), alert.remote.as_ref()?);
    Some(Notify::Controller(topic, purpose, Some(alert.id), bodies, remote.controller.clone()))
}

pub(crate) fn receive_response(
    cx: &mut Context,
    alerts: &mut Alerts,
    id: AlertId,
    answer: Settled,
) {
    let pending = alerts.get(id).filter(|alert| alert.is_pending(Mea::ConfirmPending));
    let Some(mut alert) = pending.cloned() else { return };
    let who = alert.other_end();
    let Some(remote) = &mut alert.remote else { return };
    match answer {
        // Upon a 2xx, or a receipt that overtakes it: MEA 3, and 9.2.2.2.13.
        Settled::Accepted => {
            remote.step(Transition::Granted);
            cx.log(id, None, Event::ControllerAccepted { who });
            cx.send_outcome(&alert.user, RadioRequest::Alarm, None);
            if let Some(group) = alert.group.clone() {
                cx.send(Message::CompleteAffiliation(alert.user.clone(), group));
            }
        }
        Settled::Retrying(why) if remote.fault.as_ref() == Some(&why) => return,
        Settled::Retrying(why) => {
            cx.log(id, None, Event::ControllerFailed { who, asked: "alert", why: &why });
            remote.fault = Some(why);
        }
        // Upon a 4xx, 5xx or 6xx: 9.2.2.2.14. The user was only affiliating, so nothing is kept.
        // The emergency state stays set, so the dispatcher keeps the alert.
        Settled::Failed(why) => {
            let why = format!("the {who} said no: {why}");
            remote.step(Transition::Refused);
            cx.log(id, None, Event::Refused { why: &why });
            cx.send_outcome(&alert.user, RadioRequest::Alarm, Some(why.clone()));
            if alert.attention != Attention::Wanted {
                alert.call_for_attention();
            }
            alert.refusal = Some(why);
        }
    }
    alerts.put(alert);
}
