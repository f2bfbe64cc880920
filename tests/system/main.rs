//! The built programs, driven from outside: real sockets, a real database, the real window.

mod harness;

mod access;
mod adhoc_ongoing;
mod adhoc_raising;
mod affiliation;
mod calls;
mod cancelling;
mod commands;
mod criteria;
mod delivery;
mod directory;
mod dmr;
mod durability;
mod floor;
mod gateway;
mod group_emergency;
mod kamailio;
mod migrating;
mod operating;
mod participating;
mod positions;
mod private_calls;
mod radio_calls;
mod raising;
mod remote_emergency;
mod sipp;
#[cfg(unix)]
mod tetra;
mod transport;
mod upgrading;
#[cfg(feature = "window")]
mod window;
