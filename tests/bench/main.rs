//! `make bench`: the release build on loopback, with its full durability.

#[allow(dead_code, unused_imports, reason = "the tests use the rest of it")]
#[path = "../system/harness/mod.rs"]
mod harness;

mod adhoc;

mod fan_out;
mod floor;
mod peer;
mod scale;

use std::{env, time::Duration};

/// Runs the parts that are named on the command line, or all of them.
fn main() {
    let named: Vec<_> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts: [(_, fn()); _] = [
        ("fan-out", fan_out::run),
        ("scale", scale::run),
        ("adhoc", adhoc::run),
        ("floor", floor::run),
    ];
    for (name, run) in parts {
        if named.is_empty() || named.iter().any(|word| word == name) {
            run();
        }
    }
}

/// Prints the times, and returns their median.
fn report(what: &str, mut times: Vec<Duration>) -> Duration {
    times.sort();
    let at = |percent: usize| times[(times.len() * percent / 100).min(times.len() - 1)];
    let [median, high, worst] = [50, 99, 100].map(|percent| at(percent).as_secs_f64() * 1000.0);
    println!(
        "{what:<56} median {median:7.2}, 99% {high:7.2}, worst {worst:7.2} ms of {}",
        times.len()
    );
    at(50)
}
