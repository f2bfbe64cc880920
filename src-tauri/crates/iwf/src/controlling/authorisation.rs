//! 106.3.3.1.13: who may ask for what.

use mcptt::{GroupId, UserId};

use crate::{Emergency, Iwf, Right};

impl Iwf {
    /// .1
    pub(crate) fn authorise_alert(
        &self,
        user: &UserId,
        group: &GroupId,
    ) -> Result<(), &'static str> {
        self.authorise_for_group(user, group, Right::Alert)
    }

    /// .1, .2 and .5: the user's profile and the group must both allow it. The error is the reason.
    pub(crate) fn authorise_for_group(
        &self,
        user: &UserId,
        group: &GroupId,
        right: Right,
    ) -> Result<(), &'static str> {
        self.authorise(user, right)?;
        match self.directory.groups.get(group) {
            Some(group) if group.allows_emergency => Ok(()),
            _ if right == Right::Alert => Err("the group does not allow alerts"),
            _ => Err("the group does not allow emergency calls"),
        }
    }

    /// The profile's part.
    pub(crate) fn authorise(&self, user: &UserId, right: Right) -> Result<(), &'static str> {
        let user = self.directory.users.get(user).ok_or("the user is not in the directory")?;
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
    pub(super) fn may_cancel_alert(&self, user: &UserId, owner: &UserId, group: &GroupId) -> bool {
        self.directory.allows(user, Right::CancelAlert)
            && (user == owner || self.directory.membership(user, group).is_some())
    }

    /// .4: by right, or as the user who began the emergency, until another has declared it (ours).
    pub(super) fn may_end_emergency(&self, user: &UserId, group: &GroupId) -> bool {
        let is_theirs_alone = |e: &Emergency| {
            e.initiator == *user && e.declared.keys().all(|declarer| declarer == user)
        };
        self.directory.allows(user, Right::CancelGroupEmergency)
            || self.emergencies.of(&group.into()).is_some_and(is_theirs_alone)
    }
}
