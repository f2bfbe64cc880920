//! The database. All of Tocsin's SQL is in this crate.

mod access;
mod adhoc;
mod alerts;
mod audit;
mod chain;
mod commit;
mod compat;
mod database;
mod dialogs;
mod directory;
mod emergencies;
mod error;
mod history;
mod incident_columns;
mod notices;
mod respelling;
mod retention;
mod state;
mod subscriptions;
mod table;
mod tiles;
mod timeline;
mod transmissions;
mod webhooks;

pub use access::{Operator, Role, SignIn, Token};
pub use audit::Audit;
pub use chain::Anchor;
pub use compat::*;
pub use database::Store;
pub use directory::DirectoryVersion;
pub use error::Error;
pub use history::{HistoryKind, HistoryRow, Period, Search, WAIT_CLASSES_S};
pub use retention::Removed;
pub use tiles::{Tile, Tiles};
