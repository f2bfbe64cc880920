//! What a radio on a gateway asks of calls.

use mcptt::{Bodies, GroupId, Incoming, Info, Location, SessionType, UserId};

use super::{alarm, answer, forward, response, usual_group};
use crate::{
    condition::Condition,
    context::{Context, FollowUp, Indication, LocalRequest, RadioOrigin},
    procedures::common::{authorisation::authorise_in, call_release, refused_alert, request},
    state::{
        Alerts, Call, CallCommand, CallOrder, Calls, Emergencies, Emergency, Located, RadioParty,
        RadioRequest, Radios, ReleaseCause, Right, Role, Scope,
    },
};

pub(crate) fn receive(
    cx: &mut Context,
    radios: &mut Radios,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    from @ RadioOrigin { user, .. }: &RadioOrigin,
    order: &CallOrder,
) {
    let scope = scope_of(cx, radios, calls, emergencies, alerts, from, order);
    let asks = indication(cx, calls, emergencies, alerts, user, scope.as_ref(), order);
    let message = request_for(cx, from, scope.as_ref().and_then(Scope::group), order, asks);
    if asks.is_emergency() && order.with_alert {
        radios.note_press(user, order.fix.as_ref(), None);
    }
    let Some(scope) = scope.filter(|_| cx.directory.is_on_radio(user)) else {
        let why = match order.talkgroup {
            _ if !cx.directory.is_on_radio(user) => "the radio is not in the directory".into(),
            Some(number) => format!("talkgroup {number} is not in the directory"),
            None => "no talkgroup was named, and the radio has used none".into(),
        };
        return response::refused(cx, alerts, from, &message, why);
    };

    let own = calls.with_radio(&scope, user).map(|call| call.id);
    match (&order.verb, own) {
        (CallCommand::EndEmergency, _) => {
            end_emergency(cx, emergencies, alerts, from, scope, message, asks)
        }
        (CallCommand::HangUp, _) => {
            if let Some(call) = own {
                call_release::leave(cx, calls, emergencies, call, user, ReleaseCause::HungUp);
            }
            answer(cx, from, RadioRequest::HangUp, None);
        }
        (CallCommand::StopTalking, _) => {
            own.into_iter().for_each(|call| calls.stop_talking(call, user))
        }
        (CallCommand::Talk, None) if calls.controlled(&scope).is_none() => {
            response::refused(cx, alerts, from, &message, "the radio is in no call".into());
        }
        _ => {
            radios
                .note_use(user, scope.group().filter(|group| cx.directory.is_member(user, group)));
            hang_up_others(cx, calls, emergencies, user, &scope);
            call_or_talk(cx, calls, from, scope, order, message, asks);
        }
    }
}

fn scope_of(
    cx: &Context,
    radios: &Radios,
    calls: &Calls,
    emergencies: &Emergencies,
    alerts: &Alerts,
    RadioOrigin { radio, user, .. }: &RadioOrigin,
    order: &CallOrder,
) -> Option<Scope> {
    // A private call, else one that the radio has used, else that of the talkgroup last used.
    let rank = |call: &&Call| {
        let is_last_used = call.scope.group() == radios.last_group(user);
        let is_active = call.radio(user).is_some_and(|radio| radio.is_active);
        (call.kind == SessionType::Private, is_active, is_last_used, call.id)
    };
    let current = calls.iter().filter(|call| call.radio(user).is_some()).max_by_key(rank);
    let current = current.map(|call| &call.scope);
    let known = match (&order.verb, order.talkgroup) {
        (CallCommand::Call { to: Some(other), .. }, _) => return Some(Scope::private(user, other)),
        (_, Some(number)) => return cx.directory.group_on(radio, number).map(Scope::from),
        (CallCommand::Call { .. }, _) => None,
        // The emergency of the radio's call, else any that the radio has declared.
        (CallCommand::EndEmergency, _) => (current.and_then(|scope| emergencies.of(scope)))
            .or_else(|| emergencies.ongoing().find(|e| e.declared.contains_key(user)))
            .map(|emergency| &emergency.scope)
            .or(current),
        _ => current,
    };
    known.cloned().or_else(|| usual_group(cx, radios, alerts, user).map(Scope::Group))
}

fn indication(
    cx: &Context,
    calls: &Calls,
    emergencies: &Emergencies,
    alerts: &Alerts,
    user: &UserId,
    scope: Option<&Scope>,
    &CallOrder { ref verb, with_alert, .. }: &CallOrder,
) -> Indication {
    // 106.3.2.1.9 NOTE 1: a user in the emergency state makes only emergency group calls. A refusal
    // leaves that state set, as an open refused alert.
    let stays_in_emergency = |group: &GroupId| {
        let has_declared = |e: &Emergency| {
            e.condition == Condition::Emergency
                && e.declared.contains_key(user)
                && !e.is_being_ended()
        };
        let radio = calls.with_radio(&group.into(), user).and_then(|call| call.radio(user));
        radio.is_none_or(|radio| !radio.is_active)
            && (alerts
                .open_of(user)
                .any(|alert| alert.stands() || !(alert.is_active() || alert.is_withdrawn()))
                || emergencies.ongoing().any(has_declared))
            && authorise_in(cx, user, group, Right::EmergencyCall).is_ok()
    };
    match *verb {
        CallCommand::Call { is_emergency, .. }
            if is_emergency
                || with_alert
                || scope.and_then(Scope::group).is_some_and(stays_in_emergency) =>
        {
            Indication::Emergency { with_alert }
        }
        CallCommand::Emergency => Indication::Emergency { with_alert },
        CallCommand::EndEmergency => Indication::EndEmergency { with_alert },
        _ => Indication::Nothing,
    }
}

fn request_for(
    cx: &Context,
    from: &RadioOrigin,
    group: Option<&GroupId>,
    order: &CallOrder,
    asks: Indication,
) -> Incoming {
    let (emergency, alert) = match asks {
        Indication::Emergency { with_alert } => (Some(true), with_alert.then_some(true)),
        Indication::EndEmergency { with_alert } => (Some(false), with_alert.then_some(false)),
        _ => (None, None),
    };
    let info =
        Info { request_uri: group.cloned().map(Into::into), emergency, alert, ..Info::default() };
    let fix = order.fix.or(from.last_position.map(Located::to_fix)).filter(|_| asks.is_emergency());
    request::local(cx, &from.user, Bodies { info, location: fix.map(Location::report) })
}

/// An `emergency` with no call begins one (ours).
fn call_or_talk(
    cx: &mut Context,
    calls: &mut Calls,
    from: &RadioOrigin,
    scope: Scope,
    &CallOrder { ref verb, media, wants_floor, .. }: &CallOrder,
    message: Incoming,
    asks: Indication,
) {
    let radio = RadioParty { media, is_active: true, wants_floor };
    let own = calls.with_radio(&scope, &from.user);
    let is_ours = match own {
        Some(call) => call.role == Role::Controlling,
        None => scope.group().is_none_or(|group| cx.directory.controller_of(group).is_none()),
    };
    let is_granted_here = is_ours && scope.group().is_some() && asks.is_emergency();
    let mut next =
        Vec::from_iter(is_granted_here.then_some(FollowUp::Confirm(RadioRequest::Emergency)));
    let Some(call) = own else {
        let kind = if let CallCommand::Call { kind, .. } = verb {
            *kind
        } else {
            SessionType::Prearranged
        };
        return forward(cx, from, LocalRequest::Invite(scope, kind, radio, message, asks), next);
    };
    // The radio is in the call already, if only because it was answered for.
    let id = call.id;
    next.extend(match verb {
        _ if call.is_ringing && call.caller == from.user => None,
        CallCommand::Call { .. } => Some(FollowUp::Connect(id)),
        // Another system's floor is asked once it has granted the emergency.
        _ => (wants_floor && (is_ours || !asks.is_emergency())).then_some(FollowUp::Talk(id)),
    });
    calls.edit_radio(id, &from.user, |old| {
        *old = RadioParty { media: media.or(old.media), ..radio }
    });
    forward(cx, from, LocalRequest::Reinvite(scope, message, asks), next);
}

fn end_emergency(
    cx: &mut Context,
    emergencies: &Emergencies,
    alerts: &mut Alerts,
    from: &RadioOrigin,
    scope: Scope,
    message: Incoming,
    asks: Indication,
) {
    let with_alert = asks == Indication::EndEmergency { with_alert: true };
    let mut next = Vec::new();
    match emergencies.of(&scope) {
        // There is only the alert left to cancel.
        None if with_alert => return alarm::cancel(cx, alerts, from, scope.group()),
        None => {
            // An emergency call that was refused is over for its user too.
            if let Some(id) = alerts.refused(&from.user, scope.group()).map(|alert| alert.id) {
                refused_alert::take_cancel(cx, alerts, id, &from.user);
            }
            return answer(cx, from, from.request, None);
        }
        Some(Emergency { scope: Scope::Group(group), controller: None, .. }) => {
            let has_alert = with_alert && alerts.active(&from.user, group).is_some();
            next.extend(has_alert.then_some(FollowUp::ReportCancel));
            next.push(FollowUp::Confirm(from.request));
        }
        Some(_) => {}
    }
    forward(cx, from, LocalRequest::Reinvite(scope, message, asks), next);
}

/// A radio is in one call at a time, besides those that it only listens to. No emergency is dropped
/// for that.
fn hang_up_others(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    user: &UserId,
    scope: &Scope,
) {
    let is_other =
        |call: &&Call| call.scope != *scope && call.radio(user).is_some_and(|r| r.is_active);
    let others = calls.iter().filter(is_other).map(|call| (call.id, call.scope.clone()));
    for (id, other) in others.collect::<Vec<_>>() {
        if emergencies.of(&other).is_some() {
            calls.stop_talking(id, user);
        } else {
            call_release::leave(cx, calls, emergencies, id, user, ReleaseCause::HungUp);
        }
    }
}
