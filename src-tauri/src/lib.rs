//! Wiring that both programs share: the data folder, the configuration and start-up.

mod calls;
pub mod config;
pub mod data;
pub mod import;
mod logging;
mod map;
mod pages;
mod radios;
mod settings;
mod station;
pub mod tls;
mod web;
mod works;

pub use logging::start_logging;
pub use station::{Launch, Station, stop_signal};
pub use web::Front;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
