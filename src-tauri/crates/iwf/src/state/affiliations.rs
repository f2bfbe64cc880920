//! The affiliations made by signalling (9.2.2.3). The directory holds the permanent ones.

use std::{collections::BTreeSet, mem, sync::Arc};

use imbl::OrdMap;
use mcptt::{GroupId, UserId};

use super::{AlertId, Directory, Membership};

/// Those who count as affiliated to an adhoc group, while it has a call or an emergency.
#[derive(Debug)]
pub(crate) struct AdhocMembers {
    pub alert: AlertId,
    pub name: String,
    pub users: BTreeSet<UserId>,
}

pub(crate) type AdhocMemberships = OrdMap<GroupId, Arc<AdhocMembers>>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Affiliations {
    members: OrdMap<GroupId, Arc<BTreeSet<UserId>>>,
    adhoc: AdhocMemberships,
    changed: BTreeSet<(GroupId, UserId)>,
    /// Those that were made, made again or ended.
    renewed: BTreeSet<(GroupId, UserId)>,
}

impl Affiliations {
    pub fn restore(stored: Vec<(GroupId, UserId)>) -> Self {
        let mut affiliations = Self::default();
        stored.iter().for_each(|(group, user)| affiliations.add(user, group));
        Self { members: affiliations.members, ..Self::default() }
    }

    /// 106.3.6.
    pub fn include(&self, directory: &Directory, user: &UserId, group: &GroupId) -> bool {
        directory.membership(user, group).is_some_and(|kind| self.cover(user, group, kind))
            || self.adhoc.get(group).is_some_and(|members| members.users.contains(user))
    }

    pub fn of<'a>(
        &'a self,
        directory: &'a Directory,
        group: &'a GroupId,
    ) -> impl Iterator<Item = &'a UserId> {
        let members = directory.groups.get(group).into_iter().flat_map(|group| &group.members);
        let members = members.filter(move |&(user, &kind)| self.cover(user, group, kind));
        members
            .map(|(user, _)| user)
            .chain(self.adhoc.get(group).into_iter().flat_map(|it| &it.users))
    }

    pub fn adhoc(&self) -> &AdhocMemberships {
        &self.adhoc
    }

    pub fn set_adhoc(&mut self, group: &GroupId, members: AdhocMembers) {
        self.adhoc.insert(group.clone(), members.into());
    }

    /// Forgets the members of each adhoc group that is idle, and returns the alerts of those groups.
    pub fn release_adhoc(&mut self, is_idle: impl Fn(&GroupId) -> bool) -> Vec<AlertId> {
        let idle: Vec<_> = self.adhoc.keys().filter(|group| is_idle(group)).cloned().collect();
        idle.iter().filter_map(|group| Some(self.adhoc.remove(group)?.alert)).collect()
    }

    fn cover(&self, user: &UserId, group: &GroupId, membership: Membership) -> bool {
        membership == Membership::AlwaysAffiliated || self.was_signalled(user, group)
    }

    pub fn was_signalled(&self, user: &UserId, group: &GroupId) -> bool {
        self.members.get(group).is_some_and(|users| users.contains(user))
    }

    pub fn add(&mut self, user: &UserId, group: &GroupId) {
        Arc::make_mut(self.members.entry(group.clone()).or_default()).insert(user.clone());
        self.changed.insert((group.clone(), user.clone()));
        self.renew(user, group);
    }

    /// A member who affiliates again may have forgotten what they were told.
    pub fn renew(&mut self, user: &UserId, group: &GroupId) {
        self.renewed.insert((group.clone(), user.clone()));
    }

    pub fn take_renewed(&mut self) -> BTreeSet<(GroupId, UserId)> {
        mem::take(&mut self.renewed)
    }

    /// Says whether there was one to remove.
    pub fn remove(&mut self, user: &UserId, group: &GroupId) -> bool {
        let was_there =
            self.members.get_mut(group).is_some_and(|of| Arc::make_mut(of).remove(user));
        self.changed.extend(was_there.then(|| (group.clone(), user.clone())));
        self.renewed.extend(was_there.then(|| (group.clone(), user.clone())));
        was_there
    }

    pub fn retain_members_of(&mut self, directory: &Directory) {
        for (group, users) in &self.members.clone() {
            for user in users.iter().filter(|user| !directory.is_member(user, group)) {
                self.remove(user, group);
            }
        }
    }

    pub fn take_changed(&mut self) -> BTreeSet<(GroupId, UserId)> {
        mem::take(&mut self.changed)
    }
}
