//! Who is calling, and what they may do.

mod accounts;
mod desks;
mod guard;
mod secret;

pub use accounts::{AccountError, Accounts};
pub(crate) use desks::{Desk, Desks, Silence};
pub(crate) use guard::{Caller, Local, refuse_cross_site, require};
