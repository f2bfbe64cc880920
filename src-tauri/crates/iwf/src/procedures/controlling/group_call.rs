//! The INVITE that begins a group call or joins one (10.1.1.4.2, 10.1.2.4.1).

use crate::floor::user_of;
use mcptt::{GroupId, SessionType, UserId};

use super::{Request, group_call_upgrade};
use crate::{
    context::{Context, Indication, Rejection},
    procedures::common::{
        affiliation, call_release,
        call_setup::{self, Caller, Invite},
        radio_call,
    },
    state::{Affiliations, Alerts, Calls, Emergencies, ReleaseCause, Role, Scope},
};

/// For an MCPTT user, or for a radio in a group of ours.
pub(crate) fn join(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    alerts: &mut Alerts,
    affiliations: &mut Affiliations,
    invite: Invite,
) -> Result<(), Rejection> {
    let request @ Request { sender: user, group, .. } = &Request::read(cx, invite.message)?;
    let scope = &Scope::from(group);
    group_call_upgrade::authorise(cx, calls, emergencies, alerts, request, invite.asks)?;
    if !cx.directory.is_member(user, group) && !affiliations.include(cx.directory, user, group) {
        return Err(Rejection::not_a_member());
    }
    let ongoing = calls.controlled(scope).map(|call| call.id);
    let call = match ongoing {
        Some(call) => call,
        None => call_setup::open(cx, calls, emergencies, scope, Role::Controlling, user, invite)?,
    };
    let party = &match invite.caller {
        Caller::Sip(request, _) => calls.party_for(call, user, request),
        Caller::Radio(_) => user.clone(),
    };
    call_setup::add_party(cx, calls, call, party, invite.caller);

    let invites = ongoing.is_none() && invite.kind == SessionType::Prearranged;
    let others = affiliations.of(cx.directory, group).filter(|&member| invites && member != user);
    let mut invited: Vec<_> = others.cloned().collect();
    let targets = invites.then(|| cx.voice_targets(Some(group), &invited));
    invited.retain(|member| call_setup::bring_in(cx, calls, call, member));
    let rings =
        !invited.is_empty() && !invited.iter().any(|member| cx.directory.is_on_radio(member));

    // A call affiliates its member, as an alert does (ours for normal calls).
    affiliation::affiliate(cx, affiliations, user, group);
    let not_granted = group_call_upgrade::grant(cx, emergencies, alerts, request, invite.asks);
    calls.withhold(call, party, not_granted);
    if invite.asks != Indication::Nothing {
        calls.note_stated_to(scope, party, emergencies.condition_of(scope));
    }

    if let Some(targets) = targets {
        radio_call::announce(cx, calls, emergencies, call, targets);
    }
    let is_its_caller =
        calls.get(call).is_some_and(|call| call.is_ringing && call.caller == *party);
    // A normal call to MCPTT users alone rings until someone answers. No other waits (ours).
    if !rings || emergencies.of(scope).is_some() {
        call_setup::connect_caller(cx, calls, emergencies, call);
    }
    if !is_its_caller {
        call_setup::connect(cx, calls, emergencies, call, party);
    }
    Ok(())
}

/// Late entry: a member who affiliates during a prearranged call is brought into it.
pub(crate) fn follow_affiliation(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    affiliations: &Affiliations,
    user: &UserId,
    group: &GroupId,
) {
    let Some(call) = calls.controlled(&group.into()) else { return };
    let is_missing = call.kind == SessionType::Prearranged && !call.parties.contains_key(user);
    let id = call.id;
    if !affiliations.include(cx.directory, user, group) {
        for party in
            call.parties.keys().filter(|party| user_of(party) == *user).cloned().collect::<Vec<_>>()
        {
            call_release::leave(
                cx,
                calls,
                emergencies,
                id,
                &party,
                ReleaseCause::NoLongerAffiliated,
            );
        }
    } else if is_missing && call_setup::bring_in(cx, calls, id, user) {
        radio_call::announce(cx, calls, emergencies, id, cx.voice_targets(Some(group), [user]));
    }
}

/// Takes out whoever is no longer affiliated to a group whose call they are in.
pub(crate) fn release_unaffiliated(
    cx: &mut Context,
    calls: &mut Calls,
    emergencies: &mut Emergencies,
    affiliations: &Affiliations,
) {
    let mut leaving = Vec::new();
    for call in calls.iter().filter(|call| call.role == Role::Controlling) {
        let Some(group) = call.scope.group() else { continue };
        let gone = call
            .parties
            .keys()
            .filter(|user| !affiliations.include(cx.directory, &user_of(user), group));
        leaving.extend(gone.map(|user| (call.id, user.clone())));
    }
    for (call, user) in leaving {
        call_release::leave(cx, calls, emergencies, call, &user, ReleaseCause::NoLongerAffiliated);
    }
}
