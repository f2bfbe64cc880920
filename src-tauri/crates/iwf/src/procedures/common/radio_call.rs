//! Telling radios that a call has begun or ended.

use mcptt::UserId;

use crate::{
    condition::Condition,
    context::{Context, Message, Transmit},
    floor::{CallId, MediaOrder},
    state::{Call, CallInfo, Calls, Emergencies, RadioRequest, ReleaseCause, Signal, Targets},
};

pub(crate) fn describe(call: &Call, emergencies: &Emergencies) -> CallInfo {
    CallInfo {
        call: call.id,
        media: Some(call.ports.speech),
        format: call.offer.speech.format.clone(),
        is_emergency: emergencies.condition_of(&call.scope) == Condition::Emergency,
        ..CallInfo::default()
    }
}

/// Announces the call to those who have not heard of it.
pub(crate) fn announce(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    mut targets: Targets,
) {
    let Some(call) = calls.edit(id) else { return };
    targets.retain(|target| call.announced_to.insert(target.clone()));
    let signal = Signal::Call(describe(call, emergencies));
    cx.send(Transmit::Call(call.scope.clone(), call.caller.clone(), signal, targets));
}

/// The radio's own call is up, or it has joined one.
pub(crate) fn connect(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    user: &UserId,
) {
    announce(cx, calls, emergencies, id, cx.voice_targets(None, [user]));
    cx.send_outcome(user, RadioRequest::Call, None);
    let Some(call) = calls.get(id) else { return };
    if let Some(group) = call.scope.group() {
        cx.send(Message::CompleteAffiliation(user.clone(), group.clone()));
    }
    if call.wants_floor(user) {
        calls.order_media(id, MediaOrder::Talk(user.clone()));
    }
}

pub(super) fn hang_up(
    cx: &mut Context,
    call: &Call,
    emergencies: &Emergencies,
    targets: Targets,
    cause: ReleaseCause,
) {
    let info =
        CallInfo { cause: Some(cause.words().into()), media: None, ..describe(call, emergencies) };
    cx.send(Transmit::Call(call.scope.clone(), call.caller.clone(), Signal::HangUp(info), targets));
}
