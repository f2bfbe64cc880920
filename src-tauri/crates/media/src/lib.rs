//! The media plane. Each call has one port for voice and one for floor control, and tells its
//! parties apart by the addresses in their SDP.
//!
//! It has threads of its own, so voice waits for neither the engine nor the database.

mod compat;
mod plane;
mod session;

pub use compat::*;
pub use plane::{Config, MediaPlane, PORTS_PER_CALL};
