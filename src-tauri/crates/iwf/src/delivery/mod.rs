//! Who has been told what: members and other systems over SIP, and radios over their links.

mod claims;
mod fan_out;
mod notify;
mod progress;
mod queue;
mod radios;

use std::{collections::BTreeMap, time::Duration};

pub use fan_out::{Attempt, FanOut};
use mcptt::Outcome;
pub use progress::DeliveryCounts;
use queue::Queue;
pub use queue::{Delivery, Notice, NoticeHead, NoticeId, Progress};
pub(crate) use queue::{NoticeChanges, Notices, Settled, cause_of};
pub use radios::{Transmission, TransmissionId, TransmissionStatus};
pub(crate) use radios::{TransmissionLog, transmit};

use crate::{
    config::Now,
    context::Context,
    state::{AlertId, EmergencyId, State, Ticket},
};

/// The SIP requests that are owed.
#[derive(Debug, Default)]
pub(crate) struct Outbox {
    queue: Queue,
    claims: claims::InFlight,
    /// The emergency that each unsettled notice tells of.
    tracked: BTreeMap<NoticeId, EmergencyId>,
    /// The latest notice about each emergency, and how far it has got.
    told: BTreeMap<EmergencyId, (NoticeId, DeliveryCounts)>,
    changes: NoticeChanges,
}

/// The outbox, with what it needs to write and send requests.
pub(crate) struct Sender<'a, 'c> {
    pub cx: &'a mut Context<'c>,
    pub state: &'a mut State,
    pub outbox: &'a mut Outbox,
}

impl Outbox {
    pub fn restore(notices: Vec<Notice>, last_id: NoticeId, now: Now) -> Self {
        Self { queue: Queue::restore(notices, last_id, now), ..Self::default() }
    }

    pub fn notices(&self) -> &Notices {
        self.queue.notices()
    }

    pub fn owed_count(&self) -> usize {
        self.queue.owed_count()
    }

    pub fn has_reached(&self, alert: AlertId, member: &mcptt::UserId) -> bool {
        self.queue.has_reached(alert, member)
    }

    pub fn told_of(&self, emergency: EmergencyId) -> Option<DeliveryCounts> {
        self.told.get(&emergency).map(|(_, counts)| counts.clone())
    }

    /// Returns the request and its result, if a procedure waits for that.
    pub fn settle(
        &mut self,
        ticket: Ticket,
        outcome: &Outcome,
        now: Now,
    ) -> Option<(NoticeHead, Settled)> {
        self.forget_claim(&ticket);
        let (id, answer) = self.queue.settle(ticket, outcome, now)?;
        let request = self.queue.get(id).filter(|notice| notice.head.purpose.is_request())?;
        Some((request.head.clone(), answer))
    }

    pub fn next_retry(&self) -> Option<Duration> {
        self.queue.next_retry()
    }

    pub fn retry_due_by(&mut self, uptime: Duration) {
        self.queue.retry_due_by(uptime);
    }

    pub fn has_progress(&self) -> bool {
        self.queue.has_moved()
    }

    /// Lets go of an alert's notices, if they are settled and reported.
    pub fn release_alert(&mut self, alert: AlertId) -> bool {
        self.queue.release_if_settled(alert)
    }

    pub fn release_emergency(&mut self, emergency: EmergencyId) {
        self.told.remove(&emergency);
    }

    pub fn take_changes(&mut self) -> NoticeChanges {
        self.queue.save_urgent(&mut self.changes);
        std::mem::take(&mut self.changes)
    }
}
