//! What every procedure does when an emergency ends, or its end is asked of another end.

use crate::state::{Meg, Megc, Upgrade};
use mcptt::UserId;

use crate::{
    condition::Condition,
    context::{Context, Transmit},
    state::{
        Attention, Cancellation, Canceller, Emergencies, Emergency, EmergencyId, EmergencyTimer,
        EndedBy, Event, RadioRequest, Scope, Signal, Transition,
    },
};

/// Clears the state, and the cache of who declared it. The timeline keeps who did it.
pub(crate) fn clear(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    by: &Canceller,
) -> Option<EmergencyId> {
    let mut emergency = emergencies.of(scope)?.clone();
    let Emergency { id, condition, name: ref group, .. } = emergency;
    let (name, at, reason) = (cx.name_of(by), cx.now.wall, by.reason());
    cx.log_emergency(id, by.actor(), Event::EmergencyEnded { condition, by: &name, group, reason });
    match by {
        Canceller::Operator(..) if emergency.attention != Attention::Wanted => {}
        Canceller::Operator(..) => emergency.attention = Attention::Given { by: name.clone(), at },
        // The emergency's owner must see that it has ended.
        _ => emergency.call_for_attention(),
    }
    emergency.state = emergency.state.after(Transition::Cancelled);
    emergency.declared.values_mut().for_each(|state| *state = state.after(Transition::Cancelled));
    (emergency.ended, emergency.fault) = (Some(Cancellation { at, by: name, reason }), None);

    let is_emergency = condition == Condition::Emergency;
    let signal = if is_emergency { Signal::EndEmergency } else { Signal::EndImminentPeril };
    cx.send(Transmit::Condition(scope.clone(), emergency.initiator.clone(), signal));
    emergencies.details(id).actor = Some(cx.identity_of(by));
    emergencies.put(emergency);

    let is_unseen = |e: &&Emergency| e.ended.is_some() && e.attention == Attention::Wanted;
    if emergencies.ended_count() > cx.config.max_alerts
        && let Some(oldest) = { emergencies.iter().find(is_unseen).map(|emergency| emergency.id) }
    {
        cx.log_emergency(oldest, None, Event::Missed);
        emergencies.edit(oldest, |emergency| emergency.attention = Attention::Missed);
    }
    Some(id)
}

/// MEG 3, until the other end answers.
pub(crate) fn begin(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    by: &Canceller,
) {
    let Some(id) = emergencies.of(scope).map(|emergency| emergency.id) else { return };
    cx.log_emergency(id, by.actor(), Event::EndAsked { by: &cx.name_of(by), reason: by.reason() });
    let ending = match by {
        Canceller::Operator(name, reason) => EndedBy::Operator(name.clone(), *reason),
        _ => EndedBy::Radio(cx.identity_of(by)),
    };
    emergencies.edit(id, |emergency| {
        emergency.state = emergency.state.after(Transition::CancelAsked);
        (emergency.ending, emergency.fault) = (Some(ending), None);
    });
    let declared = emergencies.get(id).into_iter().flat_map(|emergency| &emergency.declared);
    let granted: Vec<_> =
        declared.filter(|it| *it.1 == Megc::Granted).map(|it| it.0.clone()).collect();
    let details = emergencies.details(id);
    (details.edition, details.actor) = (details.edition + 1, Some(cx.identity_of(by)));
    details.ending_on.clear();
    // An end that is asked after a declaration takes its place, and that of anyone's repeat.
    let is_replaced = |user: &UserId| by.is(user) || granted.contains(user);
    details.upgrades.retain(|user, upgrade| *upgrade == Upgrade::Sent || !is_replaced(user));
}

/// The other end says that it is over. Whoever asked for that has ended it, or else `sender`.
pub(crate) fn confirm(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    scope: &Scope,
    sender: &UserId,
) {
    let Some(emergency) = emergencies.of(scope).cloned() else { return };
    // That has crossed a radio's declaration, which therefore goes again.
    let upgrades = &mut emergencies.details(emergency.id).upgrades;
    if emergency.ending.is_none() && !upgrades.is_empty() {
        upgrades.values_mut().for_each(|upgrade| *upgrade = Upgrade::Wanted);
        let declared = upgrades.keys().map(|user| (user.clone(), Megc::Requested)).collect();
        emergencies
            .edit(emergency.id, |it| (it.declared, it.state) = (declared, Meg::ConfirmPending));
        emergencies.edit_details(scope);
        return;
    }
    let by = match &emergency.ending {
        Some(EndedBy::Operator(name, reason)) => Canceller::Operator(name.clone(), *reason),
        Some(EndedBy::Radio(user)) if emergency.is_being_ended() => Canceller::User(user.clone()),
        _ => Canceller::User(sender.clone()),
    };
    clear(cx, emergencies, scope, &by);
    if let Some(EndedBy::Radio(user)) = &emergency.ending {
        cx.send_outcome(user, RadioRequest::EndEmergency, None);
    }
}

/// Back to MEG 2. A confirmation that comes after all still ends it.
pub(crate) fn fail(cx: &mut Context, emergencies: &mut Emergencies, scope: &Scope, why: &str) {
    let Some(emergency) = emergencies.of(scope).filter(|e| e.is_being_ended()) else { return };
    let id = emergency.id;
    cx.log_emergency(id, None, Event::EndFailed { why });
    if let Some(EndedBy::Radio(user)) = &emergency.ending {
        cx.send_outcome(user, RadioRequest::EndEmergency, Some(why.into()));
    }
    emergencies.set_timer(id, EmergencyTimer::Receipt, None);
    // A request that was for a call is over. One by MESSAGE is still retried.
    let details = emergencies.details(id);
    details.edition += u32::from(!details.ending_on.is_empty());
    details.ending_on.clear();
    emergencies.edit(id, |emergency| {
        emergency.state = emergency.state.after(Transition::CancelRefused);
        emergency.fault = Some(why.into());
    });
}
