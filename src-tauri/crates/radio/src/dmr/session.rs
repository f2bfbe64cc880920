//! What the two sides of Homebrew have in common.

use std::net::SocketAddr;

use super::homebrew::{Frame, Packet};
use crate::coordinates::Coordinates;

/// The ID to put in a frame, and where to send it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Repeater {
    pub(super) id: u32,
    pub(super) address: SocketAddr,
}

pub(super) enum Received {
    Nothing,
    Reply(Packet),
    Fault(String, Option<Packet>),
    Frame(Frame),
    Gps(u32, Coordinates),
}

/// Logging in and staying in.
pub(super) trait Session: Send + Sync {
    fn receive(&mut self, packet: Packet, address: SocketAddr) -> Received;
    fn tick(&mut self) -> Option<(SocketAddr, Packet)>;
    fn repeaters(&self) -> Vec<Repeater>;
    /// A few words on the link if it is up, or else why not.
    fn state(&self) -> Result<String, String>;
    fn close_packet(&self, id: u32) -> Packet;
}
