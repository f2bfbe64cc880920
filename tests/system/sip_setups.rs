//! What sites put between Tocsin and the members: passwords, NAT and an IMS core.

use std::{
    fs,
    time::{Duration, Instant},
};

use drill::{Reaction, Request, Response};
use mcptt::{
    Sdp,
    floor::{Message, Packet},
};
use serde_json::json;

use crate::harness::*;

const LOGIN: &str = "username = 'iwf'\npassword = 'open sesame'";

#[test]
fn the_password_is_in_no_response_log_trace_or_error() {
    let (site, core) = (Site::new(), Core::start());
    let log = site.path().join("stderr");
    let challenge = r#"Digest realm="lab", nonce="1", algorithm=SHA-256, qop="auth""#;
    core.set("everyone", Reaction::Respond(Response::new(401).with("WWW-Authenticate", challenge)));
    core.set("core", Reaction::Answer(200));
    let settings = format!("core = 'udp://{}'\n{LOGIN}", core.system.address());
    let tocsin = Tocsin::launch(site, &settings, |mut command| {
        command.env("TOCSIN_LOG", "trace").stderr(fs::File::create(&log).unwrap());
        command
    });
    tocsin.send(alert("medic4"));
    let cause = "it does not accept sip.username and sip.password (401)";
    tocsin.wait_field("/api/health", "/core/cause", &cause.into());
    let sent = core.take_when(|_| true).iter().flat_map(|m| m.header("Authorization")).next();
    let digest = sent.unwrap().split("response=\"").nth(1).unwrap()[..64].to_owned();

    let admin = tocsin.client("admin", "Admin");
    let ladder = admin.text("/api/alerts/1/signalling");
    assert!(ladder.contains("Authorization: Digest") && !ladder.contains(&digest), "{ladder}");
    let mut set = admin.get("/api/settings")["set"]["sip"].take();
    assert_eq!(set["password"], "********");
    set["username"] = json!("other");
    let changed = admin.succeed("PUT", "/api/settings", json!({"sip": set})).to_string();
    let file = tocsin.site.path().join("tocsin.toml");
    assert!(fs::read_to_string(file).unwrap().contains("open sesame"), "the mask was stored");

    let mut texts = vec![ladder, changed, admin.text("/api/changes")];
    for broken in ["password = open sesame", "pasword = 'open sesame'", "password = ['sesame']"] {
        tocsin.site.write("tocsin.toml", format!("[sip]\n{broken}"));
        texts.push(tocsin.site.fail(&["check"]));
        assert!(texts.last().unwrap().contains("line 2"), "{texts:?}");
    }
    tocsin.site.write("tocsin.toml", "[sip]\npassword = open sesame");
    texts.push(admin.call("GET", "/api/settings", json!(null)).1.to_string());
    texts.push(fs::read_to_string(log).unwrap());
    texts.iter().for_each(|text| assert!(!text.contains("sesame"), "{text}"));
}

/// Nothing is sent to the advertised addresses: the mock core answers to the source.
#[test]
fn behind_nat_the_advertised_address_is_in_via_contact_and_sdp() {
    for (settings, sip_port, media) in [
        ("advertise = '127.0.0.7'", None, "127.0.0.7"),
        (
            "advertise = '127.0.0.7:15060'\n[media]\nadvertise = '127.0.0.8'",
            Some(15060),
            "127.0.0.8",
        ),
    ] {
        let tocsin = Tocsin::start_on(Site::new(), settings);
        let host = format!("127.0.0.7:{}", sip_port.unwrap_or(tocsin.server.sip[0].port()));
        let phone = tocsin.core.phone("medic4");
        let reply = tocsin.invite("medic4", &phone.invite(CONTROLLING, from("medic4")));
        let invite = tocsin.take(3).remove(0);
        let message = tocsin.given(cancel("outsider").to("stores"), 1).remove(0);
        for via in [invite.header("Via"), message.header("Via")] {
            assert!(via[0].starts_with(&format!("SIP/2.0/UDP {host};")), "{via:?}");
        }
        for contact in [invite.header("Contact"), reply.header("Contact")] {
            assert!(contact[0].contains(&format!("@{host}>")), "{contact:?}");
        }
        let ports = ports_in(&Sdp::parse(&reply.body).unwrap());
        assert_eq!([ports.speech.ip(), ports.floor.ip()].map(|ip| ip.to_string()), [media; 2]);
        assert!(String::from_utf8_lossy(&invite.body).contains(&format!("c=IN IP4 {media}")));

        let request = Packet::from(Message::Request { priority: None }).encode(7);
        phone.floor.send_to(&request, ("127.0.0.1", ports.floor.port())).unwrap();
        while phone.floor_message() != "granted" {}
    }
}

#[test]
fn an_ims_core_gets_its_route_a_charging_vector_the_bandwidth_and_the_answer_mode() {
    let routes = "<sip:scscf.example.org;lr;orig>, <sip:as.example.org;lr>";
    let settings = "route = ['<sip:scscf.example.org;lr;orig>', 'sip:as.example.org;lr']";
    let tocsin = Tocsin::start_on(Site::new(), settings);
    let invite = (tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4")))
        .with("Answer-Mode", "auto ; require")
        .with("Priv-Answer-Mode", "Manual")
        .with("P-Charging-Vector", "icid-value=abc; icid-generated-at=192.0.2.1; orig-ioi=home");
    let reply = tocsin.invite("medic4", &invite);
    assert_eq!(
        reply.header("P-Charging-Vector"),
        ["icid-value=abc;orig-ioi=home;term-ioi=iwf.example.org"]
    );
    let mut initial = tocsin.take(3);
    for invite in &initial {
        assert_eq!(invite.header("Answer-Mode"), ["Auto;require"]);
        assert_eq!(invite.header("Priv-Answer-Mode"), ["Manual"]);
    }
    for body in [&reply.body, &initial[0].body] {
        assert!(String::from_utf8_lossy(body).contains("i=speech\r\nb=AS:41\r\na=rtpmap"));
    }
    initial.extend(tocsin.given(cancel("outsider").to("stores"), 1));
    for request in initial {
        assert_eq!(request.header("Route").join(", "), routes);
        let vector =
            format!("icid-value={};orig-ioi=iwf.example.org", request.header("Call-ID")[0]);
        assert_eq!(request.header("P-Charging-Vector"), [vector]);
    }

    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    for reinvite in tocsin.take(3) {
        assert!(reinvite.header("Route").is_empty() && reinvite.header("Answer-Mode").is_empty());
    }
}

fn third_party_register(name: &str, expires: &str) -> Request {
    Request::new("REGISTER", "sip:iwf.example.org")
        .with("To", &format!("<{}>", user(name)))
        .with("Contact", "<sip:scscf.example.org>")
        .with("Expires", expires)
}

#[test]
fn a_third_party_register_is_accepted() {
    let tocsin = Tocsin::start();
    for (expires, contacts) in [("600", 1), ("0", 0)] {
        let request = third_party_register("medic9", expires);
        let reply = tocsin.core.system.send(&request, tocsin.server.sip[0]).unwrap();
        assert_eq!((reply.status, reply.header("Expires")), (200, vec![expires.into()]));
        assert_eq!(reply.header("Contact").len(), contacts);
    }
}

#[test]
fn a_third_party_register_sends_what_the_user_is_owed() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Reaction::Answer(480));
    tocsin.send(alert("medic4"));
    // After the fifth try, the next is about 16 s away.
    tocsin.core.take_when(|all| all.iter().filter(|it| addressee(it) == "medic9").count() >= 5);
    tocsin.core.reset("medic9");
    let began = Instant::now();
    until("the alert", || {
        assert_eq!(tocsin.send(third_party_register("medic9", "600")), "200");
        tocsin.only_alert()["delivery"]["reached"] == 3
    });
    assert!(began.elapsed() < Duration::from_secs(10), "{:?}", began.elapsed());
}

#[test]
fn bad_sip_settings_are_named() {
    let site = Site::empty();
    for (text, cause) in [
        ("fallback = ['core2.example.org']", "is not an address such as"),
        ("advertise = '0.0.0.0'", "is not a host such as"),
        ("route = ['<sip:scscf.example.org>']", "is not a loose route"),
        ("route = [\"<sip:a;lr>\\r\\nX: y\"]", "is not a loose route"),
        ("username = 'iwf'", "set both sip.username and sip.password"),
        ("name_servers = ['dns.example.org']", "is not an address such as"),
        ("[media]\nadvertise = '0.0.0.0'", "media.advertise"),
    ] {
        site.write("tocsin.toml", format!("[sip]\n{text}"));
        let message = site.fail(&["check"]);
        assert!(message.contains(cause), "{message}");
    }
}
