//! Wiring that both programs share: the data folder, the configuration and start-up.

mod calls;
pub mod config;
pub mod data;
pub mod import;
mod map;
mod pages;
mod radios;
mod station;

use std::io::{self, IsTerminal};

pub use station::{Launch, Station, stop_signal};
use tracing_subscriber::EnvFilter;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Logs to standard error, as `TOCSIN_LOG` says.
pub fn start_logging() {
    // rsipstack logs whole messages, positions included, and a line for each failed send.
    let usual = || EnvFilter::new("warn,app=info,tocsin=info,rsipstack=error,sqlx=error");
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_env("TOCSIN_LOG").unwrap_or_else(|_| usual()))
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .with_writer(io::stderr)
        .init();
}
