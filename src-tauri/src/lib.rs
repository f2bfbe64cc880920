//! What both programs share: the data folder, the configuration and the wiring.

mod compat;
pub mod config;
pub mod data;
pub mod import;
mod logging;
mod wiring;

pub use compat::*;
pub use config::tls;
pub use logging::start_logging;
pub use wiring::{
    http::HttpHandler,
    server::{Launch, Server, stop_signal},
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
