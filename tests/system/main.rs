//! The built programs, driven from outside: real sockets, a real database, the real window.

mod harness;

mod access;
mod adhoc_ongoing;
mod adhoc_raising;
mod affiliation;
mod cancelling;
mod commands;
mod criteria;
mod delivery;
mod directory;
mod dmr;
mod durability;
mod gateway;
mod kamailio;
mod operating;
mod participating;
mod positions;
mod raising;
mod sipp;
#[cfg(unix)]
mod tetra;
mod transport;
#[cfg(feature = "window")]
mod window;
