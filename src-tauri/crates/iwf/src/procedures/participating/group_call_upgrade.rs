//! 106.3.2.1.9: the INVITE or re-INVITE that makes a radio user's group call an emergency call.
//! Its responses are taken as a private call's are (6.2.8.1.4, .5 and .13; 6.2.8.3.4, .5 and .7).

use mcptt::{Bodies, GroupId, Incoming, Info, Outcome, UserId};

use super::{alert_cancellation, alert_origination, emergency_cancellation};
use crate::{
    condition::Condition,
    context::{Context, EndedRequest, Rejection},
    delivery::{Settled, cause_of},
    floor::{CallId, MediaOrder},
    procedures::common::{
        authorisation::authorise_in,
        emergency::declare,
        refused_alert,
        request::{self, bodies, sender, target},
    },
    state::{
        AlertId, Alerts, Attention, Calls, Cancellation, Emergencies, Event, Mea, Meg, Megc,
        RadioRequest, Reason, Right, Role, Scope, Transition,
    },
};

/// The text has two cases, by whether the user's emergency state is set. They differ only when the
/// user has an alert open, which the first leaves as it is. The leg adds the resource list.
pub(crate) fn send(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    press: &Incoming,
) -> Result<(), Rejection> {
    let (user, group, Bodies { info, location }) = (sender(press)?, target(press)?, bodies(press)?);
    authorise(cx, emergencies, &user, &group)?;
    let scope = &Scope::from(&group);
    let Some((Role::Participating { controller, .. }, Some((_, leg)))) =
        calls.with_radio(scope, &user).map(|call| (call.role.clone(), call.legs().next()))
    else {
        return Ok(());
    };

    // 1) MEGC 1 becomes 2. 4) MEG becomes 4 unless it is 2. This sets the emergency state too.
    declare(cx, emergencies, scope, &user, Condition::Emergency, Transition::Asked);
    // 2) a) MEA 1 becomes 2.
    let mut alert = None;
    if info.alert == Some(true) && alerts.active(&user, &group).is_none() {
        match alert_origination::open(cx, alerts, controller, press) {
            Ok(id) => alert = Some(id),
            Err(rejection) => refused_alert::show(cx, alerts, press, rejection.why),
        }
    }
    let info = Info {
        // 1)
        emergency: Some(true),
        // 2) a), 3). The text leaves it out while an alert is open, which 6.3.3.1.17 refuses.
        alert: Some(alert.is_some()),
        organisation: alert.and_then(|id| alerts.get(id)?.organisation.clone()),
        ..Info::default()
    };
    // 2) b), and the last step: the location goes with or without an alert.
    calls.queue(leg, Reason::Upgrade { user, alert }, Bodies { info, location: location.clone() });
    Ok(())
}

/// What the text asks before either case.
pub(super) fn authorise(
    cx: &Context,
    emergencies: &Emergencies,
    user: &UserId,
    group: &GroupId,
) -> Result<(), Rejection> {
    authorise_in(cx, user, group, Right::EmergencyCall).map_err(Rejection::unavailable)?;
    let has_room = emergencies.has_room_in(&group.into(), cx.config.max_alerts);
    has_room.then_some(()).ok_or(Rejection::unavailable("too many emergencies are open"))
}

pub(crate) fn receive_response(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    EndedRequest { call, scope, answer, .. }: &EndedRequest,
    user: &UserId,
    alert: Option<AlertId>,
) {
    if answer.outcome != Outcome::Accepted {
        return fail(cx, emergencies, alerts, scope, user, alert, &cause_of(&answer.outcome));
    }
    // MEG 2 and MEGC 3. A private emergency is ours, and stays ended if it has been ended since.
    if scope.group().is_some() || emergencies.of(scope).is_some_and(|e| !e.is_being_ended()) {
        declare(cx, emergencies, scope, user, Condition::Emergency, Transition::Granted);
    }
    emergencies.edit_ongoing(scope, |emergency| {
        emergency.declared.entry(user.clone()).and_modify(|state| *state = Megc::Granted);
    });
    cx.send_outcome(user, RadioRequest::Emergency, None);
    if scope.group().is_some() && calls.get(*call).is_some_and(|call| call.wants_floor(user)) {
        calls.order_media(*call, MediaOrder::Talk(user.clone()));
    }
    // MEA 2 becomes 3, unless warning 149 says that an INFO will decide.
    match alert {
        Some(id) if answer.is_info_pending => alert_cancellation::await_receipt(cx, alerts, id),
        Some(id) => alert_origination::receive_response(cx, alerts, id, Settled::Accepted),
        None => {}
    }
}

/// MEGC 1, MEG 4 becomes 1, and MEA 1 if an alert was asked. The user's emergency state stays, and
/// the dispatcher gets it as a refused alert.
fn fail(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    user: &UserId,
    alert: Option<AlertId>,
    why: &str,
) {
    emergencies.edit_ongoing(scope, |emergency| {
        let state = emergency.declared.remove(user).unwrap_or_default().after(Transition::Refused);
        emergency.declared.extend((state != Megc::Capable).then(|| (user.clone(), state)));
        // Another radio's request may be pending, or the emergency may have been on before.
        if emergency.declared.is_empty() && emergency.ending.is_none() {
            emergency.state = emergency.state.after(Transition::Refused);
        } else if emergency.declared.values().all(|&state| state == Megc::Granted) {
            emergency.state = emergency.state.after(Transition::Granted);
        }
        let unit = &cx.directory.user_name(user);
        cx.log_emergency(emergency.id, None, Event::EmergencyRefused { unit, why });
        if emergency.state == Meg::NoEmergency {
            emergency.ended =
                Some(Cancellation { at: cx.now.wall, by: "a refusal".into(), reason: None });
            if emergency.attention == Attention::Wanted {
                emergency.attention = Attention::Missed;
            }
        }
    });
    cx.send_outcome(user, RadioRequest::Emergency, Some(why.into()));
    if let Some(id) = alert.filter(|&id| alerts.get(id).is_some()) {
        return alert_origination::receive_response(cx, alerts, id, Settled::Failed(why.into()));
    }
    let request_uri = scope.group().cloned().map(Into::into);
    let press =
        request::local(cx, user, Info { request_uri, emergency: Some(true), ..Info::default() });
    refused_alert::show(cx, alerts, &press, refused_alert::call_failure(why));
}

/// A request that a call was carrying does not outlive a restart.
pub(crate) fn follow_restart(cx: &mut Context, emergencies: &mut Emergencies, alerts: &mut Alerts) {
    for emergency in emergencies.ongoing().cloned().collect::<Vec<_>>() {
        if emergency.is_being_ended() {
            emergency_cancellation::await_receipt(cx, emergencies, emergency.id);
        }
        for (user, _) in emergency.declared.iter().filter(|&(_, &state)| state == Megc::Requested) {
            let why = "Tocsin restarted before it was answered";
            fail(cx, emergencies, alerts, &emergency.scope, user, None, why);
        }
    }
}

/// While an alert or its cancel is pending, `alert-ind` true gives MEA 3, and false MEA 1.
pub(crate) fn receive_info(
    cx: &mut Context,
    calls: &Calls,
    alerts: &mut Alerts,
    call: CallId,
    info: &Info,
) {
    let Some((call, is_on)) = calls.get(call).zip(info.alert) else { return };
    let own = alerts.active_in(&call.scope).filter(|alert| call.radio(&alert.user).is_some());
    let states = own.filter_map(|alert| Some((alert.id, alert.remote.as_ref()?.state)));
    for (id, state) in states.collect::<Vec<_>>() {
        match (state, is_on) {
            (Mea::CancelPending, true) => {
                alert_cancellation::fail(cx, alerts, id, "it says that the alert stands");
            }
            (Mea::CancelPending, false) => alert_cancellation::confirm(cx, alerts, id),
            (_, true) => alert_origination::receive_response(cx, alerts, id, Settled::Accepted),
            (_, false) => {
                let refusal = Settled::Failed("the alert is not allowed".into());
                alert_origination::receive_response(cx, alerts, id, refusal);
            }
        }
    }
}
