//! What is true of each alert, and who must hear it.

use std::collections::BTreeSet;

use mcptt::{Bodies, GroupId, Identity, Info, Location, SessionType, UserId};

use super::{
    Sender,
    notice::{Key, NoticeId, Progress},
};
use crate::{
    context::Purpose,
    state::{AdhocGroup, Alert, AlertId, Mea, Subject, Ticket, Topic, client_id, origin_of},
};

/// A private alert has no group, so the other user's identity stands for one.
pub(super) fn topic_of(alert: &Alert) -> Option<Topic> {
    match (&alert.group, &alert.to) {
        (Some(group), _) if alert.adhoc.is_some() && alert.remote.is_none() => {
            Some(Topic::adhoc(group))
        }
        (Some(group), _) => Some(Topic::alert(&alert.user, group)),
        (_, to) => Some(Topic::alert(&alert.user, &Identity::clone(to.as_ref()?).into())),
    }
}

impl Sender<'_, '_> {
    pub(super) fn follow_alert(&mut self, id: AlertId) {
        let Some(alert) = self.state.alerts.shared(id) else { return };
        let Some(topic) = topic_of(&alert) else { return };
        if alert.remote.is_some() && alert.to.is_none() {
            self.follow_request(&alert, topic);
        } else if alert.stands() {
            self.follow_raise(&alert, topic);
        } else {
            self.outbox
                .id_of(Key::Alert(id, Purpose::Raise))
                .into_iter()
                .for_each(|it| self.outbox.withdraw(it));
            self.follow_cancel(&alert, topic);
        }
    }

    /// 106.3.3.1.11, with the clarifications of 106.3.3.1.12 or 6.3.3.1.23.
    fn follow_raise(&mut self, alert: &Alert, topic: Topic) {
        let (key, adhoc) = (Key::Alert(alert.id, Purpose::Raise), self.state.adhoc.get(alert.id));
        let earlier = self.outbox.notices().find(key).map(|raise| raise.head.bodies.clone());
        let info = match adhoc {
            Some(group) => Info {
                adhoc_alert: Some(true),
                information: alert.adhoc.as_ref().and_then(|request| request.information.clone()),
                ..group.notification(alert)
            },
            None => Info {
                session_type: earlier.as_ref().and_then(|earlier| earlier.info.session_type),
                calling_user: Some(alert.user.clone()),
                calling_group: alert.group.clone(),
                alert: Some(true),
                organisation: alert.organisation.clone(),
                ..Info::default()
            },
        };
        // The first position is a new fact, and later movement is not.
        let had_position =
            earlier.as_ref().is_none_or(|it| it.location.iter().any(|at| at.fix.is_ok()));
        let received = self.state.alerts.details(alert.id).location.take();
        let location =
            self.location_of(alert, received.or_else(|| earlier.as_ref()?.location.clone()));
        let has_position = location.iter().any(|at| at.fix.is_ok());
        if has_position && !had_position && self.cx.config.delivery.sends_first_position {
            self.state.alerts.details(alert.id).edition += 1;
        }
        let (bodies, edition) =
            (Bodies { info, location }, self.state.alerts.details(alert.id).edition);
        let (id, is_new) = self.outbox.state(key, topic.clone(), bodies.clone(), edition);
        self.follow_question(alert, &bodies, edition);
        if !is_new && earlier.is_some_and(|earlier| earlier.info != bodies.info) {
            self.outbox.rewrite(id, bodies);
        }
        if !self.outbox.needs_audience(is_new || alert.to.is_some()) {
            return;
        }
        let mut audience = match (self.state.adhoc.get(alert.id), &alert.to) {
            (Some(group), _) => self.cx.directory.on_mcptt(&group.participants),
            (_, Some(to)) => self.cx.directory.on_mcptt([to]),
            _ => self.members(&topic.group),
        };
        audience.retain(|member| *member != alert.user);
        self.outbox.set_audience(id, &audience, is_new);
        if is_new {
            self.note_requester(id, &alert.user);
        }
    }

    /// The received body is passed on until the user moves. A stale position is not sent.
    pub(super) fn location_of(
        &self,
        alert: &Alert,
        received: Option<Location>,
    ) -> Option<Location> {
        let newest = origin_of(alert, self.cx.config.position_max_age).and(alert.position);
        let is_current = |body: &Location| match (&body.fix, newest) {
            (_, None) => true,
            (Ok(fix), Some(newest)) => fix.position == newest.position,
            (Err(_), Some(newest)) => newest.at <= alert.pressed_at,
        };
        let received = received.filter(|body| body.xml.is_some()).filter(is_current);
        received.or_else(|| newest.map(|newest| Location::report(newest.to_fix())))
    }

    /// 112.1.3.2 2 c), d). The text tells only affiliated members, which would leave the alert stuck at
    /// anyone who has left since. So all who were alerted are told too (ours).
    fn follow_cancel(&mut self, alert: &Alert, topic: Topic) {
        let [raise, release, lists] = [Purpose::Raise, Purpose::Release, Purpose::Participants]
            .map(|it| Key::Alert(alert.id, it));
        let Some((by, originated_by)) = self.state.alerts.details(alert.id).cancel.take() else {
            return;
        };
        let (raised, directory) = (self.outbox.notices().find(raise), self.cx.directory);
        let said = raised.map(|raise| raise.head.bodies.info.clone()).unwrap_or_default();
        let rows = || raised.into_iter().flat_map(|raise| &raise.deliveries);
        let mut info = Info { calling_user: Some(by.clone()), originated_by, ..Info::default() };
        let mut audience: BTreeSet<_> = directory.on_mcptt([&alert.user]).into_iter().collect();

        if let Some(to) = &alert.to {
            // Once the call is over, an operator closes here only an alert that it carried (ours). And a
            // cancel that the other end has agreed to needs no more.
            let is_over =
                alert.scope().is_none_or(|scope| self.state.calls.within(&scope).next().is_none());
            let is_agreed = alert.remote.iter().any(|remote| remote.cancelling.is_some());
            if said.session_type.is_none()
                && (is_agreed || (is_over && by == self.cx.config.dispatcher))
            {
                return;
            }
            info.alert = Some(false);
            audience.extend(directory.on_mcptt([to]));
        } else if alert.adhoc.is_some() {
            // Who cancelled is named as in 112.1.3.2 (ours).
            (info.calling_group, info.adhoc_alert) = (alert.group.clone(), Some(false));
            (info.organisation, info.criteria) = (alert.organisation.clone(), said.criteria);
            let unreleased =
                self.outbox.notices().find(release).into_iter().flat_map(|it| &it.deliveries);
            let unreleased = unreleased
                .filter(|(_, it)| matches!(it.progress, Progress::Owed | Progress::Failed));
            let present = rows().filter(|(_, delivery)| delivery.progress != Progress::Released);
            audience.extend(present.chain(unreleased).map(|(member, _)| member.clone()));
        } else {
            (info.calling_group, info.alert) = (alert.group.clone(), Some(false));
            audience.extend(
                self.members(&topic.group).into_iter().chain(rows().map(|(m, _)| m.clone())),
            );
        }
        audience.remove(&self.cx.config.dispatcher);
        let (id, _) =
            self.outbox.state(Key::Alert(alert.id, Purpose::Cancel), topic, info.into(), 0);
        for member in &audience {
            self.take_back(id, raise, member, &by, *member == alert.user);
        }
        [release, lists, Key::Question(alert.id)]
            .into_iter()
            .for_each(|key| self.outbox.retire(key));
    }

    /// Owes a cancel or an end to a member, who may be the one who asked for it, or may have `raised` it.
    pub(super) fn take_back(
        &mut self,
        id: NoticeId,
        raise: Key,
        member: &UserId,
        by: &UserId,
        raised: bool,
    ) {
        if member == by && !self.state.clients.has_several(member) {
            return self.note_requester(id, member);
        }
        let told = self.outbox.id_of(raise).and_then(|raise| self.outbox.delivery(raise, member));
        let may_have = told.is_some_and(|it| it.may_have_arrived());
        self.drop_outdated_receipts(id, member);
        if let Some(entry) = self.outbox.owe(id, member) {
            entry.may_have_raise |= raised || may_have;
        }
    }

    /// The user's own request has made the notice true, so the response or the receipt tells them. If
    /// something older is in flight to them and no receipt follows it, the notice must.
    pub(super) fn note_requester(&mut self, id: NoticeId, user: &UserId) {
        let Some(topic) = self.outbox.get(id).map(|notice| notice.head.topic.clone()) else {
            return;
        };
        self.drop_outdated_receipts(id, user);
        let Some(entry) = self.outbox.outstanding.get(&Ticket { topic, member: user.clone() })
        else {
            return;
        };
        if entry.in_flight.is_some() && entry.receipts.is_empty() {
            self.outbox.owe(id, user).into_iter().for_each(|entry| entry.may_have_raise = true);
        } else if let Some(owed) = entry.owed {
            self.outbox.close(
                owed,
                user,
                if owed == id { Progress::Delivered } else { Progress::Withdrawn },
            );
        }
    }

    /// 112.1.2.1 and 12.1.1.2: what the person last asked for, to another system's controlling function.
    fn follow_request(&mut self, alert: &Alert, topic: Topic) {
        let Some(remote) = &alert.remote else { return };
        let [raise, cancel] =
            [Purpose::AlertRequest, Purpose::CancelRequest].map(|it| Key::Alert(alert.id, it));
        let (key, pending) = if alert.stands() {
            (raise, Mea::ConfirmPending)
        } else {
            (cancel, Mea::CancelPending)
        };
        // What confirmed the cancel may have been about an earlier one, so this one still needs its 2xx.
        if alert.cancellation.is_some() && remote.state == Mea::NoAlert {
            self.outbox.detach(cancel);
        }
        for other in [raise, cancel].into_iter().filter(|&other| other != key || !alert.is_active())
        {
            self.outbox.retire(other);
        }
        let details = self.state.alerts.details(alert.id);
        let (edition, received) = (details.edition, details.location.take());
        let is_wanted = remote.state == pending
            || (key == raise && edition > 0)
            || self.outbox.id_of(key).is_some();
        if !alert.is_active() || !is_wanted {
            return;
        }
        let by = remote
            .cancelling
            .as_ref()
            .and_then(|cancel| cancel.reason)
            .map(|_| &self.cx.config.dispatcher);
        // 112.1.2.1 7). The text adds no Accept-Contact, which the other side demands (ours).
        let mut bodies = Bodies::from(Info {
            // 8), and 10), since the request is asserted as from this user.
            calling_user: Some(by.unwrap_or(&alert.user).clone()),
            originated_by: by.map(|_| alert.user.clone()),
            client_id: Some(if key == raise {
                client_id(&alert.user)
            } else {
                alert.cancel_client_id()
            }),
            ..alert.indication(Some(key == raise))
        });
        if key == raise {
            bodies.info.organisation.clone_from(&alert.organisation);
            bodies.info.criteria = alert.adhoc.as_ref().map(|request| request.criteria.clone());
            // 9)
            bodies.location = self.location_of(alert, received);
        }
        // 5), 6), 11)
        // A receipt that gives an adhoc group its name is no reason to ask again.
        let is_renamed = self.outbox.notices().find(key).is_some_and(|it| it.head.topic != topic);
        let (id, is_new) = self.outbox.state(key, topic, bodies, edition);
        if is_new && (!is_renamed || remote.state == pending) {
            self.outbox.owe(id, &Identity::from(remote.controller.clone()).into());
        }
        // The receipt that gave MEA 3 may have been that of an earlier press.
        if remote.state != pending {
            self.outbox.store(id);
        }
    }

    /// A member who affiliates, or does so again, may have forgotten. One who has left is not retried.
    pub(super) fn follow_member_of_alerts(&mut self, group: &GroupId, user: &UserId) {
        let others = self.state.alerts.active_in(&group.into()).filter(|alert| alert.user != *user);
        let raises =
            others.filter_map(|alert| self.outbox.id_of(Key::Alert(alert.id, Purpose::Raise)));
        raises.collect::<Vec<_>>().into_iter().for_each(|id| self.follow_member(id, group, user));
    }

    pub(super) fn follow_member(&mut self, id: NoticeId, group: &GroupId, user: &UserId) {
        if self.is_member(group, user) {
            self.outbox.owe(id, user).into_iter().for_each(|entry| entry.is_late = true);
            self.drop_outdated_receipts(id, user);
        } else {
            self.outbox.close(id, user, Progress::Released);
        }
    }

    /// 12.1A.3.3 1), 2), and the participant information.
    pub(super) fn follow_adhoc_groups(&mut self) {
        for (alert, users) in self.state.adhoc.take_moved() {
            let Some((group, held)) =
                self.state.adhoc.shared(alert).zip(self.state.alerts.shared(alert))
            else {
                continue;
            };
            let raise_key = Key::Alert(alert, Purpose::Raise);
            let Some(raise) = self.outbox.id_of(raise_key) else { continue };
            for user in &self.cx.directory.on_mcptt(&users) {
                self.follow_member_of_emergency(&group.id, user);
                let progress = self.outbox.delivery(raise, user).map(|delivery| delivery.progress);
                let is_released = |outbox: &super::Outbox| {
                    let release = outbox.notices().about(alert, Purpose::Release);
                    release
                        .and_then(|it| it.deliveries.get(user))
                        .is_some_and(|it| it.progress != Progress::Withdrawn)
                };
                match (group.participants.contains(user), progress) {
                    (true, None | Some(Progress::Released)) => _ = self.outbox.owe(raise, user),
                    (false, Some(Progress::Released)) if is_released(self.outbox) => {}
                    (true, _) | (false, None) => {}
                    (false, Some(_)) => {
                        let info = Info { adhoc_alert: Some(false), ..group.notification(&held) };
                        let key = Key::Alert(alert, Purpose::Release);
                        let (release, _) =
                            self.outbox.state(key, Topic::adhoc(&group.id), info.into(), 0);
                        self.take_back(release, raise_key, user, &self.cx.config.dispatcher, false);
                        self.outbox.close(raise, user, Progress::Released);
                    }
                }
                // A release that is over says nothing of a later one.
                if let Some(release) = self.outbox.id_of(Key::Alert(alert, Purpose::Release))
                    && group.participants.contains(user)
                {
                    self.outbox.close(release, user, Progress::Withdrawn);
                }
            }
            self.follow_lists(alert, &group);
        }
    }

    fn follow_lists(&mut self, alert: AlertId, group: &AdhocGroup) {
        let key = Key::Alert(alert, Purpose::Participants);
        let known = self.outbox.notices().find(key).map(|lists| &lists.head.bodies.info);
        if group.lists.info.participants.is_none() || (known.is_none() && group.lists.to.is_empty())
        {
            return;
        }
        let is_new = known != Some(&group.lists.info);
        let (id, _) = self.outbox.state(
            key,
            Topic::participants(&group.id),
            group.lists.info.clone().into(),
            0,
        );
        if is_new {
            self.outbox.rewrite(id, group.lists.info.clone().into());
        }
        let is_involved =
            |user: &&UserId| **user == group.initiator || group.participants.contains(user);
        let to: BTreeSet<_> = group.lists.to.iter().filter(is_involved).cloned().collect();
        self.outbox.set_audience(id, &Vec::from_iter(to), is_new);
    }

    /// The alert that stands on this topic.
    pub(super) fn standing_alert(&self, topic: &Topic) -> Option<&Alert> {
        let alert = match &topic.subject {
            Subject::Alert(user) => (self.state.alerts.active(user, &topic.group))
                .or_else(|| self.state.alerts.private(user, &Identity::clone(&topic.group).into())),
            Subject::AdhocAlert => self.state.alerts.get(self.state.adhoc.alert_of(&topic.group)?),
            _ => None,
        };
        alert.filter(|alert| alert.stands())
    }

    /// A request that raised an alert may have arrived after its cancel.
    pub(super) fn cancel_again(&mut self, ticket: &Ticket, purpose: Purpose, said: &Info) {
        let is_owed = self
            .outbox
            .outstanding
            .get(ticket)
            .is_some_and(|it| it.owed.is_some() && it.in_flight.is_none());
        if self.standing_alert(&ticket.topic).is_some() || is_owed {
            return;
        }
        let Subject::Alert(owner) = &ticket.topic.subject else { return };
        // The controlling function has refused it, but its user has not cancelled.
        let refused = self.state.alerts.refused(owner, Some(&ticket.topic.group));
        if refused.is_some_and(|alert| alert.remote.is_some() && !alert.is_withdrawn()) {
            return;
        }
        let mut info =
            Info { alert: Some(false), emergency: None, organisation: None, ..said.clone() };
        let mut purpose_now = Purpose::CancelRequest;
        if purpose == Purpose::Raise {
            (info.calling_user, info.originated_by) =
                (Some(self.cx.config.dispatcher.clone()), Some(owner.clone()));
            info.session_type = info.calling_group.is_none().then_some(SessionType::Private);
            purpose_now = Purpose::Release;
        }
        // The cancel that is in flight may be the one that it overtakes, so that one goes again.
        let id = self.outbox.outstanding.get(ticket).and_then(|entry| entry.owed);
        let id = id.unwrap_or_else(|| {
            self.outbox.create(None, ticket.topic.clone(), purpose_now, None, info.into())
        });
        self.outbox
            .owe(id, &ticket.member)
            .into_iter()
            .for_each(|entry| entry.may_have_raise = true);
    }
}
