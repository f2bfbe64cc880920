//! The newest packets that fit in a set amount of memory.

use std::{collections::VecDeque, sync::Arc};

use jiff::Timestamp;
use parking_lot::Mutex;

use crate::{
    packet::{Content, Direction, Packet, Path},
    radio::RadioMessage,
    sip::is_options,
};

/// Unreadable messages have their own buffer, so that they never evict an alert.
const UNREADABLE_BYTES: usize = 2 << 20;

pub struct Trace {
    readable: Mutex<Ring>,
    unreadable: Mutex<Ring>,
}

/// The SIP messages since the engine started, except OPTIONS.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub received: u64,
    pub sent: u64,
}

#[derive(Default)]
struct Ring {
    packets: VecDeque<Slot>,
    size: usize,
    capacity: usize,
    traffic: Traffic,
}

/// A message that can be serialised again on demand, so the trace need not copy it.
pub trait ToBytes: Send + Sync {
    fn to_bytes(&self) -> Vec<u8>;
}

#[derive(Clone)]
enum Slot {
    Kept(Arc<Packet>),
    Sent { at: Timestamp, path: Path, length: usize, message: Arc<dyn ToBytes> },
}

impl Slot {
    fn of(at: Timestamp, direction: Direction, content: Content, fault: Option<String>) -> Self {
        Self::Kept(Arc::new(Packet { at, direction, content, fault }))
    }

    /// The memory that it takes once it is read.
    fn size(&self) -> usize {
        match self {
            Self::Kept(packet) => packet.size(),
            Self::Sent { length, .. } => size_of::<Packet>() + length,
        }
    }

    fn into_packet(self) -> Arc<Packet> {
        match self {
            Self::Kept(packet) => packet,
            Self::Sent { at, path, message, .. } => {
                let content = Content::Sip(path, message.to_bytes().into());
                Arc::new(Packet { at, direction: Direction::Out, content, fault: None })
            }
        }
    }
}

impl Ring {
    fn of(capacity: usize) -> Mutex<Self> {
        Mutex::new(Self { capacity, ..Self::default() })
    }

    fn push(&mut self, packet: Slot) {
        self.size += packet.size();
        self.packets.push_back(packet);
        while self.size > self.capacity
            && let Some(oldest) = self.packets.pop_front()
        {
            self.size -= oldest.size();
        }
    }
}

impl Trace {
    pub fn new(bytes: usize) -> Self {
        Self { readable: Ring::of(bytes), unreadable: Ring::of(UNREADABLE_BYTES.min(bytes)) }
    }

    pub fn sip(&self, direction: Direction, path: Path, bytes: &[u8]) {
        if is_options(bytes) {
            return;
        }
        let content = Content::Sip(path, bytes.into());
        self.keep_sip(direction, Slot::of(Timestamp::now(), direction, content, None));
    }

    pub fn sip_sent(&self, path: Path, length: usize, message: Arc<dyn ToBytes>) {
        self.keep_sip(Direction::Out, Slot::Sent { at: Timestamp::now(), path, length, message });
    }

    fn keep_sip(&self, direction: Direction, packet: Slot) {
        let mut ring = self.readable.lock();
        ring.push(packet);
        match direction {
            Direction::In => ring.traffic.received += 1,
            Direction::Out => ring.traffic.sent += 1,
        }
    }

    pub fn radio(&self, at: Timestamp, direction: Direction, radio: RadioMessage) {
        self.readable.lock().push(Slot::of(at, direction, Content::Radio(radio.into()), None));
    }

    pub fn unreadable_sip(&self, path: Path, bytes: &[u8], cause: String) {
        self.keep_unreadable(Content::Sip(path, bytes.into()), cause);
    }

    pub fn unreadable_radio(&self, system: &str, cause: String) {
        self.keep_unreadable(Content::Radio(RadioMessage::unreadable(system).into()), cause);
    }

    fn keep_unreadable(&self, content: Content, cause: String) {
        let slot = Slot::of(Timestamp::now(), Direction::In, content, Some(cause));
        self.unreadable.lock().push(slot);
    }

    /// Oldest first.
    pub fn packets(&self) -> Vec<Arc<Packet>> {
        let slots = self.readable.lock().packets.clone();
        slots.into_iter().map(Slot::into_packet).collect()
    }

    /// Newest first.
    pub fn unreadable(&self) -> Vec<Arc<Packet>> {
        self.unreadable.lock().packets.iter().rev().cloned().map(Slot::into_packet).collect()
    }

    pub fn traffic(&self) -> Traffic {
        self.readable.lock().traffic
    }
}
