//! The datagrams of the Homebrew protocol and of MMDVMHost's direct link.

use iwf::Target;
use sha2::{Digest, Sha256};

use super::burst::{Burst, DataType};
use crate::coordinates::Coordinates;

const CONFIGURATION_BYTES: usize = 294;
const SLOT_2: u8 = 0x80;
const PRIVATE: u8 = 0x40;
const DATA_BURST: u8 = 0x20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    One,
    Two,
}

/// The numbers are repeater IDs, unless they are named otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Packet {
    Login(u32),
    Key(u32, [u8; 32]),
    Configuration(u32, Vec<u8>),
    Options(u32, Vec<u8>),
    Ping(u32),
    Close(u32),
    /// With the salt after a login, and otherwise the repeater.
    Ack(u32),
    Nak(u32),
    Pong(u32),
    MasterClose(u32),
    DirectHello(u32, Vec<u8>),
    DirectPong,
    Gps {
        radio: u32,
        coordinates: Coordinates,
    },
    Frame(Frame),
    /// Such as a talker alias, which means nothing here.
    Ignored,
}

/// A `DMRD` datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub sequence: u8,
    pub from: u32,
    pub to: Target,
    pub repeater: u32,
    pub slot: Slot,
    /// The low six bits of the flags: the kind of frame, and its data type or voice sequence.
    pub kind: u8,
    pub stream: u32,
    pub burst: [u8; 33],
}

impl Frame {
    pub fn new(burst: &Burst, from: u32, to: Target, slot: Slot) -> Self {
        let kind = DATA_BURST | burst.data_type as u8;
        Self { sequence: 0, from, to, repeater: 0, slot, kind, stream: 0, burst: burst.encode() }
    }

    /// Whether it is a kind of data burst that [`Burst`] reads. Voice is not.
    pub fn is_signalling(&self) -> bool {
        self.kind & 0x30 == DATA_BURST && DataType::from_code(self.kind & 0x0F).is_some()
    }
}

pub fn login_digest(salt: u32, passphrase: &str) -> [u8; 32] {
    Sha256::digest([&salt.to_be_bytes(), passphrase.as_bytes()].concat()).into()
}

impl Packet {
    pub fn decode(bytes: &[u8]) -> Result<Self, &'static str> {
        let after = |tag: &str| bytes.strip_prefix(tag.as_bytes());
        let with_id = |tag| {
            after(tag)?.split_first_chunk::<4>().map(|(id, rest)| (u32::from_be_bytes(*id), rest))
        };
        let only_id = |tag| with_id(tag).filter(|(_, rest)| rest.is_empty()).map(|(id, _)| id);

        // RPTCL begins like RPTC, so lengths tell them apart.
        let short = [
            ("RPTL", Self::Login as fn(u32) -> Self),
            ("RPTPING", Self::Ping),
            ("RPTCL", Self::Close),
            ("RPTACK", Self::Ack),
            ("MSTNAK", Self::Nak),
            ("MSTPONG", Self::Pong),
            ("MSTCL", Self::MasterClose),
        ];
        let packet = match bytes.first_chunk::<4>().ok_or("a datagram was cut short")? {
            b"DMRD" => after("DMRD").and_then(decode_frame).map(Self::Frame),
            b"DMRG" => after("DMRG").and_then(|rest| rest.try_into().ok()).map(decode_gps),
            b"DMRC" => with_id("DMRC").map(|(id, rest)| Self::DirectHello(id, rest.into())),
            b"DMRP" => Some(Self::DirectPong),
            b"DMRA" | b"DMRB" | b"RPTG" | b"RPTS" => Some(Self::Ignored),
            b"RPTK" => {
                with_id("RPTK").and_then(|(id, rest)| Some(Self::Key(id, rest.try_into().ok()?)))
            }
            b"RPTO" => with_id("RPTO").map(|(id, rest)| Self::Options(id, rest.into())),
            b"RPTC" if bytes.len() == 8 + CONFIGURATION_BYTES => {
                with_id("RPTC").map(|(id, rest)| Self::Configuration(id, rest.into()))
            }
            _ => short.iter().find_map(|(tag, packet)| only_id(tag).map(packet)),
        };
        packet.ok_or("a datagram was cut short, or is not Homebrew")
    }

    pub fn encode(&self) -> Vec<u8> {
        let tagged =
            |tag: &str, id: &u32, rest: &[u8]| [tag.as_bytes(), &id.to_be_bytes(), rest].concat();
        match self {
            Self::Login(id) => tagged("RPTL", id, &[]),
            Self::Key(id, digest) => tagged("RPTK", id, digest),
            Self::Configuration(id, text) => tagged("RPTC", id, text),
            Self::Options(id, text) => tagged("RPTO", id, text),
            Self::Ping(id) => tagged("RPTPING", id, &[]),
            Self::Close(id) => tagged("RPTCL", id, &[]),
            Self::Ack(value) => tagged("RPTACK", value, &[]),
            Self::Nak(id) => tagged("MSTNAK", id, &[]),
            Self::Pong(id) => tagged("MSTPONG", id, &[]),
            Self::MasterClose(id) => tagged("MSTCL", id, &[]),
            Self::DirectHello(id, text) => tagged("DMRC", id, text),
            Self::DirectPong => b"DMRP".into(),
            Self::Gps { radio, coordinates: Coordinates { lon, lat, error } } => {
                let bits = u64::from(*error) << 49 | u64::from(*lon) << 24 | u64::from(*lat);
                [b"DMRG", &radio.to_be_bytes()[1..], &bits.to_be_bytes()[1..]].concat()
            }
            Self::Frame(frame) => encode_frame(frame),
            Self::Ignored => Vec::new(),
        }
    }

    /// What a station says of itself on logging in: a duplex repeater with no place or frequency.
    pub fn configuration(id: u32, colour_code: u8) -> Self {
        let colour_code = format!("{colour_code:02}");
        let fields = [
            ("TOCSIN", 8),
            ("000000000", 9),
            ("000000000", 9),
            ("00", 2),
            (&colour_code, 2),
            ("00.00000", 8),
            ("000.00000", 9),
            ("000", 3),
            ("", 20),
            ("Emergency alerts", 19),
            ("3", 1),
            ("", 124),
            ("Tocsin", 40),
            ("Tocsin", 40),
        ];
        let padded = fields.map(|(text, width)| format!("{text:width$}"));
        Self::Configuration(id, padded.concat().into())
    }
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn decode_gps(bytes: [u8; 10]) -> Packet {
    let bits = number(&bytes[3..]);
    let coordinates = Coordinates {
        error: (bits >> 49) as u8 & 7,
        lon: (bits >> 24) as u32 & 0x1FF_FFFF,
        lat: bits as u32 & 0xFF_FFFF,
    };
    Packet::Gps { radio: number(&bytes[..3]) as u32, coordinates }
}

/// The last two bytes, the bit error rate and signal strength, are optional.
fn decode_frame(bytes: &[u8]) -> Option<Frame> {
    let burst = bytes.get(16..49)?.try_into().ok()?;
    let (field, flags) = (|from, to| number(&bytes[from..to]) as u32, bytes[11]);
    let target = if flags & PRIVATE == 0 { Target::Talkgroup } else { Target::Radio };
    Some(Frame {
        sequence: bytes[0],
        from: field(1, 4),
        to: target(field(4, 7)),
        repeater: field(7, 11),
        slot: if flags & SLOT_2 == 0 { Slot::One } else { Slot::Two },
        kind: flags & 0x3F,
        stream: field(12, 16),
        burst,
    })
}

fn encode_frame(
    &Frame { sequence, from, to, repeater, slot, kind, stream, ref burst }: &Frame,
) -> Vec<u8> {
    let flags =
        (u8::from(slot == Slot::Two) * SLOT_2) | (u8::from(!to.is_talkgroup()) * PRIVATE) | kind;
    let [from, to, repeater, stream] = [from, to.number(), repeater, stream].map(u32::to_be_bytes);
    [b"DMRD", &[sequence][..], &from[1..], &to[1..], &repeater, &[flags], &stream, burst, &[0, 0]]
        .concat()
}
