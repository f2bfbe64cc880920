//! Telling radios who has the floor, and what came of their own request for it.

use mcptt::{
    UserId,
    floor::{Message, cause},
};

use crate::{
    context::{Context, Transmit},
    floor::CallId,
    procedures::common::radio_call::describe,
    state::{CallInfo, Calls, Emergencies, FloorState, Signal},
};

/// Once for each talkgroup, and to each radio that none of them reaches.
pub(crate) fn announce_talker(
    cx: &mut Context,
    calls: &Calls,
    emergencies: &Emergencies,
    id: CallId,
) {
    let Some(call) = calls.get(id) else { return };
    let mut targets = &call.announced_to - &cx.voice_targets(None, &call.talker);
    let is_covered =
        |system| call.announced_to.iter().any(|(on, to)| *on == system && to.is_talkgroup());
    targets.retain(|(system, to)| to.is_talkgroup() || !is_covered(system.clone()));
    let floor = Some(if call.talker.is_some() { FloorState::Taken } else { FloorState::Idle });
    let signal = Signal::Floor(CallInfo { floor, ..describe(call, emergencies) });
    let user = call.talker.as_ref().unwrap_or(&call.caller).clone();
    cx.send(Transmit::Call(call.scope.clone(), user, signal, targets));
}

pub(crate) fn pass_on(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    user: &UserId,
    message: &Message,
) {
    let (state, cause) = match *message {
        Message::Granted { .. } => (FloorState::Granted, None),
        Message::QueuePosition { .. } => (FloorState::Queued, None),
        Message::Deny { cause: cause::ANOTHER_TALKS } => {
            (FloorState::Denied, Some("someone else is talking"))
        }
        Message::Deny { cause: cause::ALONE } => {
            (FloorState::Denied, Some("nobody else is in the call"))
        }
        Message::Deny { .. } => (FloorState::Denied, Some("the floor was not given")),
        Message::Revoke { cause: cause::TOO_LONG } => {
            (FloorState::Revoked, Some("the talk time is up"))
        }
        Message::Revoke { cause: cause::PRE_EMPTED } => (FloorState::Revoked, Some("pre-empted")),
        Message::Revoke { .. } => (FloorState::Revoked, Some("the floor was taken back")),
        _ => return,
    };
    // The request has had its answer, so no later step of the call makes it again.
    calls.edit_radio(id, user, |radio| radio.wants_floor = false);
    let Some(call) = calls.get(id) else { return };
    let (floor, cause) = (Some(state), cause.map(Into::into));
    let signal = Signal::Floor(CallInfo { floor, cause, ..describe(call, emergencies) });
    cx.send(Transmit::Call(
        call.scope.clone(),
        user.clone(),
        signal,
        cx.voice_targets(None, [user]),
    ));
}
