//! Runs a range of seeds, and tells the story of the shortest form of each kind of failure.

use std::{
    collections::BTreeMap,
    env,
    fmt::Debug,
    panic::{self, AssertUnwindSafe},
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use fastrand::Rng;

use crate::{disk::Storage, network::Network, steps::Turn};

const SOAK_RUNS: u64 = 20_000;
/// One seed in so many restarts through a real database.
const SQLITE_EVERY: u64 = 50;

/// A property that did not hold.
pub struct Violation {
    pub property: &'static str,
    pub detail: String,
}

pub type Checked = Result<(), Violation>;

#[macro_export]
macro_rules! require {
    ($holds:expr, $property:literal, $($detail:tt)+) => {
        if !$holds {
            return Err($crate::runner::Violation { property: $property, detail: format!($($detail)+) });
        }
    };
}

/// `TOCSIN_SEEDS` is one seed or a range, such as `17` or `0..5000`.
fn seeds(quick: u64) -> std::ops::Range<u64> {
    let Ok(text) = env::var("TOCSIN_SEEDS") else {
        return 0..if env::var_os("TOCSIN_SOAK").is_some() { SOAK_RUNS } else { quick };
    };
    let number = |text: &str| text.parse().expect("TOCSIN_SEEDS is a number or a range");
    match text.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

pub fn run_seeds<S: Copy + Debug>(
    quick: u64,
    generate: fn(&mut Rng) -> Vec<Turn<S>>,
    play: fn(&mut Network, Storage, &[Turn<S>]) -> Checked,
) {
    let attempt = |seed: u64, turns: &[Turn<S>], network: &mut Network| {
        let storage =
            if seed.is_multiple_of(SQLITE_EVERY) { Storage::Sqlite } else { Storage::Memory };
        network.rng.seed(seed);
        let played = panic::catch_unwind(AssertUnwindSafe(|| play(network, storage, turns)));
        played.unwrap_or(Err(Violation { property: "nothing panics", detail: String::new() })).err()
    };
    let seeds = seeds(quick);
    let (next, failures) = (AtomicU64::new(seeds.start), Mutex::new(BTreeMap::<_, Vec<_>>::new()));
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < seeds.end
        {
            let turns = generate(&mut Rng::with_seed(seed));
            if let Some(violation) = attempt(seed, &turns, &mut Network::default()) {
                failures.lock().unwrap().entry(violation.property).or_default().push(seed);
            }
        }
    };
    let threads = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));

    let mut summary = String::new();
    for (property, mut failed) in failures.into_inner().unwrap() {
        failed.sort_unstable();
        let shrunk = failed.iter().take(3).map(|&seed| {
            let fails = |turns: &[_]| {
                attempt(seed, turns, &mut Network::default())
                    .is_some_and(|it| it.property == property)
            };
            (seed, shrink(generate(&mut Rng::with_seed(seed)), fails))
        });
        let (seed, turns) = shrunk.min_by_key(|(_, turns)| turns.len()).unwrap();
        let mut network = Network::default();
        network.story = Some(Vec::new());
        let detail = attempt(seed, &turns, &mut network).map(|it| it.detail).unwrap_or_default();
        println!("\nTOCSIN_SEEDS={seed}\n{}", network.story.unwrap_or_default().join("\n"));
        println!("Not so: {property}. {detail}");
        let some = &failed[..failed.len().min(8)];
        summary += &format!("\n{} runs, such as {some:?}, break this: {property}", failed.len());
    }
    assert!(summary.is_empty(), "Of the seeds {seeds:?},{summary}");
    println!("The seeds {seeds:?} pass.");
}

/// Takes out steps for as long as the run still fails in the same way.
fn shrink<T: Clone>(mut turns: Vec<T>, fails: impl Fn(&[T]) -> bool) -> Vec<T> {
    for size in [8, 4, 2, 1, 1] {
        for start in (0..turns.len()).step_by(size).rev() {
            let fewer = [&turns[..start], &turns[turns.len().min(start + size)..]].concat();
            if fails(&fewer) {
                turns = fewer;
            }
        }
    }
    turns
}
