//! How fast requests may leave, by what the path to the core can take.
//!
//! The core reads its socket in order, so a response shows that all earlier requests have left its
//! buffer. Members may take long to respond. So a fan-out has markers in it: OPTIONS that the core
//! answers itself.

use std::{collections::VecDeque, mem, time::Duration};

use tokio::time::Instant;

/// The requests that may be unread. They fit in the default receive buffer of a Linux peer.
const SIZE: u64 = 64;
/// When the core has read nothing for this long, one more request and a marker are sent.
const STALL: Duration = Duration::from_millis(100);
/// After so many stalls in a row, the core is taken not to answer markers.
const MAX_STALLS: u32 = 5;
/// Such a core is taken to have read everything after this long.
const BLIND_STALL: Duration = Duration::from_millis(20);

/// Beyond this round trip the window grows by what is on its way, and a rate limit applies.
pub const NEAR: Duration = Duration::from_millis(5);
/// The time between requests at that limit. Each step of slowdown doubles it.
const INTERVAL: Duration = Duration::from_micros(50);
/// Timers are coarser than the interval, so this much unused time may be made up for.
const BURST: Duration = Duration::from_millis(3);

const MAX_SLOWDOWN: u32 = 4;
/// Signs of overload that are closer together than this have one cause.
const ONE_OVERLOAD: Duration = Duration::from_millis(50);
/// One step of slowdown ends after this long with no sign of overload.
const RECOVERY: Duration = Duration::from_secs(1);

/// A marker is lost once a later one is answered, if it is within this range of ages by then.
const LOST_AFTER: std::ops::Range<Duration> = Duration::from_millis(50)..Duration::from_secs(2);
const MAX_MARKERS: usize = 256;

/// A request's number in the order of sending.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(u64);

pub struct Window {
    sent: u64,
    /// How many of them the core is known to have read.
    read: u64,
    /// How many had been sent at the last marker.
    marked: u64,
    markers: VecDeque<Marker>,
    /// Since the last marker that was answered.
    stalls: u32,
    owes_marker: bool,
    round_trip: Duration,
    /// When a request was last sent or read.
    moved_at: Instant,
    /// When the rate limit next allows a request.
    next_at: Instant,
    slowdown: u32,
    slowed_at: Instant,
}

struct Marker {
    branch: u64,
    after: u64,
    sent_at: Instant,
}

impl Window {
    pub fn new(now: Instant) -> Self {
        Self {
            sent: 0,
            read: 0,
            marked: 0,
            markers: VecDeque::new(),
            stalls: MAX_STALLS,
            owes_marker: false,
            round_trip: Duration::ZERO,
            moved_at: now,
            next_at: now,
            slowdown: 0,
            slowed_at: now,
        }
    }

    /// `None` if a request may be sent now, or else when to ask again if nothing is read first.
    pub fn closed_until(&mut self, now: Instant) -> Option<Instant> {
        while self.slowdown > 0 && now >= self.slowed_at + RECOVERY {
            (self.slowdown, self.slowed_at) = (self.slowdown - 1, self.slowed_at + RECOVERY);
        }
        let on_their_way = self.round_trip.saturating_sub(NEAR).div_duration_f32(self.interval());
        let limit = self.size() + on_their_way as u64;
        if self.sent - self.read >= limit {
            let is_blind = self.stalls == MAX_STALLS;
            let stall = if is_blind { BLIND_STALL } else { STALL + self.round_trip };
            if now < self.moved_at + stall {
                return Some(self.moved_at + stall);
            }
            self.read = if is_blind { self.sent } else { self.sent + 1 - limit };
            (self.stalls, self.owes_marker) = (MAX_STALLS.min(self.stalls + 1), true);
        }
        let is_rate_limited = self.slowdown > 0 || self.round_trip > NEAR;
        Some(self.next_at).filter(|&at| is_rate_limited && at > now)
    }

    fn size(&self) -> u64 {
        SIZE >> self.slowdown.min(2)
    }

    fn interval(&self) -> Duration {
        INTERVAL * (1 << self.slowdown)
    }

    pub fn enter(&mut self, now: Instant) -> Place {
        self.next_at = self.next_at.clamp(now - BURST, now) + self.interval();
        (self.sent, self.moved_at) = (self.sent + 1, now);
        Place(self.sent)
    }

    /// The request in this place has had a response.
    pub fn confirm(&mut self, Place(place): Place, now: Instant) {
        if place > self.read {
            (self.read, self.moved_at) = (place, now);
        }
    }

    /// Says whether a marker is due, and if so counts it as sent with this branch.
    pub fn take_marker(&mut self, branch: impl FnOnce() -> u64, now: Instant) -> Option<u64> {
        let is_due = self.sent - self.read.max(self.marked) >= self.size() / 2;
        (mem::take(&mut self.owes_marker) || is_due).then_some(())?;
        if self.markers.len() == MAX_MARKERS {
            self.markers.pop_front();
        }
        let branch = branch();
        self.marked = self.sent;
        self.markers.push_back(Marker { branch, after: self.sent, sent_at: now });
        Some(branch)
    }

    /// Takes a response that may be a marker's, and returns its round trip if it is.
    pub fn confirm_marker(&mut self, branch: u64, now: Instant) -> Option<Duration> {
        let index = self.markers.iter().position(|marker| marker.branch == branch)?;
        let Marker { after, sent_at, .. } = self.markers.remove(index)?;
        self.confirm(Place(after), now);
        self.stalls = 0;
        let is_overtaken = |m: &mut Marker| m.after < after && now - m.sent_at >= LOST_AFTER.start;
        while let Some(lost) = self.markers.pop_front_if(is_overtaken) {
            if LOST_AFTER.contains(&(now - lost.sent_at)) {
                self.slow_down(now);
            }
        }
        Some(now - sent_at)
    }

    /// The least round trip of an OPTIONS to the address in use.
    pub fn set_round_trip(&mut self, round_trip: Duration) {
        (self.round_trip, self.stalls) = (round_trip, 0);
    }

    /// For a lost marker, a 503 or a full socket.
    pub fn slow_down(&mut self, now: Instant) {
        if self.slowdown == 0 || now >= self.slowed_at + ONE_OVERLOAD {
            (self.slowdown, self.slowed_at) = (MAX_SLOWDOWN.min(self.slowdown + 1), now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    /// A core that reads one datagram in `service`, and members who never respond.
    struct Path {
        window: Window,
        now: Instant,
        one_way: Duration,
        service: Duration,
        /// Says which markers get no response, by their number.
        drops: fn(u64) -> bool,
    }

    impl Path {
        fn new(round_trip: Duration, service: Duration) -> Self {
            let now = Instant::now() + Duration::from_secs(1);
            let mut window = Window::new(now);
            window.set_round_trip(round_trip);
            Self { window, now, one_way: round_trip / 2, service, drops: |_| false }
        }

        /// The time to send them all, and the most that waited in the core's buffer.
        fn send(&mut self, requests: u64) -> (Duration, u32) {
            let (began, mut idle_at, mut longest_queue) = (self.now, self.now, 0);
            let mut responses: VecDeque<(Instant, u64)> = VecDeque::new();
            for number in 0..requests {
                loop {
                    while let Some((_, branch)) = responses.pop_front_if(|r| r.0 <= self.now) {
                        self.window.confirm_marker(branch, self.now);
                    }
                    let Some(until) = self.window.closed_until(self.now) else { break };
                    self.now = responses.front().map_or(until, |&(at, _)| until.min(at));
                }
                self.window.enter(self.now);
                let arrives = self.now + self.one_way;
                idle_at = idle_at.max(arrives) + self.service;
                let queue = (idle_at - arrives).div_duration_f32(self.service) as u32;
                longest_queue = longest_queue.max(queue);
                if self.window.take_marker(|| number, self.now).is_some() && !(self.drops)(number) {
                    responses.push_back((idle_at + self.one_way, number));
                }
            }
            (self.now - began, longest_queue)
        }
    }

    #[test]
    fn a_near_core_is_kept_busy_and_never_overfilled() {
        for service in [MS / 50, MS / 5, MS] {
            let (time, queue) = Path::new(MS / 5, service).send(1000);
            assert!(time <= service * 1000 && queue <= 64, "{service:?}: {time:?}, {queue}");
        }
    }

    #[test]
    fn a_core_that_pauses_is_not_overfilled() {
        let mut path = Path::new(MS / 5, MS * 300);
        let (began, window) = (path.now, &mut path.window);
        while path.now < began + MS * 400 {
            match window.closed_until(path.now) {
                Some(until) => path.now = until,
                None => drop(window.enter(path.now)),
            }
        }
        assert_eq!(window.sent, SIZE + 3);
    }

    #[test]
    fn distance_costs_little_time() {
        let (time, queue) = Path::new(MS * 40, MS / 40).send(1000);
        assert!(time < MS * 65 && queue <= 64, "{time:?}, {queue}");
    }

    #[test]
    fn a_core_that_ignores_markers_still_gets_everything() {
        let (time, _) = Path { drops: |_| true, ..Path::new(MS / 5, MS / 50) }.send(1000);
        assert!(time < MS * 900, "{time:?}");
    }

    #[test]
    fn loss_slows_it_down_until_the_loss_has_ended() {
        let mut path = Path::new(MS / 5, MS / 50);
        let (clean, _) = path.send(10_000);
        path.drops = |number| number % 320 == 31;
        assert!(path.send(10_000).0 > clean * 4);
        (path.drops, path.now) = (|_| false, path.now + RECOVERY * (MAX_SLOWDOWN + 1));
        assert!(path.send(10_000).0 <= clean + clean / 10);
    }
}
