//! The frames in `tests/vectors` decode and encode exactly, and so does anything generated.

use iwf::Target;
use proptest::{prelude::*, sample::subsequence, test_runner::RngSeed};
use tocsin_radio::{Coordinates, dmr::*, tetra::*};

const RADIO: u32 = 2_345_678;

fn vectors(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(format!(
        "{}/../../../tests/vectors/{name}.tsv",
        env!("CARGO_MANIFEST_DIR")
    ));
    text.unwrap().lines().skip(1).map(|line| line.split('\t').map(Into::into).collect()).collect()
}

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap()
}

#[test]
fn dmr_bursts() {
    let (to, from) = (Target::Talkgroup(9), RADIO);
    let meanings = [
        Signalling::Alarm { sequence: 1, talkgroup: 9, radio: RADIO },
        Signalling::AlarmAcknowledgement { radio: RADIO, by: 9990 },
        Signalling::CallBegins { to, from, is_emergency: true },
        Signalling::CallEnds { to, from, is_emergency: true },
    ];
    let rows = vectors("dmr-bursts");
    assert_eq!(rows.len(), meanings.len());
    for (row, meaning) in rows.iter().zip(meanings) {
        let burst = meaning.encode(1).unwrap();
        assert_eq!(
            (burst.payload.to_vec(), burst.encode().to_vec()),
            (bytes(&row[1]), bytes(&row[2])),
            "{}",
            row[0]
        );

        let Ok(Packet::Frame(frame)) = Packet::decode(&bytes(&row[3])) else {
            panic!("{}", row[0])
        };
        assert_eq!(Burst::decode(&frame.burst), Some(burst));
        assert_eq!(Signalling::decode(&burst), Some(meaning));
        let rebuilt = Frame {
            repeater: 234_567_801,
            stream: 0x1122_3344,
            ..Frame::new(&burst, frame.from, frame.to, Slot::Two)
        };
        assert_eq!(Packet::Frame(rebuilt).encode(), bytes(&row[3]));
        assert_eq!(Packet::decode(&bytes(&row[3])[..53]), Ok(Packet::Frame(frame)));
    }
}

/// The CRC-32 is the one that ok-dmrlib computes for this text.
#[test]
fn a_text_is_announced_as_data_and_ends_in_its_crc() {
    let bursts =
        text_bursts("EMERGENCY Car 1 at 51.50740,-0.12780", Target::Talkgroup(9), 9990, 1, 1);
    assert_eq!(bursts[0].payload[..10], bytes("bd00c00e000009002706"));
    assert_eq!(bursts.last().unwrap().payload[8..], bytes("91d03c07"));
}

#[test]
fn an_exchange_with_hblink3() {
    let mut salt = 0;
    for row in vectors("dmr-hblink3-exchange") {
        let packet = Packet::decode(&bytes(&row[2])).unwrap();
        assert_eq!(packet.encode(), bytes(&row[2]));
        match packet {
            Packet::Ack(value) => salt = value,
            Packet::Key(_, digest) => {
                assert_eq!(digest == login_digest(salt, "testpass"), row[0] != "wrong-password")
            }
            _ => {}
        }
    }
    assert_eq!(Packet::configuration(1, 1).encode().len(), 302);
}

#[test]
fn tetra_indications() {
    let lines =
        |row: &Vec<String>| Reader::default().read(row[1].replace(r"\r\n", "\r\n").as_bytes());
    let [status, emergency, periodic, call] =
        vectors("tetra-pei").iter().flat_map(lines).collect::<Vec<_>>().try_into().unwrap();
    assert_eq!(status, Line::Status { from: RADIO, to: 9990, value: 0 });
    assert_eq!(call, Line::Call { from: RADIO, to: Some(1000), is_emergency: true });
    for (line, meaning) in
        [(emergency, "51.5074 -0.1278 true"), (periodic, "-33.8688 151.2093 false")]
    {
        let Line::Data(ShortData { hex, .. }) = line else { panic!("{line:?}") };
        let report = ShortReport::decode(&hex).unwrap();
        let position = report.coordinates.fix().unwrap().position;
        assert_eq!(
            format!("{:.4} {:.4} {}", position.lat(), position.lon(), report.is_emergency()),
            meaning
        );
        assert_eq!(report.encode(), hex);
    }
}

#[test]
fn tetra_long_identities_and_commands() {
    let long = b"+CTSDSR: 13,02340000102345678,1,02340000100001000,1,16,1\r\nFE00\r\n";
    assert_eq!(
        Reader::default().read(long),
        [Line::Status { from: RADIO, to: 1000, value: 0xFE00 }]
    );
    assert_eq!(
        Outgoing::Text { to: 1000, reference: 7, text: "é\u{1A}€".into() }.commands(),
        ["AT+CTSDS=12,0\r", "AT+CMGS=1000,56\r\n82000701E91A3F\x1A"]
    );
}

fn signalling() -> impl Strategy<Value = Signalling> {
    (0..5, any::<u8>(), 0..1_u32 << 24, 0..1_u32 << 24, any::<[bool; 2]>()).prop_map(
        |(kind, byte, number, from, [group, is_emergency])| {
            let to = if group { Target::Talkgroup(number) } else { Target::Radio(number) };
            match kind {
                0 => Signalling::Alarm { sequence: byte, talkgroup: number, radio: from },
                1 => Signalling::AlarmAcknowledgement { radio: number, by: from },
                2 => Signalling::Preamble { to, from, blocks: byte },
                3 => Signalling::CallBegins { to, from, is_emergency },
                _ => Signalling::CallEnds { to, from, is_emergency },
            }
        },
    )
}

fn coordinates() -> impl Strategy<Value = Coordinates> {
    (0..1_u32 << 25, 0..1_u32 << 24, 0..8_u8).prop_map(|(lon, lat, error)| Coordinates {
        lon,
        lat,
        error,
    })
}

fn received(signalling: Signalling, errors: &[usize]) -> Option<Signalling> {
    let mut bytes = signalling.encode(1).unwrap().encode();
    errors.iter().for_each(|bit| bytes[bit / 8] ^= 0x80 >> (bit % 8));
    Signalling::decode(&Burst::decode(&bytes)?)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 1000, ..ProptestConfig::default() })]

    #[test]
    fn three_bit_errors_anywhere_are_corrected(sent in signalling(), errors in subsequence((0..264).collect::<Vec<_>>(), 0..=3)) {
        prop_assert_eq!(received(sent, &errors), Some(sent));
    }

    #[test]
    fn many_bit_errors_never_change_the_meaning(sent in signalling(), errors in subsequence((0..98).chain(166..264).collect::<Vec<_>>(), 4..60)) {
        prop_assert!(received(sent, &errors).is_none_or(|meaning| meaning == sent));
    }

    #[test]
    fn a_text_is_whole_blocks_that_its_header_counts(text in "\\PC{0,60}") {
        let bursts = text_bursts(&text, Target::Talkgroup(9), 9990, 3, 1);
        let header = bursts.iter().position(|burst| burst.data_type == DataType::DataHeader).unwrap();
        let data: Vec<u8> = bursts[header + 1..].iter().flat_map(|burst| burst.payload).collect();
        let (blocks, padding) = (bursts[header].payload[8] & 0x7F, bursts[header].payload[1] & 0x0F);
        prop_assert_eq!(usize::from(blocks) * 12, data.len());

        let packet = &data[..data.len() - 4 - usize::from(padding)];
        prop_assert_eq!(usize::from(u16::from_be_bytes([packet[2], packet[3]])), packet.len());
        prop_assert_eq!(&packet[12..24], [12, 0, 0x27, 0x06, 225, 0, 0, 9, 0x0F, 0xA7, 0x0F, 0xA7]);
        prop_assert_eq!(packet[..20].chunks(2).map(|w| u32::from(w[0]) << 8 | u32::from(w[1])).sum::<u32>() % 0xFFFF, 0);
        let units: Vec<_> = packet[34..].chunks(2).map(|unit| u16::from_le_bytes([unit[0], unit[1]])).collect();
        prop_assert_eq!(String::from_utf16(&units).unwrap(), format!("\r\n{text}"));
    }

    #[test]
    fn positions_survive_both_links(coordinates in coordinates(), radio in 0..1_u32 << 24, reason: Option<u8>) {
        let packet = Packet::Gps { radio, coordinates };
        prop_assert_eq!(Packet::decode(&packet.encode()), Ok(packet));
        let report = ShortReport { age: 1, coordinates, speed: 100, direction: 9, reason };
        prop_assert_eq!(ShortReport::decode(&report.encode()), Some(report));
        prop_assert_eq!(Coordinates::new(coordinates.fix().unwrap().position, coordinates.error), coordinates);
    }

    #[test]
    fn a_datagram_that_is_cut_short_is_no_frame(tag in "DMRD|DMRG|RPTK|RPTC|MST", rest in prop::collection::vec(any::<u8>(), 0..49)) {
        let packet = Packet::decode(&[tag.as_bytes(), &rest].concat());
        prop_assert!(!matches!(packet, Ok(Packet::Frame(_) | Packet::Configuration(..))));
    }

    #[test]
    fn noise_and_splits_hide_no_emergency(noise: Vec<u8>, piece in 1..40_usize) {
        let stream = [&noise[..], b"\r\n+CTSDSR: 12,1,0,2,0,84\r\n0A\r\n+CTSDSR: 13,7,0,9,0,16\r\n0000\r\n"].concat();
        let mut reader = Reader::default();
        let lines: Vec<_> = stream.chunks(piece).flat_map(|bytes| reader.read(bytes)).collect();
        prop_assert_eq!(lines.last(), Some(&Line::Status { from: 7, to: 9, value: 0 }));
    }
}
