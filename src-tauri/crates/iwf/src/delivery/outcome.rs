//! Taking the outcome of a request. Only a 2xx to what is still true confirms anything.

use std::sync::Arc;

use mcptt::{LegId, Outcome};

use super::{
    Sender,
    emergencies::stated_in,
    failure::{Failure, Settled, cause_of, is_refused_in_call, may_have_arrived, retry_after},
    fan_out::Attempt,
    notice::{NoticeHead, Progress},
    outbox::InFlight,
};
use crate::{
    context::Purpose,
    state::{LegRequestSent, Ticket},
};

impl Sender<'_, '_> {
    /// Takes the outcome of a MESSAGE. Returns what it makes of its notice, unless that is out of date.
    pub fn settle(
        &mut self,
        ticket: Ticket,
        outcome: &Outcome,
    ) -> Option<(Arc<NoticeHead>, Settled)> {
        self.settle_on(None, ticket, outcome)
    }

    /// Takes the final response to a request on a leg. Says whether it answers the latest about its alert.
    pub fn settle_in_call(&mut self, sent: &LegRequestSent, outcome: &Outcome) -> bool {
        let is_riding = |ticket: &&Ticket| {
            let entry = self.outbox.outstanding.get(*ticket);
            entry
                .and_then(|entry| entry.in_flight.as_ref())
                .is_some_and(|it| it.leg == Some(sent.leg))
        };
        if let Some(ticket) = sent.request.ticket.as_ref().filter(is_riding) {
            let given_up = Outcome::Unsent(cause_of(outcome));
            let is_given_up =
                !sent.will_repeat && matches!(outcome, Outcome::Rejected { status: 491 | 422, .. });
            return self
                .settle_on(
                    Some(sent.leg),
                    ticket.clone(),
                    if is_given_up { &given_up } else { outcome },
                )
                .is_some();
        }
        // It has confirmed nothing, and may have arrived after something newer.
        let Some(info) =
            sent.request.bodies.as_ref().map(|bodies| &bodies.info).filter(|_| !sent.will_repeat)
        else {
            return true;
        };
        if let Some((group, said)) =
            sent.scope.group().zip(stated_in(info)).filter(|_| sent.is_controlling)
        {
            self.correct(group, &sent.far_end, said);
        }
        if let Some(ticket) = sent.request.ticket.as_ref().filter(|_| info.alert == Some(true)) {
            let is_request = !sent.is_controlling && sent.scope.group().is_some();
            self.cancel_again(
                ticket,
                if is_request { Purpose::AlertRequest } else { Purpose::Raise },
                info,
            );
        }
        sent.request.ticket.is_none()
    }

    fn settle_on(
        &mut self,
        leg: Option<LegId>,
        ticket: Ticket,
        outcome: &Outcome,
    ) -> Option<(Arc<NoticeHead>, Settled)> {
        let entry = self.outbox.outstanding.get_mut(&ticket)?;
        let InFlight { head, is_outdated, companion, .. } =
            entry.in_flight.take_if(|sent| sent.leg == leg)?;
        let (id, member, now) = (head.id, &ticket.member, self.cx.now);
        let is_current = !is_outdated && (entry.owed == Some(id) || entry.receipts.contains(&id));
        let is_raise = head.purpose.is_call_for_help();
        entry.call_limit = None;
        entry.may_have_raise |= is_raise && (leg.is_some() || may_have_arrived(outcome));
        let is_in_time = entry.deadline.is_none_or(|deadline| now.uptime < deadline) || is_raise;
        let takes_back =
            matches!(head.purpose, Purpose::Cancel | Purpose::Release | Purpose::EmergencyEnd);
        let is_needed = entry.may_have_raise || !takes_back;

        let mut failure = Failure::of(outcome, head.purpose, self.cx.config.delivery);
        let mut goes_by_message = false;
        if leg.is_some() && failure.is_some() {
            // 110.1.1.2.1.4 takes a refusal of the re-INVITE for that of the cancel. All else is tried again.
            goes_by_message =
                head.purpose != Purpose::CancelRequest || !is_refused_in_call(outcome);
            entry.avoids_call = !matches!(outcome, Outcome::Rejected { status: 491 | 422, .. });
            failure = Some(Failure::Refused);
        }
        let progress = match failure {
            _ if !is_current || goes_by_message => None,
            None => Some(Progress::Delivered),
            Some(_) if !is_needed => Some(Progress::Withdrawn),
            Some(Failure::Refused) => Some(Progress::Failed),
            Some(_) => (!is_in_time).then_some(Progress::Failed),
        };
        if progress.is_some() {
            entry.owed.take_if(|owed| *owed == id);
            entry.receipts.retain(|&receipt| receipt != id);
            entry.may_have_raise &= failure.is_some() || !takes_back;
        }
        let others: Vec<_> =
            entry.receipts.iter().copied().chain(entry.owed).filter(|&it| it != id).collect();

        // A repeat starts the count again, but an earlier attempt that may have arrived still counts.
        let earlier =
            u32::from(is_raise && entry.may_have_raise && progress == Some(Progress::Failed));
        let mut failures = 0;
        if let Some(delivery) = self.outbox.edit(id, member).filter(|_| !goes_by_message) {
            delivery.progress = progress.unwrap_or(delivery.progress);
            if failure.is_none() {
                delivery.reached_at.get_or_insert(now.wall);
            } else if is_current || delivery.progress != Progress::Owed {
                failures = delivery.failures.max(earlier).saturating_add(1);
                (delivery.failures, delivery.last_failure) = (failures, Some(cause_of(outcome)));
            }
        }
        let is_retried = is_current && progress.is_none() && !goes_by_message;
        let has_untried = others
            .iter()
            .any(|&it| self.outbox.delivery(it, member).is_some_and(|it| it.failures == 0));
        match failure {
            Some(failure) if is_retried && !has_untried => {
                let (policy, wait) = (self.cx.config.delivery, retry_after(outcome));
                self.outbox.backoff.add(
                    ticket.clone(),
                    (failure, failures),
                    wait,
                    policy,
                    now.uptime,
                );
                self.outbox.outstanding.get_mut(&ticket)?.is_backing_off = true;
            }
            _ => self.outbox.ready.push((Attempt::First, ticket.clone())),
        }
        match failure {
            Some(_) => self
                .outbox
                .tracking
                .get_mut(&id)
                .into_iter()
                .for_each(|it| it.owes_entry |= failures > 0),
            None => {
                self.outbox
                    .tracking
                    .get_mut(&id)
                    .into_iter()
                    .for_each(|it| it.is_newly_confirmed = true);
                self.outbox.backoff.wake(member, now.uptime);
            }
        }

        if let Some(topic) = companion {
            self.settle_on(leg, Ticket { topic, member: member.clone() }, outcome);
        }
        // A receipt is not on the topic of the condition that it states.
        if let Some(said) =
            stated_in(&head.bodies.info).filter(|_| head.purpose == Purpose::Receipt)
        {
            self.correct(&head.topic.group, member, said);
        }
        // Nor is an end on the topic of the alert that it says is not open.
        if let Some(raise) = self
            .raise_contradicted_by(&head)
            .filter(|&it| self.outbox.delivery(it, member).is_some())
        {
            self.outbox.owe(raise, member);
        }
        let settled = match (failure, progress) {
            (None, _) => Settled::Accepted,
            (_, None) => Settled::Retrying(cause_of(outcome)),
            _ => Settled::Failed(cause_of(outcome)),
        };
        is_current.then_some((head, settled))
    }

    /// Makes the retries that are due ready. What has run out of time while it waited is given up.
    pub fn take_due_retries(&mut self) {
        let (now, outbox, mut expired) = (self.cx.now.uptime, &mut *self.outbox, Vec::new());
        let outstanding = &mut outbox.outstanding;
        let mut is_waiting = |ticket: &Ticket, has_turn: bool| {
            let Some(entry) = outstanding.get_mut(ticket).filter(|entry| entry.is_backing_off)
            else {
                return false;
            };
            let has_expired = !has_turn && entry.deadline.is_some_and(|deadline| deadline <= now);
            let ids = entry.receipts.iter().copied().chain(entry.owed).filter(|_| has_expired);
            expired.extend(ids.map(|id| (id, ticket.member.clone())));
            entry.is_backing_off = !has_turn && !has_expired;
            !has_expired
        };
        while let Some(due) = outbox.backoff.take_due(self.cx.config.delivery, now, &mut is_waiting)
        {
            outbox.ready.extend(due.into_iter().map(|ticket| (Attempt::Retry, ticket)));
        }
        expired.iter().for_each(|(id, member)| outbox.close(*id, member, Progress::Failed));
    }
}
