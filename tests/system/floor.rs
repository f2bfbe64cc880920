//! Floor control and the relay of voice, between real UDP sockets.

use std::{fs, net::UdpSocket, process::Command, sync::Arc};

use mcptt::{
    Ports, Sdp,
    floor::{Message, Packet},
};
use serde_json::json;

use crate::{assert_has, harness::*};

/// A phone, and Tocsin's ports in its call.
struct Party(Arc<Phone>, Ports);

fn rtp(payload_type: u8, words: &str) -> Vec<u8> {
    [&[0x80, 0x80 | payload_type, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3], words.as_bytes()].concat()
}

impl Party {
    fn join(tocsin: &Tocsin, name: &str, payload_type: u8, options: &'static str) -> Self {
        let phone = tocsin.core.phone(name);
        (*phone.payload_type.lock(), *phone.floor_options.lock()) = (payload_type, options);
        let reply = tocsin.invite(name, &phone.invite(CONTROLLING, from(name).chat()));
        Self(phone, ports_in(&Sdp::parse(&reply.body).unwrap()))
    }

    fn send(&self, packet: impl Into<Packet>) {
        self.0.floor.send_to(&packet.into().encode(7), self.1.floor).unwrap();
    }

    fn request(&self) {
        self.send(Message::Request { priority: None });
    }

    fn say(&self, words: &str) {
        self.0.voice.send_to(&rtp(*self.0.payload_type.lock(), words), self.1.speech).unwrap();
    }

    /// The next packet must be this one, unchanged but for the payload type.
    #[track_caller]
    fn hears(&self, words: &str) {
        assert_eq!(next_datagram(&self.0.voice), rtp(*self.0.payload_type.lock(), words));
    }

    #[track_caller]
    fn expect(&self, messages: &[&str]) {
        self.0.expect_floor(messages);
    }
}

fn join_three(tocsin: &Tocsin, options: &'static str) -> [Party; 3] {
    let parties = [("medic9", 96), ("medic4", 97), ("chief", 104)]
        .map(|(name, number)| Party::join(tocsin, name, number, options));
    parties.iter().for_each(|party| party.expect(&["idle"]));
    parties
}

#[test]
fn an_emergency_takes_the_floor_from_a_normal_talker_and_only_the_holder_is_heard() {
    let tocsin = Tocsin::start();
    let [talker, medic, chief] = join_three(&tocsin, "mc_priority=5");
    let stranger = udp_socket();
    talker.say("before asking");
    // The floor has a socket of its own, so this must not overtake that packet.
    until("the packet to be dropped", || is_drained(talker.1.speech.port()));
    talker.request();
    talker.expect(&["granted"]);
    medic.request();
    medic.expect(&["taken medic9", "deny 1"]);
    medic.say("without the floor");
    stranger.send_to(&rtp(96, "from nowhere"), talker.1.speech).unwrap();
    talker.0.voice.send_to(&rtp(8, "in another codec"), talker.1.speech).unwrap();
    talker.say("routine");
    [&medic, &chief].iter().for_each(|listener| listener.hears("routine"));

    *medic.0.floor_options.lock() = "mc_implicit_request";
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    medic.expect(&["taken medic9 emergency", "granted emergency"]);
    talker.expect(&["granted emergency", "revoke 4 emergency", "taken medic4 emergency"]);
    chief.expect(&["taken medic9", "taken medic9 emergency", "taken medic4 emergency"]);
    talker.say("after the revoke");
    medic.say("mayday");
    [&talker, &chief].iter().for_each(|listener| listener.hears("mayday"));
    tocsin.wait_emergency(1, "/call/talker/name", "Medic 4");

    // 10.1.1.4.7
    tocsin.take(3);
    assert_eq!(tocsin.reinvite(from("chief").ending_emergency()), "403 emergency=true");
    medic.send(Message::Release);
    chief.expect(&["idle emergency"]);
    tocsin.end_emergency(1, false);
    chief.expect(&["idle"]);

    // Any other relayed packet would come before this.
    chief.request();
    chief.expect(&["granted"]);
    chief.say("all clear");
    [&talker, &medic].iter().for_each(|listener| listener.hears("all clear"));
    for socket in [&chief.0.voice, &stranger] {
        socket.set_nonblocking(true).unwrap();
        assert!(socket.recv(&mut [0]).is_err());
    }
}

/// Whether the socket on this port has read all that was sent to it.
fn is_drained(port: u16) -> bool {
    let sockets = fs::read_to_string("/proc/net/udp").unwrap_or_default();
    let mut own = sockets.lines().filter(|line| line.contains(&format!(":{port:04X} 0")));
    own.all(|line| line.contains(" 00000000:00000000 "))
}

#[test]
fn the_queue_goes_by_priority_and_the_floor_passes_on_release_and_on_leaving() {
    let tocsin = Tocsin::start();
    let [first, low, high] = join_three(&tocsin, "mc_queueing;mc_priority=5");
    first.request();
    first.expect(&["granted"]);
    low.send(Message::Request { priority: Some(1) });
    low.expect(&["taken medic9", "queued 1"]);
    high.send(Message::Request { priority: Some(200) });
    high.expect(&["taken medic9", "queued 1"]);
    low.send(Message::QueuePositionRequest);
    low.expect(&["queued 2"]);

    first.send(Packet { wants_ack: true, ..Message::Release.into() });
    first.expect(&["ack 4", "taken chief"]);
    high.expect(&["granted"]);
    tocsin.hang_up("chief");
    low.expect(&["taken chief", "granted"]);
}

#[test]
fn a_talker_is_denied_when_alone_and_revoked_when_the_time_is_up() {
    let tocsin = Tocsin::start_on(Site::new(), "[media]\ntalk_limit_s = 1");
    let talker = Party::join(&tocsin, "medic4", 96, "mc_implicit_request");
    talker.expect(&["idle", "deny 3"]);
    Party::join(&tocsin, "chief", 96, "mc_priority=5").expect(&["idle"]);
    talker.0.floor.send_to(b"\x80\xcc\xff\xffMCPT", talker.1.floor).unwrap();
    talker.request();
    talker.expect(&["granted", "revoke 2", "idle"]);
}

#[test]
fn with_no_port_left_a_call_is_refused_and_an_emergency_takes_a_normal_calls_place() {
    // Below the ephemeral ports, and apart from the default range.
    let first = (23_000..30_000)
        .step_by(4)
        .find(|&port| (0..4).all(|n| UdpSocket::bind(("127.0.0.1", port + n)).is_ok()))
        .unwrap();
    let tocsin =
        Tocsin::start_on(Site::new(), &format!("[media]\nports = [{first}, {}]", first + 3))
            .with_chat(&["medic9"]);
    let no_port = warning(503, "no media port is free");
    assert_eq!(tocsin.call(from("medic4").with_user("chief")), no_port);

    assert_eq!(tocsin.call(from("medic4").with_user("chief").in_emergency()), "200");
    tocsin.expect(&[
        each(&["medic9"], "BYE"),
        each(&["chief"], "INVITE 15 alert=false emergency=true user=medic4"),
    ]);
    assert_eq!(tocsin.call(from("medic9").in_emergency()), no_port);
    assert_has!(tocsin.only_alert(), {"refusal": "the emergency call failed: no media port is free"});

    tocsin.hang_up("medic4");
    assert_eq!(Party::join(&tocsin, "medic9", 96, "mc_priority=5").1.speech.port(), first);
}

#[test]
fn a_radio_talks_and_listens_in_a_group_of_ours() {
    let car = Car::start("");
    let (medic, gateway) = (Party::join(&car.tocsin, "medic4", 104, "mc_priority=5"), udp_socket());
    car.send("call", json!({"talkgroup": 101, "media": gateway.local_addr().unwrap()}));
    assert_has!(car.gateway.client.events(GATEWAY_PATH).next().unwrap(), {"type": "call", "media": medic.1.speech});
    car.send("talk", json!({}));
    car.gateway.expect(&[
        "radio 1001: call medic4",
        "radio 1001: call accepted",
        "radio 1001: floor granted",
    ]);
    medic.expect(&["idle", "taken car1"]);
    gateway.send_to(&rtp(96, "from the radio"), medic.1.speech).unwrap();
    medic.hears("from the radio");

    car.send("stop-talking", json!({}));
    medic.expect(&["idle"]);
    medic.request();
    medic.expect(&["granted"]);
    medic.say("to the radio");
    assert_eq!(next_datagram(&gateway), rtp(96, "to the radio"));
    car.send("talk", json!({}));
    car.gateway.expect(&[
        "radio 1001: floor idle",
        "radio 1001: floor taken medic4",
        "radio 1001: floor denied",
    ]);
}

/// Car 1 is in a call whose floor another system controls.
fn with_their_server() -> (Car, Party, UdpSocket) {
    let (car, gateway) = (Car::start(""), udp_socket());
    let server = car.tocsin.core.phone("central");
    *server.payload_type.lock() = 99;
    car.send("call", json!({"talkgroup": 102, "media": gateway.local_addr().unwrap()}));
    let [invite] = car.tocsin.take(1).try_into().unwrap();
    car.gateway.expect(&["radio 1001: call car1", "radio 1001: call accepted"]);
    let ports = ports_in(
        &Sdp::find(&invite.header("Content-Type").concat(), &invite.body).unwrap().unwrap(),
    );
    (car, Party(server, ports), gateway)
}

#[test]
fn we_are_the_radios_floor_participant_in_another_systems_group() {
    let (car, server, gateway) = with_their_server();
    car.send("talk", json!({}));
    server.expect(&["request", "request"]);
    server.send(Packet {
        wants_ack: true,
        ..Message::Granted { duration_s: 30, priority: 0 }.into()
    });
    while server.0.floor_message() != "ack 1" {}
    car.gateway.expect(&["radio 1001: floor granted"]);
    gateway.send_to(&rtp(96, "from the radio"), server.1.speech).unwrap();
    server.hears("from the radio");

    server.send(Message::Revoke { cause: 4 });
    server.expect(&["release"]);
    server.send(Message::Taken { by: Some(user("sergeant")), sequence: 1 });
    car.gateway.expect(&[
        "radio 1001: floor revoked",
        "radio 1001: floor idle",
        "radio 1001: floor taken sergeant",
    ]);
    server.say("to the radio");
    assert_eq!(next_datagram(&gateway), rtp(96, "to the radio"));
}

#[test]
fn tshark_decodes_every_kind_of_floor_message_that_we_send() {
    let tocsin = Tocsin::start();
    let [talker, medic, chief] = join_three(&tocsin, "mc_queueing;mc_priority=5");
    let cadet = Party::join(&tocsin, "cadet", 96, "mc_priority=1");
    talker.request();
    talker.expect(&["granted"]);
    cadet.request();
    cadet.expect(&["idle", "taken medic9", "deny 1"]);
    medic.send(Packet { wants_ack: true, ..Message::Request { priority: Some(3) }.into() });
    medic.expect(&["taken medic9", "ack 0", "queued 1"]);
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    talker.expect(&["revoke 4 emergency"]);
    chief.expect(&["taken medic9", "taken medic4 emergency"]);
    let (car, server, _gateway) = with_their_server();
    car.send("talk", json!({}));
    server.expect(&["request"]);
    car.send("stop-talking", json!({}));
    while server.0.floor_message() != "release" {}

    let heard =
        [talker, medic, chief, cadet, server].map(|party| party.0.heard.lock().clone()).concat();
    let dump: String = heard
        .iter()
        .map(|packet| {
            format!(
                "0000 {}\n",
                packet.iter().map(|byte| format!("{byte:02x} ")).collect::<String>()
            )
        })
        .collect();
    let (dump, capture) =
        (tocsin.site.write("floor.txt", dump), tocsin.site.path().join("floor.pcap"));
    assert!(
        Command::new("text2pcap")
            .args(["-q", "-u", "9,9"])
            .args([&dump, &capture])
            .output()
            .unwrap()
            .status
            .success()
    );
    let fields = [
        "priority",
        "duration",
        "rej_cause.floor_deny",
        "rej_cause.floor_revoke",
        "queue_pos_inf",
        "granted_partys_id",
        "floor_ind",
        "source",
        "msg_type",
    ];
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-d", "udp.port==9,rtcp", "-T", "fields", "-r"]).arg(capture);
    tshark.args(
        ["_ws.expert", "rtcp.length_check", "rtcp.app.subtype"].map(|field| format!("-e{field}")),
    );
    let output = tshark
        .args(fields.map(|field| {
            format!("-ertcp{}.mcptt.{field}", if field.ends_with("_id") { "" } else { ".app_data" })
        }))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(text.lines().count(), heard.len());
    let describe = |line: &str| {
        let values: Vec<_> = line.split('\t').collect();
        assert!(values[0].is_empty() && ["1", "True"].contains(&values[1]), "malformed: {line}");
        let found = fields.iter().zip(&values[3..]).filter(|(_, value)| !value.is_empty());
        found.fold(values[2].to_owned(), |words, (name, value)| format!("{words} {name}={value}"))
    };
    let mut decoded: Vec<_> = text.lines().map(describe).collect();
    decoded.sort();
    decoded.dedup();
    assert_eq!(
        decoded,
        [
            "0 floor_ind=32768",
            "1 priority=5 duration=60 floor_ind=33792",
            "10 source=2 msg_type=0",
            &format!("2 granted_partys_id={} floor_ind=5120", user("medic4")),
            &format!("2 granted_partys_id={} floor_ind=32768", user("medic9")),
            &format!("2 granted_partys_id={} floor_ind=33792", user("medic9")),
            "3 rej_cause.floor_deny=1 floor_ind=32768",
            "4 floor_ind=32768",
            "5 floor_ind=32768",
            "5 floor_ind=33792",
            "6 rej_cause.floor_revoke=4 floor_ind=5120",
            "9 queue_pos_inf=1 floor_ind=33792",
        ]
    );
}
