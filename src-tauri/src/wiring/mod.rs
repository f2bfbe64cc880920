//! Starts the parts that the configuration names, and connects them.

mod drill;
pub(crate) mod http;
mod pages;
mod radio_links;
pub(crate) mod server;
mod services;
