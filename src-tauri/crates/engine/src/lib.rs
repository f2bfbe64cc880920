//! Runs the interworking function.
//!
//! ```text
//! SIP ───┐                                   ┌─▶ SIP
//!        ├─▶ driver (iwf) ─▶ writer (commit) ┤
//! desks ─┘                                   └─▶ board ─▶ desks
//! ```

mod board;
mod directory;
mod driver;
mod handle;
mod health;
mod links;
mod release;
mod retention;
mod rows;
mod warnings;
mod writer;

pub use board::{Alarm, Board, Change, Listener};
pub use handle::{Engine, Error, Running, Settings};
pub use health::{Fault, Health, Link, RadioHealth, Rejection};
