//! The one operator API. Browsers reach it over HTTP, and the window calls it in-process.

mod access;
mod compat;
mod config;
mod drill;
mod extract;
mod guard;
mod live;
mod problem;
mod requester;
mod routes;
mod service;
mod state;
mod views;
mod webhook;

pub use access::{
    accounts::{AccountError, Accounts},
    set_up::SetUpCode,
};
pub use compat::*;
pub use config::{Config, MapConfig, SettingsRequest, TileSource};
pub use drill::{DrillControl, Order, Unit};
pub use live::Alarm;
pub use routes::openapi;
pub use service::Api;
pub use webhook::Webhook;
