//! Packets as a file for Wireshark. Its "exported PDU" link type holds whole messages with their
//! addresses, so no IP or TCP header is made up, and what went over TLS can be read.

use std::{error::Error, net::IpAddr, sync::Arc, time::SystemTime};

use pcap_file::{
    DataLink,
    pcap::{PcapHeader, PcapPacket, PcapWriter},
};

use crate::{
    ladder::radio_fields,
    packet::{Content, Direction, Packet, Transport},
};

const END: u16 = 0;
const DISSECTOR: u16 = 12;
/// A destination's tag is its source's plus one.
const IPV4_SOURCE: u16 = 20;
const IPV6_SOURCE: u16 = 22;
const PORT_TYPE: u16 = 24;
const SOURCE_PORT: u16 = 25;
const LARGEST_RECORD: u32 = 1 << 18;

pub fn pcap(packets: &[Arc<Packet>]) -> Result<Vec<u8>, Box<dyn Error + Send + Sync>> {
    let header = PcapHeader {
        datalink: DataLink::WIRESHARK_UPPER_PDU,
        snaplen: LARGEST_RECORD,
        ..PcapHeader::default()
    };
    let mut file = PcapWriter::with_header(Vec::new(), header)?;
    for packet in packets {
        let at = SystemTime::from(packet.at).duration_since(SystemTime::UNIX_EPOCH);
        let record = record(packet);
        file.write_packet(&PcapPacket::new(at.unwrap_or_default(), record.len() as u32, &record)?)?;
    }
    Ok(file.into_inner())
}

fn record(packet: &Packet) -> Vec<u8> {
    let mut record = Vec::new();
    let mut tag = |kind: u16, value: &[u8]| {
        record.extend([kind, value.len() as u16].map(u16::to_be_bytes).as_flattened());
        record.extend(value);
    };
    let content = match &packet.content {
        Content::Sip(path, bytes) => {
            tag(DISSECTOR, b"sip\0");
            tag(PORT_TYPE, &[0, 0, 0, if path.transport == Transport::Udp { 3 } else { 2 }]);
            let ends = match packet.direction {
                Direction::In => [path.remote, path.local],
                Direction::Out => [path.local, path.remote],
            };
            for (end, offset) in ends.into_iter().zip(0..) {
                match end.ip() {
                    IpAddr::V4(ip) => tag(IPV4_SOURCE + offset, &ip.octets()),
                    IpAddr::V6(ip) => tag(IPV6_SOURCE + offset, &ip.octets()),
                }
                tag(SOURCE_PORT + offset, &u32::from(end.port()).to_be_bytes());
            }
            bytes.to_vec()
        }
        Content::Radio(radio) => {
            tag(DISSECTOR, b"data-text-lines\0");
            let way = if packet.direction == Direction::In { "from" } else { "to" };
            let title = format!("{} {way} {} {}\n", radio.title, radio.system, radio.party);
            let line = |(name, value)| format!("{name}: {value}\n");
            (title + &radio_fields(radio).into_iter().map(line).collect::<String>()).into()
        }
    };
    tag(END, &[]);
    [record, content].concat()
}
