//! 112.1.2.1: sending a radio user's alert to the controlling function.

use mcptt::{GroupId, Incoming, Psi};

use crate::{
    context::{Context, Message, Rejection},
    delivery::Settled,
    procedures::common::{
        adhoc_identity, alert,
        authorisation::{authorise, authorise_in},
        request::{bodies, group, sender, target},
    },
    state::{
        AdhocGroups, Alert, AlertId, Alerts, Attention, Event, Mea, RadioRequest, RemoteAlert,
        Right, Transition,
    },
};

/// `controller` is step 4's answer. `delivery/alerts.rs` does steps 5 to 11.
pub(crate) fn send(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &AdhocGroups,
    controller: Psi,
    press: &Incoming,
) -> Result<(), Rejection> {
    match group(press) {
        Some(_) => open(cx, alerts, controller, press)?,
        None => {
            authorise(cx, &sender(press)?, Right::AdhocAlert).map_err(Rejection::unavailable)?;
            let earlier = adhoc_identity::repeated_alert(cx, alerts, adhoc, press);
            let earlier = earlier.filter(|alert| alert.remote.is_some()).cloned();
            let group = adhoc_identity::generate(cx, alerts, adhoc);
            count_press(cx, alerts, earlier.ok_or(group), controller, press)?
        }
    };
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
            alerts.set_receipt_timer(alert.id, None);
            let details = alerts.details(alert.id);
            details.is_confirmed =
                // A cancel that has had no 2xx may have left the alert standing there.
                (alert.stands() || !details.is_answered) && (details.is_confirmed || alert.is_pending(Mea::Initiated));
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
    alerts.details(alert.id).awaits_receipt = true;
    Ok(alert::raise(cx, alerts, Alert { remote, refusal: None, ..alert }, press))
}

/// For an alert that went in a call and was never confirmed: a MESSAGE asks again (ours).
pub(crate) fn send_again(alerts: &mut Alerts, id: AlertId) {
    match alerts.get(id).filter(|alert| alert.is_pending(Mea::ConfirmPending)) {
        // A private alert is ours to keep, and delivery tells the other user.
        Some(Alert { to: Some(_), .. }) => {
            alerts.edit_remote(id, |it| it.step(Transition::Granted))
        }
        Some(_) => alerts.reissue(id, None),
        None => {}
    }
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
        // A repeat that is refused does not take back what was confirmed (ours).
        Settled::Failed(why) if alerts.details(id).is_confirmed => {
            cx.log(id, None, Event::ControllerFailed { who, asked: "alert", why: &why });
            cx.send_outcome(&alert.user, RadioRequest::Alarm, Some(why.clone()));
            (remote.state, remote.fault) = (Mea::Initiated, Some(why));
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
