//! Each parser that we wrote, with its seed inputs. None may panic, and whatever is parsed must
//! survive a round trip through its writer.

use std::net::SocketAddr;

use iwf::{Directory, Rule};
use mcptt::{
    Bodies, Identity, Info, Location, Presence, Sdp, SessionExpires, floor, headers, resource_list,
};
use radio::{dmr, tetra};
use roster::{Changes, File, Kind, Options};
use trace::{Direction, Path, Subject, Trace, Transport};

use super::sip_path;

pub struct Target {
    pub name: &'static str,
    pub run: fn(&[u8]),
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 9] = [
    Target { name: "bodies", run: bodies, seeds: body_seeds },
    Target { name: "headers", run: header_values, seeds: header_seeds },
    Target { name: "floor", run: floor_control, seeds: floor_seeds },
    Target { name: "dmr", run: homebrew, seeds: homebrew_seeds },
    Target { name: "tetra", run: pei, seeds: pei_seeds },
    Target { name: "directory", run: directory, seeds: directory_seeds },
    Target { name: "criteria", run: criteria, seeds: criteria_seeds },
    Target { name: "trace", run: ladder, seeds: sip_path::seeds },
    Target { name: "sip", run: sip_path::run, seeds: sip_path::seeds },
];

pub const DIRECTORY: [&str; 3] = [
    include_str!("../directory/users.csv"),
    include_str!("../directory/groups.csv"),
    include_str!("../directory/members.csv"),
];

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().into()).collect()
}

fn bodies(input: &[u8]) {
    for kind in [
        "multipart/mixed;boundary=part",
        Info::MEDIA_TYPE,
        Location::MEDIA_TYPE,
        Presence::MEDIA_TYPE,
        Sdp::MEDIA_TYPE,
        resource_list::MEDIA_TYPE,
    ] {
        if let Ok(read) = Bodies::parse(kind, input) {
            let written = read.to_payload();
            let again = Bodies::parse(&written.content_type, written.content.as_bytes()).unwrap();
            let meaning =
                |info: Info| (info.alert, info.emergency, info.calling_user, info.request_uri);
            assert_eq!(meaning(again.info), meaning(read.info));
        }
        if let Some(Ok(sdp)) = Sdp::find(kind, input) {
            sdp.to_text(1, 1);
        }
        Presence::find(kind, input).as_ref().map(Presence::to_xml);
        resource_list::first_entry(kind, input);
    }
}

fn body_seeds() -> Vec<Vec<u8>> {
    sip_path::requests().into_iter().map(|request| request.body).collect()
}

fn header_values(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let _ = (
        headers::accepts_mcptt(&text),
        headers::tag(&text),
        headers::items(&text).count(),
        headers::warning_text(&text),
        SessionExpires::parse(&text),
    );
    assert!(!headers::warning("host", &text).contains(['\r', '\n']));
    let named = headers::addresses(&text).map(|address| mcptt::UserId::from(address).into());
    for identity in named.chain(text.parse::<Identity>()) {
        assert_eq!(identity.as_str().parse().as_ref(), Ok(&identity));
    }
}

fn header_seeds() -> Vec<Vec<u8>> {
    texts(&[
        headers::ACCEPT_CONTACT[1],
        r#""A \"<b>\"" <sip:a@[::1]:5060;gr=x>;tag=1, tel:+44"#,
        "1800;refresher=uac",
        "399 h \"149 x\"",
    ])
}

fn floor_control(input: &[u8]) {
    if let Some(packet) = floor::Packet::decode(input) {
        assert_eq!(
            floor::Packet::decode(&packet.encode(1)).map(|again| again.message.subtype()),
            Some(packet.message.subtype())
        );
    }
}

fn floor_seeds() -> Vec<Vec<u8>> {
    use floor::Message::{Deny, Release, Request};
    [Request { priority: Some(5) }, Release, Deny { cause: 1 }]
        .map(|message| floor::Packet::from(message).encode(7))
        .into()
}

fn homebrew(input: &[u8]) {
    if let Ok(dmr::Packet::Frame(frame)) = dmr::Packet::decode(input) {
        dmr::Burst::decode(&frame.burst).as_ref().and_then(dmr::Signalling::decode);
    }
}

fn homebrew_seeds() -> Vec<Vec<u8>> {
    let tables = [
        include_str!("../vectors/dmr-bursts.tsv"),
        include_str!("../vectors/dmr-hblink3-exchange.tsv"),
    ];
    tables
        .iter()
        .flat_map(|table| table.split(['\t', '\n']))
        .filter_map(|cell| hex::decode(cell).ok())
        .collect()
}

fn pei(input: &[u8]) {
    let mut reader = tetra::Reader::default();
    input.chunks(17).for_each(|chunk| drop(reader.read(chunk)));
    String::from_utf8_lossy(input).lines().for_each(|line| _ = tetra::ShortReport::decode(line));
}

fn pei_seeds() -> Vec<Vec<u8>> {
    let cells = include_str!("../vectors/tetra-pei.tsv").split(['\t', '\n']);
    cells.map(|cell| cell.replace("\\r", "\r").replace("\\n", "\n").into()).collect()
}

pub fn import(contents: &[&[u8]]) -> Option<Directory> {
    let file = |content: &&[u8]| File {
        name: "file".into(),
        content: content.to_vec(),
        legacy_encoding: None,
    };
    let files: Vec<_> = contents.iter().map(file).collect();
    Some(
        roster::import_files(&Directory::default(), &files, &Options::default(), |_, _| ())
            .result
            .ok()?
            .directory,
    )
}

fn directory(input: &[u8]) {
    let Some(directory) = import(&[input]) else { return };
    let exported = Kind::ALL.map(|kind| kind.to_csv(&directory).unwrap());
    let again = import(&exported.each_ref().map(Vec::as_slice)).unwrap();
    assert_eq!(Changes::between(&directory, &again).lines, [""; 0]);
}

fn directory_seeds() -> Vec<Vec<u8>> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write_row_matrix(0, 0, [["id", "name"], ["a", "A"]]).unwrap();
    [
        texts(&DIRECTORY),
        texts(&["Title\nid;name\na;\"'=1\n\"\"x\"\n"]),
        vec![workbook.save_to_buffer().unwrap()],
    ]
    .concat()
}

fn criteria(input: &[u8]) {
    if let Some(rule) =
        serde_json::from_slice(input).ok().and_then(|json| Rule::from_json(&json).ok())
    {
        assert_eq!(Rule::from_json(&rule.to_json()).unwrap().to_json(), rule.to_json());
    }
}

fn criteria_seeds() -> Vec<Vec<u8>> {
    texts(&[
        r#"{"all": [{"any": [{"tag": "medic"}, {"organisation": "Fire"}]}, {"within_m": 500}, {"not": {"member_of": "sip:a@b"}}]}"#,
        r#"{"nearest": {"count": 5, "of": {"area": {"type": "Polygon", "coordinates": [[[179, 1], [-179, 1], [-179, 2], [179, 1]]]}}}}"#,
    ])
}

fn ladder(input: &[u8]) {
    let (trace, end) = (Trace::new(1 << 20), SocketAddr::from(([127, 0, 0, 1], 5060)));
    trace.sip(Direction::In, Path { transport: Transport::Udp, local: end, remote: end }, input);
    let packets = Subject::Text("sip".into()).select(&trace.packets());
    assert_eq!(trace::steps(&packets, 0..1).len(), packets.len());
    trace::pcap(&packets).unwrap();
}
