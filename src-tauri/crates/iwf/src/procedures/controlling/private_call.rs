//! The INVITE that begins a private call (11.1.1.4.2), between MCPTT users and radios alike.

use mcptt::UserId;

use super::private_call_upgrade;
use crate::{
    context::{Context, Rejection},
    procedures::common::{
        call_release,
        call_setup::{self, Invite},
        radio_call,
        request::sender,
    },
    state::{Alerts, Calls, Emergencies, ReleaseCause, Role, Scope},
};

pub(crate) fn begin(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    callee: &UserId,
    invite @ Invite { message, asks, .. }: Invite,
) -> Result<(), Rejection> {
    let user = &sender(message)?;
    let (scope, is_on_radio) = (&Scope::private(user, callee), cx.directory.is_on_radio(callee));
    private_call_upgrade::authorise(cx, emergencies, user, scope, asks)?;
    if user == callee || (is_on_radio && !cx.has_voice(callee)) {
        return Err(Rejection::unavailable("no voice can reach the called user"));
    }
    call_setup::free_for_private_call(cx, calls, emergencies, scope, callee, asks)?;
    if let Some(earlier) = { calls.within(scope).next() }.map(|call| call.id) {
        call_release::end(cx, calls, emergencies, earlier, ReleaseCause::Replaced);
    }

    let call = call_setup::open(cx, calls, emergencies, scope, Role::Controlling, user, invite)?;
    call_setup::add_party(cx, calls, call, user, invite.caller);
    call_setup::bring_in(cx, calls, call, callee);
    radio_call::announce(cx, calls, emergencies, call, cx.voice_targets(None, [callee]));
    let not_granted =
        private_call_upgrade::grant(cx, calls, emergencies, alerts, scope, message, asks);
    calls.withhold(call, user, not_granted);
    if is_on_radio {
        call_setup::connect_caller(cx, calls, emergencies, call);
    }
    Ok(())
}
