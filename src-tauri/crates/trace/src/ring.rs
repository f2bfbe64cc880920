//! The newest packets that fit in a set amount of memory.

use std::{collections::VecDeque, sync::Arc};

use jiff::Timestamp;
use parking_lot::Mutex;

use crate::{Direction, Packet, Path, Radio, packet::Content, sip::is_probe};

/// Unreadable messages have room of their own, so that rubbish pushes no alert out.
const UNREADABLE_BYTES: usize = 2 << 20;

#[derive(Debug)]
pub struct Trace {
    readable: Mutex<Ring>,
    unreadable: Mutex<Ring>,
}

/// The SIP messages since the engine started, but for OPTIONS.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub received: u64,
    pub sent: u64,
}

#[derive(Debug, Default)]
struct Ring {
    packets: VecDeque<Arc<Packet>>,
    weight: usize,
    capacity: usize,
    traffic: Traffic,
}

impl Ring {
    fn of(capacity: usize) -> Mutex<Self> {
        Mutex::new(Self { capacity, ..Self::default() })
    }

    fn push(&mut self, packet: Arc<Packet>) {
        self.weight += packet.weight();
        self.packets.push_back(packet);
        while self.weight > self.capacity
            && let Some(oldest) = self.packets.pop_front()
        {
            self.weight -= oldest.weight();
        }
    }
}

impl Trace {
    pub fn new(bytes: usize) -> Self {
        Self { readable: Ring::of(bytes), unreadable: Ring::of(UNREADABLE_BYTES.min(bytes)) }
    }

    pub fn sip(&self, direction: Direction, path: Path, bytes: &[u8]) {
        if is_probe(bytes) {
            return;
        }
        let content = Content::Sip(path, bytes.into());
        let packet = Arc::new(Packet { at: Timestamp::now(), direction, content, fault: None });
        let mut ring = self.readable.lock();
        ring.push(packet);
        match direction {
            Direction::In => ring.traffic.received += 1,
            Direction::Out => ring.traffic.sent += 1,
        }
    }

    pub fn radio(&self, at: Timestamp, direction: Direction, radio: Radio) {
        let content = Content::Radio(radio.into());
        self.readable.lock().push(Arc::new(Packet { at, direction, content, fault: None }));
    }

    pub fn unreadable_sip(&self, path: Path, bytes: &[u8], cause: String) {
        self.keep_unreadable(Content::Sip(path, bytes.into()), cause);
    }

    pub fn unreadable_radio(&self, system: &str, cause: String) {
        self.keep_unreadable(Content::Radio(Radio::unreadable(system).into()), cause);
    }

    fn keep_unreadable(&self, content: Content, cause: String) {
        let (at, direction) = (Timestamp::now(), Direction::In);
        self.unreadable.lock().push(Arc::new(Packet {
            at,
            direction,
            content,
            fault: Some(cause),
        }));
    }

    /// Oldest first.
    pub fn packets(&self) -> Vec<Arc<Packet>> {
        self.readable.lock().packets.iter().cloned().collect()
    }

    /// Newest first.
    pub fn unreadable(&self) -> Vec<Arc<Packet>> {
        self.unreadable.lock().packets.iter().rev().cloned().collect()
    }

    pub fn traffic(&self) -> Traffic {
        self.readable.lock().traffic
    }
}
