//! Telling the members of our own groups, so that none is left believing what is no longer true.
//!
//! The news is owed through the outbox like any other. A member who is in the call gets it by
//! re-INVITE, and by MESSAGE if that fails. Notices on several topics can speak of the group's
//! condition, so two rules keep them in order: what is untrue by its turn is not said, and nothing
//! is said to a member while something untrue may still be on its way to them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use mcptt::{Bodies, GroupId, Info, UserId};

use super::{Condition, Emergency, EmergencyId, Scope};
use crate::{
    CallId, Iwf, NoticeHead, NoticeId, Purpose, Subject, Tally, Ticket, Topic, closing::Canceller,
};

const HOLD_BACK: Duration = Duration::from_millis(50);

/// What a message says of a group's condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Claim {
    about: Condition,
    holds: bool,
}

/// The claims that are on their way to each member of each group.
pub(crate) type Claims = BTreeMap<(GroupId, UserId), BTreeMap<Subject, Claim>>;

impl NoticeHead {
    pub(crate) fn claim(&self) -> Option<Claim> {
        let Info { emergency, imminent_peril, .. } = self.bodies.info;
        let claim = |about| move |holds| Claim { about, holds };
        let found = emergency
            .map(claim(Condition::Emergency))
            .or(imminent_peril.map(claim(Condition::ImminentPeril)));
        found.filter(|_| !self.purpose.is_request())
    }
}

impl Iwf {
    fn is_true(&self, group: &GroupId, claim: Claim) -> bool {
        (self.condition_of(&group.into()) == claim.about) == claim.holds
    }

    /// Ends the emergency or imminent peril of a group of ours, and tells its members.
    pub(crate) fn end_condition(&mut self, group: &GroupId, by: Canceller<'_>) {
        let Some(Emergency { id, condition: about, .. }) =
            self.emergencies.of(&group.into()).cloned()
        else {
            return;
        };
        self.clear_emergency(&group.into(), by);
        let members = self.affiliated_on_mcptt(group).into_iter().filter(|member| !by.is(member));
        let notice =
            self.tell_claim(group, Claim { about, holds: false }, self.identity_of(by), members);
        self.track_notice(id, notice);
    }

    /// Tells members of the emergency or imminent peril that the group is in, if it is in one.
    pub(crate) fn tell_condition(&mut self, group: &GroupId, members: Vec<UserId>) {
        if let Some(emergency) = self
            .emergencies
            .of(&group.into())
            .filter(|e| e.controller.is_none() && !members.is_empty())
        {
            self.tell_claim(
                group,
                Claim { about: emergency.condition, holds: true },
                emergency.initiator.clone(),
                members,
            );
        }
    }

    /// Tells the other members that this user has declared the group's condition.
    pub(crate) fn tell_declared(&mut self, group: &GroupId, user: &UserId) -> NoticeId {
        let claim = Claim { about: self.condition_of(&group.into()), holds: true };
        let others = self.affiliated_on_mcptt(group).into_iter().filter(|member| member != user);
        self.tell_claim(group, claim, user.clone(), others)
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
    pub(crate) fn track_notice(&mut self, emergency: EmergencyId, notice: NoticeId) {
        let tally = self.outbox.get(notice).map(|notice| Tally::of(notice, &self.directory));
        self.emergencies.notices.insert(notice, emergency);
        self.emergencies.told.insert(emergency, (notice, tally.unwrap_or_default()));
    }

    pub(crate) fn track_notice_in(&mut self, scope: &Scope, notice: NoticeId) {
        if let Some(emergency) = self.emergencies.of(scope) {
            self.track_notice(emergency.id, notice);
        }
    }

    /// Shows how far a notice has got, and returns the emergency that it tells of.
    pub(crate) fn note_progress_of(&mut self, id: NoticeId) -> Option<EmergencyId> {
        let (emergency, notice) = (*self.emergencies.notices.get(&id)?, self.outbox.get(id)?);
        if let Some((_, tally)) =
            self.emergencies.told.get_mut(&emergency).filter(|(latest, _)| *latest == id)
        {
            *tally = Tally::of(notice, &self.directory);
            self.emergencies.stale.insert(emergency);
        }
        if notice.is_settled() {
            self.emergencies.notices.remove(&id);
        }
        Some(emergency)
    }

    /// Those whom the procedure that ended it would pass over, and who may yet believe in it.
    pub(super) fn tell_stragglers(&mut self, ended: &Emergency, by: Canceller<'_>) {
        let Some(group) = ended.scope.group().filter(|_| ended.controller.is_none()) else {
            return;
        };
        let user = self.identity_of(by);
        // The news of the emergency was to have ended the imminent peril for them.
        let begun = Claim { about: Condition::Emergency, holds: true };
        let mut untold = ended.departed.clone();
        if ended.overrode_peril {
            untold.extend(
                self.outbox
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

    /// A member has come or gone.
    pub(crate) fn align_condition_with(&mut self, user: &UserId, group: &GroupId) {
        if self.directory.is_on_radio(user) {
            return;
        }
        if self.is_affiliated(user, group) {
            return self.tell_condition(group, vec![user.clone()]);
        }
        self.emergencies
            .change(&group.into(), |emergency| emergency.departed.extend([user.clone()]));
    }

    /// The members on MCPTT of each group of ours that is in an emergency or an imminent peril.
    pub(crate) fn members_in_emergencies(&self) -> BTreeSet<(GroupId, UserId)> {
        let ours = self.emergencies.ongoing().filter(|emergency| emergency.controller.is_none());
        let members =
            |group: &GroupId| std::iter::repeat(group.clone()).zip(self.affiliated_on_mcptt(group));
        ours.filter_map(|emergency| emergency.scope.group()).flat_map(members).collect()
    }

    /// An INFO has told this member of the emergency, and may have crossed its end.
    pub(crate) fn take_back_if_ended(&mut self, call: CallId, member: &UserId) {
        let group = self.calls.get(call).and_then(|call| call.scope.group().cloned());
        if let Some(group) = group.filter(|group| !self.is_in_emergency(group)) {
            let ended = Claim { about: Condition::Emergency, holds: false };
            self.tell_claim(&group, ended, self.settings.dispatcher.clone(), [member.clone()]);
        }
    }

    /// A notice was overtaken on its topic. What it said of the group's condition is still news.
    pub(crate) fn pass_on_claim(&mut self, overtaken: &NoticeHead, members: Vec<UserId>) {
        let group = &overtaken.topic.group;
        if let Some(claim) = overtaken.claim().filter(|&claim| self.is_true(group, claim)) {
            let user =
                overtaken.bodies.info.calling_user.as_ref().unwrap_or(&self.settings.dispatcher);
            self.tell_claim(group, claim, user.clone(), members);
        }
    }

    pub(super) fn may_be_misled(&self, group: &GroupId, member: &UserId) -> bool {
        let on_their_way = self.claims.get(&(group.clone(), member.clone()));
        on_their_way.is_some_and(|claims| claims.values().any(|&claim| !self.is_true(group, claim)))
    }

    /// Applies the two rules to a notice whose turn has come, and leaves the tickets that may go.
    pub(crate) fn keep_true(&mut self, head: &mut NoticeHead, tickets: &mut Vec<Ticket>) {
        let (Some(claim), group) = (head.claim(), head.topic.group.clone()) else { return };
        if self.is_true(&group, claim) {
            let held: Vec<_> = tickets
                .extract_if(.., |ticket| self.may_be_misled(&group, &ticket.member))
                .collect();
            held.into_iter()
                .for_each(|ticket| self.outbox.postpone(ticket, self.now.uptime + HOLD_BACK));
            for Ticket { topic, member } in tickets {
                self.claims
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
        self.emergencies.change(&Scope::Group(group), |emergency| emergency.departed.extend(gone));
        let info = Info { emergency: None, imminent_peril: None, ..head.bodies.info.clone() };
        if !info.has_indication() {
            tickets.drain(..).for_each(|ticket| self.outbox.abandon(head.id, ticket));
        }
        head.bodies = Arc::new(Bodies { info, location: head.bodies.location.clone() });
    }

    /// The transaction in this lane has ended.
    pub(crate) fn forget_claim(&mut self, Ticket { topic, member }: &Ticket) {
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
