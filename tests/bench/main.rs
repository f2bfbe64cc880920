//! `make bench`: the release build on loopback, with its full durability.

#[allow(dead_code, unused_imports, reason = "the tests use the rest of it")]
#[path = "../system/harness/mod.rs"]
mod harness;

mod adhoc;
mod fan_out;
mod peer;

use std::time::Duration;

fn main() {
    fan_out::run();
    adhoc::run();
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let milliseconds = |time: &Duration| time.as_secs_f64() * 1000.0;
    let (median, worst) =
        (milliseconds(&times[times.len() / 2]), milliseconds(&times[times.len() - 1]));
    println!("{what:<60} median {median:7.1} ms, worst {worst:7.1} ms of {}", times.len());
}
