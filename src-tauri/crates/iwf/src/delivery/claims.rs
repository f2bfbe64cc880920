//! Notifications of a group's emergency or imminent peril.
//!
//! Notices on several topics can state the group's condition, so two rules keep them in order. A
//! queued statement is dropped if the state has changed since. And a member is sent no statement
//! while an outdated one may still be in flight to them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use mcptt::{Bodies, GroupId, Info, UserId};

use super::{DeliveryCounts, NoticeHead, NoticeId, Outbox, Sender};
use crate::{
    condition::Condition,
    context::Purpose,
    state::{Canceller, Directory, EmergencyId, Scope, Subject, Ticket, Topic},
};

const HOLD_BACK: Duration = Duration::from_millis(50);

/// What a message says of a group's condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Claim {
    about: Condition,
    holds: bool,
}

/// The claims that are on their way to each member of each group.
pub(super) type InFlight = BTreeMap<(GroupId, UserId), BTreeMap<Subject, Claim>>;

impl NoticeHead {
    pub(super) fn claim(&self) -> Option<Claim> {
        let Info { emergency, imminent_peril, .. } = self.bodies.info;
        let claim = |about| move |holds| Claim { about, holds };
        let found = emergency
            .map(claim(Condition::Emergency))
            .or(imminent_peril.map(claim(Condition::ImminentPeril)));
        found.filter(|_| !self.purpose.is_request())
    }
}

impl Sender<'_, '_> {
    fn is_true(&self, group: &GroupId, claim: Claim) -> bool {
        (self.state.emergencies.condition_of(&group.into()) == claim.about) == claim.holds
    }

    pub(super) fn tell_end(&mut self, id: EmergencyId, by: &Canceller) {
        let Some(ended) = self.state.emergencies.get(id) else { return };
        let Scope::Group(group) = &ended.scope.clone() else { return };
        let claim = Claim { about: ended.condition, holds: false };
        let members = self.members(group).into_iter().filter(|member| !by.is(member));
        let notice = self.tell_claim(group, claim, self.cx.identity_of(by), members);
        self.track(id, notice);
    }

    /// Tells members of the emergency or imminent peril that the group is in, if it is in one.
    pub(super) fn tell_condition(&mut self, group: &GroupId, members: Vec<UserId>) {
        let ours = self.state.emergencies.of(&group.into()).filter(|e| e.controller.is_none());
        if let Some(emergency) = ours.filter(|_| !members.is_empty()) {
            let claim = Claim { about: emergency.condition, holds: true };
            self.tell_claim(group, claim, emergency.initiator.clone(), members);
        }
    }

    pub(super) fn tell_declared(&mut self, group: &GroupId, user: &UserId) {
        let Some(emergency) = self.state.emergencies.of(&group.into()) else { return };
        let (id, claim) = (emergency.id, Claim { about: emergency.condition, holds: true });
        let others = self.members(group).into_iter().filter(|member| member != user);
        let notice = self.tell_claim(group, claim, user.clone(), others);
        self.track(id, notice);
    }

    /// 106.3.3.1.11.
    fn tell_claim(
        &mut self,
        group: &GroupId,
        claim: Claim,
        user: UserId,
        members: impl IntoIterator<Item = UserId>,
    ) -> NoticeId {
        let info = Info {
            calling_user: Some(user),
            calling_group: Some(group.clone()),
            ..claim.about.indication(Some(claim.holds))
        };
        let purpose = if claim.holds { Purpose::EmergencyBegin } else { Purpose::EmergencyEnd };
        self.tell(Topic::condition(claim.about, group), purpose, None, info.into(), members)
    }

    /// Has the board show how far this notice gets.
    pub(super) fn track(&mut self, emergency: EmergencyId, id: NoticeId) {
        let counts = self.outbox.queue.get(id).map(|n| DeliveryCounts::of(n, self.cx.directory));
        self.outbox.tracked.insert(id, emergency);
        self.outbox.told.insert(emergency, (id, counts.unwrap_or_default()));
    }

    /// Those whom the procedure that ended it would pass over, and who may still believe in it.
    pub(super) fn tell_others_of_end(&mut self, id: EmergencyId, by: &Canceller) {
        self.outbox.told.remove(&id);
        let Some(ended) = self.state.emergencies.get(id).cloned() else { return };
        let Some(group) = ended.scope.group().filter(|_| ended.controller.is_none()) else {
            return;
        };
        let user = self.cx.identity_of(by);
        // The news of the emergency was to have ended the imminent peril for them.
        let begun = Claim { about: Condition::Emergency, holds: true };
        let mut untold = ended.departed.clone();
        if ended.overrode_peril {
            untold.extend(
                self.outbox
                    .queue
                    .awaiting(|head| head.topic.group == *group && head.claim() == Some(begun)),
            );
        }
        if ended.overrode_peril && !untold.is_empty() {
            self.tell_claim(
                group,
                Claim { about: Condition::ImminentPeril, holds: false },
                user.clone(),
                untold,
            );
        }
        let mut members: BTreeSet<_> =
            ended.departed.iter().filter(|m| !self.is_affiliated(m, group)).cloned().collect();
        members.extend(self.may_be_misled(group, &user).then(|| user.clone()));
        if !members.is_empty() {
            self.tell_claim(group, Claim { about: ended.condition, holds: false }, user, members);
        }
    }

    pub(super) fn align_condition_with(&mut self, user: &UserId, group: &GroupId) {
        let (scope, now) = (&Scope::from(group), self.cx.now.wall);
        let has_just_begun = self
            .state
            .emergencies
            .of(scope)
            .is_some_and(|e| e.initiator == *user && e.since == now);
        match self.is_affiliated(user, group) {
            _ if self.cx.directory.is_on_radio(user) => {}
            true if has_just_begun => {}
            true => self.tell_condition(group, vec![user.clone()]),
            false => {
                self.state.emergencies.edit_ongoing(scope, |e| e.departed.extend([user.clone()]))
            }
        }
    }

    fn is_affiliated(&self, user: &UserId, group: &GroupId) -> bool {
        self.state.affiliations.include(self.cx.directory, user, group)
    }

    /// The members on MCPTT of each group of ours that is in an emergency or an imminent peril.
    pub(super) fn members_in_emergencies(
        &self,
        directory: &Directory,
    ) -> BTreeSet<(GroupId, UserId)> {
        let ours = self.state.emergencies.ongoing().filter(|e| e.controller.is_none());
        let members = |group: &GroupId| {
            std::iter::repeat(group.clone())
                .zip(directory.on_mcptt(self.state.affiliations.of(directory, group)))
        };
        ours.filter_map(|emergency| emergency.scope.group()).flat_map(members).collect()
    }

    /// An INFO has told this member of the emergency, and may have crossed its end.
    pub fn take_back_if_ended(&mut self, scope: &Scope, member: &UserId) {
        if let Some(group) =
            scope.group().filter(|group| !self.state.emergencies.is_in_emergency(group))
        {
            let ended = Claim { about: Condition::Emergency, holds: false };
            self.tell_claim(group, ended, self.cx.config.dispatcher.clone(), [member.clone()]);
        }
    }

    /// A notice was overtaken on its topic. What it said of the group's condition is still news.
    pub(super) fn pass_on_claim(&mut self, overtaken: &NoticeHead, members: Vec<UserId>) {
        let group = &overtaken.topic.group;
        if let Some(claim) = overtaken.claim().filter(|&claim| self.is_true(group, claim)) {
            let user =
                overtaken.bodies.info.calling_user.as_ref().unwrap_or(&self.cx.config.dispatcher);
            self.tell_claim(group, claim, user.clone(), members);
        }
    }

    pub(super) fn may_be_misled(&self, group: &GroupId, member: &UserId) -> bool {
        let on_their_way = self.outbox.claims.get(&(group.clone(), member.clone()));
        on_their_way.is_some_and(|claims| claims.values().any(|&claim| !self.is_true(group, claim)))
    }

    /// Applies the two rules to a notice whose turn has come, and leaves the tickets that may go.
    pub(super) fn keep_true(&mut self, head: &mut NoticeHead, tickets: &mut Vec<Ticket>) {
        let (Some(claim), group) = (head.claim(), head.topic.group.clone()) else { return };
        if self.is_true(&group, claim) {
            let held: Vec<_> = tickets
                .extract_if(.., |ticket| self.may_be_misled(&group, &ticket.member))
                .collect();
            held.into_iter().for_each(|ticket| {
                self.outbox.queue.postpone(ticket, self.cx.now.uptime + HOLD_BACK)
            });
            for Ticket { topic, member } in tickets {
                self.outbox
                    .claims
                    .entry((group.clone(), member.clone()))
                    .or_default()
                    .insert(topic.subject.clone(), claim);
            }
            return;
        }
        // Whoever has left the group would not hear of the next end either.
        let gone: Vec<_> = tickets
            .iter()
            .map(|t| &t.member)
            .filter(|m| !self.is_affiliated(m, &group))
            .cloned()
            .collect();
        self.state
            .emergencies
            .edit_ongoing(&Scope::Group(group), |emergency| emergency.departed.extend(gone));
        let info = Info { emergency: None, imminent_peril: None, ..head.bodies.info.clone() };
        if !info.has_indication() {
            tickets.drain(..).for_each(|ticket| self.outbox.queue.abandon(head.id, ticket));
        }
        head.bodies = Arc::new(Bodies { info, location: head.bodies.location.clone() });
    }
}

impl Outbox {
    /// The transaction in this lane has ended.
    pub(super) fn forget_claim(&mut self, Ticket { topic, member }: &Ticket) {
        if self.claims.is_empty() {
            return;
        }
        let key = (topic.group.clone(), member.clone());
        if let Some(claims) = self.claims.get_mut(&key) {
            claims.remove(&topic.subject);
            if claims.is_empty() {
                self.claims.remove(&key);
            }
        }
    }
}
