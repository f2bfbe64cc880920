//! 10.1.1.4.7, 10.1.1.4.8: upgrading a group call to an emergency or an imminent peril, and back.

use crate::state::REFRESH;
use mcptt::{Incoming, Info, Method};

use super::{
    Request,
    alert_cancellation::{self, EmergencyCancel},
    alert_notification,
};
use crate::{
    condition::Condition,
    context::{Context, Indication, LocalRequest, Rejection},
    procedures::common::{
        authorisation::{self, authorise_in, may_cancel_alert, may_end_emergency},
        emergency::{self, declare},
        emergency_end, position, refused_alert,
    },
    state::{Alerts, Calls, Canceller, Emergencies, Right, Scope, Transition},
};

/// Returns what is not granted, for warning 149 and the INFO of 6.3.3.1.18.
pub(crate) fn receive(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    message: &Incoming,
    asks: Indication,
) -> Result<Option<Info>, Rejection> {
    let request = &Request::read(cx, message)?;
    authorise(cx, calls, emergencies, alerts, request, asks)?;
    Ok(grant(cx, emergencies, alerts, request, asks))
}

pub(super) fn authorise(
    cx: &Context,
    calls: &Calls,
    emergencies: &Emergencies,
    alerts: &Alerts,
    request @ Request { sender, group, .. }: &Request,
    asks: Indication,
) -> Result<(), Rejection> {
    let scope = &Scope::from(group);
    let (says, verdict) = match (asks, emergencies.condition_of(scope)) {
        // 6.3.3.1.14
        (Indication::Emergency { .. }, _) => (
            Info { emergency: Some(false), alert: Some(false), ..Info::default() },
            authorise_in(cx, sender, group, Right::EmergencyCall),
        ),
        (Indication::ImminentPeril, _) => (
            Condition::ImminentPeril.indication(Some(false)),
            authorise_in(cx, sender, group, Right::ImminentPeril),
        ),
        (Indication::EndEmergency { with_alert }, Condition::Emergency) => {
            let talker = calls.controlled(scope).and_then(|call| call.talker.as_ref());
            let other = talker.filter(|&talker| talker != sender);
            let verdict = if !may_end_emergency(cx, emergencies, sender, group) {
                Err("the user has no right to end the group's emergency")
            } else if other
                .is_some_and(|t| emergencies.declared_by(t, scope) == Condition::Emergency)
            {
                Err("another user in emergency is talking")
            } else {
                Ok(())
            };
            let stands = with_alert && alerts.active(request.owner(), group).is_some();
            (
                Info { emergency: Some(true), alert: stands.then_some(true), ..Info::default() },
                verdict,
            )
        }
        (Indication::EndImminentPeril, Condition::ImminentPeril) => (
            Condition::ImminentPeril.indication(Some(true)),
            authorisation::authorise(cx, sender, Right::ImminentPeril),
        ),
        _ => return Ok(()),
    };
    verdict.map_err(|why| Rejection::unauthorised(says, why))
}

/// Members in the call get a re-INVITE (6.3.3.1.6), and the other affiliated ones a MESSAGE.
pub(super) fn grant(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    request @ Request { sender, group, bodies, .. }: &Request,
    asks: Indication,
) -> Option<Info> {
    let scope = &Scope::from(group);
    position::pass_on(cx, sender, bodies.location.as_ref());
    let has_alert = asks == Indication::EndEmergency { with_alert: true }
        && alerts.active(request.owner(), group).is_some();
    let is_adhoc = cx.adhoc_members(group).is_some();
    match (asks, emergencies.condition_of(scope)) {
        (Indication::Emergency { .. }, _) => {
            return declare_emergency(cx, emergencies, alerts, request, asks);
        }
        (Indication::ImminentPeril, Condition::Emergency) => {
            return Some(Info {
                emergency: Some(true),
                imminent_peril: Some(false),
                ..Info::default()
            });
        }
        (Indication::ImminentPeril, _) => {
            declare(cx, emergencies, scope, sender, Condition::ImminentPeril, Transition::Granted);
        }
        _ if has_alert && is_adhoc && cx.directory.allows(sender, Right::CancelAdhocAlert) => {
            let by = Canceller::User(sender.clone());
            let alert = alerts.active(request.owner(), group).map(|alert| alert.id);
            cx.send(LocalRequest::CancelAlert(alert?, by.clone()));
            if emergencies.is_in_emergency(group) {
                emergency_end::clear(cx, emergencies, scope, &by);
            }
            return None;
        }
        _ if has_alert && !is_adhoc && may_cancel_alert(cx, sender, request.owner(), group) => {
            alert_cancellation::cancel(
                cx,
                alerts,
                emergencies,
                request,
                EmergencyCancel::Authorised,
            );
            return None;
        }
        (Indication::EndEmergency { .. }, Condition::Emergency)
        | (Indication::EndImminentPeril, Condition::ImminentPeril) => {
            emergency_end::clear(cx, emergencies, scope, &Canceller::User(sender.clone()));
        }
        _ => {}
    }
    has_alert.then(|| Info { alert: Some(true), ..Info::default() })
}

/// A handset's re-INVITE may repeat the emergency that it has declared. Its alert is a new press,
/// unless it comes when the session is to be refreshed (ours).
fn declare_emergency(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    request @ Request { sender, group, message, .. }: &Request,
    asks: Indication,
) -> Option<Info> {
    let with_alert = asks == Indication::Emergency { with_alert: true };
    if message.method == Method::Local {
        emergency::press(cx, emergencies, &group.into(), sender, Transition::Granted);
    } else {
        declare(cx, emergencies, &group.into(), sender, Condition::Emergency, Transition::Granted);
    }
    let is_adhoc = cx.adhoc_members(group).is_some();
    let right = if is_adhoc { Right::AdhocAlert } else { Right::Alert };
    let refusal = authorise_in(cx, sender, group, right).err().filter(|_| with_alert);
    let is_repeat = alerts
        .active(sender, group)
        .map_or(message.transaction == REFRESH, |it| it.was_pressed_by(message));
    if with_alert && refusal.is_none() && !is_repeat {
        if is_adhoc {
            cx.send(LocalRequest::Message(Incoming::clone(message)));
        } else {
            alert_notification::cache_and_notify(cx, alerts, request);
        }
    }
    refused_alert::show(cx, alerts, message, refusal?.into());
    Some(Info { emergency: Some(true), alert: Some(false), ..Info::default() })
}
