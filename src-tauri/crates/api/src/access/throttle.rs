//! Slows the guessing of passwords. It counts by address, so that nobody can lock an operator out
//! from elsewhere, and it has no say over a desk that is signed in.

use std::{
    collections::HashMap,
    net::IpAddr,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

/// How many tries come free, and how long each further one takes to earn.
const FOR_A_NAME: (u32, Duration) = (5, Duration::from_secs(30));
const FOR_AN_ADDRESS: (u32, Duration) = (30, Duration::from_secs(2));
const MAX_REMEMBERED: usize = 100_000;

/// The window has no address.
type Guesser = (Option<IpAddr>, Option<String>);

/// When each guesser will have earned all tries back.
#[derive(Default)]
pub(crate) struct Throttle(Mutex<HashMap<Guesser, Instant>>);

impl Throttle {
    /// Spends a try, or says how long to wait for one.
    pub fn spend(&self, source: Option<IpAddr>, name: &str) -> Result<(), Duration> {
        let (now, mut debts) = (Instant::now(), self.0.lock());
        if debts.len() >= MAX_REMEMBERED {
            debts.retain(|_, paid_at| *paid_at > now);
        }
        let charges = accounts(source, name).map(|(guesser, (free, price))| {
            let debt = debts.get(&guesser).map_or(Duration::ZERO, |paid_at| *paid_at - now) + price;
            (guesser, now + debt, debt.saturating_sub(price * free))
        });
        match charges.iter().map(|&(.., wait)| wait).max().filter(|wait| !wait.is_zero()) {
            Some(wait) => Err(wait),
            None if debts.len() >= MAX_REMEMBERED => Err(FOR_AN_ADDRESS.1),
            None => {
                debts.extend(charges.map(|(guesser, paid_at, _)| (guesser, paid_at)));
                Ok(())
            }
        }
    }

    /// The password was right.
    pub fn refund(&self, source: Option<IpAddr>, name: &str) {
        for (guesser, (_, price)) in accounts(source, name) {
            self.0.lock().entry(guesser).and_modify(|paid_at| *paid_at -= price);
        }
    }
}

fn accounts(source: Option<IpAddr>, name: &str) -> [(Guesser, (u32, Duration)); 2] {
    let name = name.trim().chars().take(64).collect::<String>().to_ascii_lowercase();
    [((source, Some(name)), FOR_A_NAME), ((source, None), FOR_AN_ADDRESS)]
}
