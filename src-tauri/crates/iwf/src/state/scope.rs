//! The group, or the two users, that a call, an alert or an emergency belongs to.

use mcptt::{GroupId, UserId};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    Group(GroupId),
    /// In order, so that it is the same whoever called.
    Private([UserId; 2]),
}

impl Scope {
    pub fn private(one: &UserId, other: &UserId) -> Self {
        Self::Private([one.min(other).clone(), one.max(other).clone()])
    }

    pub fn group(&self) -> Option<&GroupId> {
        if let Self::Group(group) = self { Some(group) } else { None }
    }

    /// The other user of a private call.
    pub fn other_than(&self, user: &UserId) -> Option<&UserId> {
        let Self::Private(users) = self else { return None };
        users.iter().find(|other| *other != user)
    }
}

impl From<&GroupId> for Scope {
    fn from(group: &GroupId) -> Self {
        Self::Group(group.clone())
    }
}
