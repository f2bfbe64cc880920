//! DMR over the Homebrew protocol, and over MMDVMHost's direct link. No voice crosses.

mod burst;
mod homebrew;
mod link;
mod master;
mod payload;
mod peer;
mod session;
mod text;

pub use burst::{Burst, DataType};
pub use homebrew::{Frame, Packet, Slot, login_digest};
pub use link::{Role, Settings, start};
pub use payload::Signalling;
pub use text::text_bursts;
