//! The database. All of Tocsin's SQL is in this crate.

mod access;
mod adhoc;
mod alerts;
mod chain;
mod commit;
mod database;
mod dialogs;
mod directory;
mod emergencies;
mod history;
mod notices;
mod retention;
mod standing;
mod state;
mod subscriptions;
mod table;
mod tiles;
mod timeline;
mod transmissions;
mod webhooks;

pub use access::{Operator, Role, SignIn, Token};
pub use chain::{Anchor, Audit};
pub use database::{Error, Store};
pub use directory::DirectoryVersion;
pub use history::{Archive, Past, Period, Search, WAIT_CLASSES_S};
pub use iwf::About;
pub use retention::Removed;
pub use tiles::{Tile, Tiles};
