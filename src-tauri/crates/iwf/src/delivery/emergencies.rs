//! What is true of each group's emergency or imminent peril, and who must hear it.

use std::collections::BTreeSet;

use mcptt::{GroupId, Identity, Info, UserId};

use super::{
    Sender,
    notice::{Key, NoticeHead, NoticeId, Progress},
};
use crate::{
    condition::Condition,
    context::Purpose,
    state::{Emergency, EmergencyId, EndedBy, Ticket, Topic, client_id},
};

/// 106.3.3.1.11.
fn statement(group: &GroupId, condition: Condition, holds: bool, user: &UserId) -> Info {
    let (calling_user, calling_group) = (Some(user.clone()), Some(group.clone()));
    Info { calling_user, calling_group, ..condition.indication(Some(holds)) }
}

/// What a body says of a condition.
pub(super) fn stated_in(info: &Info) -> Option<(Condition, bool)> {
    [Condition::Emergency, Condition::ImminentPeril]
        .into_iter()
        .find_map(|it| Some((it, it.indicated_in(info)?)))
}

fn begin_key(emergency: &Emergency, condition: Condition) -> Key {
    Key::Emergency(emergency.id, Purpose::EmergencyBegin, condition)
}

impl Sender<'_, '_> {
    /// A private emergency is known only in its call, so `in_call.rs` follows that.
    pub(super) fn follow_emergency(&mut self, id: EmergencyId) {
        let Some(emergency) = self.state.emergencies.shared(id) else { return };
        self.state.calls.recheck(&emergency.scope);
        let Some(group) = emergency.scope.group() else { return };
        if emergency.controller.is_some() {
            return self.follow_end_request(&emergency, group);
        }
        let actor = self.state.emergencies.details(id).actor.take();
        for condition in [Condition::Emergency, Condition::ImminentPeril] {
            let begun = self.outbox.id_of(begin_key(&emergency, condition));
            let is_over = emergency.ended.is_some() || condition != emergency.condition;
            begun.into_iter().filter(|_| is_over).for_each(|id| self.outbox.withdraw(id));
        }
        match (&emergency.ended, &actor) {
            (None, _) => self.follow_beginning(&emergency, group, actor.as_ref()),
            (Some(_), Some(by)) => self.follow_end(&emergency, group, by),
            (Some(_), None) => {}
        }
        // The response to their request has told their dialog.
        if let Some(actor) = actor.filter(|actor| !self.state.clients.has_several(actor)) {
            self.state.calls.note_stated_to(
                &emergency.scope,
                &actor,
                emergency.condition_in_force(),
            );
        }
    }

    /// Each new declarer is a new fact.
    fn follow_beginning(
        &mut self,
        emergency: &Emergency,
        group: &GroupId,
        declarer: Option<&UserId>,
    ) {
        let (key, condition) = (begin_key(emergency, emergency.condition), emergency.condition);
        let info = statement(group, condition, true, declarer.unwrap_or(&emergency.initiator));
        let edition = self.state.emergencies.details(emergency.id).edition;
        let (id, is_new) =
            self.outbox.state(key, Topic::condition(condition, group), info.into(), edition);
        if !self.outbox.needs_audience(is_new) {
            return;
        }
        let is_told_by_own_request = |member: &UserId| match declarer {
            Some(declarer) => member == declarer,
            None => emergency.declared.contains_key(member) && !emergency.departed.contains(member),
        };
        // One who has declared it and left must be told on coming back.
        for user in self.cx.directory.on_mcptt(emergency.declared.keys()) {
            if !self.is_member(group, &user) && !emergency.departed.contains(&user) {
                self.state.emergencies.edit(emergency.id, |it| _ = it.departed.insert(user));
            }
        }
        let mut audience = self.members(group);
        audience.retain(|it| !is_told_by_own_request(it) || self.outbox.delivery(id, it).is_some());
        self.outbox.set_audience(id, &audience, is_new);
        audience.iter().for_each(|member| self.drop_outdated_receipts(id, member));
        declarer.into_iter().for_each(|declarer| self.note_requester(id, declarer));
    }

    fn follow_end(&mut self, emergency: &Emergency, group: &GroupId, by: &UserId) {
        let [begun, peril] =
            [emergency.condition, Condition::ImminentPeril].map(|it| begin_key(emergency, it));
        let told = |key| self.outbox.notices().find(key).into_iter().flat_map(|it| &it.deliveries);
        let mut audience = BTreeSet::from_iter(self.members(group));
        audience.extend(told(begun).map(|(member, _)| member.clone()));
        audience.extend(
            self.cx.directory.on_mcptt(emergency.declared.keys().chain(&emergency.departed)),
        );
        // The notification of the emergency was to have ended the imminent peril for them.
        let has_confirmed = |key, member| {
            let delivery = self.outbox.id_of(key).and_then(|id| self.outbox.delivery(id, member));
            delivery.is_some_and(|it| it.reached_at.is_some() && it.progress == Progress::Delivered)
        };
        let peril_declarer = self
            .outbox
            .notices()
            .find(peril)
            .and_then(|it| it.head.bodies.info.calling_user.as_ref());
        let in_peril = told(peril).map(|(member, it)| (member, it.progress == Progress::Delivered));
        let in_peril =
            in_peril.chain(peril_declarer.map(|user| (user, true))).filter(|&(member, is_sure)| {
                begun != peril
                    && !(is_sure
                        && (has_confirmed(begun, member)
                            || emergency.declared.contains_key(member)))
            });
        let in_peril = self.cx.directory.on_mcptt(in_peril.map(|(member, _)| member));

        let ends =
            [(emergency.condition, Vec::from_iter(audience)), (Condition::ImminentPeril, in_peril)];
        for (nth, (condition, members)) in
            ends.into_iter().enumerate().filter(|(nth, it)| *nth == 0 || !it.1.is_empty())
        {
            let key = Key::Emergency(emergency.id, Purpose::EmergencyEnd, condition);
            let mut info = statement(group, condition, false, by);
            // 112.1.3.2 2 d) iv) C), D), when there is no cancel to take it along.
            if let Some(originated_by) =
                self.state.emergencies.details(emergency.id).empty_cancel.take()
            {
                (info.alert, info.originated_by) = (Some(false), originated_by);
            }
            let (id, _) =
                self.outbox.state(key, Topic::condition(condition, group), info.into(), 0);
            // Whoever ended the emergency has not asked to end the imminent peril.
            let asker = if nth == 0 { by } else { &self.cx.config.dispatcher };
            for member in &members {
                let has_declared = nth > 0
                    || emergency.declared.contains_key(member)
                    || emergency.departed.contains(member);
                self.take_back(id, begin_key(emergency, condition), member, asker, has_declared);
            }
        }
    }

    /// The MESSAGE of 12.1.3.3, unless a radio's call is to carry the request.
    fn follow_end_request(&mut self, emergency: &Emergency, group: &GroupId) {
        let key = Key::Emergency(emergency.id, Purpose::EndRequest, emergency.condition);
        let details = self.state.emergencies.details(emergency.id);
        let (edition, is_in_call) = (details.edition, !details.ending_on.is_empty());
        let asked = emergency.ending.as_ref().zip(emergency.controller.clone());
        let Some((by, controller)) = asked.filter(|_| emergency.ended.is_none() && !is_in_call)
        else {
            // An emergency may have overridden the imminent peril that was being ended.
            let peril = Key::Emergency(emergency.id, Purpose::EndRequest, Condition::ImminentPeril);
            return [key, peril].into_iter().for_each(|key| self.outbox.retire(key));
        };
        // It must not overtake a radio's declaration, so it waits for the response to that.
        let calls = &self.state.calls;
        let is_declaring = |user| {
            calls
                .with_radio(&emergency.scope, user)
                .is_some_and(|call| calls.is_upgrading(call, user))
        };
        if !emergency.is_being_ended() || emergency.declared.keys().any(is_declaring) {
            return;
        }
        let (user, client) = match by {
            EndedBy::Radio(user) => (user, client_id(user)),
            EndedBy::Operator(..) => (&self.cx.config.dispatcher, emergency.end_client_id()),
        };
        let info = Info {
            request_uri: Some(group.clone().into()),
            client_id: Some(client),
            calling_user: Some(user.clone()),
            ..emergency.condition.indication(Some(false))
        };
        if let (id, true) = self.outbox.state(key, Topic::emergency(group), info.into(), edition) {
            self.outbox.owe(id, &Identity::from(controller).into());
        }
    }

    pub(super) fn follow_member_of_emergency(&mut self, group: &GroupId, user: &UserId) {
        let ongoing = self.state.emergencies.of(&group.into());
        if let Some(id) = ongoing.and_then(|it| self.outbox.id_of(begin_key(it, it.condition))) {
            self.follow_member(id, group, user);
        }
    }

    /// One who has left was still owed the end of the last emergency, so they hear of the end of this one.
    pub(super) fn defer_end(&mut self, group: &GroupId, user: &UserId) {
        if !self.is_member(group, user) {
            self.state
                .emergencies
                .edit_ongoing(&group.into(), |it| _ = it.departed.insert(user.clone()));
        }
    }

    /// The alert that has been raised since an end said that its user had none.
    pub(super) fn raise_contradicted_by(&self, end: &NoticeHead) -> Option<NoticeId> {
        let info = Some(&end.bodies.info)
            .filter(|it| end.purpose == Purpose::EmergencyEnd && it.alert.is_some())?;
        let owner = info.originated_by.as_ref().or(info.calling_user.as_ref())?;
        self.outbox.id_of(Key::Alert(
            self.state.alerts.active(owner, &end.topic.group)?.id,
            Purpose::Raise,
        ))
    }

    pub(super) fn is_true(&self, group: &GroupId, (condition, holds): (Condition, bool)) -> bool {
        (self.state.emergencies.condition_of(&group.into()) == condition) == holds
    }

    /// The member may have had this statement last, from a request that confirms nothing.
    pub(super) fn correct(
        &mut self,
        group: &GroupId,
        member: &UserId,
        said @ (condition, holds): (Condition, bool),
    ) {
        if self.is_true(group, said) || self.cx.directory.controller_of(group).is_some() {
            return;
        }
        let ticket = Ticket { topic: Topic::condition(condition, group), member: member.clone() };
        let entry = self.outbox.outstanding.get(&ticket);
        // A receipt that is waiting says it.
        if entry
            .is_some_and(|entry| !entry.receipts.is_empty() && entry.in_flight.is_none() && holds)
        {
            return;
        }
        let id = match (holds, self.state.emergencies.of(&group.into())) {
            (false, Some(ongoing)) => self.outbox.id_of(begin_key(ongoing, condition)),
            _ => entry.and_then(|entry| entry.owed).or_else(|| {
                let info = statement(group, condition, false, &self.cx.config.dispatcher);
                Some(self.outbox.create(
                    None,
                    ticket.topic,
                    Purpose::EmergencyEnd,
                    None,
                    info.into(),
                ))
            }),
        };
        id.into_iter().for_each(|id| self.drop_receipts(id, member));
        id.and_then(|id| self.outbox.owe(id, member))
            .into_iter()
            .for_each(|it| it.may_have_raise = true);
    }
}
