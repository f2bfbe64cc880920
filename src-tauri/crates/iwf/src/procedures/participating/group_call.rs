//! A radio user's call that another system controls (10.1.1.3.1.1, 10.1.1.3.2, 11.1.1.3.2).

use mcptt::{GroupId, Identity, Psi, UserId};

use super::group_call_upgrade;
use crate::{
    context::{Context, Rejection},
    procedures::common::{
        call_release,
        call_setup::{self, Caller, Invite},
        radio_call,
        request::{bodies, sender, target},
    },
    state::{Alerts, Calls, Emergencies, RadioParty, ReleaseCause, Role, Scope},
};

/// The 2xx completes an implicit affiliation, as it does for an alert.
pub(crate) fn originate(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    controller: Psi,
    invite: Invite,
) -> Result<(), Rejection> {
    let (user, group): (_, &GroupId) = (&sender(invite.message)?, &target(invite.message)?);
    if !cx.directory.is_member(user, group) {
        return Err(Rejection::not_a_member());
    }
    if invite.asks.is_emergency() {
        group_call_upgrade::authorise(cx, emergencies, user, group)?;
    }
    let far_end = Identity::from(controller.clone()).into();
    let role = Role::Participating { user: user.clone(), controller };
    let call = call_setup::open(cx, calls, emergencies, &group.into(), role, user, invite)?;
    call_setup::add_party(cx, calls, call, user, invite.caller);
    calls.invite(call, &far_end, cx.config.calls.session_s);
    if invite.asks.is_emergency() {
        group_call_upgrade::send(cx, calls, emergencies, alerts, invite.message)?;
    }
    Ok(())
}

/// A group call or a private one. It is answered at once.
pub(crate) fn terminate(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &Emergencies,
    (scope, controller): (Scope, Psi),
    invite: Invite,
) -> Result<(), Rejection> {
    let (user, scope): (&UserId, _) = (&target(invite.message)?, &scope);
    if !cx.has_voice(user) {
        return Err(Rejection::unavailable("no voice can reach the radio"));
    }
    if scope.group().is_none() {
        call_setup::free_for_private_call(cx, calls, emergencies, scope, user, invite.asks)?;
    }
    if let Some(earlier) = calls.with_radio(scope, user).map(|call| call.id) {
        call_release::end(cx, calls, emergencies, earlier, ReleaseCause::Replaced);
    }
    let focus = Identity::from(controller.clone()).into();
    let far_end = scope.other_than(user).unwrap_or(&focus);
    let caller = bodies(invite.message)?.info.calling_user.as_ref().unwrap_or(far_end);
    let role = Role::Participating { user: user.clone(), controller };
    let call = call_setup::open(cx, calls, emergencies, scope, role, caller, invite)?;
    call_setup::add_party(cx, calls, call, far_end, invite.caller);
    call_setup::add_party(cx, calls, call, user, Caller::Radio(RadioParty::default()));
    radio_call::announce(cx, calls, emergencies, call, cx.voice_targets(None, [user]));
    calls.edit(call).into_iter().for_each(|call| call.is_ringing = false);
    call_setup::connect(cx, calls, emergencies, call, far_end);
    Ok(())
}
