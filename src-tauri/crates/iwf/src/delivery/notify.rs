//! Writing the requests that procedures ask for, and sending them when their turn comes.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use mcptt::{
    Bodies, GroupId, Identity, Info, Location, MAX_EXPIRES, OutgoingMethod, Presence, UserId,
};

use super::{Attempt, FanOut, NoticeHead, NoticeId, Sender};
use crate::{
    context::{AlertCancel, Notify, Purpose},
    state::{
        AdhocGroup, AlertId, Canceller, Directory, Reason, Subscription, Ticket, Topic, client_id,
        origin_of,
    },
};

impl Sender<'_, '_> {
    pub fn notify(&mut self, notify: Notify) {
        match notify {
            Notify::Request(topic, purpose, alert, info, to) => {
                _ = self.tell(topic, purpose, alert, info.into(), to)
            }
            Notify::Controller(topic, purpose, alert, bodies, controller) => {
                self.tell(topic, purpose, alert, bodies, [Identity::from(controller).into()]);
            }
            Notify::UnlessOwed(id, notify) => {
                let is_it = |head: &NoticeHead| {
                    head.alert == Some(id) && head.purpose == Purpose::AlertRequest
                };
                if self.outbox.queue.awaiting(is_it).is_empty() {
                    self.notify(*notify);
                }
            }
            Notify::Withdraw(alert) => self.outbox.queue.withdraw_requests(alert),
            Notify::WithdrawTopic(topic, to) => self.outbox.queue.withdraw_topic(&topic, &[to]),
            Notify::Alert(id, location, emergency) => _ = self.tell_alert(id, location, emergency),
            Notify::AlertPosition(id, location) => {
                if let Some(raise) = self.outbox.notices().about(id, Purpose::Raise) {
                    let bodies =
                        Bodies { info: raise.head.bodies.info.clone(), location: Some(location) };
                    let (topic, members) = (raise.head.topic.clone(), self.outbox.queue.told(id));
                    self.tell(topic, Purpose::Raise, Some(id), bodies, members);
                }
            }
            Notify::AlertCancel(cancel) => self.tell_cancel(cancel),
            Notify::Declaration(group, user) => self.tell_declared(&group, &user),
            Notify::Correction(group, user) if self.may_be_misled(&group, &user) => {
                self.tell_condition(&group, vec![user])
            }
            Notify::Correction(..) => {}
            Notify::Condition(group, members) => self.tell_condition(&group, members),
            Notify::EndForOthers(id, by) => self.tell_others_of_end(id, &by),
            Notify::End(id, by) => self.tell_end(id, &by),
            Notify::AdhocAlert(id, location, members) => {
                _ = self.tell_adhoc_alert(id, location, members)
            }
            Notify::AdhocRelease(id, members) => _ = self.tell_adhoc_release(id, &members),
            Notify::AdhocCancel(id, group, by) => self.tell_adhoc_cancel(id, &group, &by),
            Notify::Subscriber(user, group) => self.tell_subscriber(&user, &group),
        }
    }

    pub(super) fn tell(
        &mut self,
        topic: Topic,
        purpose: Purpose,
        alert: Option<AlertId>,
        bodies: Bodies,
        members: impl IntoIterator<Item = UserId>,
    ) -> NoticeId {
        let id = self.outbox.queue.compose(topic, purpose, alert, bodies, self.cx.now);
        self.owe(id, members);
        id
    }

    pub(super) fn owe(&mut self, id: NoticeId, members: impl IntoIterator<Item = UserId>) {
        let Some(head) = self.outbox.queue.get(id).map(|notice| notice.head.clone()) else {
            return;
        };
        // A call for help is retried while it holds, and all else for a set time (ours).
        let is_call_for_help = matches!(
            head.purpose,
            Purpose::Raise | Purpose::AlertRequest | Purpose::EmergencyBegin
        );
        let period = (!is_call_for_help).then_some(self.cx.config.retry_period);

        let mut overtaken = BTreeMap::<_, Vec<_>>::new();
        for member in members {
            if let Some(displaced) = self.outbox.queue.owe(id, member.clone(), period, self.cx.now)
            {
                overtaken.entry(displaced).or_default().push(member);
            }
        }
        for (displaced, members) in overtaken {
            let displaced = self.outbox.queue.get(displaced).map(|notice| notice.head.clone());
            if let Some(displaced) = displaced.filter(|displaced| displaced.claim() != head.claim())
            {
                self.pass_on_claim(&displaced, members);
            }
        }
        self.outbox.changes.alerts.extend(head.alert);
    }

    /// The affiliated members who are told over SIP.
    pub(super) fn members(&self, group: &GroupId) -> BTreeSet<UserId> {
        let all = self.state.affiliations.of(self.cx.directory, group);
        all.filter(|user| !self.cx.directory.is_on_radio(user)).cloned().collect()
    }

    /// 106.3.3.1.11, with the clarifications of 106.3.3.1.12.
    fn tell_alert(
        &mut self,
        id: AlertId,
        location: Option<Location>,
        emergency: Option<bool>,
    ) -> Option<()> {
        let alert = self.state.alerts.get(id)?;
        let (user, group) = (alert.user.clone(), alert.group.clone()?);
        // A repeat must take nothing from the members who are still to be reached.
        let earlier = self.outbox.notices().about(id, Purpose::Raise);
        let unsettled = earlier.filter(|raise| !raise.is_settled());
        let info = Info {
            calling_user: Some(user.clone()),
            calling_group: Some(group.clone()),
            emergency: emergency.or_else(|| unsettled?.head.bodies.info.emergency),
            alert: Some(true),
            organisation: alert.organisation.clone(),
            ..Info::default()
        };
        let location = location
            .filter(|it| it.xml.is_some())
            .or_else(|| earlier?.head.bodies.location.clone());
        let others = self.members(&group).into_iter().filter(|member| *member != user);
        let notice = self.tell(
            Topic::alert(&user, &group),
            Purpose::Raise,
            Some(id),
            Bodies { info, location },
            others,
        );
        self.track(emergency.and(self.state.emergencies.of(&(&group).into()))?.id, notice);
        Some(())
    }

    /// 112.1.3.2 2 c) i) to v) and 2 d) iv). The text tells only affiliated members, which would leave
    /// the alert stuck at anyone who has left since. So all who were alerted are told too (ours).
    fn tell_cancel(
        &mut self,
        AlertCancel { by, owner, group, originated_by, alert, ended }: AlertCancel,
    ) {
        let mut members = self.members(&group);
        if let Some(alert) = alert {
            members.extend(
                self.outbox
                    .queue
                    .told(alert)
                    .into_iter()
                    .chain(self.cx.directory.on_mcptt([&owner])),
            );
        }
        members.retain(|member| !by.is(member));
        let info = Info {
            calling_user: Some(self.cx.identity_of(&by)),
            calling_group: Some(group.clone()),
            originated_by,
            alert: Some(false),
            emergency: ended.map(|_| false),
            ..Info::default()
        };
        let purpose = if alert.is_some() { Purpose::Cancel } else { Purpose::EmergencyEnd };
        let notice = self.tell(Topic::alert(&owner, &group), purpose, alert, info.into(), members);
        ended.into_iter().for_each(|emergency| self.track(emergency, notice));
    }

    fn tell_adhoc_alert(
        &mut self,
        id: AlertId,
        received: Option<Location>,
        members: Vec<UserId>,
    ) -> Option<NoticeId> {
        let (alert, group) = (self.state.alerts.get(id)?, self.state.adhoc.get(id)?);
        let information = alert.adhoc.as_ref().and_then(|request| request.information.clone());
        let info = Info { adhoc_alert: Some(true), information, ..group.notification(alert) };
        // The received body is copied until the alerting user moves.
        let position =
            origin_of(alert, self.cx.config.position_max_age).map(|origin| origin.position);
        let earlier =
            || self.outbox.notices().about(id, Purpose::Raise)?.head.bodies.location.clone();
        let is_current = |copy: &Location| {
            position.is_none_or(|now| copy.fix.as_ref().is_ok_and(|fix| fix.position == now))
        };
        let location = received
            .or_else(earlier)
            .filter(is_current)
            .or_else(|| position.map(Location::emergency_report));
        Some(self.tell(
            Topic::adhoc(&group.id),
            Purpose::Raise,
            Some(id),
            Bodies { info, location },
            members,
        ))
    }

    fn tell_adhoc_release(&mut self, id: AlertId, members: &[UserId]) -> Option<NoticeId> {
        let (alert, group) = (self.state.alerts.get(id)?, self.state.adhoc.get(id)?);
        let release = Info { adhoc_alert: Some(false), ..group.notification(alert) };
        let alerted = self.outbox.queue.strike_off(id, members);
        self.outbox.queue.withdraw_topic(&Topic::participants(&group.id), members);
        Some(self.tell(
            Topic::adhoc(&group.id),
            Purpose::Release,
            Some(id),
            release.into(),
            alerted,
        ))
    }

    /// Who cancelled is named as in 112.1.3.2 (ours).
    fn tell_adhoc_cancel(&mut self, id: AlertId, group: &AdhocGroup, by: &Canceller) {
        let Some(alert) = self.state.alerts.get(id) else { return };
        let initiator = Some(&group.initiator).filter(|&user| *user != self.cx.config.dispatcher);
        let mut members = self.outbox.queue.told(id);
        members.extend(self.cx.directory.on_mcptt(initiator));
        self.outbox.queue.withdraw_topic(&Topic::participants(&group.id), &members);
        members.retain(|member| !by.is(member));
        let canceller = self.cx.identity_of(by);
        let cancel = Info {
            adhoc_alert: Some(false),
            originated_by: Some(group.initiator.clone())
                .filter(|initiator| *initiator != canceller),
            calling_user: Some(canceller),
            ..group.notification(alert)
        };
        self.tell(Topic::adhoc(&group.id), Purpose::Cancel, Some(id), cancel.into(), members);
    }

    fn tell_subscriber(&mut self, user: &UserId, group: &GroupId) {
        if self.state.subscriptions.get(&(group.clone(), user.clone())).is_some() {
            self.tell(
                Topic::affiliation(user, group),
                Purpose::Notify,
                None,
                Bodies::default(),
                [user.clone()],
            );
        }
    }

    pub fn follow_affiliation(&mut self, user: &UserId, group: &GroupId) {
        self.align_condition_with(user, group);
        self.align_alerts_with_members(group);
        self.tell_subscriber(user, group);
    }

    /// Call it before the affiliations of those who have left the directory are removed.
    pub fn follow_directory(&mut self, earlier: &Directory) {
        let is_changed = |(group, user): &&(GroupId, UserId)| {
            earlier.membership(user, group) != self.cx.directory.membership(user, group)
        };
        for (group, user) in
            self.state.subscriptions.keys().filter(is_changed).cloned().collect::<Vec<_>>()
        {
            self.tell_subscriber(&user, &group);
        }
        let active =
            self.state.alerts.iter().filter(|alert| alert.is_active() && alert.adhoc.is_none());
        for group in active.filter_map(|alert| alert.group.clone()).collect::<BTreeSet<_>>() {
            self.align_alerts_with_members(&group);
        }
        for (group, user) in
            &self.members_in_emergencies(earlier) ^ &self.members_in_emergencies(self.cx.directory)
        {
            self.align_condition_with(&user, &group);
        }
    }

    /// A member who affiliates while an alert is open is sent it; one who left is not retried.
    fn align_alerts_with_members(&mut self, group: &GroupId) {
        let alerts: Vec<_> =
            self.state.alerts.active_in(&group.into()).map(|a| (a.id, a.user.clone())).collect();
        let members = if alerts.is_empty() { return } else { self.members(group) };
        for (alert, user) in alerts {
            let Some(raise) = self.outbox.notices().about(alert, Purpose::Raise) else { continue };
            let (id, (mut joined, left)) = (raise.head.id, raise.differences_from(&members));
            joined.retain(|member| *member != user);
            if !joined.is_empty() || !left.is_empty() {
                self.outbox.queue.withdraw(id, &left);
                self.owe(id, joined);
            }
        }
    }

    pub fn take_fan_outs(&mut self) -> Vec<FanOut> {
        let mut fan_outs = Vec::new();
        // A send that is abandoned lets the next in its lane go.
        while self.outbox.queue.has_sends() {
            for (round, mut head, mut tickets) in self.outbox.queue.take_sends() {
                self.keep_true(&mut head, &mut tickets);
                self.tell_in_call(&head, &mut tickets);
                if !tickets.is_empty() {
                    fan_outs.extend(self.fan_out(round, &head, tickets));
                }
            }
        }
        fan_outs
    }

    /// 6.3.3.1.6: takes the tickets of those who are in the group's call, and tells them there.
    fn tell_in_call(&mut self, head: &NoticeHead, tickets: &mut Vec<Ticket>) {
        let is_for_calls = head.claim().is_some() && head.purpose != Purpose::Receipt;
        let call =
            self.state.calls.controlled(&(&head.topic.group).into()).filter(|_| is_for_calls);
        let Some(call) = call else { return };
        let mut bodies = Bodies::clone(&head.bodies);
        // 6.3.3.1.17 wants `alert-ind` beside an `emergency-ind` that is true.
        bodies.info.alert =
            bodies.info.alert.or(bodies.info.emergency.filter(|&on| on).map(|_| false));
        let mut carried = Vec::new();
        tickets.retain(|ticket| {
            let leg = call
                .leg_of(&ticket.member)
                .filter(|_| self.outbox.queue.is_untried(head.id, &ticket.member));
            carried.extend(leg.map(|leg| (leg, ticket.clone())));
            leg.is_none()
        });
        for (leg, ticket) in carried {
            self.state.calls.queue(leg, Reason::Notification(ticket), bodies.clone());
        }
    }

    fn fan_out(
        &mut self,
        round: Attempt,
        head: &NoticeHead,
        tickets: Vec<Ticket>,
    ) -> Option<FanOut> {
        let form = match head.purpose {
            Purpose::Affiliate | Purpose::Deaffiliate => Self::publication(head),
            Purpose::Notify => self.next_notify(&tickets.first()?.member, &head.topic.group)?,
            _ => OutgoingMethod::Message,
        };
        // A request to a controlling function is from the user, and that function is its member.
        let to_controller =
            head.bodies.info.calling_user.clone().filter(|_| head.purpose.is_request());
        let with_server = |ticket: Ticket| {
            let controller =
                to_controller.as_ref().and_then(|_| ticket.member.as_str().parse().ok());
            let server = controller
                .unwrap_or_else(|| self.cx.directory.server_of(&ticket.member, self.cx.config));
            (ticket, server)
        };
        Some(FanOut {
            round,
            recipients: tickets.into_iter().map(with_server).collect(),
            asserted_identity: to_controller
                .map_or_else(|| self.cx.config.controlling.clone().into(), Into::into),
            bodies: head.bodies.clone(),
            form,
        })
    }

    /// A NOTIFY says what is true when it is sent, so a retry is never out of date.
    fn next_notify(&mut self, user: &UserId, group: &GroupId) -> Option<OutgoingMethod> {
        let is_affiliated = self.state.affiliations.include(self.cx.directory, user, group);
        let subscription = self.state.subscriptions.edit(&(group.clone(), user.clone()))?;
        subscription.cseq += 1;
        let Subscription { dialog, cseq, is_ending, client, p_id } = subscription.clone();
        let presence = Presence {
            group: Some(group.clone()),
            user: Some(user.clone()),
            client: is_affiliated.then(|| client.unwrap_or_else(|| user.to_string())),
            expires: self.cx.now.wall.checked_add(Duration::from_secs(MAX_EXPIRES.into())).ok(),
            p_id,
        };
        Some(OutgoingMethod::Notify {
            dialog,
            cseq,
            expires: if is_ending { 0 } else { MAX_EXPIRES },
            presence,
        })
    }

    pub(super) fn publication(request: &NoticeHead) -> OutgoingMethod {
        let (user, is_joining) =
            (request.bodies.info.calling_user.clone(), request.purpose == Purpose::Affiliate);
        let presence = Presence {
            group: Some(request.topic.group.clone()),
            client: user.as_ref().filter(|_| is_joining).map(client_id),
            user,
            expires: None,
            p_id: Some(request.id.0.to_string()),
        };
        OutgoingMethod::Publish { expires: if is_joining { MAX_EXPIRES } else { 0 }, presence }
    }
}
