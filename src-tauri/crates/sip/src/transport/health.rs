//! Whether requests can leave through one address of the core.
//!
//! OPTIONS shows that it is alive. Only the other requests show that it passes them on.

use std::time::Duration;

use tokio::time::Instant;

/// Time for the slower members of a fan-out to accept what the quicker ones refused.
const GRACE: Duration = Duration::from_secs(1);
/// After this long, an address whose failures may have passed is given requests again.
const RETURN_AFTER: Duration = Duration::from_secs(300);

/// A request that did not get through.
#[derive(Clone)]
pub struct Failure {
    /// Worded for the operators.
    pub cause: String,
    /// How many such failures in a row put the blame on the core.
    pub threshold: u32,
    /// Whether it can end without a change to anyone's configuration.
    pub is_transient: bool,
}

pub struct Health {
    /// Why it is not alive.
    down: Option<String>,
    answered_at: Option<Instant>,
    /// The least, which leaves out the time spent in queues.
    pub round_trip: Option<Duration>,
    has_passed_requests: bool,
    /// The failure of a request that was sent before this says nothing about the present.
    counted_from: Instant,
    streak: Option<Streak>,
    /// A refusal of OPTIONS, which is a fault until another request has got through.
    probe_refusal: Option<String>,
}

struct Streak {
    since: Instant,
    count: u32,
    last: Failure,
}

impl Default for Health {
    fn default() -> Self {
        Self {
            down: None,
            answered_at: None,
            round_trip: None,
            has_passed_requests: false,
            counted_from: Instant::now(),
            streak: None,
            probe_refusal: None,
        }
    }
}

impl Health {
    pub fn is_down(&self) -> bool {
        self.down.is_some()
    }

    pub fn has_answered(&self) -> bool {
        self.answered_at.is_some()
    }

    /// Why alerts cannot leave this way.
    pub fn fault(&self) -> Option<&str> {
        let streak = self.streak.as_ref().filter(|streak| streak.is_fault());
        let probe = self.probe_refusal.as_deref().filter(|_| !self.has_passed_requests);
        self.down.as_deref().or(streak.map(|streak| streak.last.cause.as_str())).or(probe)
    }

    /// Whether failures are being counted, and may soon amount to a fault.
    pub fn is_in_doubt(&self) -> bool {
        self.streak.as_ref().is_some_and(|streak| streak.count >= streak.last.threshold)
    }

    /// Lower is better. Of two that refuse requests, the one that began longer ago is tried.
    pub fn rank(&self) -> (bool, bool, Option<Instant>) {
        let streak = self.streak.as_ref().filter(|streak| {
            streak.is_fault()
                && !(streak.last.is_transient && streak.since.elapsed() > RETURN_AFTER)
        });
        let refuses_probes = self.probe_refusal.is_some() && !self.has_passed_requests;
        let refuses = !self.is_down() && (streak.is_some() || refuses_probes);
        (self.is_down(), refuses, streak.filter(|_| refuses).map(|streak| streak.since))
    }

    pub fn answered_probe(&mut self, round_trip: Duration, refusal: Option<String>) {
        if self.down.take().is_some() {
            self.counted_from = Instant::now();
        }
        (self.answered_at, self.probe_refusal) = (Some(Instant::now()), refusal);
        self.measure(round_trip);
    }

    /// Returns the least round trip so far.
    pub fn measure(&mut self, round_trip: Duration) -> Duration {
        *self.round_trip.insert(self.round_trip.map_or(round_trip, |least| least.min(round_trip)))
    }

    /// `began` is when the probe or the attempt to connect did.
    pub fn went_down(&mut self, began: Instant, cause: String) {
        if self.answered_at.is_none_or(|at| at <= began) {
            (self.down, self.round_trip, self.streak) = (Some(cause), None, None);
        }
    }

    /// A recipient has answered a request. Says whether that ends a fault.
    pub fn passed(&mut self) -> bool {
        let had_fault = self.fault().is_some();
        (self.has_passed_requests, self.counted_from, self.streak) = (true, Instant::now(), None);
        had_fault
    }

    pub fn failed(&mut self, sent_at: Instant, last: Failure) {
        if sent_at < self.counted_from || self.is_down() {
            return;
        }
        let now = Instant::now();
        let (since, count) = self.streak.as_ref().map_or((now, 0), |old| (old.since, old.count));
        // An address that was tried again, and fails again, goes to the back at once.
        let since = if since.elapsed() > GRACE { now - GRACE } else { since };
        self.streak = Some(Streak { since, count: count.saturating_add(1), last });
    }
}

impl Streak {
    fn is_fault(&self) -> bool {
        self.count >= self.last.threshold && self.since.elapsed() >= GRACE
    }
}
