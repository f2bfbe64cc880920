//! Opening a call, and putting parties into it.

use mcptt::{CallRequest, Incoming, Refusal, Sdp, SessionType, UserId};

use super::{call_release, radio_call};
use crate::{
    condition::Condition,
    context::{Context, Indication, Message, Rejection},
    floor::CallId,
    state::{Call, Calls, Emergencies, Party, RadioParty, ReleaseCause, Role, Scope},
};

/// Past this many legs, only an emergency call is taken.
const MAX_LEGS: usize = 200_000;

/// A request to be in a call.
#[derive(Clone, Copy)]
pub(crate) struct Invite<'a> {
    pub message: &'a Incoming,
    pub kind: SessionType,
    pub caller: Caller<'a>,
    pub asks: Indication,
}

#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    Sip(&'a CallRequest, &'a Sdp),
    Radio(RadioParty),
}

/// A call with nobody in it yet. With no ports left, an emergency takes those of a lesser call.
pub(crate) fn open(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    scope: &Scope,
    role: Role,
    user: &UserId,
    Invite { kind, caller, asks, .. }: Invite,
) -> Result<CallId, Rejection> {
    let is_emergency =
        asks.is_emergency() || emergencies.condition_of(scope) == Condition::Emergency;
    if calls.leg_count() >= MAX_LEGS && !is_emergency {
        return Err(Rejection::new(Refusal::Congested, "too many users are in calls"));
    }
    let is_lesser = |call: &&Call| {
        emergencies.of(&call.scope).is_none_or(|e| e.condition < Condition::Emergency)
    };
    let rank = |call: &Call| (emergencies.condition_of(&call.scope), call.parties.len(), call.id);
    if calls.wants_ports()
        && is_emergency
        && let Some((.., least)) = { calls.iter().filter(is_lesser).map(rank).min() }
    {
        call_release::end(cx, calls, emergencies, least, ReleaseCause::PreEmpted);
    }
    let call = calls.open(|id, ports| Call {
        id,
        kind,
        scope: scope.clone(),
        identity: match &role {
            Role::Controlling => cx.config.controlling.clone().into(),
            Role::Participating { user, .. } => user.clone().into(),
        },
        role,
        caller: user.clone(),
        is_ringing: true,
        answer_mode: None,
        ports,
        // Nothing is transcoded, so the others are offered the caller's own packing.
        offer: match caller {
            Caller::Sip(_, theirs) if theirs.floor.is_none() && kind == SessionType::Private => {
                Sdp::offer(ports, theirs.speech.format.clone()).without_floor()
            }
            Caller::Sip(_, theirs) => Sdp::offer(ports, theirs.speech.format.clone()),
            Caller::Radio(_) => Sdp::offer(ports, None),
        },
        parties: Default::default(),
        talker: None,
        announced_to: Default::default(),
        quiet_since: cx.now.uptime,
    });
    cx.send(Message::CallsChanged(scope.clone(), None));
    call.ok_or_else(|| Rejection::new(Refusal::NoPorts, "no media port is free"))
}

/// Puts a caller into a call, in place of any earlier leg of theirs.
pub(crate) fn add_party(
    cx: &mut Context,
    calls: &mut Calls,
    id: CallId,
    user: &UserId,
    caller: Caller,
) {
    call_release::remove_party(calls, id, user, ReleaseCause::Replaced);
    match (caller, calls.edit(id)) {
        (Caller::Sip(invite, _), _) => {
            calls.add_caller(id, user, invite, cx.config.calls.session_s)
        }
        (Caller::Radio(radio), Some(call)) => {
            call.parties.extend([(user.clone(), Party::Radio(radio))])
        }
        (_, None) => {}
    }
}

/// Invites an MCPTT user, or answers for a radio at once. Says whether there was a way to.
pub(crate) fn bring_in(cx: &mut Context, calls: &mut Calls, id: CallId, user: &UserId) -> bool {
    if !cx.directory.is_on_radio(user) {
        calls.invite(id, user, cx.config.calls.session_s);
    } else if cx.has_voice(user) {
        add_party(cx, calls, id, user, Caller::Radio(RadioParty::default()));
    } else {
        return false;
    }
    true
}

/// Someone has joined, so the caller need wait no longer.
pub(crate) fn connect_caller(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
) {
    let Some(call) = calls.edit(id).filter(|call| call.is_ringing) else { return };
    call.is_ringing = false;
    let caller = call.caller.clone();
    connect(cx, calls, emergencies, id, &caller);
}

/// Tells a party who asked to be in the call that they are.
pub(crate) fn connect(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    id: CallId,
    user: &UserId,
) {
    match calls.get(id).and_then(|call| call.parties.get(user)) {
        Some(Party::Radio(_)) => radio_call::connect(cx, calls, emergencies, id, user),
        Some(&Party::Leg(leg)) => calls.answer(leg, cx.now.uptime),
        None => {}
    }
}

/// A radio is in one private call at a time. Only an emergency takes it from another, normal one.
pub(crate) fn free_for_private_call(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    scope: &Scope,
    callee: &UserId,
    asks: Indication,
) -> Result<(), Rejection> {
    let busy = calls.iter().find(|call| {
        call.kind == SessionType::Private && call.scope != *scope && call.radio(callee).is_some()
    });
    if let Some((other, emergency)) = busy.map(|call| (call.id, emergencies.of(&call.scope))) {
        if emergency.is_some() || !asks.is_emergency() {
            return Err(Rejection::new(
                Refusal::Busy,
                "the called radio is in another private call",
            ));
        }
        call_release::end(cx, calls, emergencies, other, ReleaseCause::PreEmpted);
    }
    Ok(())
}
