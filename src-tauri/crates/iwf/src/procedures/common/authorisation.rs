//! 106.3.3.1.13: who may ask for what. An error is the reason, in a dispatcher's words.

use mcptt::{GroupId, UserId};

use crate::{
    context::Context,
    state::{Emergencies, Emergency, Right},
};

type Verdict = Result<(), &'static str>;

/// .1, .2 and .5: the user's profile and the group must both allow it.
pub(crate) fn authorise_in(cx: &Context, user: &UserId, group: &GroupId, right: Right) -> Verdict {
    authorise(cx, user, right)?;
    match cx.directory.groups.get(group) {
        Some(group) if group.allows_emergency => Ok(()),
        None if cx.adhoc_members(group).is_some() => Ok(()),
        _ if right == Right::Alert => Err("the group does not allow alerts"),
        _ => Err("the group does not allow emergency calls"),
    }
}

/// The profile's part.
pub(crate) fn authorise(cx: &Context, user: &UserId, right: Right) -> Verdict {
    let user = cx.directory.users.get(user).ok_or("the user is not in the directory")?;
    user.rights.has(right).then_some(()).ok_or(match right {
        Right::Alert => "the user has no right to raise an alert",
        Right::AdhocAlert => "the user has no right to raise an adhoc alert",
        Right::EmergencyCall => "the user has no right to make an emergency call",
        Right::PrivateEmergency => "the user has no right to make a private emergency call",
        Right::CancelPrivateEmergency => "the user has no right to end a private emergency",
        Right::ImminentPeril => "the user has no right to imminent peril calls",
        _ => "the user has no right to do that",
    })
}

/// .3. Another user's alert may be cancelled only by a member of its group (ours).
pub(crate) fn may_cancel_alert(
    cx: &Context,
    user: &UserId,
    owner: &UserId,
    group: &GroupId,
) -> bool {
    cx.directory.allows(user, Right::CancelAlert)
        && (user == owner || cx.directory.is_member(user, group))
}

/// .4: by right, or as the user who began the emergency, until another has declared it (ours).
pub(crate) fn may_end_emergency(
    cx: &Context,
    emergencies: &Emergencies,
    user: &UserId,
    group: &GroupId,
) -> bool {
    let is_theirs = |e: &Emergency| e.initiator == *user && e.declared.keys().all(|d| d == user);
    cx.directory.allows(user, Right::CancelGroupEmergency)
        || emergencies.of(&group.into()).is_some_and(is_theirs)
}
