//! The recent signalling, kept in memory for engineers.
//!
//! Recording a message is at most one copy and one short lock. All reading is left until someone asks.

mod packet;
mod pcap;
mod radio;
mod ring;
mod sip;
mod step;
mod subject;

pub use packet::{Direction, Packet, Path, Transport};
pub use pcap::pcap;
pub use radio::Radio;
pub use ring::{Rewritable, Trace, Traffic};
pub use step::{Step, steps};
pub use subject::Subject;
