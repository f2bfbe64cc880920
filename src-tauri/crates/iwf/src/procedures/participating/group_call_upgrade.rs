//! 106.3.2.1.9: the INVITE or re-INVITE that makes a radio user's group call an emergency call.
//! Its responses are taken as a private call's are (6.2.8.1.4, .5 and .13; 6.2.8.3.4, .5 and .7).

use crate::state::{Alert, EndedBy, LegRequestSent, ReleaseCause, Upgrade};
use mcptt::CallAnswer;
use mcptt::{GroupId, Incoming, Info, Outcome, UserId};

use super::{alert_cancellation, alert_origination, emergency_cancellation};
use crate::{
    condition::Condition,
    context::{Context, Rejection},
    delivery::{Settled, cause_of},
    floor::{CallId, MediaOrder},
    procedures::common::{
        alert,
        authorisation::authorise_in,
        emergency::{self, declare},
        refused_alert,
        request::{self, bodies, sender, target},
    },
    state::{
        AlertId, Alerts, Calls, Emergencies, Event, Mea, Megc, RadioRequest, Reason, Right, Role,
        Scope, Transition,
    },
};

/// The text has two cases, by whether the user's emergency state is set. They differ only when the
/// user has an alert open, which the first leaves as it is. `delivery/in_call.rs` writes the request.
pub(crate) fn send(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    press: &Incoming,
) -> Result<(), Rejection> {
    let (user, group, info) = (sender(press)?, target(press)?, &bodies(press)?.info);
    authorise(cx, emergencies, &user, &group)?;
    let scope = &Scope::from(&group);
    let Some(Role::Participating { controller, .. }) =
        calls.with_radio(scope, &user).map(|call| call.role.clone())
    else {
        return Ok(());
    };
    // One button sends a radio's alarm and then its first emergency call.
    let is_first = emergencies.declared_by(&user, scope) != Condition::Emergency;
    let same_press =
        alerts.active(&user, &group).filter(|it| is_first && alert::is_repeated(cx, it)).cloned();

    // 1) MEGC 1 becomes 2. 4) MEG becomes 4 unless it is 2. This sets the emergency state too.
    emergency::press(cx, emergencies, scope, &user, Transition::Asked);
    match same_press {
        _ if info.alert != Some(true) => {}
        Some(open) => _ = alert::press(cx, alerts, open, press),
        // 2) a) MEA becomes 2. The text asks that it was 1, but a later press counts too (ours).
        None => {
            if let Err(rejection) = alert_origination::open(cx, alerts, controller, press) {
                refused_alert::show(cx, alerts, press, rejection.why);
            }
        }
    }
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

/// `alert` is the one that the request raised, unless something newer has been asked about it.
pub(crate) fn receive_response(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    LegRequestSent { call, scope, request, will_repeat, .. }: &LegRequestSent,
    alert: Option<AlertId>,
    answer: &CallAnswer,
) {
    let Reason::Upgrade(user) = &request.reason else { return };
    let upgrade = emergencies.edit_details(scope).and_then(|details| details.upgrades.remove(user));
    // The radio has pressed again meanwhile, or an end has crossed the request.
    let stands = !is_taken_back(emergencies, scope, user);
    let goes_again =
        upgrade == Some(Upgrade::Wanted) || (*will_repeat && upgrade.is_some() && stands);
    if goes_again {
        emergencies.edit_details(scope).map(|it| it.upgrades.insert(user.clone(), Upgrade::Wanted));
    }
    if answer.outcome != Outcome::Accepted {
        if upgrade.is_some() && !goes_again {
            fail(cx, emergencies, alerts, scope, user, &cause_of(&answer.outcome));
        }
        return;
    }
    // MEG 2 and MEGC 3. A private emergency is ours, and stays ended if it has been ended since.
    let is_being_ended = emergencies.of(scope).map(|emergency| emergency.is_being_ended());
    if is_being_ended == Some(false)
        || (is_being_ended.is_none() && scope.group().is_some() && calls.get(*call).is_none())
    {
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

/// A call has ended, so what it was still to carry has failed, or must go another way.
pub(crate) fn follow_release(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    cause: ReleaseCause,
) {
    let Some(details) = emergencies.of(scope).and_then(|it| emergencies.details_of(it.id)) else {
        return;
    };
    let (users, legs): (Vec<_>, _) =
        (details.upgrades.keys().cloned().collect(), details.ending_on.clone());
    for leg in legs.into_iter().filter(|&leg| calls.call_of(leg).is_none()) {
        emergency_cancellation::go_on_without(cx, emergencies, alerts, scope, leg);
    }
    for user in users {
        match calls.with_radio(scope, &user) {
            Some(call) if calls.is_upgrading(call, &user) => {}
            Some(_) if !is_taken_back(emergencies, scope, &user) => {
                _ = emergencies
                    .edit_details(scope)
                    .map(|it| it.upgrades.insert(user, Upgrade::Wanted))
            }
            _ => fail(cx, emergencies, alerts, scope, &user, cause.words()),
        }
    }
}

/// Whether the user has asked to end the emergency since declaring it.
fn is_taken_back(emergencies: &Emergencies, scope: &Scope, user: &UserId) -> bool {
    emergencies.of(scope).is_some_and(|it| it.ending == Some(EndedBy::Radio(user.clone())))
}

/// The user's emergency state stays. Their alert goes on by MESSAGE, and with no alert the dispatcher
/// gets the call as a refused one (ours).
fn fail(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    scope: &Scope,
    user: &UserId,
    why: &str,
) {
    let was_taken_back = is_taken_back(emergencies, scope, user);
    emergency_cancellation::withdraw_declaration(cx, emergencies, scope, user, why);
    cx.send_outcome(user, RadioRequest::Emergency, Some(why.into()));
    if let Some(alert) = alerts.active_in(scope).find(|alert| alert.user == *user) {
        return cx.log(alert.id, None, Event::CallFailed { why });
    }
    let request_uri = scope.group().cloned().map(Into::into);
    let press =
        request::local(cx, user, Info { request_uri, emergency: Some(true), ..Info::default() });
    refused_alert::show(cx, alerts, &press, refused_alert::call_failure(why));
    if let Some(id) =
        alerts.refused(user, scope.group()).map(|alert| alert.id).filter(|_| was_taken_back)
    {
        alerts.edit(id, Alert::withdraw);
    }
}

/// A request that a call was carrying does not outlive a restart.
pub(crate) fn follow_restart(cx: &mut Context, emergencies: &mut Emergencies, alerts: &mut Alerts) {
    for emergency in emergencies.ongoing().cloned().collect::<Vec<_>>() {
        if emergency.is_being_ended() {
            emergency_cancellation::await_receipt(cx, emergencies, emergency.id);
        }
        for (user, _) in emergency.declared.iter().filter(|&(_, &state)| state == Megc::Requested) {
            let why = "Tocsin restarted before it was answered";
            fail(cx, emergencies, alerts, &emergency.scope, user, why);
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
