//! What is owed to whom, and the order in which it may be sent.
//!
//! Each member has one lane for each topic, and a lane carries one transaction at a time. A newer
//! notice replaces the older, but waits for its transaction to end: a proxy may still be
//! retransmitting it. That is why nobody gets a raise after its cancel.

mod bookkeeping;
mod notice;
mod retry;
mod withdrawal;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

pub(crate) use bookkeeping::NoticeChanges;
use foldhash::HashMap;
use jiff::Timestamp;
use mcptt::{Bodies, Outcome, UserId};
pub(crate) use notice::Notices;
pub use notice::{Delivery, Notice, NoticeHead, NoticeId, Progress};
pub(crate) use retry::cause_of;

use super::fan_out::Attempt;
use crate::{
    config::Now,
    context::Purpose,
    state::{AlertId, Ticket, Topic},
};

/// What has come of an attempt, with the cause of a failure.
pub(crate) enum Settled {
    Accepted,
    Retrying(String),
    Failed(String),
}

#[derive(Clone, Copy, Debug)]
struct Lane {
    notice: NoticeId,
    state: LaneState,
    /// [`Delivery::give_up_at`] as an uptime.
    deadline: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
enum LaneState {
    InFlight,
    /// Waiting for the transaction of this earlier notice to end.
    Behind(NoticeId),
    RetryAt(Duration),
}

#[derive(Debug, Default)]
pub(super) struct Queue {
    notices: Notices,
    last_id: NoticeId,
    lanes: HashMap<Ticket, Lane>,
    retries: BTreeSet<(Duration, Ticket)>,
    to_send: BTreeMap<(Attempt, NoticeId), (NoticeHead, Vec<Ticket>)>,
    /// Changed deliveries that are yet to be recorded.
    unsaved: BTreeMap<NoticeId, Vec<UserId>>,
    /// Notices that must be stored before anything more is sent.
    urgent: BTreeSet<NoticeId>,
    /// Notices whose progress is yet to be reported.
    moved: BTreeSet<NoticeId>,
    /// When each notice was composed, until everyone has answered or failed once.
    first_rounds: BTreeMap<NoticeId, Timestamp>,
}

impl Queue {
    pub fn restore(mut notices: Vec<Notice>, last_id: NoticeId, now: Now) -> Self {
        let mut queue = Self { last_id, ..Self::default() };
        notices.sort_by_key(|notice| Reverse(notice.head.id));
        for notice in notices {
            queue.insert(notice.clone());
            for (member, delivery) in notice.owed() {
                let left = delivery.give_up_at.map(|at| at.duration_since(now.wall));
                let deadline = left.map(|left| now.uptime + left.try_into().unwrap_or_default());
                let lane = Lane { notice: notice.head.id, state: LaneState::InFlight, deadline };
                let ticket = Ticket { topic: notice.head.topic.clone(), member: member.clone() };
                let round = if delivery.failures == 0 { Attempt::First } else { Attempt::Retry };
                // Of two in one lane, the newer is the truth.
                if queue.lanes.contains_key(&ticket) {
                    queue.withdraw_from(notice.head.id, member);
                } else {
                    queue.send(ticket, lane, round);
                }
            }
        }
        queue
    }

    fn insert(&mut self, notice: Notice) {
        if let Some(alert) = notice.head.alert.filter(|_| notice.head.purpose.is_history()) {
            self.notices.history.insert((alert, notice.head.purpose), notice.head.id);
        }
        self.notices.all.insert(notice.head.id, notice.into());
    }

    pub fn get(&self, id: NoticeId) -> Option<&Notice> {
        self.notices.all.get(&id).map(Arc::as_ref)
    }

    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    pub fn owed_count(&self) -> usize {
        self.lanes.len()
    }

    /// Starts a notice that is owed to nobody yet, or gives an alert's own notice new bodies.
    pub fn compose(
        &mut self,
        topic: Topic,
        purpose: Purpose,
        alert: Option<AlertId>,
        bodies: Bodies,
        now: Now,
    ) -> NoticeId {
        let known = alert.and_then(|alert| self.notices.history.get(&(alert, purpose)));
        let (id, deliveries) =
            match known.and_then(|id| self.notices.all.remove(id)).map(Arc::unwrap_or_clone) {
                Some(notice) => (notice.head.id, notice.deliveries),
                None => {
                    self.last_id.0 += 1;
                    self.first_rounds.insert(self.last_id, now.wall);
                    (self.last_id, BTreeMap::new())
                }
            };
        let head = NoticeHead { id, topic, purpose, alert, bodies: Arc::new(bodies) };
        self.insert(Notice { head, deliveries });
        self.urgent.insert(id);
        self.moved.insert(id);
        id
    }

    /// Owes a notice to a member for `period`, or for good. Returns the notice that it displaced.
    pub fn owe(
        &mut self,
        id: NoticeId,
        member: UserId,
        period: Option<Duration>,
        now: Now,
    ) -> Option<NoticeId> {
        let notice = self.notices.all.get_mut(&id).map(Arc::make_mut)?;
        let delivery = notice.deliveries.entry(member.clone()).or_default();
        *delivery = Delivery {
            reached_at: delivery.reached_at,
            give_up_at: period.and_then(|period| now.wall.checked_add(period).ok()),
            ..Delivery::default()
        };
        let ticket = Ticket { topic: notice.head.topic.clone(), member };
        self.unsaved.entry(id).or_default().push(ticket.member.clone());
        self.urgent.insert(id);

        let older = self.lanes.get(&ticket).copied();
        let displaced = older
            .map(|lane| lane.notice)
            .filter(|&older| older != id && self.withdraw_from(older, &ticket.member));

        let deadline = period.map(|period| now.uptime + period);
        let lane = |state| Lane { notice: id, state, deadline };
        match older.map(|older| (older.notice, older.state)) {
            Some((in_flight, LaneState::InFlight) | (_, LaneState::Behind(in_flight))) => {
                self.lanes.insert(ticket, lane(LaneState::Behind(in_flight)));
            }
            Some((_, LaneState::RetryAt(due))) => {
                self.retries.remove(&(due, ticket.clone()));
                self.send(ticket, lane(LaneState::InFlight), Attempt::First);
            }
            None => self.send(ticket, lane(LaneState::InFlight), Attempt::First),
        }
        displaced
    }

    /// Everyone who was, or was to be, told of an alert.
    pub fn told(&self, alert: AlertId) -> Vec<UserId> {
        let audience =
            self.notices.about(alert, Purpose::Raise).into_iter().flat_map(Notice::audience);
        audience.map(|(member, _)| member.clone()).collect()
    }

    pub fn has_reached(&self, alert: AlertId, member: &UserId) -> bool {
        let delivery = self
            .notices
            .about(alert, Purpose::Raise)
            .and_then(|raise| raise.deliveries.get(member));
        delivery.is_some_and(|delivery| delivery.reached_at.is_some())
    }

    /// The members who are still owed a notice of this kind.
    pub fn awaiting(&self, is_meant: impl Fn(&NoticeHead) -> bool) -> Vec<UserId> {
        let notices = self.notices.all.values().filter(|notice| is_meant(&notice.head));
        notices.flat_map(|notice| notice.owed()).map(|(member, _)| member.clone()).collect()
    }

    pub fn is_untried(&self, id: NoticeId, member: &UserId) -> bool {
        let delivery = self.get(id).and_then(|notice| notice.deliveries.get(member));
        delivery.is_some_and(|delivery| delivery.failures == 0)
    }

    /// Takes the outcome of the transaction in this lane. Says what that makes of its notice, unless
    /// the notice was overtaken or withdrawn.
    pub fn settle(
        &mut self,
        ticket: Ticket,
        outcome: &Outcome,
        now: Now,
    ) -> Option<(NoticeId, Settled)> {
        let lane = self.lanes.remove(&ticket)?;
        let sent = if let LaneState::Behind(earlier) = lane.state { earlier } else { lane.notice };
        let is_overtaken = matches!(lane.state, LaneState::Behind(_));
        let is_current = !is_overtaken && self.is_owed(sent, &ticket.member);

        let delivery = self.edit(sent, &ticket.member).filter(|d| d.progress != Progress::Released);
        let failure =
            retry::failure(outcome, delivery.as_ref().map_or(0, |delivery| delivery.failures));
        let has_time = lane.deadline.is_none_or(|deadline| now.uptime < deadline);
        let wait =
            failure.as_ref().and_then(|failure| failure.wait).filter(|_| has_time && is_current);
        match (delivery, &failure) {
            (Some(delivery), None) => {
                delivery.reached_at.get_or_insert(now.wall);
                // A repeat of the same notice is still owed.
                if !is_overtaken || sent != lane.notice {
                    delivery.progress = Progress::Delivered;
                }
            }
            (Some(delivery), Some(failure)) => {
                delivery.failures = delivery.failures.saturating_add(1);
                delivery.last_failure = Some(failure.cause.clone());
                if is_current && wait.is_none() {
                    delivery.progress = Progress::Failed;
                }
            }
            (None, _) => {}
        }

        if is_overtaken {
            self.send_if_owed(ticket, lane, Attempt::First);
        } else if let Some(due) = wait.map(|wait| now.uptime + wait) {
            self.retries.insert((due, ticket.clone()));
            self.lanes.insert(ticket, Lane { state: LaneState::RetryAt(due), ..lane });
        }
        let settled = match failure {
            None => Settled::Accepted,
            Some(failure) if wait.is_some() => Settled::Retrying(failure.cause),
            Some(failure) => Settled::Failed(failure.cause),
        };
        is_current.then_some((sent, settled))
    }

    pub fn next_retry(&self) -> Option<Duration> {
        self.retries.first().map(|&(due, _)| due)
    }

    pub fn retry_due_by(&mut self, uptime: Duration) {
        while self.next_retry().is_some_and(|due| due <= uptime) {
            if let Some((_, ticket)) = self.retries.pop_first()
                && let Some(lane) = self.lanes.remove(&ticket)
            {
                self.send_if_owed(ticket, lane, Attempt::Retry);
            }
        }
    }

    fn send_if_owed(&mut self, ticket: Ticket, lane: Lane, round: Attempt) {
        if self.is_owed(lane.notice, &ticket.member) {
            self.send(ticket, lane, round);
        }
    }

    fn send(&mut self, ticket: Ticket, lane: Lane, round: Attempt) {
        let Some(notice) = self.notices.all.get(&lane.notice) else { return };
        let fan_out = self.to_send.entry((round, lane.notice));
        let (head, tickets) = fan_out.or_insert_with(|| (notice.head.clone(), Vec::new()));
        head.bodies = Arc::clone(&notice.head.bodies);
        tickets.push(ticket.clone());
        self.lanes.insert(ticket, Lane { state: LaneState::InFlight, ..lane });
    }

    fn is_owed(&self, id: NoticeId, member: &UserId) -> bool {
        let delivery = self.get(id).and_then(|notice| notice.deliveries.get(member));
        delivery.is_some_and(|delivery| delivery.progress == Progress::Owed)
    }

    fn edit(&mut self, id: NoticeId, member: &UserId) -> Option<&mut Delivery> {
        let delivery =
            self.notices.all.get_mut(&id).map(Arc::make_mut)?.deliveries.get_mut(member)?;
        self.unsaved.entry(id).or_default().push(member.clone());
        self.moved.insert(id);
        Some(delivery)
    }

    pub fn has_sends(&self) -> bool {
        !self.to_send.is_empty()
    }

    pub fn take_sends(
        &mut self,
    ) -> impl Iterator<Item = (Attempt, NoticeHead, Vec<Ticket>)> + use<> {
        let sends = mem::take(&mut self.to_send).into_iter();
        sends.map(|((round, _), (head, tickets))| (round, head, tickets))
    }
}
