//! Runs the interworking function.
//!
//! ```text
//! SIP ───┐                                   ┌─▶ SIP
//!        ├─▶ driver (iwf) ─▶ writer (commit) ┤
//! desks ─┘                                   └─▶ board ─▶ desks
//! ```

mod board;
mod command;
mod compat;
mod directory;
mod driver;
mod effects;
mod error;
mod handle;
mod health;
mod queue;
mod radio_links;
mod retention;
mod rows;
mod running;
mod warnings;
mod writer;

pub use board::{Board, Change};
pub use command::{Command, OperatorAction};
pub use compat::*;
pub use directory::DirectorySync;
pub use error::Error;
pub use handle::Engine;
pub use health::{Fault, Health, HealthMonitor, Link, RadioHealth, Rejection};
pub use radio_links::RadioLinks;
pub use rows::{Alarm, Listener};
pub use running::{Config, Running};
pub use warnings::Warnings;
