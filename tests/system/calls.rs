//! Setting up, keeping and ending group calls.

use std::thread;

use drill::{Reaction, Request, Response};
use mcptt::Sdp;

use crate::harness::*;

const INVITED: &str = "INVITE 4 group=north user=medic4";

#[test]
fn a_prearranged_call_invites_the_affiliated_and_is_answered_as_the_focus() {
    let tocsin = Tocsin::start();
    let reply =
        tocsin.invite("medic4", &tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4")));
    tocsin.expect(&[each(&OTHERS, INVITED)]);

    // 6.3.3.2.3.2
    assert_eq!(reply.status, 200);
    let contact = reply.header("Contact").concat();
    assert!(
        ["<sip:session-", ";+g.3gpp.mcptt;", "icsi.mcptt", ";isfocus"]
            .iter()
            .all(|part| contact.contains(part)),
        "{contact}"
    );
    for (name, value) in [
        ("P-Asserted-Identity", format!("<{CONTROLLING}>").as_str()),
        ("Session-Expires", "1800;refresher=uac"),
        ("Require", "timer"),
        ("Supported", "tdialog, norefersub, explicitsub"),
    ] {
        assert_eq!(reply.header(name), [value]);
    }
    let sdp = Sdp::parse(&reply.body).unwrap();
    let floor = sdp.floor.unwrap();
    assert_eq!((floor.priority, floor.has_queueing), (Some(5), false), "only what was offered");
    for address in [sdp.speech.address, floor.address] {
        assert!(std::net::UdpSocket::bind(address).is_err(), "{address} is bound");
    }
    assert!(tocsin.board().is_empty());
}

#[test]
fn a_call_ends_when_one_member_is_left() {
    let tocsin = Tocsin::start().with_call();
    ["medic4", "chief"].into_iter().for_each(|member| tocsin.hang_up(member));
    tocsin.expect(&[]);
    tocsin.hang_up("medic9");
    tocsin.expect(&[each(&["patrol31"], "BYE")]);
    assert_eq!(
        tocsin.send(tocsin.core.phone("chief").request("BYE")),
        warning(481, "there is no such call")
    );
    until("the dialogs to go", || {
        tocsin.site.database().run("SELECT call_id FROM dialogs").unwrap().is_empty()
    });
}

#[test]
fn a_chat_call_invites_nobody_and_affiliates_its_member() {
    let tocsin = Tocsin::start().with_chat(&["reserve"]);
    tocsin.expect(&[]);
    tocsin.given(alert("medic4"), 5);
    tocsin.wait_alert(1, "/delivery/reached", 4);
}

#[test]
fn members_join_late_by_calling_by_the_session_identity_and_by_affiliating() {
    let tocsin = Tocsin::start().with_call();
    let session = tocsin.core.phone("chief").request("BYE").uri;
    tocsin.hang_up("chief");
    tocsin.hang_up("medic9");
    assert_eq!(tocsin.call(from("medic9")), "200");
    let rejoin = tocsin
        .core
        .phone("chief")
        .invite(&session, from("chief").with(|info| info.request_uri = None));
    assert_eq!(tocsin.invite("chief", &rejoin).status, 200);
    tocsin.expect(&[]);

    let lines: Vec<_> = tocsin.given(alert("reserve"), 6).iter().map(describe_message).collect();
    assert!(lines.contains(&format!("reserve: {INVITED}")), "{lines:?}");
    tocsin.core.wait_for_acks();
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    tocsin.wait_emergency(1, "/call/joined", 5);
}

#[test]
fn bad_invites_are_refused_with_the_cause() {
    let tocsin = Tocsin::start();
    let phone = tocsin.core.phone("medic4");
    let invite = |body| phone.invite(CONTROLLING, body);
    let usual = || invite(from("medic4"));
    let with_sdp = |sdp: &str| usual().offering(&phone.contact, sdp, &from("medic4").0, None);
    for (request, status, cause) in [
        (with_sdp(&phone.sdp().replace("AMR-WB/16000", "PCMU/8000")), 488, "no AMR-WB stream"),
        (with_sdp("v=banana"), 488, "the SDP cannot be read"),
        (with_sdp(""), 488, "no SDP offer"),
        (usual().without("Accept-Contact"), 403, "Accept-Contact"),
        (usual().with("Session-Expires", "30"), 422, "at least 90"),
        (usual().with("Require", "100rel"), 420, "not supported"),
        (invite(from("outsider")), 403, "120 user is not affiliated"),
        (invite(from("medic4").to("south")), 404, "163 the group identity"),
        (invite(from("medic4").in_peril(true).ending_emergency()), 403, "150 invalid combinations"),
        (phone.invite("sip:nobody@iwf.example.org", from("medic4")), 404, "names no service"),
    ] {
        let reply = tocsin.invite("medic4", &request);
        assert_eq!(reply.status, status, "{cause}");
        assert!(reply.header("Warning").concat().contains(cause), "{:?}", reply.header("Warning"));
    }
    tocsin.expect(&[]);
}

#[test]
fn a_call_that_nobody_takes_gets_480() {
    let tocsin = Tocsin::start();
    tocsin.core.set("everyone", Reaction::Answer(486));
    assert_eq!(tocsin.call(from("medic4")), warning(480, "nobody answered the call"));
}

#[test]
fn a_cancel_ends_the_ringing_and_an_answer_that_crosses_it_gets_a_bye() {
    let tocsin = Tocsin::start();
    OTHERS
        .iter()
        .for_each(|member| tocsin.core.set(&format!("{member} INVITE"), Reaction::Answer(180)));
    let invite = tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4"));
    let ringing = thread::scope(|scope| {
        let calling = scope.spawn(|| tocsin.invite("medic4", &invite).status);
        let ringing = tocsin.take(3);
        let cancel =
            Request { call_id: invite.call_id.clone(), ..Request::new("CANCEL", CONTROLLING) };
        assert_eq!(tocsin.send(cancel), "200");
        assert_eq!(calling.join().unwrap(), 487);
        ringing
    });
    tocsin.expect(&[each(&["core"; 3], "CANCEL")]);
    for invite in &ringing {
        let answers = addressee(invite) == "chief";
        tocsin.core.finish(
            invite,
            &if answers { tocsin.core.phone("chief").accepting() } else { Response::new(487) },
        );
    }
    tocsin.expect(&[each(&["chief"], "BYE")]);
}

#[test]
fn crossing_reinvites_get_491_and_ours_is_sent_again() {
    let tocsin = Tocsin::start().with_chat(&["medic4", "chief"]);
    tocsin.core.set("chief", Reaction::Answer(100));
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    let ours = tocsin.take(3).into_iter().find(|message| message.method == "INVITE").unwrap();
    assert_eq!(
        tocsin.reinvite(from("chief")),
        warning(491, "another INVITE is under way in this dialog")
    );

    tocsin.core.reset("chief");
    tocsin.core.finish(&ours, &Response::new(491));
    tocsin.expect(&[each(
        &["chief"],
        "re-INVITE 15 alert=false emergency=true group=north user=medic4",
    )]);
    tocsin.wait_emergency(1, "/delivery/reached", 3);
}

#[test]
fn a_session_interval_that_is_refused_is_raised() {
    let tocsin = Tocsin::start();
    tocsin.core.set("chief", Reaction::Respond(Response::new(422).with("Min-SE", "3600")));
    assert_eq!(tocsin.call(from("medic4")), "200");
    let to_chief = tocsin.take(4).into_iter().filter(|invite| addressee(invite) == "chief");
    let asked: Vec<_> = to_chief
        .map(|invite| [invite.header("Session-Expires"), invite.header("Min-SE")].concat())
        .collect();
    assert_eq!(asked, [["1800", "90"], ["3600", "3600"]]);
}

#[test]
fn requests_in_a_dialog_follow_its_route() {
    let tocsin = Tocsin::start();
    let proxy = udp_socket();
    let routes = format!("<sip:{};lr>, <sip:192.0.2.1;lr>", proxy.local_addr().unwrap());
    let invite = tocsin.core.phone("chief").invite(CONTROLLING, from("chief").chat());
    let reply = tocsin.invite("chief", &invite.with("Record-Route", &routes));
    assert_eq!(reply.header("Record-Route"), [routes.as_str()]);

    assert_eq!(tocsin.call(from("medic4").chat().in_emergency()), "200");
    let request = String::from_utf8(next_datagram(&proxy)).unwrap();
    assert!(
        request.starts_with(&format!("INVITE {} ", tocsin.core.phone("chief").contact)),
        "{request}"
    );
    assert!(request.contains(&format!("\r\nRoute: {routes}\r\n")), "{request}");
}

#[test]
fn a_member_who_leaves_the_group_leaves_its_call() {
    let tocsin = Tocsin::start().with_call();
    tocsin.site.import(&[&format!(
        "group,user,affiliated\n{},{},no\n",
        group("north"),
        user("chief")
    )]);
    tocsin.expect(&[each(&["chief"], "BYE")]);
}
