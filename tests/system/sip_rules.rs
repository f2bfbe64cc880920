//! RFC 3261's rules for a user agent, and being generous in what is read.

use std::io::Write;

use drill::{Leg, Reaction, Request, Response};
use flate2::{
    Compression,
    write::{GzEncoder, ZlibEncoder},
};
use mcptt::{
    Info, Sdp,
    floor::{Message, Packet},
};

use crate::{assert_has, harness::*};

/// Sends the request as `edit` leaves its text, and returns the first response.
fn exchange(tocsin: &Tocsin, request: &Request, edit: impl Fn(String) -> String) -> String {
    let socket = udp_socket();
    let text = String::from_utf8(request.to_bytes("UDP", socket.local_addr().unwrap())).unwrap();
    socket.send_to(edit(text).as_bytes(), tocsin.server.sip[0]).unwrap();
    String::from_utf8(next_datagram(&socket)).unwrap()
}

fn voice(words: &str) -> Vec<u8> {
    [&[0x80, 96, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3], words.as_bytes()].concat()
}

/// Medic 4 joins the chat call and talks until the listener's phone has heard it.
fn assert_hears_medic4(tocsin: &Tocsin, listener: &Phone) {
    let talker = tocsin.core.phone("medic4");
    let reply = tocsin.invite("medic4", &talker.invite(CONTROLLING, from("medic4").chat()));
    let ports = ports_in(&Sdp::parse(&reply.body).unwrap());
    let request = Packet::from(Message::Request { priority: None }).encode(7);
    talker.floor.send_to(&request, ports.floor).unwrap();
    while talker.floor_message() != "granted" {}
    listener.voice.set_nonblocking(true).unwrap();
    let mut buffer = [0; 64];
    let length = eventually("the voice", || {
        talker.voice.send_to(&voice("help"), ports.speech).unwrap();
        listener.voice.recv(&mut buffer).ok()
    });
    assert_eq!(buffer[..length], voice("help"));
}

/// RFC 3261 13.2.1 and 14.2.
#[test]
fn the_answer_in_an_ack_moves_the_voice() {
    let tocsin = Tocsin::start().with_chat(&["chief"]);
    let (to, moved) = (tocsin.server.sip[0], Phone::new("chief", tocsin.core.system.address()));
    let reinvite = tocsin.core.phone("chief").request("INVITE");
    let offer = tocsin.core.system.send(&reinvite, to).unwrap();
    let ack = Leg::ack(&reinvite, &offer).with_body(Sdp::MEDIA_TYPE, moved.sdp());
    tocsin.core.system.post(&ack, to).unwrap();
    assert_hears_medic4(&tocsin, &moved);
}

#[test]
fn an_offer_may_have_a_host_name_avpf_and_no_rtpmap() {
    let dns = NameServer::start(vec![("phone.example.test", Record::A([127, 0, 0, 1].into()))]);
    let tocsin = Tocsin::start_on(Site::new(), &format!("name_servers = ['{}']", dns.address));
    let (phone, body) = (tocsin.core.phone("chief"), || from("chief").chat());
    let offering = |host: &str| {
        let sdp = phone.sdp().replace("c=IN IP4 127.0.0.1", &format!("c=IN IP4 {host}"));
        let sdp = sdp.replace("RTP/AVP", "RTP/AVPF").replace("a=rtpmap:96 AMR-WB/16000/1\r\n", "");
        let invite =
            phone.invite(CONTROLLING, body()).offering(&phone.contact, &sdp, &body().0, None);
        tocsin.invite("chief", &invite)
    };
    assert_eq!(
        describe_reply(&offering("lost.example.test")),
        warning(488, "the SDP's host lost.example.test cannot be looked up: it has no address")
    );
    let answer = String::from_utf8(offering("phone.example.test").body).unwrap();
    assert!(answer.contains(" RTP/AVPF 96\r\n"), "{answer}");
    assert_hears_medic4(&tocsin, &phone);
}

#[test]
fn an_answer_with_our_payload_type_needs_no_rtpmap() {
    let tocsin = Tocsin::start();
    for member in OTHERS {
        let phone = tocsin.core.phone(member);
        let sdp = phone.sdp().replace("a=rtpmap:96 AMR-WB/16000/1\r\n", "");
        let answer = Reaction::Respond(Response::accepting(&phone.contact, &sdp));
        tocsin.core.set(&format!("{member} INVITE"), answer);
    }
    assert_eq!(tocsin.call(from("medic4").in_emergency()), "200");
    tocsin.wait_emergency(1, "/call/joined", 4);
}

#[test]
fn the_caller_hears_it_ring_once_and_the_invitation_can_expire() {
    let (tocsin, socket) = (Tocsin::start(), udp_socket());
    OTHERS.iter().for_each(|who| tocsin.core.set(&format!("{who} INVITE"), Reaction::Answer(180)));
    let invite = (tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4")))
        .with("Record-Route", "<sip:proxy.example.org;lr>")
        .with("Timestamp", "54")
        .with("Expires", "3");
    socket
        .send_to(&invite.to_bytes("UDP", socket.local_addr().unwrap()), tocsin.server.sip[0])
        .unwrap();
    for parts in [
        &["SIP/2.0 100 ", "Timestamp: 54"][..],
        &["SIP/2.0 180 ", ">;tag=", "Contact: <sip:session-", "Record-Route: <sip:proxy"],
        &["SIP/2.0 487 "],
    ] {
        let response = String::from_utf8(next_datagram(&socket)).unwrap();
        assert!(parts.iter().all(|part| response.contains(part)), "{response}");
    }
}

/// RFC 4028 9, table 2.
#[test]
fn the_refresher_and_the_interval_follow_what_the_caller_supports() {
    let tocsin = Tocsin::start();
    for (supported, asked, least, granted, required) in [
        ("", "600", "", "600;refresher=uas", ""),
        ("", "", "", "1800;refresher=uas", ""),
        ("timer", "600", "", "600;refresher=uac", "timer"),
        ("timer", "600;refresher=uas", "", "600;refresher=uas", "timer"),
        ("timer", "", "3600", "3600;refresher=uac", "timer"),
    ] {
        let mut invite = tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4").chat());
        for (name, value) in
            [("Supported", supported), ("Session-Expires", asked), ("Min-SE", least)]
        {
            invite = if value.is_empty() { invite.without(name) } else { invite.with(name, value) };
        }
        let reply = tocsin.invite("medic4", &invite);
        assert_eq!(
            ["Session-Expires", "Require"].map(|it| reply.header(it).concat()),
            [granted, required]
        );
    }
}

/// RFC 3261 8.2.2.2.
#[test]
fn a_request_that_comes_by_two_paths_is_taken_once() {
    let tocsin = Tocsin::start();
    let forked = |request: &Request| Request { branch: "-forked", ..request.clone() };
    let raise = alert("medic4").request();
    let call = tocsin.core.phone("chief").invite(CONTROLLING, from("chief").chat());
    assert_eq!(tocsin.send(raise.clone()), "200");
    assert_eq!(tocsin.invite("chief", &call).status, 200);
    for request in [&raise, &call] {
        assert!(exchange(&tocsin, &forked(request), |text| text).starts_with("SIP/2.0 482 "));
    }
    assert_has!(tocsin.only_alert(), {"presses": 1});

    let another = Request { call_id: raise.call_id, ..forked(&alert("medic9").request()) };
    assert_eq!(tocsin.send(another), "200");
}

/// RFC 3261 12.2.1.1.
#[test]
fn a_strict_router_gets_the_request_uri() {
    let tocsin = Tocsin::start();
    let (phone, strict) =
        (tocsin.core.phone("medic4"), format!("sip:{}", tocsin.core.system.address()));
    let invite = phone.invite(CONTROLLING, from("medic4").chat());
    tocsin.invite(
        "medic4",
        &invite.with("Record-Route", &format!("<{strict}>, <sip:far.example.org;lr>")),
    );
    assert_eq!(tocsin.call(from("chief").chat().in_emergency()), "200");
    let sent = tocsin.core.take_when(|all| all.iter().any(|request| request.method == "INVITE"));
    let reinvite = sent.iter().find(|request| request.method == "INVITE").unwrap();
    assert_eq!(reinvite.uri, strict);
    assert_eq!(
        reinvite.header("Route").join(", "),
        format!("<sip:far.example.org;lr>, <{}>", phone.contact)
    );
}

#[test]
fn nested_compressed_and_widely_spaced_alerts_are_read() {
    let (tocsin, usual) = (Tocsin::start(), || alert("medic4").request());
    let xml = alert("medic4").0.info.to_xml();
    let nested = format!(
        "--out\r\nContent-Type: multipart / related ;\r\n boundary = \"in:1\"\r\n\r\n\
         --in:1\r\nContent-Type : {}\r\n\r\n{xml}\r\n--in:1--\r\n--out--",
        Info::MEDIA_TYPE
    );
    let (mut gzip, mut zlib) = (
        GzEncoder::new(vec![], Compression::fast()),
        ZlibEncoder::new(vec![], Compression::fast()),
    );
    gzip.write_all(xml.as_bytes()).and(zlib.write_all(xml.as_bytes())).unwrap();
    for request in [
        usual().with_body("multipart/mixed;boundary=out", nested),
        usual()
            .with("Content-Encoding", "gzip")
            .with_body(Info::MEDIA_TYPE, gzip.finish().unwrap()),
        usual().with("e", "Deflate").with_body(Info::MEDIA_TYPE, zlib.finish().unwrap()),
    ] {
        assert_eq!(tocsin.send(request), "200");
    }

    let spaced = [
        ("Via: SIP/2.0/UDP 127.0.0.1:", "Via  :\tSIP / 2.0\r\n / UDP \t 127.0.0.1 : "),
        (";branch=", " ;\r\n\tbranch = "),
        (";tag=", " ; tag = "),
        ("CSeq: 1 ", "cseq:  1 \t\r\n "),
        ("Call-ID: ", "Call-ID\t:\r\n  "),
        ("Content-Length: ", "Content-Length :\r\n "),
        ("Content-Type: application/", "Content-Type:application / "),
        (";+g.3gpp.icsi-ref=", " ; +g.3gpp.icsi-ref = "),
    ];
    for (tight, wide) in spaced {
        let response = exchange(&tocsin, &usual(), |text| text.replacen(tight, wide, 1));
        assert!(response.starts_with("SIP/2.0 200 "), "{wide:?}: {response}");
    }
    assert_has!(tocsin.only_alert(), {"presses": 11, "active": true});
}

#[test]
fn a_call_for_help_that_the_stack_refuses_reaches_the_queue() {
    let tocsin = Tocsin::start();
    let refusals = [
        (
            "Max-Forwards",
            "Content-Encoding: br\r\nMax-Forwards",
            "415 ",
            "Accept-Encoding: identity",
        ),
        ("Max-Forwards", "Require: sec-agree\r\nMax-Forwards", "420 ", "Unsupported: sec-agree"),
        ("MESSAGE sip:", "MESSAGE mailto:", "416 ", "not a SIP URI"),
        (" SIP/2.0\r\n", " SIP/3.0\r\n", "505 ", "SIP/2.0"),
        ("1 MESSAGE", "1 INVITE", "400 ", "CSeq names another method"),
        ("Call-ID", "X", "400 ", "a mandatory header"),
        ("Content-Length: ", "Content-Length: 1", "400 ", "shorter than Content-Length"),
        (Info::MEDIA_TYPE, "text/plain", "400 ", "Content-Type"),
    ];
    for (number, (good, bad, status, detail)) in refusals.into_iter().enumerate() {
        let name = format!("caller{number}");
        let request =
            |body: RequestBody| body.request().with("From", &format!("<{}>;tag=1", user(&name)));
        let response =
            exchange(&tocsin, &request(alert(&name)), |text| text.replacen(good, bad, 1));
        assert!(response[8..].starts_with(status) && response.contains(detail), "{response}");
        let shown = eventually(bad, || {
            tocsin.queue().into_iter().find(|it| it["user"] == user(&name).as_str())
        });
        assert!(shown["refusal"].is_string(), "{shown}");
    }

    // A cancel that is refused in the same way is no call for help.
    exchange(&tocsin, &cancel("medic4").request(), |text| text.replace("Call-ID", "X"));
    assert_eq!(tocsin.send(alert("medic9")), "200");
    assert_eq!(tocsin.queue().len(), refusals.len() + 1);
}
