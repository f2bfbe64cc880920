//! The health of the driver, the SIP core, the database and the radio links.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use parking_lot::Mutex;
use sip::{CoreStatus, Rejected};
use trace::Trace;

/// Six missed heartbeats.
const STALLED_AFTER: Duration = Duration::from_millis(1500);
const REJECTIONS_KEPT: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Health {
    heartbeat: Option<Instant>,
    pub directory_users: usize,
    pub core: Link,
    pub storage: Option<Fault>,
    pub radios: BTreeMap<String, RadioHealth>,
    pub rejected_count: u64,
    pub last_rejected_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Link {
    #[default]
    Unknown,
    Up {
        round_trip: Duration,
    },
    Down(Fault),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub since: Timestamp,
    pub cause: String,
}

#[derive(Clone, Debug, Default)]
pub struct RadioHealth {
    /// A few words on a link that is up, or why it is down.
    pub link: Option<Result<String, Fault>>,
    pub fault_count: u64,
    pub last_fault: Option<Fault>,
}

/// Messages from one address that were rejected for one cause.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub last: Rejected,
    pub at: Timestamp,
    pub count: u64,
}

pub struct HealthMonitor {
    health: Mutex<Health>,
    rejections: Mutex<VecDeque<Rejection>>,
    trace: Arc<Trace>,
}

impl Health {
    pub fn is_engine_alive(&self) -> bool {
        self.heartbeat.is_some_and(|heartbeat| heartbeat.elapsed() < STALLED_AFTER)
    }
}

impl Fault {
    pub(crate) fn continuing(earlier: Option<&Self>, cause: String) -> Self {
        Self { since: earlier.map_or_else(Timestamp::now, |fault| fault.since), cause }
    }
}

impl HealthMonitor {
    pub(crate) fn new(trace: Arc<Trace>) -> Self {
        Self { health: Mutex::default(), rejections: Mutex::default(), trace }
    }

    pub fn health(&self) -> Health {
        self.health.lock().clone()
    }

    /// The latest rejections, newest first.
    pub fn rejections(&self) -> Vec<Rejection> {
        self.rejections.lock().iter().cloned().collect()
    }

    pub(crate) fn heartbeat(&self, directory_users: usize) {
        let health = &mut self.health.lock();
        health.heartbeat = Some(Instant::now());
        health.directory_users = directory_users;
    }

    /// Says whether the core has come back.
    pub(crate) fn set_core(&self, status: CoreStatus) -> bool {
        let core = &mut self.health.lock().core;
        let earlier = if let Link::Down(fault) = core { Some(fault.clone()) } else { None };
        *core = match status {
            CoreStatus::Answering { round_trip } => Link::Up { round_trip },
            CoreStatus::Down { cause } => Link::Down(Fault::continuing(earlier.as_ref(), cause)),
        };
        match (earlier, &*core) {
            (Some(_), Link::Up { .. }) => {
                tracing::info!("the core answers again");
                return true;
            }
            (None, Link::Down(Fault { cause, .. })) => tracing::warn!(cause, "the core is down"),
            _ => {}
        }
        false
    }

    pub fn set_radio_link(&self, system: &str, state: Result<String, String>) {
        let radios = &mut self.health.lock().radios;
        let link = &mut radios.entry(system.to_owned()).or_default().link;
        if link.as_ref().is_some_and(|link| link.is_ok() != state.is_ok()) {
            tracing::info!(system, ?state, "radio link");
        }
        *link = Some(state.map_err(|cause| {
            Fault::continuing(link.as_ref().and_then(|link| link.as_ref().err()), cause)
        }));
    }

    /// Counts bad input, which leaves the link up.
    pub fn add_radio_fault(&self, system: &str, cause: String) {
        let cause: String = cause.chars().take(200).collect();
        self.trace.unreadable_radio(system, cause.clone());
        let radios = &mut self.health.lock().radios;
        let radio = radios.entry(system.to_owned()).or_default();
        radio.fault_count += 1;
        radio.last_fault = Some(Fault::continuing(None, cause));
    }

    pub(crate) fn set_storage(&self, cause: Option<String>) {
        let storage = &mut self.health.lock().storage;
        *storage = cause.map(|cause| Fault::continuing(storage.as_ref(), cause));
    }

    pub(crate) fn add_rejection(&self, last: Rejected) {
        let (mut health, mut rejections) = (self.health.lock(), self.rejections.lock());
        let at = Timestamp::now();
        health.rejected_count += 1;
        health.last_rejected_at = Some(at);

        let is_alike =
            |r: &Rejection| r.last.source.ip() == last.source.ip() && r.last.cause == last.cause;
        let earlier =
            rejections.iter().position(is_alike).and_then(|index| rejections.remove(index));
        if earlier.is_none() {
            // The cause may quote the message, so it stays out of the log.
            tracing::warn!(source = %last.source, status = last.status, "SIP rejected");
        }
        rejections.push_front(Rejection { last, at, count: earlier.map_or(1, |r| r.count + 1) });
        rejections.truncate(REJECTIONS_KEPT);
    }
}
