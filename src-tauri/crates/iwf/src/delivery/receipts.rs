//! Receipts, and the requests of affiliation. Each is an event, and is written when it happens.

use mcptt::{Bodies, Identity, Info, UserId};

use super::{
    Sender,
    emergencies::stated_in,
    fan_out::Attempt,
    notice::{NoticeHead, NoticeId, Progress},
};
use crate::{
    context::{Notify, Purpose},
    state::{AlertId, Ticket, Topic},
};

/// Beyond this many clients of one user, the oldest receipt is dropped.
const MAX_RECEIPTS: usize = 8;

impl Sender<'_, '_> {
    pub fn notify(&mut self, notify: Notify) {
        match notify {
            Notify::Receipt(topic, alert, info, to) => self.add_receipt(topic, alert, *info, &to),
            Notify::UserList(group, radios, to) => self.add_answer(&group, radios, to),
            Notify::Subscriber(user, group) => {
                if self.state.subscriptions.get(&(group.clone(), user.clone())).is_some() {
                    let id = self.outbox.create(
                        None,
                        Topic::affiliation(&user, &group),
                        Purpose::Notify,
                        None,
                        Bodies::default(),
                    );
                    self.outbox.owe(id, &user);
                }
            }
            Notify::Publish(user, group, purpose, controller) => {
                let topic = Topic::affiliation(&user, &group);
                let info = Info {
                    request_uri: Some(group.into()),
                    calling_user: Some(user),
                    ..Info::default()
                };
                let id = self.outbox.create(None, topic, purpose, None, info.into());
                self.outbox.owe(id, &Identity::from(controller).into());
            }
        }
    }

    /// It replaces an earlier one for the same client, and for a user's only client the notification.
    fn add_receipt(&mut self, topic: Topic, alert: Option<AlertId>, info: Info, to: &UserId) {
        let ticket = Ticket { topic: topic.clone(), member: to.clone() };
        let entry = self.outbox.outstanding.entry(ticket.clone()).or_default();
        let (receipts, owed) = (entry.receipts.clone(), entry.owed);
        let excess = (receipts.len() + 1).saturating_sub(MAX_RECEIPTS);
        for (nth, id) in receipts.into_iter().enumerate() {
            if nth < excess
                || self
                    .outbox
                    .get(id)
                    .is_some_and(|it| it.head.bodies.info.client_id == info.client_id)
            {
                self.drop_receipt(id, to, info.emergency);
            }
        }
        if let Some(owed) = owed.filter(|_| !self.state.clients.has_several(to)) {
            self.outbox.close(owed, to, Progress::Withdrawn);
        }
        let id = self.outbox.create(None, topic, Purpose::Receipt, alert, info.into());
        self.outbox.open_delivery(id, to);
        let deadline = self.cx.now.uptime + self.cx.config.retry_period;
        let entry = self.outbox.outstanding.entry(ticket.clone()).or_default();
        entry.receipts.push(id);
        entry.is_backing_off = false;
        entry.deadline = Some(deadline).filter(|_| entry.owed.is_none()).or(entry.deadline);
        self.outbox.ready.push((Attempt::First, ticket));
    }

    pub(super) fn is_receipt_true(
        &self,
        NoticeHead { topic, alert, bodies, .. }: &NoticeHead,
    ) -> bool {
        match bodies.info.adhoc_alert.or(bodies.info.alert) {
            Some(true) if bodies.info.emergency.is_none() => alert
                .and_then(|id| self.state.alerts.get(id))
                .is_some_and(|alert| alert.is_active()),
            Some(false) => self.standing_alert(topic).is_none(),
            _ => stated_in(&bodies.info).is_none_or(|said| self.is_true(&topic.group, said)),
        }
    }

    /// Drops those on the topic of this notice that the state contradicts.
    pub(super) fn drop_outdated_receipts(&mut self, id: NoticeId, member: &UserId) {
        for receipt in self.receipts_beside(id, member) {
            if !self.outbox.get(receipt).is_some_and(|it| self.is_receipt_true(&it.head)) {
                self.drop_receipt(receipt, member, None);
            }
        }
    }

    /// Drops those that this notice is about to replace.
    pub(super) fn drop_receipts(&mut self, id: NoticeId, member: &UserId) {
        for receipt in self.receipts_beside(id, member) {
            self.outbox.close(receipt, member, Progress::Withdrawn);
        }
    }

    fn receipts_beside(&self, id: NoticeId, member: &UserId) -> Vec<NoticeId> {
        let ticket = self
            .outbox
            .get(id)
            .map(|it| Ticket { topic: it.head.topic.clone(), member: member.clone() });
        ticket
            .and_then(|it| self.outbox.outstanding.get(&it))
            .map(|it| it.receipts.clone())
            .unwrap_or_default()
    }

    /// The end of an emergency that it was to confirm is still owed, unless its replacement says so.
    pub(super) fn drop_receipt(
        &mut self,
        id: NoticeId,
        member: &UserId,
        replacement: Option<bool>,
    ) {
        let Some(head) = self.outbox.get(id).map(|receipt| receipt.head.clone()) else { return };
        self.outbox.close(id, member, Progress::Withdrawn);
        if let Some((condition, false)) = stated_in(&head.bodies.info)
            && replacement != Some(false)
            && head.topic != Topic::condition(condition, &head.topic.group)
        {
            self.correct(&head.topic.group, member, (condition, true));
        }
    }
}
