//! A DMR repeater, and a master, simulated on a UDP socket.

use std::net::{SocketAddr, UdpSocket};

use iwf::Target;
use mcptt::Position;
use radio::{Coordinates, dmr::*};
use serde_json::json;

use crate::{assert_has, harness::*};

const REPEATER: u32 = 234_567_801;
const RADIO: u32 = 2_345_678;
const ALARM: &str = "alert=true group=north user=engine12 org=County Fire";

/// Rows 1 to 4 are the alarm, its acknowledgement, and an emergency call's header and terminator.
fn frame(row: usize) -> Vec<u8> {
    hex::decode(vector("dmr-bursts", row, 3)).unwrap()
}

struct DmrPeer(UdpSocket);

impl DmrPeer {
    fn new() -> Self {
        Self(udp_socket())
    }

    fn linked_to(address: SocketAddr) -> Self {
        let peer = Self::new();
        peer.0.connect(address).unwrap();
        peer
    }

    fn send(&self, bytes: impl AsRef<[u8]>) {
        self.0.send(bytes.as_ref()).unwrap();
    }

    fn receive(&self) -> Packet {
        let mut buffer = [0; 512];
        let (length, source) = self.0.recv_from(&mut buffer).unwrap();
        self.0.connect(source).unwrap();
        Packet::decode(&buffer[..length]).unwrap()
    }

    fn exchange(&self, packet: Packet) -> Packet {
        self.send(packet.encode());
        self.receive()
    }

    fn log_in(&self, passphrase: &str) -> Packet {
        let Packet::Ack(salt) = self.exchange(Packet::Login(REPEATER)) else { panic!("no salt") };
        self.exchange(Packet::Key(REPEATER, login_digest(salt, passphrase)));
        self.exchange(Packet::configuration(REPEATER, 1))
    }

    fn next_frame(&self) -> Frame {
        loop {
            match self.receive() {
                Packet::Frame(frame) => return frame,
                Packet::Ping(id) => self.send(Packet::Pong(id).encode()),
                _ => {}
            }
        }
    }

    #[track_caller]
    fn expect_acknowledgement(&self, repeater: u32, slot: Slot) {
        let Ok(Packet::Frame(expected)) = Packet::decode(&frame(2)) else { unreachable!() };
        let actual = self.next_frame();
        assert_eq!(actual, Frame { repeater, slot, stream: actual.stream, ..expected });
    }

    fn next_text(&self) -> String {
        let mut bursts =
            std::iter::repeat_with(|| Burst::decode(&self.next_frame().burst).unwrap());
        let header = bursts.find(|burst| burst.data_type == DataType::DataHeader).unwrap();
        let data: Vec<_> = bursts
            .take(usize::from(header.payload[8] & 0x7F))
            .flat_map(|burst| burst.payload)
            .collect();
        let text = &data[38..usize::from(u16::from_be_bytes([data[2], data[3]]))];
        String::from_utf16(
            &text.chunks(2).map(|unit| u16::from_le_bytes([unit[0], unit[1]])).collect::<Vec<_>>(),
        )
        .unwrap()
    }
}

fn as_master(more: &str) -> (Tocsin, SocketAddr) {
    let address = free_udp_address();
    let link = format!(
        "[[radio]]\nsystem = 'dmr'\nlink = 'homebrew-master'\nlisten = '{address}'\npassphrase = 'testpass'\nid = 9990\n{more}"
    );
    let tocsin = Tocsin::start_on(Site::new(), &link);
    tocsin.wait_link("/link/cause", "no repeater is linked");
    (tocsin, address)
}

fn with_repeater(more: &str) -> (Tocsin, DmrPeer) {
    let (tocsin, address) = as_master(more);
    let repeater = DmrPeer::linked_to(address);
    assert_eq!(repeater.log_in("testpass"), Packet::Ack(REPEATER));
    tocsin.wait_link("/detail", "1 repeater");
    (tocsin, repeater)
}

fn gps(lat: f64, lon: f64) -> Vec<u8> {
    Packet::Gps { radio: RADIO, coordinates: Coordinates::new(Position::new(lat, lon).unwrap(), 1) }
        .encode()
}

#[test]
fn on_the_direct_link_an_alarm_goes_out_with_its_position_and_every_repeat_is_acknowledged() {
    let (tocsin, address) = as_master("direct = ['127.0.0.1']");
    let repeater = DmrPeer::linked_to(address);
    assert_eq!(
        repeater.exchange(Packet::DirectHello(REPEATER, vec![b' '; 111])),
        Packet::DirectPong
    );
    repeater.send(gps(51.5074, -0.1278));

    let mut on_slot_1 = frame(1);
    on_slot_1[15] &= 0x7F;
    for (alarm, slot) in [(frame(1), Slot::Two), (on_slot_1, Slot::One)] {
        repeater.send(alarm);
        repeater.expect_acknowledgement(REPEATER, slot);
        assert_eq!(
            tocsin.site.database().run("SELECT user_name FROM alerts").unwrap(),
            ["Engine 12"]
        );
    }
    tocsin.expect(&[each(&ALL, &format!("{ALARM} at=51.507,-0.128"))]);
    assert_has!(tocsin.only_alert(), {"presses": 2, "radio": "dmr:2345678", "position_accuracy_m": 20.0});
}

#[test]
fn an_mcptt_alert_goes_out_as_an_alarm_and_a_text_and_its_echo_is_ignored() {
    let (tocsin, repeater) = with_repeater("slot = 1");
    tocsin.send(alert("medic4").at(51.5074, -0.1278));
    let alarm = repeater.next_frame();
    assert_eq!((alarm.repeater, alarm.slot, alarm.to), (REPEATER, Slot::One, Target::Talkgroup(9)));
    let meaning = Signalling::decode(&Burst::decode(&alarm.burst).unwrap());
    assert!(
        matches!(meaning, Some(Signalling::Alarm { talkgroup: 9, radio: 9990, .. })),
        "{meaning:?}"
    );
    repeater.send(Packet::Frame(alarm).encode());
    assert_eq!(repeater.next_text(), "EMERGENCY Medic 4 at 51.50740,-0.12779");
    tocsin.wait_timeline(1, "The alarm was sent to DMR talkgroup 9");

    tocsin.send(cancel("medic4"));
    assert_eq!(repeater.next_text(), "Emergency cancelled: Medic 4");
    assert_has!(tocsin.only_alert(), {"user_name": "Medic 4"});
}

#[test]
fn an_emergency_call_is_an_alarm_and_gps_after_a_login_is_discarded() {
    let (tocsin, repeater) = with_repeater("acknowledge = false");
    for datagram in [gps(10.0, 10.0), frame(3), frame(4), frame(1)] {
        repeater.send(datagram);
    }
    tocsin.expect(&[each(&ALL, ALARM)]);
    tocsin.wait_alert(1, "/presses", 2);
    assert_eq!(
        repeater.exchange(Packet::Ping(REPEATER)),
        Packet::Pong(REPEATER),
        "no acknowledgement came first"
    );
}

#[test]
fn strangers_corruption_and_floods_are_counted_and_disturb_nothing() {
    let (tocsin, repeater) = with_repeater("");
    let stranger = DmrPeer::linked_to(repeater.0.peer_addr().unwrap());
    let Packet::Ack(salt) = stranger.exchange(Packet::Login(REPEATER)) else { panic!("no salt") };
    assert_eq!(
        stranger.exchange(Packet::Key(REPEATER, login_digest(salt, "guess"))),
        Packet::Nak(REPEATER)
    );
    tocsin.wait_link("/last_fault", "wrong passphrase");
    stranger.send(frame(1));
    assert_eq!(stranger.receive(), Packet::Nak(REPEATER));
    stranger.send(Packet::DirectHello(7, vec![]).encode());
    tocsin.wait_link("/last_fault", "may not link directly");

    repeater.send(&frame(1)[..40]);
    tocsin.wait_link("/last_fault", "cut short");
    let mut corrupt = frame(1);
    corrupt[20..30].fill(0x5A);
    repeater.send(corrupt);
    assert_has!(tocsin.wait_link("/last_fault", "was corrupt"), {"faults": 5, "detail": "1 repeater"});
    assert!(tocsin.queue().is_empty());

    let call = Signalling::CallBegins { to: Target::Talkgroup(9), from: 5, is_emergency: false }
        .encode(1)
        .unwrap();
    let call = Packet::Frame(Frame {
        repeater: REPEATER,
        ..Frame::new(&call, 5, Target::Talkgroup(9), Slot::One)
    });
    let is_flood_shown = (0..500).any(|_| {
        (0..100).for_each(|_| repeater.send(call.encode()));
        repeater.exchange(Packet::Ping(REPEATER));
        tocsin.desk.get("/api/health")["radios"][0]["last_fault"]
            == "too many events; some were dropped"
    });
    assert!(is_flood_shown);
    repeater.send(frame(1));
    repeater.expect_acknowledgement(REPEATER, Slot::Two);
}

#[test]
fn as_a_peer_it_logs_in_again_after_a_refusal_and_carries_alarms_both_ways() {
    let master = DmrPeer::new();
    let link = format!(
        "[[radio]]\nsystem = 'dmr'\nlink = 'homebrew-peer'\nmaster = '{}'\npassphrase = 'testpass'\nid = 9990",
        master.0.local_addr().unwrap()
    );
    let tocsin = Tocsin::start_on(Site::new(), &link);
    tocsin.send(alert("medic4"));

    for answer in [Packet::Nak(9990), Packet::Ack(9990)] {
        assert_eq!(master.receive(), Packet::Login(9990));
        let key = std::iter::repeat_with(|| master.exchange(Packet::Ack(77)))
            .find(|packet| *packet != Packet::Login(9990));
        assert_eq!(key, Some(Packet::Key(9990, login_digest(77, "testpass"))));
        master.send(answer.encode());
    }
    assert!(matches!(master.receive(), Packet::Configuration(9990, _)));
    master.send(Packet::Ack(9990).encode());
    assert_eq!(master.next_text(), "EMERGENCY Medic 4");
    assert_has!(tocsin.wait_link("/detail", "logged in"), {"last_fault": "the master refused the passphrase"});

    master.send(frame(1));
    master.expect_acknowledgement(9990, Slot::Two);
    tocsin.desk.post("/api/alerts/2/cancel", json!({"reason": "resolved"}));
    assert_eq!(master.next_text(), "Emergency cancelled: Engine 12");
}

#[test]
fn a_stored_talkgroup_of_more_than_24_bits_is_never_aired() {
    let (mut tocsin, address) = as_master("");
    let numbers = "UPDATE groups SET talkgroups = 'dmr:23456789' WHERE name = 'Fireground North';
                   UPDATE groups SET talkgroups = 'dmr:8', allows_emergency = 1 WHERE name = 'Stores';
                   INSERT INTO members SELECT id, 'sip:engine12@users.example.org', 'always-affiliated'
                   FROM groups WHERE name = 'Stores'";
    tocsin.site.database().run(numbers).unwrap();
    tocsin.restart();
    tocsin.wait_link("/link/cause", "no repeater is linked");
    let repeater = DmrPeer::linked_to(address);
    repeater.log_in("testpass");
    for group in ["north", "stores"] {
        assert_eq!(tocsin.send(alert("medic4").to(group)), "200");
    }
    assert_eq!(repeater.next_frame().to, Target::Talkgroup(8));
    assert_says(&tocsin.desk.get("/api/health").to_string(), &["23456789 does not fit in 24 bits"]);
    assert_has!(tocsin.desk.get("/api/alerts/1")["radios"][0], {"sent": false});
}
