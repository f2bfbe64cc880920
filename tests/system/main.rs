//! The built programs, driven from outside: real sockets, a real database, the real window.

mod harness;

mod access;
mod adhoc_calls;
mod adhoc_ongoing;
mod adhoc_raising;
mod adhoc_user_lists;
mod administering;
mod affiliation;
mod areas;
mod calls;
mod cancelling;
mod commands;
mod criteria;
mod delivery;
mod directory;
mod dmr;
mod durability;
mod escalation;
#[cfg(target_os = "linux")]
mod faults;
mod floor;
#[cfg(target_os = "linux")]
mod fuzzing;
mod gateway;
mod group_emergency;
mod history;
mod identities;
mod import_damage;
mod import_lists;
mod integration;
mod kamailio;
mod killing;
mod migrating;
mod operating;
mod outages;
mod overlaps;
mod overload;
mod participating;
mod positions;
mod private_calls;
mod radio_calls;
mod raising;
mod released_api;
mod remote_emergency;
mod restoring;
mod signalling;
mod sip_rules;
mod sip_setups;
mod sipp;
#[cfg(unix)]
mod tetra;
mod tls;
mod transport;
mod two_tocsins;
mod upgrading;
#[cfg(feature = "window")]
mod window;
