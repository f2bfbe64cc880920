//! Accounts, sign-ins and tokens.

pub(crate) mod accounts;
pub(crate) mod desks;
pub(crate) mod secret;
pub(crate) mod set_up;
pub(crate) mod socket_owner;
pub(crate) mod throttle;
