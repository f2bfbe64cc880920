//! Floor control messages (TS 24.380 clause 8): RTCP APP packets named `MCPT`.

use crate::identity::UserId;

const VERSION: u8 = 0x80;
const APP: u8 = 204;
const NAME: &[u8] = b"MCPT";
const WANTS_ACK: u8 = 0x10;

mod field {
    pub const PRIORITY: u8 = 0;
    pub const DURATION: u8 = 1;
    pub const REJECT_CAUSE: u8 = 2;
    pub const QUEUE_INFO: u8 = 3;
    pub const GRANTED_PARTY: u8 = 4;
    pub const PERMISSION: u8 = 5;
    pub const SEQUENCE: u8 = 8;
    pub const SOURCE: u8 = 10;
    pub const MESSAGE_TYPE: u8 = 12;
    pub const INDICATOR: u8 = 13;
    /// From this ID on, the length has two bytes.
    pub const FIRST_LONG: u8 = 192;
}

/// The bits of the floor indicator.
pub mod indicator {
    pub const NORMAL: u16 = 0x8000;
    pub const EMERGENCY: u16 = 0x1000;
    pub const IMMINENT_PERIL: u16 = 0x0800;
    pub const QUEUEING: u16 = 0x0400;
}

/// The reject causes of Deny and of Revoke.
pub mod cause {
    pub const ANOTHER_TALKS: u16 = 1;
    pub const ALONE: u16 = 3;
    pub const QUEUE_FULL: u16 = 7;
    pub const OTHER: u16 = 255;

    pub const TOO_LONG: u16 = 2;
    pub const PRE_EMPTED: u16 = 4;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Request { priority: Option<u8> },
    Granted { duration_s: u16, priority: u8 },
    Taken { by: Option<UserId>, sequence: u16 },
    Deny { cause: u16 },
    Release,
    Idle { sequence: u16 },
    Revoke { cause: u16 },
    QueuePositionRequest,
    QueuePosition { position: u8, priority: u8 },
    Ack { subtype: u8, source: Source },
}

/// Who sends an Ack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Participant = 0,
    ControllingFunction = 2,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub message: Message,
    pub indicator: Option<u16>,
    pub wants_ack: bool,
}

impl From<Message> for Packet {
    fn from(message: Message) -> Self {
        Self { message, indicator: None, wants_ack: false }
    }
}

impl Message {
    pub fn subtype(&self) -> u8 {
        match self {
            Self::Request { .. } => 0,
            Self::Granted { .. } => 1,
            Self::Taken { .. } => 2,
            Self::Deny { .. } => 3,
            Self::Release => 4,
            Self::Idle { .. } => 5,
            Self::Revoke { .. } => 6,
            Self::QueuePositionRequest => 8,
            Self::QueuePosition { .. } => 9,
            Self::Ack { .. } => 10,
        }
    }
}

impl Packet {
    /// The first floor message in a datagram, which may hold other RTCP too.
    pub fn decode(mut datagram: &[u8]) -> Option<Self> {
        while let [first, packet_type, high, low, ..] = *datagram {
            let length = (usize::from(u16::from_be_bytes([high, low])) + 1) * 4;
            let (packet, rest) =
                datagram.split_at_checked(length).filter(|_| first & 0xC0 == VERSION)?;
            if packet_type == APP && packet.get(8..12) == Some(NAME) {
                return Self::read(first & 0x1F, &Fields(&packet[12..]));
            }
            datagram = rest;
        }
        None
    }

    fn read(subtype: u8, fields: &Fields<'_>) -> Option<Self> {
        let number = |id| fields.number(id).unwrap_or_default();
        let high_byte = |id| fields.get(id)?.first().copied();
        let user = |id| str::from_utf8(fields.get(id)?).ok()?.parse().ok();
        let message = match subtype & !WANTS_ACK {
            0 => Message::Request { priority: high_byte(field::PRIORITY) },
            1 => Message::Granted {
                duration_s: number(field::DURATION),
                priority: high_byte(field::PRIORITY).unwrap_or_default(),
            },
            2 => {
                Message::Taken { by: user(field::GRANTED_PARTY), sequence: number(field::SEQUENCE) }
            }
            3 => Message::Deny { cause: number(field::REJECT_CAUSE) },
            4 => Message::Release,
            5 => Message::Idle { sequence: number(field::SEQUENCE) },
            6 => Message::Revoke { cause: number(field::REJECT_CAUSE) },
            8 => Message::QueuePositionRequest,
            9 => {
                let [position, priority] = number(field::QUEUE_INFO).to_be_bytes();
                Message::QueuePosition { position, priority }
            }
            10 => Message::Ack {
                subtype: high_byte(field::MESSAGE_TYPE).unwrap_or_default(),
                source: match number(field::SOURCE) {
                    0 => Source::Participant,
                    _ => Source::ControllingFunction,
                },
            },
            _ => return None,
        };
        let (indicator, wants_ack) = (fields.number(field::INDICATOR), subtype & WANTS_ACK != 0);
        Some(Self { message, indicator, wants_ack })
    }

    pub fn encode(&self, ssrc: u32) -> Vec<u8> {
        let subtype = self.message.subtype() | (u8::from(self.wants_ack) * WANTS_ACK);
        let mut packet = [&[VERSION | subtype, APP, 0, 0], &ssrc.to_be_bytes(), NAME].concat();
        // A value that is too long for its field is left out.
        let mut put = |id: u8, value: &[u8]| {
            if let Ok(length) = u8::try_from(value.len()) {
                packet.extend([id, length].iter().chain(value));
                packet.resize(packet.len().next_multiple_of(4), 0);
            }
        };
        match &self.message {
            Message::Request { priority: Some(priority) } => put(field::PRIORITY, &[*priority, 0]),
            Message::Granted { duration_s, priority } => {
                put(field::DURATION, &duration_s.to_be_bytes());
                put(field::PRIORITY, &[*priority, 0]);
            }
            Message::Taken { by, sequence } => {
                by.iter().for_each(|user| put(field::GRANTED_PARTY, user.as_str().as_bytes()));
                put(field::PERMISSION, &[0, 1]);
                put(field::SEQUENCE, &sequence.to_be_bytes());
            }
            Message::Deny { cause } | Message::Revoke { cause } => {
                put(field::REJECT_CAUSE, &cause.to_be_bytes())
            }
            Message::Idle { sequence } => put(field::SEQUENCE, &sequence.to_be_bytes()),
            Message::QueuePosition { position, priority } => {
                put(field::QUEUE_INFO, &[*position, *priority])
            }
            Message::Ack { subtype, source } => {
                put(field::SOURCE, &[0, *source as u8]);
                put(field::MESSAGE_TYPE, &[*subtype, 0]);
            }
            Message::Request { .. } | Message::Release | Message::QueuePositionRequest => {}
        }
        self.indicator.iter().for_each(|bits| put(field::INDICATOR, &bits.to_be_bytes()));
        let words = (packet.len() / 4 - 1) as u16;
        packet[2..4].copy_from_slice(&words.to_be_bytes());
        packet
    }
}

struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn get(&self, wanted: u8) -> Option<&[u8]> {
        let mut rest = self.0;
        loop {
            let (id, head, length) = match *rest {
                [id @ field::FIRST_LONG..=u8::MAX, high, low, ..] => {
                    (id, 3, u16::from_be_bytes([high, low]))
                }
                [id, length, ..] => (id, 2, length.into()),
                _ => return None,
            };
            let end = head + usize::from(length);
            if id == wanted {
                return rest.get(head..end);
            }
            rest = rest.get(end.next_multiple_of(4)..)?;
        }
    }

    fn number(&self, id: u8) -> Option<u16> {
        self.get(id)?.first_chunk().copied().map(u16::from_be_bytes)
    }
}
