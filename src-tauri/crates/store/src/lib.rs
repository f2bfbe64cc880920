//! The database. All of Tocsin's SQL is in this crate.

mod access;
mod adhoc;
mod alerts;
mod commit;
mod database;
mod dialogs;
mod directory;
mod emergencies;
mod notices;
mod standing;
mod state;
mod subscriptions;
mod table;
mod tiles;
mod timeline;
mod transmissions;

pub use access::{Operator, Role, SignIn};
pub use database::{Error, Store};
pub use directory::DirectoryVersion;
pub use tiles::{Tile, Tiles};
pub use timeline::About;
