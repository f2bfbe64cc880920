//! A text message in one maker's format: UDP in IPv4, in unconfirmed half-rate blocks.

use crc::{Algorithm, CRC_32_CKSUM, Crc};
use iwf::Target;

use super::{
    burst::{Burst, DataType},
    payload::{Signalling, addressed, with_crc},
};

const PORT: u16 = 4007;
const BLOCK_BYTES: usize = 12;
const HEADER_MASK: u16 = 0xCCCC;
const PREAMBLES: u8 = 4;
const MAX_UTF16_UNITS: usize = 138;

static CRC: Crc<u32> = Crc::<u32>::new(&Algorithm { xorout: 0, ..CRC_32_CKSUM });

/// The preambles, the data header and the blocks.
pub fn text_bursts(text: &str, to: Target, from: u32, sequence: u8, colour_code: u8) -> Vec<Burst> {
    let mut data = packet(text, to, from, sequence);
    let padding = (data.len() + 4).next_multiple_of(BLOCK_BYTES) - 4 - data.len();
    data.resize(data.len() + padding, 0);
    let swapped: Vec<u8> = data.chunks(2).flat_map(|pair| pair.iter().rev().copied()).collect();
    data.extend(CRC.checksum(&swapped).to_le_bytes());

    let (blocks, _) = data.as_chunks::<BLOCK_BYTES>();
    let (count, padding) = (blocks.len() as u8, padding as u8);
    let head =
        [(u8::from(to.is_talkgroup()) * 0x80) | (padding & 0x10) | 2, 0x40 | (padding & 0x0F)];
    let header = with_crc(
        &[addressed(&head, to.number(), from), vec![0x80 | count, 0]].concat(),
        HEADER_MASK,
    );

    let preamble =
        |left| Signalling::Preamble { to, from, blocks: left + count }.encode(colour_code);
    let burst = |data_type, payload| Burst { colour_code, data_type, payload };
    ((1..=PREAMBLES).rev().filter_map(preamble))
        .chain([burst(DataType::DataHeader, header)])
        .chain(blocks.iter().map(|&block| burst(DataType::HalfRateData, block)))
        .collect()
}

fn packet(text: &str, to: Target, from: u32, sequence: u8) -> Vec<u8> {
    let units = "\r\n".encode_utf16().chain(text.encode_utf16().take(MAX_UTF16_UNITS));
    let content: Vec<u8> = [0xA0, 0, 0x80 | (sequence % 32), 4]
        .into_iter()
        .chain(units.flat_map(u16::to_le_bytes))
        .collect();
    let word = |value: usize| (value as u16).to_be_bytes();
    let address = |network: u32, number: u32| (network << 24 | (number & 0xFF_FFFF)).to_be_bytes();
    let addresses =
        [address(12, from), address(if to.is_talkgroup() { 225 } else { 12 }, to.number())]
            .concat();

    let udp_length = 8 + 2 + content.len();
    let port = PORT.to_be_bytes();
    let mut udp =
        [&port[..], &port, &word(udp_length), &[0, 0], &word(content.len()), &content].concat();
    let sum = checksum(&[&addresses[..], &[0, 17], &word(udp_length), &udp].concat());
    udp[6..8].copy_from_slice(&sum);

    let mut ip =
        [&[0x45, 0][..], &word(20 + udp_length), &[0, sequence, 0, 0, 64, 17, 0, 0], &addresses]
            .concat();
    let sum = checksum(&ip);
    ip[10..12].copy_from_slice(&sum);
    [ip, udp].concat()
}

/// RFC 1071, over an even number of bytes.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let sum: u32 =
        bytes.as_chunks::<2>().0.iter().map(|&pair| u32::from(u16::from_be_bytes(pair))).sum();
    (!((sum % 0xFFFF) as u16)).to_be_bytes()
}
