//! A group's in-progress emergency state. An alert alone never sets it.

use jiff::Timestamp;
use mcptt::{GroupId, Info, UserId};

use crate::{CancelReason, Iwf, Purpose, Record, Topic, timeline::Event};

#[derive(Clone, Debug, PartialEq)]
pub struct Emergency {
    pub initiator: UserId,
    pub since: Timestamp,
}

/// Who cancels an alert or ends an emergency.
#[derive(Clone, Copy)]
pub(crate) enum Canceller<'a> {
    User(&'a UserId),
    Operator(&'a str, CancelReason),
}

impl Canceller<'_> {
    pub fn actor(&self) -> &str {
        match self {
            Self::User(user) => user.as_str(),
            Self::Operator(name, _) => name,
        }
    }

    pub fn reason(self) -> Option<CancelReason> {
        match self {
            Self::User(_) => None,
            Self::Operator(_, reason) => Some(reason),
        }
    }

    /// A user who cancels gets the receipt, and no notification (ours).
    pub fn is(self, member: &UserId) -> bool {
        matches!(self, Self::User(user) if user == member)
    }
}

impl Iwf {
    pub(crate) fn is_in_emergency(&self, group: &GroupId) -> bool {
        self.emergencies.contains_key(group)
    }

    pub(crate) fn name_of(&self, canceller: Canceller<'_>) -> String {
        match canceller {
            Canceller::User(user) => self.directory.user_name(user),
            Canceller::Operator(name, _) => name.to_owned(),
        }
    }

    /// What goes in `mcptt-calling-user-id`.
    pub(crate) fn identity_of(&self, canceller: Canceller<'_>) -> UserId {
        match canceller {
            Canceller::User(user) => user.clone(),
            Canceller::Operator(..) => self.settings.dispatcher.clone(),
        }
    }

    /// Clears the state and its initiator. The timeline keeps who did it.
    pub(crate) fn clear_emergency(&mut self, group: &GroupId, by: Canceller<'_>) {
        self.emergencies.remove(group);
        self.records.push(Record::Emergency(group.clone(), None));
        let (name, group) = (self.name_of(by), self.directory.group_name(group));
        let event = Event::EmergencyEnded { by: &name, group: &group, reason: by.reason() };
        self.log(None, Some(by.actor()), event);
    }

    /// Tells the affiliated members that the emergency is over (106.3.3.1.11).
    pub(crate) fn notify_emergency_ended(&mut self, group: &GroupId, by: Canceller<'_>) {
        let members = self.affiliated_on_mcptt(group).into_iter().filter(|member| !by.is(member));
        self.tell_emergency_ended(group, Some(self.identity_of(by)), members);
    }

    pub(crate) fn tell_emergency_ended(
        &mut self,
        group: &GroupId,
        calling_user: Option<UserId>,
        members: impl IntoIterator<Item = UserId>,
    ) {
        let info = Info {
            calling_user,
            calling_group: Some(group.clone()),
            emergency: Some(false),
            ..Info::default()
        };
        self.tell(Topic::emergency(group), Purpose::EmergencyEnd, None, info.into(), members);
    }
}
