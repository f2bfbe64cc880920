//! Who is calling, and what they may do.

mod accounts;
mod desks;
mod guard;
mod secret;
mod throttle;

pub use accounts::{AccountError, Accounts};
pub(crate) use desks::{Desk, Desks, Silence};
pub(crate) use guard::{Caller, Local, Source, includes, protect, require};
pub(crate) use secret::digest;
pub(crate) use throttle::Throttle;
