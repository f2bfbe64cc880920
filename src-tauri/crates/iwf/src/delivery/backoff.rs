//! When to try a recipient again (ours). All topics of one recipient share one timer, so a handset
//! that is switched off costs one request for each wait, however much it is owed.

use std::{
    collections::{BTreeSet, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
    time::Duration,
};

use foldhash::HashMap;
use mcptt::UserId;

use super::failure::Failure;
use crate::{
    config::DeliveryPolicy,
    state::{Ticket, Topic},
};

const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_TEMPORARY_WAIT: Duration = Duration::from_secs(30);

/// All retries share one rate limit: this many in each interval.
const RATE: (usize, Duration) = (200, Duration::from_millis(100));

/// A handset that reports positions and accepts nothing is retried for them only this often.
const POSITION_INTERVAL: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
struct Recipient {
    waiting: VecDeque<Topic>,
    /// How many waits in a row it has had.
    waits: u32,
    due: Option<Duration>,
    /// From Retry-After.
    not_before: Duration,
    /// One request at a time finds out whether it is back.
    is_absent: bool,
    moved_at: Option<Duration>,
}

#[derive(Debug, Default)]
pub(super) struct Backoff {
    recipients: HashMap<UserId, Recipient>,
    due: BTreeSet<(Duration, UserId)>,
    /// When the current interval of the rate limit ends, and how many retries it has had.
    interval: (Duration, usize),
}

impl Backoff {
    /// `failures` counts those of this request, the latest included.
    pub fn add(
        &mut self,
        Ticket { topic, member }: Ticket,
        (failure, failures): (Failure, u32),
        retry_after: Duration,
        policy: DeliveryPolicy,
        now: Duration,
    ) {
        let recipient = self.recipients.entry(member.clone()).or_default();
        recipient.waiting.push_back(topic);
        recipient.is_absent = failure == Failure::Absent;
        recipient.not_before = recipient.not_before.max(now + retry_after.min(policy.longest_wait));
        let due = match (recipient.is_absent, recipient.due) {
            (true, Some(running)) => running,
            (true, None) => {
                recipient.waits = failures.max(recipient.waits + 1);
                now + wait(&member, recipient.waits, policy.longest_wait, policy)
            }
            (false, running) => {
                let due = now + wait(&member, failures, LONGEST_TEMPORARY_WAIT, policy);
                running.map_or(due, |running| running.min(due))
            }
        };
        self.schedule(&member, Some(due));
    }

    /// After a restart, one request finds out whether the recipient is back.
    pub fn resume(&mut self, Ticket { topic, member }: Ticket, failures: u32, now: Duration) {
        let recipient = self.recipients.entry(member.clone()).or_default();
        recipient.waiting.push_back(topic);
        (recipient.is_absent, recipient.waits) = (true, recipient.waits.max(failures));
        self.schedule(&member, Some(now));
    }

    /// The recipient has shown a sign of life, so all that it is owed is due.
    pub fn wake(&mut self, member: &UserId, now: Duration) {
        match self.recipients.get_mut(member) {
            Some(recipient) if recipient.waiting.is_empty() => drop(self.recipients.remove(member)),
            Some(recipient) => {
                (recipient.is_absent, recipient.waits) = (false, 0);
                self.schedule(member, Some(now));
            }
            None => {}
        }
    }

    pub fn wake_for_position(&mut self, member: &UserId, now: Duration) {
        if let Some(recipient) = self.recipients.get_mut(member).filter(|it| it.is_absent)
            && recipient.moved_at.is_none_or(|at| at + POSITION_INTERVAL <= now)
        {
            recipient.moved_at = Some(now);
            self.schedule(member, Some(now));
        }
    }

    pub fn wake_all(&mut self, now: Duration) {
        for member in self.recipients.keys().cloned().collect::<Vec<_>>() {
            self.wake(&member, now);
        }
    }

    pub fn next_timer(&self) -> Option<Duration> {
        let (ends, count) = self.interval;
        self.due.first().map(|&(due, _)| if count < RATE.0 { due } else { due.max(ends) })
    }

    /// The next recipient's retries. `is_waiting` is told whether that topic's turn has come, and
    /// says whether it still needs one.
    pub fn take_due(
        &mut self,
        policy: DeliveryPolicy,
        now: Duration,
        mut is_waiting: impl FnMut(&Ticket, bool) -> bool,
    ) -> Option<Vec<Ticket>> {
        self.next_timer().filter(|&due| due <= now)?;
        let member = self.due.first()?.1.clone();
        let recipient = self.recipients.get_mut(&member)?;
        let (mut retries, mut seen) = (Vec::new(), BTreeSet::new());
        recipient.waiting.retain(|topic| {
            let ticket = Ticket { topic: topic.clone(), member: member.clone() };
            let has_turn = !recipient.is_absent || retries.is_empty();
            let is_needed = seen.insert(topic.clone()) && is_waiting(&ticket, has_turn);
            retries.extend((is_needed && has_turn).then_some(ticket));
            is_needed && !has_turn
        });
        let next = (!recipient.waiting.is_empty()).then(|| {
            recipient.waits += 1;
            now + wait(&member, recipient.waits, policy.longest_wait, policy)
        });
        self.schedule(&member, next);
        if self.interval.0 <= now {
            self.interval = (now + RATE.1, 0);
        }
        self.interval.1 += retries.len();
        Some(retries)
    }

    fn schedule(&mut self, member: &UserId, due: Option<Duration>) {
        let Some(recipient) = self.recipients.get_mut(member) else { return };
        let due = due.map(|due| due.max(recipient.not_before));
        if let Some(earlier) = std::mem::replace(&mut recipient.due, due) {
            self.due.remove(&(earlier, member.clone()));
        }
        self.due.extend(due.map(|due| (due, member.clone())));
    }
}

/// It doubles each time. The jitter only lengthens it, and a hash does for a random choice.
fn wait(member: &UserId, count: u32, longest: Duration, policy: DeliveryPolicy) -> Duration {
    let wait =
        FIRST_WAIT.saturating_mul(2_u32.saturating_pow(count.saturating_sub(1))).min(longest);
    let mut hasher = DefaultHasher::new();
    (member, count).hash(&mut hasher);
    wait + wait.mul_f64(policy.jitter * (hasher.finish() % 1000) as f64 / 1000.0)
}
