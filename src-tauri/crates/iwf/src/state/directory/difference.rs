//! The entries in which two directories differ.

use std::collections::BTreeMap;

use mcptt::{GroupId, Identity, UserId};

use super::{Directory, Group, Membership};

/// Each side has only the entries that differ. A group is there if it or its members differ, and
/// has only those members.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    pub before: Directory,
    pub after: Directory,
}

impl Difference {
    pub fn between(old: &Directory, new: &Directory) -> Self {
        Self { before: only_in(old, new), after: only_in(new, old) }
    }

    pub fn is_empty(&self) -> bool {
        [&self.before, &self.after].iter().all(|it| it.users.is_empty() && it.groups.is_empty())
    }

    pub fn apply_to(&self, directory: &mut Directory) {
        let Self { before, after } = self;
        for id in before.users.keys() {
            directory.users.remove(id);
        }
        directory.users.extend(after.users.clone());
        for (id, old) in &before.groups {
            match directory.groups.get_mut(id).filter(|_| after.groups.contains_key(id)) {
                Some(group) => old.members.keys().for_each(|user| _ = group.members.remove(user)),
                None => _ = directory.groups.remove(id),
            }
        }
        for (id, new) in &after.groups {
            let group = directory.groups.entry(id.clone()).or_default();
            *group = new.with_members(std::mem::take(&mut group.members));
            group.members.extend(new.members.clone());
        }
    }

    /// Takes the difference back. Returns the users and groups that have changed again since, which
    /// stay as they are.
    pub fn revert_in(&self, directory: &mut Directory) -> Vec<Identity> {
        let (Self { before, after }, mut kept) = (self, Vec::new());
        let added = after.users.keys().filter(|id| !before.users.contains_key(*id));
        for id in before.users.keys().chain(added) {
            match (directory.users.get(id), before.users.get(id)) {
                (now, old) if now == old => {}
                (now, _) if now != after.users.get(id) => kept.push(id.clone().into()),
                (_, Some(old)) => _ = directory.users.insert(id.clone(), old.clone()),
                (_, None) => _ = directory.users.remove(id),
            }
        }
        let added = after.groups.keys().filter(|id| !before.groups.contains_key(*id));
        for id in before.groups.keys().chain(added) {
            kept.extend(self.revert_group(id, directory).then(|| id.clone().into()));
        }
        for group in directory.groups.values_mut() {
            group.members.retain(|user, _| directory.users.contains_key(user));
        }
        kept.sort();
        kept
    }

    /// Says whether its own settings have changed again since.
    fn revert_group(&self, id: &GroupId, directory: &mut Directory) -> bool {
        let [old, new] = [&self.before, &self.after].map(|side| side.groups.get(id));
        let now = directory.groups.remove(id);
        let is_changed_since =
            settings(now.as_ref()) != settings(new) && settings(old) != settings(new);
        let is_untouched = settings(now.as_ref()) == settings(new);
        let Some(mut group) = settings(if is_untouched { old } else { now.as_ref() }) else {
            return is_changed_since;
        };
        group.members = now.map(|now| now.members).unwrap_or_default();
        for user in old.into_iter().chain(new).flat_map(|side| side.members.keys()) {
            if group.members.get(user) == new.and_then(|new| new.members.get(user)) {
                group.members.remove(user);
                let earlier = old.and_then(|old| old.members.get(user));
                group.members.extend(earlier.map(|&membership| (user.clone(), membership)));
            }
        }
        directory.groups.insert(id.clone(), group);
        is_changed_since
    }

    /// Whether it changes only what users are called, their tags and their rights, or adds users.
    pub(crate) fn only_describes_users(&self) -> bool {
        let Self { before, after } = self;
        let is_reached_as_before = |(id, old): (_, &super::User)| {
            after
                .users
                .get(id)
                .is_some_and(|new| (&new.radio, &new.server) == (&old.radio, &old.server))
        };
        before.groups.is_empty()
            && after.groups.is_empty()
            && before.users.iter().all(is_reached_as_before)
    }
}

fn only_in(one: &Directory, other: &Directory) -> Directory {
    let users = one.users.iter().filter(|&(id, user)| other.users.get(id) != Some(user));
    let groups = one.groups.iter().filter(|&(id, group)| other.groups.get(id) != Some(group));
    let differing = |(id, group): (&GroupId, &Group)| {
        let in_other = |user| other.groups.get(id)?.members.get(user);
        let members = group.members.iter().filter(|&(user, kind)| in_other(user) != Some(kind));
        (
            id.clone(),
            group.with_members(members.map(|(user, &kind)| (user.clone(), kind)).collect()),
        )
    };
    Directory {
        users: users.map(|(id, user)| (id.clone(), user.clone())).collect(),
        groups: groups.map(differing).collect(),
    }
}

fn settings(group: Option<&Group>) -> Option<Group> {
    group.map(|group| group.with_members(BTreeMap::new()))
}

impl Group {
    pub(super) fn with_members(&self, members: BTreeMap<UserId, Membership>) -> Self {
        let Self { name, controller, talkgroups, .. } = self;
        Self {
            name: name.clone(),
            controller: controller.clone(),
            talkgroups: talkgroups.clone(),
            members,
            ..*self
        }
    }
}
