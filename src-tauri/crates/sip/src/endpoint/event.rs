//! The queue of events for the endpoint's owner.

use std::{
    collections::HashMap,
    mem::{Discriminant, discriminant},
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{CallInput, Incoming, UserId, UserList};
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
    Call(CallInput),
    /// What can be read of a request that was refused here, and may be a call for help, and why.
    RefusedAlert(Box<Incoming>, String),
    /// A third-party REGISTER says that this user can be reached.
    Registered(UserId),
    Rejected(Rejected),
    Core(CoreStatus),
    /// Which addresses of the core are out of use, and why, while another carries the traffic.
    CoreDegraded(Option<String>),
    Fault(Fault),
    /// A message could not be sent, and why.
    SendFailed(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CoreStatus {
    Answering { round_trip: Duration },
    Down { cause: String },
}

#[derive(Clone)]
pub struct Events {
    pub queue: mpsc::Sender<EndpointEvent>,
    /// `None` stands for a failure to send.
    last_faults: Arc<Mutex<HashMap<Option<Discriminant<Fault>>, Instant>>>,
}

pub fn channel(max_pending: usize) -> (Events, mpsc::Receiver<EndpointEvent>) {
    let (queue, receiver) = mpsc::channel(max_pending + SPARE_CAPACITY);
    (Events { queue, last_faults: Arc::default() }, receiver)
}

impl Events {
    /// For what may be dropped when the queue is long, to leave room for accepted requests.
    pub fn offer(&self, event: EndpointEvent) {
        if self.queue.max_capacity() - self.queue.capacity() < SPARE_CAPACITY / 2 {
            let _ = self.queue.try_send(event);
        }
    }

    fn report_if_due(&self, kind: Option<Discriminant<Fault>>, event: EndpointEvent) {
        let mut last = self.last_faults.lock();
        let is_due = last.get(&kind).is_none_or(|at| at.elapsed() >= FAULT_INTERVAL);
        if is_due && self.queue.try_send(event).is_ok() {
            last.insert(kind, Instant::now());
        }
    }
}

impl Reporter for Events {
    fn fault(&self, fault: Fault) {
        self.report_if_due(Some(discriminant(&fault)), EndpointEvent::Fault(fault));
    }

    fn rejected(&self, rejected: Rejected) {
        self.offer(EndpointEvent::Rejected(rejected));
    }

    fn send_failed(&self, cause: String) {
        self.report_if_due(None, EndpointEvent::SendFailed(cause));
    }
}
