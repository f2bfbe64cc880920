//! Slows the guessing of passwords. It counts by address, so that nobody can lock an operator out
//! from elsewhere, and does not affect a desk that is signed in.

use std::{
    collections::HashMap,
    net::IpAddr,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

/// The burst of tries, and the interval between further ones.
const PER_NAME: (u32, Duration) = (5, Duration::from_secs(30));
const PER_ADDRESS: (u32, Duration) = (30, Duration::from_secs(2));
const MAX_REMEMBERED: usize = 100_000;

/// The window has no address.
type Key = (Option<IpAddr>, Option<String>);

/// When each key has its full burst again.
#[derive(Default)]
pub(crate) struct Throttle(Mutex<HashMap<Key, Instant>>);

impl Throttle {
    /// Counts a try, or says how long to wait for one.
    pub fn spend(&self, source: Option<IpAddr>, name: &str) -> Result<(), Duration> {
        let (now, mut buckets) = (Instant::now(), self.0.lock());
        if buckets.len() >= MAX_REMEMBERED {
            buckets.retain(|_, full_at| *full_at > now);
        }
        let updates = limits(source, name).map(|(key, (burst, interval))| {
            let backlog =
                buckets.get(&key).map_or(Duration::ZERO, |full_at| *full_at - now) + interval;
            (key, now + backlog, backlog.saturating_sub(interval * burst))
        });
        match updates.iter().map(|&(.., wait)| wait).max().filter(|wait| !wait.is_zero()) {
            Some(wait) => Err(wait),
            None if buckets.len() >= MAX_REMEMBERED => Err(PER_ADDRESS.1),
            None => {
                buckets.extend(updates.map(|(key, full_at, _)| (key, full_at)));
                Ok(())
            }
        }
    }

    /// Uncounts a try whose password was right.
    pub fn refund(&self, source: Option<IpAddr>, name: &str) {
        for (key, (_, interval)) in limits(source, name) {
            self.0.lock().entry(key).and_modify(|full_at| *full_at -= interval);
        }
    }
}

fn limits(source: Option<IpAddr>, name: &str) -> [(Key, (u32, Duration)); 2] {
    let name = name.trim().chars().take(64).collect::<String>().to_ascii_lowercase();
    [((source, Some(name)), PER_NAME), ((source, None), PER_ADDRESS)]
}
