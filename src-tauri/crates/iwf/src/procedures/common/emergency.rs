//! What every procedure does when an emergency or an imminent peril is declared.

use super::emergency_end;
use crate::state::Upgrade;
use std::time::Duration;

use mcptt::UserId;

use crate::{
    condition::Condition,
    context::{Context, Message, Transmit},
    state::{
        Attention, CallState, Calls, Emergencies, Emergency, EmergencyTimer, Escalation, Event,
        Meg, Megc, ReleaseCause, Scope, Signal, Transition,
    },
};

/// A user declares a condition, which is `Asked` of another system or `Granted`. Says whether that
/// is new. An emergency overrides an imminent peril, and never the other way round.
pub(crate) fn declare(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    user: &UserId,
    condition: Condition,
    transition: Transition,
) -> bool {
    let mut emergency = match emergencies.of(scope).cloned() {
        Some(higher) if higher.condition > condition => return false,
        Some(same) if same.condition == condition => same,
        _ => begin(cx, emergencies, scope, user, condition),
    };
    let earlier = emergency.declared.get(user).copied().unwrap_or_default();
    let is_new = earlier == Megc::Capable;
    if is_new && !emergency.declared.is_empty() {
        let unit = cx.directory.user_name(user);
        cx.log_emergency(emergency.id, Some(user.as_str()), Event::EmergencyJoined { unit: &unit });
    }
    if is_new && emergency.attention != Attention::Wanted {
        emergency.call_for_attention();
    }
    emergency.state = emergency.state.after(transition);
    emergency.declared.insert(user.clone(), earlier.after(transition));
    emergencies.put(emergency);
    if is_new {
        abandon_end(cx, emergencies, scope);
        emergencies.edit_details(scope).into_iter().for_each(|details| {
            (details.edition, details.actor) = (details.edition + 1, Some(user.clone()));
        });
    }
    if transition == Transition::Granted && earlier != Megc::Granted {
        let is_emergency = condition == Condition::Emergency;
        let signal = if is_emergency { Signal::Emergency } else { Signal::ImminentPeril };
        cx.send(Transmit::Condition(scope.clone(), user.clone(), signal));
    }
    is_new
}

/// A radio presses the button. A press after its first sounds again.
pub(crate) fn press(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    user: &UserId,
    transition: Transition,
) {
    if !declare(cx, emergencies, scope, user, Condition::Emergency, transition) {
        abandon_end(cx, emergencies, scope);
        emergencies.edit_ongoing(scope, |emergency| {
            cx.log_emergency(emergency.id, Some(user.as_str()), Event::Repeated);
            if emergency.attention != Attention::Wanted {
                emergency.call_for_attention();
            }
        });
    }
    if let Some(details) =
        emergencies.edit_details(scope).filter(|_| transition == Transition::Asked)
    {
        details.upgrades.insert(user.clone(), Upgrade::Wanted);
    }
}

/// Someone has declared the emergency since its end was asked for, so that request no longer holds.
pub(crate) fn abandon_end(cx: &mut Context, emergencies: &mut Emergencies, scope: &Scope) {
    let Some(id) = emergencies.of(scope).filter(|it| it.ending.is_some()).map(|it| it.id) else {
        return;
    };
    emergency_end::fail(cx, emergencies, scope, "it has been declared again");
    emergencies.edit(id, |emergency| (emergency.ending, emergency.fault) = (None, None));
}

fn begin(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    user: &UserId,
    condition: Condition,
) -> Emergency {
    let peril = emergencies.of(scope).cloned();
    let name = match (scope.group(), scope.other_than(user)) {
        (Some(group), _) => cx.group_name(group),
        (None, other) => private_call_name(cx, other.unwrap_or(user)),
    };
    let emergency = Emergency {
        id: peril.as_ref().map_or_else(|| emergencies.next_id(), |peril| peril.id),
        scope: scope.clone(),
        name,
        condition,
        overrode_peril: peril.is_some(),
        initiator: user.clone(),
        initiator_name: cx.directory.user_name(user),
        since: cx.now.wall,
        controller: scope.group().and_then(|group| cx.directory.controller_of(group)),
        state: Meg::NoEmergency,
        declared: Default::default(),
        call: CallState::None,
        ending: None,
        fault: None,
        ended: None,
        attention: Attention::Wanted,
        vigil: Escalation::default(),
        revision: peril.as_ref().map_or(1, |peril| peril.revision + 1),
        departed: peril.map(|peril| peril.departed).unwrap_or_default(),
    };
    let (id, unit, group) = (emergency.id, &emergency.initiator_name, &emergency.name);
    cx.log_emergency(id, Some(user.as_str()), Event::EmergencyBegan { condition, unit, group });
    cx.send(Message::CallsChanged(scope.clone(), None));
    start_tng2(cx, emergencies, &emergency);
    emergency
}

pub(crate) fn private_call_name(cx: &Context, other: &UserId) -> String {
    format!("Private call with {}", cx.directory.user_name(other))
}

/// 6.3.3.1.16. It is off unless the group sets a time (ours).
pub(crate) fn start_tng2(cx: &Context, emergencies: &mut Emergencies, emergency: &Emergency) {
    let group = emergency.scope.group().and_then(|group| cx.directory.groups.get(group));
    let runs = emergency.controller.is_none() && emergency.condition == Condition::Emergency;
    let limit = group.and_then(|group| group.emergency_timeout_s).filter(|&s| runs && s > 0);
    let left =
        limit.map(|s| Duration::from_secs(s.into()).saturating_sub(cx.now.since(emergency.since)));
    emergencies.set_timer(
        emergency.id,
        EmergencyTimer::Tng2,
        left.map(|left| cx.now.uptime + left),
    );
}

/// Records whether the emergency has a call.
pub(crate) fn follow_calls(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    calls: &Calls,
    scope: &Scope,
    cause: Option<ReleaseCause>,
) {
    let is_up = calls.within(scope).next().is_some();
    if let Some((emergency, cause)) = emergencies.of(scope).zip(cause).filter(|_| !is_up) {
        cx.log_emergency(emergency.id, None, Event::CallEnded { why: cause.words() });
    }
    emergencies.edit_ongoing(scope, |emergency| match emergency.call {
        _ if is_up => emergency.call = CallState::Up,
        CallState::Up => emergency.call = CallState::Ended,
        _ => {}
    });
}

/// Calls do not outlive a restart.
pub(crate) fn follow_restart(cx: &mut Context, emergencies: &mut Emergencies) {
    let in_calls = emergencies.ongoing().filter(|emergency| emergency.call == CallState::Up);
    for id in in_calls.map(|emergency| emergency.id).collect::<Vec<_>>() {
        cx.log_emergency(id, None, Event::CallEnded { why: "Tocsin restarted" });
        emergencies.edit(id, |emergency| emergency.call = CallState::EndedByRestart);
    }
}
