//! The recent signalling, kept in memory for engineers.
//!
//! Recording a message is at most one copy and one short lock. It is parsed only on demand.

mod compat;
mod ladder;
mod packet;
mod pcap;
mod radio;
mod ring;
mod sip;
mod subject;

pub use compat::*;
pub use ladder::{Step, steps};
pub use packet::{Direction, Packet, Path, Transport};
pub use pcap::pcap;
pub use radio::RadioMessage;
pub use ring::{ToBytes, Trace, Traffic};
pub use subject::Subject;
