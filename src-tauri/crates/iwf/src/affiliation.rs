//! Affiliation at the controlling function (9.2.2.3).

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use mcptt::{GroupId, Psi, UserId};

use crate::{Directory, Iwf, Membership, Purpose, Record, criteria::Labels, timeline::Event};

/// The affiliations made by signalling. The directory holds the permanent ones.
#[derive(Debug, Default)]
pub(crate) struct Affiliations {
    members: BTreeMap<GroupId, BTreeSet<UserId>>,
    /// The client that each PUBLISH since the start named.
    pub clients: BTreeMap<(GroupId, UserId), String>,
}

impl FromIterator<(GroupId, UserId)> for Affiliations {
    fn from_iter<I: IntoIterator<Item = (GroupId, UserId)>>(pairs: I) -> Self {
        let mut affiliations = Self::default();
        for (group, user) in pairs {
            affiliations.members.entry(group).or_default().insert(user);
        }
        affiliations
    }
}

impl Affiliations {
    pub fn include(&self, directory: &Directory, user: &UserId, group: &GroupId) -> bool {
        directory
            .membership(user, group)
            .is_some_and(|membership| self.cover(user, group, membership))
    }

    fn cover(&self, user: &UserId, group: &GroupId, membership: Membership) -> bool {
        membership == Membership::AlwaysAffiliated
            || self.members.get(group).is_some_and(|users| users.contains(user))
    }
}

impl Iwf {
    /// 106.3.6.
    pub(crate) fn is_affiliated(&self, user: &UserId, group: &GroupId) -> bool {
        self.affiliations.include(&self.directory, user, group)
    }

    pub(crate) fn affiliated<'a>(&'a self, group: &'a GroupId) -> impl Iterator<Item = &'a UserId> {
        let members = self.directory.groups.get(group).into_iter().flat_map(|group| &group.members);
        members
            .filter(move |&(user, &membership)| self.affiliations.cover(user, group, membership))
            .map(|(user, _)| user)
    }

    /// The affiliated members who are told over SIP.
    pub(crate) fn affiliated_on_mcptt(&self, group: &GroupId) -> BTreeSet<UserId> {
        self.affiliated(group).filter(|user| !self.directory.is_on_radio(user)).cloned().collect()
    }

    /// The controlling function of a group, if it is another system's.
    pub(crate) fn controller_of(&self, group: &GroupId) -> Option<Psi> {
        self.directory.groups.get(group)?.controller.clone()
    }

    /// 109.2.2.3.6: a member of an existing group may be affiliated implicitly.
    pub(crate) fn may_affiliate(&self, user: &UserId, group: &GroupId) -> bool {
        self.directory.membership(user, group).is_some()
    }

    /// 109.2.2.3.7.
    pub(crate) fn affiliate(&mut self, user: &UserId, group: &GroupId) {
        self.affiliations.members.entry(group.clone()).or_default().insert(user.clone());
        self.records.push(Record::Affiliated(group.clone(), user.clone()));
        let (unit, name) = (self.directory.user_name(user), self.directory.group_name(group));
        self.log(None, Some(user.as_str()), Event::Affiliated { unit: &unit, group: &name });
        self.follow_affiliation(user, group);
    }

    /// A member whom the directory has as always affiliated stays so.
    pub(crate) fn deaffiliate(&mut self, user: &UserId, group: &GroupId) {
        if self.affiliations.members.get_mut(group).is_some_and(|users| users.remove(user)) {
            self.records.push(Record::Deaffiliated(group.clone(), user.clone()));
            let (unit, name) = (self.directory.user_name(user), self.directory.group_name(group));
            self.log(None, Some(user.as_str()), Event::Deaffiliated { unit: &unit, group: &name });
        }
        self.follow_affiliation(user, group);
    }

    fn follow_affiliation(&mut self, user: &UserId, group: &GroupId) {
        self.align_call_with(user, group);
        self.align_condition_with(user, group);
        self.align_alerts_with_members(group);
        self.reconsider(std::slice::from_ref(user));
        self.notify_subscriber(user, group);
    }

    /// Takes a new directory into use.
    pub fn replace_directory(&mut self, directory: Arc<Directory>) {
        self.labels = Labels::of(&directory);
        self.census.retain(|user| directory.users.contains_key(user));
        self.airwaves.index(&directory);
        let is_changed = |(group, user): &&(GroupId, UserId)| {
            directory.membership(user, group) != self.directory.membership(user, group)
        };
        let watched: Vec<_> = self.subscriptions.keys().filter(is_changed).cloned().collect();
        let were_in_emergencies = self.members_in_emergencies();
        self.directory = directory;
        watched.iter().for_each(|(group, user)| self.notify_subscriber(user, group));
        for (group, users) in &mut self.affiliations.members {
            let left =
                users.extract_if(.., |user| self.directory.membership(user, group).is_none());
            self.records.extend(left.map(|user| Record::Deaffiliated(group.clone(), user)));
        }
        let active = self.alerts.iter().filter(|alert| alert.is_active() && alert.adhoc.is_none());
        for group in active.filter_map(|alert| alert.group.clone()).collect::<BTreeSet<_>>() {
            self.align_alerts_with_members(&group);
        }
        self.release_the_unaffiliated(|_, _| true);
        for (group, user) in &were_in_emergencies ^ &self.members_in_emergencies() {
            self.align_condition_with(&user, &group);
        }
        for emergency in self.emergencies.ongoing().cloned().collect::<Vec<_>>() {
            self.start_tng2(&emergency);
        }
        self.survey_adhoc_groups();
    }

    /// A member who affiliates while an alert is open is sent it; one who left is not pursued.
    fn align_alerts_with_members(&mut self, group: &GroupId) {
        let alerts = self.alerts.active_in(group);
        if alerts.is_empty() {
            return;
        }
        let members = self.affiliated_on_mcptt(group);
        for alert in alerts {
            let Some(raise) = self.outbox.about(alert.id, Purpose::Raise) else { continue };
            let (joined, left) = raise.differences_from(&members);
            let id = raise.head.id;
            let joined: Vec<_> = joined.into_iter().filter(|user| *user != alert.user).collect();
            if !joined.is_empty() || !left.is_empty() {
                self.outbox.withdraw(id, &left);
                self.owe(id, joined);
            }
        }
    }
}
