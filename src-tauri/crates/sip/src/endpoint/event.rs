//! The queue of events for the endpoint's owner.

use std::{
    collections::HashMap,
    mem::{Discriminant, discriminant},
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{CallEvent, Incoming, UserList};
use parking_lot::Mutex;
use tokio::sync::mpsc;

use crate::{
    report::{Fault, Rejected, Reporter},
    transaction::Responder,
};

/// The queue's capacity beyond that for pending requests.
const SPARE_CAPACITY: usize = 8192;
/// Each kind of fault is reported at most this often.
const FAULT_INTERVAL: Duration = Duration::from_secs(1);

#[non_exhaustive]
pub enum EndpointEvent {
    Message(Box<Incoming>, Responder),
    /// A MESSAGE that asks who meets an adhoc alert's criteria, or answers that.
    UserList(Box<Incoming>, UserList, Responder),
    Call(CallEvent),
    Rejected(Rejected),
    Core(CoreStatus),
    Fault(Fault),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CoreStatus {
    Answering { round_trip: Duration },
    Down { cause: String },
}

#[derive(Clone)]
pub struct Events {
    pub queue: mpsc::Sender<EndpointEvent>,
    last_faults: Arc<Mutex<HashMap<Discriminant<Fault>, Instant>>>,
}

pub fn channel(max_pending: usize) -> (Events, mpsc::Receiver<EndpointEvent>) {
    let (queue, receiver) = mpsc::channel(max_pending + SPARE_CAPACITY);
    (Events { queue, last_faults: Arc::default() }, receiver)
}

impl Reporter for Events {
    fn fault(&self, fault: Fault) {
        let (kind, mut last) = (discriminant(&fault), self.last_faults.lock());
        let is_due = last.get(&kind).is_none_or(|at| at.elapsed() >= FAULT_INTERVAL);
        if is_due && self.queue.try_send(EndpointEvent::Fault(fault)).is_ok() {
            last.insert(kind, Instant::now());
        }
    }

    fn rejected(&self, rejected: Rejected) {
        // Dropped when the queue is long, to leave room for accepted requests.
        if self.queue.max_capacity() - self.queue.capacity() < SPARE_CAPACITY / 2 {
            let _ = self.queue.try_send(EndpointEvent::Rejected(rejected));
        }
    }
}
