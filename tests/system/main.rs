//! The built programs, driven from outside: real sockets, a real database, the real window.

mod harness;

mod access;
mod adhoc_ongoing;
mod adhoc_raising;
mod cancelling;
mod commands;
mod criteria;
mod delivery;
mod directory;
mod durability;
mod operating;
mod positions;
mod raising;
mod sipp;
mod transport;
#[cfg(feature = "window")]
mod window;
