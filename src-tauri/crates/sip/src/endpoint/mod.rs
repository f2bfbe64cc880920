//! The user agent (RFC 3261 8), and the handle that its owner holds.

mod calls;
pub mod config;
mod decode;
mod encoding;
pub mod event;
pub mod handle;
mod inbound;
mod probe;
mod salvage;
pub mod uac;
mod uas;
