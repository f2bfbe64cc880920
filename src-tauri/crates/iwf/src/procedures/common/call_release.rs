//! Leaving a call, and ending one (6.3.8).

use std::mem;

use mcptt::{SessionType, UserId};

use super::{emergency_end, radio_call};
use crate::{
    condition::Condition,
    context::{Context, Message},
    floor::CallId,
    state::{Calls, Emergencies, Party, RadioRequest, ReleaseCause, Role},
};

/// Takes a party out, and ends the call if that leaves too few.
pub(crate) fn leave(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    id: CallId,
    user: &UserId,
    cause: ReleaseCause,
) {
    let Some(call) = calls.get(id).filter(|call| call.parties.contains_key(user)) else { return };
    let had_joined = calls.joined(call).any(|joined| joined == user);
    // Hanging up ends a private emergency. A call that fails leaves it for a supervisor (ours).
    if call.kind == SessionType::Private && cause == ReleaseCause::HungUp && !call.is_ringing {
        emergency_end::confirm(cx, emergencies, &call.scope, user);
    }
    if call.radio(user).is_some() {
        release_radio(cx, calls, emergencies, id, user, cause);
    }
    remove_party(calls, id, user, cause);

    let Some(call) = calls.get(id) else { return };
    let is_of_two = call.kind == SessionType::Private || call.role != Role::Controlling;
    // Someone in an emergency is not hung up on for being alone (ours).
    let is_normal = emergencies.condition_of(&call.scope) == Condition::Normal;
    let needs_two =
        call.kind == SessionType::Prearranged && (call.is_ringing || (had_joined && is_normal));
    if is_of_two || !calls.has_active_party(call) || (needs_two && call.parties.len() < 2) {
        end(cx, calls, emergencies, id, cause);
    }
}

pub(crate) fn end(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    cause: ReleaseCause,
) {
    let Some(call) = calls.edit(id) else { return };
    let (scope, users): (_, Vec<_>) = (call.scope.clone(), call.parties.keys().cloned().collect());
    let targets = mem::take(&mut call.announced_to);
    radio_call::hang_up(cx, call, emergencies, targets, cause);
    // Only the one who hung up is owed no BYE, and that party has gone.
    let for_the_rest = if cause == ReleaseCause::HungUp { ReleaseCause::GaveUp } else { cause };
    for user in &users {
        if cause != ReleaseCause::Replaced && calls.get(id).is_some_and(|c| c.radio(user).is_some())
        {
            release_radio(cx, calls, emergencies, id, user, for_the_rest);
        }
        remove_party(calls, id, user, for_the_rest);
    }
    calls.close(id);
    cx.send(Message::CallsChanged(scope, Some(cause)));
}

pub(super) fn remove_party(calls: &mut Calls, id: CallId, party: &UserId, cause: ReleaseCause) {
    if let Some(Party::Leg(leg)) = calls.edit(id).and_then(|call| call.parties.remove(party)) {
        calls.drop_leg(leg, cause);
    }
}

fn release_radio(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    user: &UserId,
    cause: ReleaseCause,
) {
    let Some(call) = calls.edit(id) else { return };
    let mut own = cx.voice_targets(None, [user]);
    own.retain(|target| call.announced_to.remove(target));
    if call.is_ringing && call.caller == *user {
        let why = match cause {
            ReleaseCause::Refused(status) => format!("{} ({status})", cause.words()),
            _ => cause.words().into(),
        };
        cx.send_outcome(user, RadioRequest::Call, Some(why));
    }
    radio_call::hang_up(cx, call, emergencies, own, cause);
}
