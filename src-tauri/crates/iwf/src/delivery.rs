//! Telling members, and accounting for how that went.

use std::{collections::BTreeMap, time::Duration};

use mcptt::{Bodies, Outcome, OutgoingMethod, Psi, UserId};

use crate::{
    AlertId, Burst, Entry, Iwf, Notice, NoticeHead, NoticeId, Progress, Purpose, Record, Round,
    Tally, Ticket, Topic, timeline::Event,
};

impl Iwf {
    /// Takes the outcome of a message from a [`Burst`].
    pub fn settle(&mut self, ticket: Ticket, outcome: &Outcome) {
        self.forget_claim(&ticket);
        if let Some((id, answer)) = self.outbox.settle(ticket, outcome, self.now)
            && let Some(request) =
                self.outbox.get(id).filter(|notice| notice.head.purpose.is_request())
        {
            self.take_answer(&request.head.clone(), answer);
        }
    }

    /// The core answers again, so there is no reason to sit out the back-off.
    pub fn retry_now(&mut self) {
        self.outbox.retry_due_by(Duration::MAX);
    }

    pub(crate) fn tell(
        &mut self,
        topic: Topic,
        purpose: Purpose,
        alert: Option<AlertId>,
        bodies: Bodies,
        members: impl IntoIterator<Item = UserId>,
    ) -> NoticeId {
        let id = self.outbox.compose(topic, purpose, alert, bodies, self.now);
        self.owe(id, members);
        id
    }

    pub(crate) fn owe(&mut self, id: NoticeId, members: impl IntoIterator<Item = UserId>) {
        let Some(head) = self.outbox.get(id).map(|notice| notice.head.clone()) else { return };
        // A call for help is retried while it holds, and all else for a set time (ours).
        let is_call_for_help = matches!(
            head.purpose,
            Purpose::Raise | Purpose::AlertRequest | Purpose::EmergencyBegin
        );
        let period = (!is_call_for_help).then_some(self.settings.retry_period);

        let mut overtaken = BTreeMap::<_, Vec<_>>::new();
        for member in members {
            if let Some(displaced) = self.outbox.owe(id, member.clone(), period, self.now) {
                overtaken.entry(displaced).or_default().push(member);
            }
        }
        for (displaced, members) in overtaken {
            let displaced = self.outbox.get(displaced).map(|notice| notice.head.clone());
            if let Some(displaced) = displaced.filter(|displaced| displaced.claim() != head.claim())
            {
                self.pass_on_claim(&displaced, members);
            }
        }
        self.stale.extend(head.alert);
    }

    pub(crate) fn take_bursts(&mut self) -> Vec<Burst> {
        let mut bursts = Vec::new();
        // A send that is abandoned lets the next in its lane go.
        while self.outbox.has_sends() {
            for (round, mut head, mut tickets) in self.outbox.take_sends() {
                self.keep_true(&mut head, &mut tickets);
                self.tell_in_call(&head, &mut tickets);
                if !tickets.is_empty() {
                    bursts.extend(self.burst(round, &head, tickets));
                }
            }
        }
        bursts
    }

    /// The participating function of an MCPTT user.
    pub(crate) fn server_of(&self, user: &UserId) -> Psi {
        let named = self.directory.users.get(user).and_then(|user| user.server.as_ref());
        named.unwrap_or(&self.settings.peer).clone()
    }

    fn burst(&mut self, round: Round, head: &NoticeHead, tickets: Vec<Ticket>) -> Option<Burst> {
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
            let server = controller.unwrap_or_else(|| self.server_of(&ticket.member));
            (ticket, server)
        };
        Some(Burst {
            round,
            recipients: tickets.into_iter().map(with_server).collect(),
            asserted_identity: to_controller
                .map_or_else(|| self.settings.controlling.clone().into(), Into::into),
            bodies: head.bodies.clone(),
            form,
        })
    }

    /// Stores and shows the outcomes that have come in since the last time.
    pub(crate) fn record_progress(&mut self) {
        self.progress_due = None;
        // A later record of a delivery must never come before an earlier one.
        self.records.extend(self.outbox.take_urgent_records());
        for id in self.outbox.take_moved() {
            self.records.extend(self.outbox.take_deliveries(id));
            let began = self.outbox.finish_first_round(id);
            let emergency = self.note_progress_of(id);
            let Some(notice) = self.outbox.get(id) else { continue };
            let (purpose, alert, is_settled) =
                (notice.head.purpose, notice.head.alert, notice.is_settled());
            let had_failures = notice.deliveries.values().any(|delivery| delivery.failures > 0);

            if purpose.is_request() {
                // Its procedure has taken the answer.
            } else if matches!(purpose, Purpose::Receipt | Purpose::Release | Purpose::Participants)
            {
                if let Some((to, why)) = self.failure_of(notice) {
                    self.log(alert, None, Event::Undelivered { of: purpose, to: &to, why: &why });
                }
            } else if (began.is_some() || (is_settled && had_failures))
                && !notice.deliveries.is_empty()
            {
                let last_reached = notice.deliveries.values().filter_map(|d| d.reached_at).max();
                let took =
                    last_reached.zip(began).and_then(|(l, b)| l.duration_since(b).try_into().ok());
                let tally = Tally::of(notice, &self.directory);
                let entry = Event::Delivery { of: purpose, tally: &tally, took }.entry(
                    self.now.wall,
                    alert,
                    None,
                );
                self.records.push(Record::Timeline(Entry { emergency, ..entry }));
                self.stale.extend(alert);
            }

            if is_settled && !purpose.is_history() {
                self.outbox.forget(id);
                self.records.push(Record::NoticeForgotten(id));
            }
            if let Some(alert) = alert.filter(|_| purpose.is_history()) {
                self.stale.insert(alert);
                self.note_lists_may_differ(alert);
            }
        }
    }

    fn failure_of(&self, notice: &Notice) -> Option<(String, String)> {
        let (member, delivery) =
            notice.deliveries.iter().find(|(_, delivery)| delivery.progress == Progress::Failed)?;
        Some((self.directory.user_name(member), delivery.last_failure.clone()?))
    }
}
