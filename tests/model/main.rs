//! Seeded runs of the IWF on a virtual clock, against peers and a network that behave badly.
//!
//! A failure prints the shortest story that still fails. `TOCSIN_SEEDS=17` runs one seed again, and
//! `TOCSIN_SEEDS=0..5000` a range.

mod console;
mod controller;
mod dialogs;
mod disk;
mod fleet;
mod handset;
mod network;
mod pair;
mod properties;
mod request;
mod runner;
mod server;
mod steps;
mod wishes;
mod world;

#[test]
fn once_the_faults_stop_everyone_agrees_and_the_network_falls_quiet() {
    runner::run_seeds(200, steps::generate, world::play);
}

#[test]
fn two_tocsins_agree_after_a_storm_with_loss() {
    runner::run_seeds(50, pair::generate, pair::play);
}
