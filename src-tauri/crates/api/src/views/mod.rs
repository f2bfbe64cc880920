//! The engine's state as the API publishes it. These shapes are a promise to programs.

pub(crate) mod adhoc;
pub(crate) mod alert;
pub(crate) mod cap;
pub(crate) mod emergency;
pub(crate) mod gateway;
pub(crate) mod health;
pub(crate) mod operator;
pub(crate) mod position;
