//! Telling members, and accounting for how that went.

use std::time::Duration;

use mcptt::{Bodies, Form, Outcome, UserId};

use crate::{
    AlertId, Burst, Iwf, Notice, NoticeHead, NoticeId, Progress, Purpose, Record, Round, Tally,
    Ticket, Topic, timeline::Event,
};

impl Iwf {
    /// Takes the outcome of a message from a [`Burst`].
    pub fn settle(&mut self, ticket: Ticket, outcome: &Outcome) {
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
    ) {
        let id = self.outbox.compose(topic, purpose, alert, bodies, self.now);
        self.owe(id, members);
    }

    pub(crate) fn owe(&mut self, id: NoticeId, members: impl IntoIterator<Item = UserId>) {
        let Some(head) = self.outbox.get(id).map(|notice| notice.head.clone()) else { return };
        // A raise is retried while its alert is open, and all else for a set time (ours).
        let period = (!matches!(head.purpose, Purpose::Raise | Purpose::AlertRequest))
            .then_some(self.settings.retry_period);
        let ends_emergency = |bodies: &Bodies| bodies.info.emergency == Some(false);

        let mut still_in_emergency = Vec::new();
        let mut ended_by = None;
        for member in members {
            let displaced = self.outbox.owe(id, member.clone(), period, self.now);
            if let Some(displaced) = displaced.and_then(|id| self.outbox.get(id))
                && ends_emergency(&displaced.head.bodies)
                && !ends_emergency(&head.bodies)
            {
                ended_by.clone_from(&displaced.head.bodies.info.calling_user);
                still_in_emergency.push(member);
            }
        }
        // A cancel that also ended the emergency was overtaken. That half of it is still news.
        if !still_in_emergency.is_empty() && !self.is_in_emergency(&head.topic.group) {
            self.tell_emergency_ended(&head.topic.group, ended_by, still_in_emergency);
        }
        self.stale.extend(head.alert);
    }

    pub(crate) fn take_bursts(&mut self) -> Vec<Burst> {
        let sends = self.outbox.take_sends();
        sends.filter_map(|(round, head, tickets)| self.burst(round, &head, tickets)).collect()
    }

    fn burst(&mut self, round: Round, head: &NoticeHead, tickets: Vec<Ticket>) -> Option<Burst> {
        let form = match head.purpose {
            Purpose::Affiliate | Purpose::Deaffiliate => Self::publication(head),
            Purpose::Notify => self.next_notify(&tickets.first()?.member, &head.topic.group)?,
            _ => Form::Message,
        };
        // A request to a controlling function is from the user, and that function is its member.
        let to_controller =
            head.bodies.info.calling_user.clone().filter(|_| head.purpose.is_request());
        let with_server = |ticket: Ticket| {
            let server = match to_controller {
                Some(_) => ticket.member.as_str().parse().ok(),
                None => {
                    self.directory.users.get(&ticket.member).and_then(|user| user.server.clone())
                }
            };
            (ticket, server.unwrap_or_else(|| self.settings.peer.clone()))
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
        for id in self.outbox.take_moved() {
            self.records.extend(self.outbox.take_deliveries(id));
            let began = self.outbox.finish_first_round(id);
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
                self.log(alert, None, Event::Delivery { of: purpose, tally: &tally, took });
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
