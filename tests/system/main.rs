//! The built programs, driven from outside: real sockets, a real database, the real window.

mod harness;

mod access;
mod cancelling;
mod commands;
mod delivery;
mod directory;
mod durability;
mod operating;
mod raising;
mod sipp;
mod transport;
#[cfg(feature = "window")]
mod window;
