//! Noticing that the network, a peer or the load is not as it should be.

use std::{
    collections::HashMap,
    mem::{Discriminant, discriminant},
    net::SocketAddr,
    time::{Duration, Instant},
};

use crate::{Event, endpoint::Shared};

/// Loss is reported when this many answers, of so many, come only after a repeat.
const LATE_ANSWERS: (u32, u32) = (10, 100);
const REPORT_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Loss,
    StoppedReading(SocketAddr),
    Overload,
}

#[derive(Default)]
pub(crate) struct Troubles {
    answers: u32,
    late: u32,
    reported: HashMap<Discriminant<Trouble>, Instant>,
}

impl Shared {
    pub fn note_answer_after(&self, wait: Duration) {
        let mut troubles = self.troubles.lock();
        troubles.answers += 1;
        troubles.late += u32::from(wait > self.settings.t1);
        let is_lossy = troubles.late >= LATE_ANSWERS.0;
        if is_lossy || troubles.answers >= LATE_ANSWERS.1 {
            (troubles.answers, troubles.late) = (0, 0);
        }
        drop(troubles);
        if is_lossy {
            self.report_trouble(Trouble::Loss);
        }
    }

    pub fn report_trouble(&self, trouble: Trouble) {
        let (kind, reported) = (discriminant(&trouble), &mut self.troubles.lock().reported);
        let is_due = reported.get(&kind).is_none_or(|at| at.elapsed() >= REPORT_INTERVAL);
        if is_due && self.events.try_send(Event::Trouble(trouble)).is_ok() {
            reported.insert(kind, Instant::now());
        }
    }
}
