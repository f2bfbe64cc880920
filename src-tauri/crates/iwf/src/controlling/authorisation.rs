//! 106.3.3.1.13: who may ask for what.

use mcptt::{GroupId, UserId};

use crate::{Iwf, Right};

impl Iwf {
    /// .1: the user's profile and the group must both allow it. The error is the reason.
    pub(crate) fn authorise_alert(
        &self,
        user: &UserId,
        group: &GroupId,
    ) -> Result<(), &'static str> {
        self.authorise(user, Right::Alert)?;
        let is_allowed =
            self.directory.groups.get(group).is_some_and(|group| group.allows_emergency);
        is_allowed.then_some(()).ok_or("the group does not allow alerts")
    }

    /// .1 and .8: the profile's part.
    pub(crate) fn authorise(&self, user: &UserId, right: Right) -> Result<(), &'static str> {
        match self.directory.users.get(user) {
            None => Err("the user is not in the directory"),
            Some(user) if user.rights.has(right) => Ok(()),
            Some(_) if right == Right::AdhocAlert => {
                Err("the user has no right to raise an adhoc alert")
            }
            Some(_) => Err("the user has no right to raise an alert"),
        }
    }

    /// .3. Another user's alert may be cancelled only by a member of its group (ours).
    pub(super) fn may_cancel_alert(&self, user: &UserId, owner: &UserId, group: &GroupId) -> bool {
        self.directory.allows(user, Right::CancelAlert)
            && (user == owner || self.directory.membership(user, group).is_some())
    }

    /// .4: by right, or as the user who began the emergency.
    pub(super) fn may_end_emergency(&self, user: &UserId, group: &GroupId) -> bool {
        self.directory.allows(user, Right::CancelGroupEmergency)
            || self.emergencies.get(group).is_some_and(|emergency| emergency.initiator == *user)
    }
}
