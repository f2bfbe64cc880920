//! The 96 bits of a control block (CSBK) or of a call's link control.

use crc::{CRC_16_GSM, Crc};
use iwf::Target;

use super::burst::{Burst, DataType};

const ALARM: u8 = 0x27;
const ACKNOWLEDGEMENT: u8 = 0x20;
const PREAMBLE: u8 = 0x3D;
const LAST_BLOCK: u8 = 0x80;
/// In a preamble. Without it, a radio expects a control block next.
const DATA_FOLLOWS: u8 = 0x80;
const MOTOROLA: u8 = 0x10;
const CSBK_MASK: u16 = 0xA5A5;
const EMERGENCY: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    /// A Motorola convention.
    Alarm {
        sequence: u8,
        talkgroup: u32,
        radio: u32,
    },
    AlarmAcknowledgement {
        radio: u32,
        by: u32,
    },
    /// Wakes radios for the data blocks that follow.
    Preamble {
        to: Target,
        from: u32,
        blocks: u8,
    },
    CallBegins {
        to: Target,
        from: u32,
        is_emergency: bool,
    },
    CallEnds {
        to: Target,
        from: u32,
        is_emergency: bool,
    },
    UnknownCsbk {
        opcode: u8,
        feature: u8,
    },
    /// Data, or link control that is not about a call.
    Other,
}

impl Signalling {
    /// `None` if the check fails.
    pub fn decode(Burst { data_type, payload, .. }: &Burst) -> Option<Self> {
        let opcode = payload[0] & 0x3F;
        let address =
            |at: usize| u32::from_be_bytes([0, payload[at], payload[at + 1], payload[at + 2]]);
        match data_type {
            DataType::Csbk if *payload != with_crc(&payload[..10], CSBK_MASK) => None,
            DataType::Csbk => Some(match opcode {
                ALARM => {
                    Self::Alarm { sequence: payload[2], talkgroup: address(4), radio: address(7) }
                }
                ACKNOWLEDGEMENT if payload[2] & 0x3F == ALARM => {
                    Self::AlarmAcknowledgement { radio: address(4), by: address(7) }
                }
                PREAMBLE => {
                    let target =
                        if payload[2] & 0x40 == 0 { Target::Radio } else { Target::Talkgroup };
                    Self::Preamble { to: target(address(4)), from: address(7), blocks: payload[3] }
                }
                _ => Self::UnknownCsbk { opcode, feature: payload[1] },
            }),
            DataType::DataHeader | DataType::HalfRateData => Some(Self::Other),
            _ if *payload != with_parity(&payload[..9], *data_type) => None,
            _ => {
                let (from, is_emergency) = (address(6), payload[2] & EMERGENCY != 0);
                let to = match opcode {
                    0 => Target::Talkgroup(address(3)),
                    3 => Target::Radio(address(3)),
                    _ => return Some(Self::Other),
                };
                Some(match data_type {
                    DataType::VoiceHeader => Self::CallBegins { to, from, is_emergency },
                    _ => Self::CallEnds { to, from, is_emergency },
                })
            }
        }
    }

    /// `None` for what is only ever received.
    pub fn encode(self, colour_code: u8) -> Option<Burst> {
        let csbk = |head: [u8; 4], to, from| {
            (DataType::Csbk, with_crc(&addressed(&head, to, from), CSBK_MASK))
        };
        let call = |data_type, to: Target, from, is_emergency: bool| {
            let head =
                [if to.is_talkgroup() { 0 } else { 3 }, 0, u8::from(is_emergency) * EMERGENCY];
            (data_type, with_parity(&addressed(&head, to.number(), from), data_type))
        };
        let (data_type, payload) = match self {
            Self::Alarm { sequence, talkgroup, radio } => {
                csbk([LAST_BLOCK | ALARM, MOTOROLA, sequence, 0], talkgroup, radio)
            }
            Self::AlarmAcknowledgement { radio, by } => {
                csbk([LAST_BLOCK | ACKNOWLEDGEMENT, MOTOROLA, LAST_BLOCK | ALARM, 0], radio, by)
            }
            Self::Preamble { to, from, blocks } => {
                let flags = DATA_FOLLOWS | (u8::from(to.is_talkgroup()) * 0x40);
                csbk([LAST_BLOCK | PREAMBLE, 0, flags, blocks], to.number(), from)
            }
            Self::CallBegins { to, from, is_emergency } => {
                call(DataType::VoiceHeader, to, from, is_emergency)
            }
            Self::CallEnds { to, from, is_emergency } => {
                call(DataType::Terminator, to, from, is_emergency)
            }
            Self::UnknownCsbk { .. } | Self::Other => return None,
        };
        Some(Burst { colour_code, data_type, payload })
    }
}

pub(super) fn addressed(head: &[u8], to: u32, from: u32) -> Vec<u8> {
    [head, &to.to_be_bytes()[1..], &from.to_be_bytes()[1..]].concat()
}

pub(super) fn with_crc(ten_bytes: &[u8], mask: u16) -> [u8; 12] {
    const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_GSM);
    joined(ten_bytes, &(CRC.checksum(ten_bytes) ^ mask).to_be_bytes())
}

/// Reed-Solomon (12,9), with the generator x³ + 14x² + 56x + 64.
fn with_parity(nine_bytes: &[u8], data_type: DataType) -> [u8; 12] {
    let parity = nine_bytes.iter().fold([0; 3], |[high, middle, low], byte| {
        let feedback = byte ^ high;
        [middle ^ multiply(feedback, 14), low ^ multiply(feedback, 56), multiply(feedback, 64)]
    });
    let mask = if data_type == DataType::VoiceHeader { 0x96 } else { 0x99 };
    joined(nine_bytes, &parity.map(|byte| byte ^ mask))
}

/// In GF(256) over 0x11D.
fn multiply(a: u8, b: u8) -> u8 {
    (0..8)
        .rev()
        .fold(0, |product: u8, bit| (product << 1) ^ ((product >> 7) * 0x1D) ^ ((b >> bit & 1) * a))
}

fn joined(data: &[u8], check: &[u8]) -> [u8; 12] {
    std::array::from_fn(|index| {
        data.get(index).copied().unwrap_or_else(|| check[index - data.len()])
    })
}
