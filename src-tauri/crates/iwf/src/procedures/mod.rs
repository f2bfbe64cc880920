//! One folder for each role, and one file for each clause or operator action.
//!
//! A procedure's signature names the collections that it may change. No role uses another: they
//! send messages through the [`Context`](crate::context::Context), and share the steps in `common`.

pub(crate) mod adhoc;
pub(crate) mod common;
pub(crate) mod controlling;
pub(crate) mod operator;
pub(crate) mod participating;
pub(crate) mod radio;
