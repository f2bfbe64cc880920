//! 112.1.3.1, step by step.

use drill::Request;
use mcptt::{Info, Location};
use serde_json::json;

use crate::{assert_has, harness::*};

#[test]
fn step_1_congestion_refuses_new_alerts_only() {
    let tocsin = Tocsin::start_on(Site::new(), "[alerts]\nmax_open = 1");
    tocsin.given(alert("medic4"), 4);

    let reply = tocsin.core.system.send(&alert("medic9").request(), tocsin.server.sip[0]).unwrap();
    assert_eq!(describe_reply(&reply), warning(500, "the server is overloaded"));
    assert_eq!(reply.header("Retry-After"), ["2"]);
    tocsin.expect(&[]);
    assert_has!(tocsin.queue()[1], {"user_name": "Medic 9", "refusal": "too many alerts are open"});

    tocsin.given(alert("medic4"), 4);
    tocsin.given(cancel("medic4"), 4);
    assert_eq!(tocsin.send(alert("medic9")), "200");
}

#[test]
fn step_2_needs_the_icsi_in_accept_contact() {
    let tocsin = Tocsin::start();
    let refused = warning(403, "Accept-Contact lacks the MCPTT icsi-ref");
    assert_eq!(tocsin.send(alert("medic4").request().without("Accept-Contact")), refused);
    assert_eq!(
        tocsin.send(alert("medic4").request().with("Accept-Contact", "*;+g.3gpp.mcptt")),
        refused
    );
    assert_eq!(tocsin.send(cancel("medic4").request().without("Accept-Contact")), refused);
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"active": false, "presses": 2});

    let compact = "*;g.3gpp.icsi-ref=urn:urn-7:3gpp-service.ims.icsi.mcptt";
    assert_eq!(
        tocsin.send(alert("medic4").request().without("Accept-Contact").with("a", compact)),
        "200"
    );
}

#[test]
fn step_4a_an_unauthorised_alert_is_refused_and_shown() {
    let tocsin = Tocsin::start();
    for (body, why) in [
        (alert("cadet"), "the user has no right to raise an alert"),
        (alert("stranger"), "the user is not in the directory"),
        (alert("medic4").to("stores"), "the group does not allow alerts"),
    ] {
        assert_eq!(tocsin.send(body.at(51.5, 0.1)), "403 alert=false");
        let shown = tocsin.queue().pop().unwrap();
        assert_has!(shown, {"active": false, "refusal": why, "delivery": {"reached": 0, "total": 0}});
        assert!(shown["position"].is_object());
    }
    tocsin.expect(&[]);
}

#[test]
fn step_4b_i_a_non_member_gets_warning_120() {
    let tocsin = Tocsin::start();
    assert_eq!(
        tocsin.send(alert("outsider")),
        warning(403, "120 user is not affiliated to this group")
    );
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"refusal": "the user is not a member of the group"});
}

#[test]
fn step_4b_i_a_member_is_affiliated_implicitly_and_sent_open_alerts() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);

    let own_organisation = |info: &mut Info| info.organisation = Some("Volunteers".into());
    assert_eq!(tocsin.send(alert("reserve").with(own_organisation)), "200");
    tocsin.expect(&[
        each(
            &["medic4", "chief", "medic9", "patrol31"],
            "alert=true group=north user=reserve org=Volunteers",
        ),
        raise_receipt("reserve"),
        each(&["reserve"], RAISE),
    ]);
    assert_has!(tocsin.wait_alert(1, "/delivery/reached", 4), {"delivery": {"reached": 4, "total": 4}});
}

#[test]
fn step_4b_ii_to_vi_the_others_are_notified_and_the_sender_gets_a_receipt() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.send(alert("medic4").at(51.5074, -0.1278)), "200");
    tocsin.expect(&[each(&OTHERS, &format!("{RAISE} at=51.507,-0.128")), raise_receipt("medic4")]);

    assert_has!(tocsin.wait_alert(1, "/delivery/reached", 3), {
        "user": "sip:medic4@users.example.org",
        "group": "sip:north@groups.example.org",
        "active": true,
        "acknowledged_by": null,
        "position": {"lat": 51.507398, "lon": -0.127791},
        "delivery": {"reached": 3, "total": 3}
    });
    assert!(!tocsin.is_north_in_emergency());
    tocsin.wait_timeline(1, "The alert reached 3 of 3 members in ");
    tocsin.wait_timeline(1, "1 member on radio not told: their system has no link");
}

#[test]
fn a_notification_has_exactly_this_body() {
    let tocsin = Tocsin::start();
    let location = "<l:location-info xmlns:l='urn:3gpp:ns:mcpttLocationInfo:1.0'><l:Report/></l:location-info>";
    let mut body = alert("medic4");
    body.0.location = Some(Location::parse(location.as_bytes()));
    let messages = tocsin.given(body, 4);

    let to_patrol = messages.iter().find(|message| message.uri.contains("police")).unwrap();
    assert_eq!(to_patrol.header("Content-Type"), ["multipart/mixed;boundary=tocsin-part"]);
    assert_eq!(
        str::from_utf8(&to_patrol.body).unwrap(),
        format!(
            "--tocsin-part\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
             <?xml version=\"1.0\" encoding=\"UTF-8\"?>\
             <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
             <mcptt-request-uri type=\"Normal\"><mcpttURI>sip:patrol31@users.example.org</mcpttURI></mcptt-request-uri>\
             <mcptt-calling-user-id type=\"Normal\"><mcpttURI>sip:medic4@users.example.org</mcpttURI></mcptt-calling-user-id>\
             <mcptt-calling-group-id type=\"Normal\"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-calling-group-id>\
             <alert-ind type=\"Normal\"><mcpttBoolean>true</mcpttBoolean></alert-ind>\
             <mc-org>County EMS</mc-org></mcptt-Params></mcpttinfo>\r\n\
             --tocsin-part\r\nContent-Type: application/vnd.3gpp.mcptt-location-info+xml\r\n\r\n\
             {location}\r\n--tocsin-part--\r\n"
        )
    );
    assert_has!(tocsin.only_alert(), {"position": null, "position_fault": "it has no coordinate"});
}

#[test]
fn a_repeat_is_the_same_alert_and_sounds_again() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4").at(51.5, 0.1), 4);
    tocsin.desk.post("/api/alerts/1/acknowledge", json!(null));

    assert_eq!(tocsin.send(alert("medic4").at(-33.8688, 151.2093)), "200");
    tocsin
        .expect(&[each(&OTHERS, &format!("{RAISE} at=-33.869,151.209")), raise_receipt("medic4")]);
    assert_has!(tocsin.only_alert(), {
        "presses": 2, "acknowledged_by": null, "position": {"lat": -33.868795, "lon": 151.209308}
    });
}

#[test]
fn a_group_that_we_do_not_control_gets_warning_163() {
    let tocsin = Tocsin::start();
    let unknown = warning(404, "163 the group identity indicated in the request does not exist");
    assert_eq!(tocsin.send(alert("medic4").to("nowhere")), unknown);
    assert_eq!(tocsin.send(alert("medic4").to("central")), unknown);
    assert_eq!(tocsin.send(cancel("medic4").to("nowhere")), unknown);
    tocsin.expect(&[]);
    let refusals: Vec<_> = tocsin.queue().iter().map(|alert| alert["refusal"].clone()).collect();
    assert_eq!(
        refusals,
        ["the group is not in the directory", "another system controls the group"]
    );
}

#[test]
fn an_alert_to_the_wrong_service_is_refused_and_shown() {
    let tocsin = Tocsin::start();
    let misdirected = Request::message("sip:other@iwf.example.org", &alert("medic4").0);
    assert_eq!(tocsin.send(misdirected), warning(404, "the Request-URI names no service here"));
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"user_name": "Medic 4", "active": false});
}

#[test]
fn a_receipt_is_not_taken_for_an_alert() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.send(alert("medic4").with(|info| info.alert_received = Some(true))), "200");
    tocsin.expect(&[]);
    assert!(tocsin.queue().is_empty());
}

#[test]
fn a_loose_alert_with_a_broken_location_still_goes_out() {
    let tocsin = Tocsin::start();
    let body = format!(
        "--b\nContent-Type: {}\n\n<location-info><Rep\n--b\nContent-Type: {}\n\n<mcpttinfo><mcptt-Params>\
         <alert-ind> 1 </alert-ind><mcptt-request-uri>SIP:north@GROUPS.example.org</mcptt-request-uri>\
         </mcptt-Params></mcpttinfo>\n--b--",
        Location::MEDIA_TYPE,
        Info::MEDIA_TYPE
    );
    let asserted =
        r#"<tel:+4412>, "Not <sip:chief@users.example.org>" <sip:medic4@users.example.org>"#;
    let request = alert("medic4").request().with_body("multipart/mixed; boundary=\"b\"", body);
    assert_eq!(tocsin.send(request.with("P-Asserted-Identity", asserted)), "200");
    tocsin.expect(&[each(&OTHERS, RAISE), each(&["medic4"], "alert=true rcvd=true group=north")]);
    tocsin.wait_timeline(1, "The location gave no position: ");
}

#[test]
fn what_cannot_be_read_gets_400_with_the_cause_and_is_shown() {
    let tocsin = Tocsin::start();
    let sent_by_medic = |xml: String| {
        let request = alert("medic4").request().with_body(Info::MEDIA_TYPE, xml);
        request.with("P-Asserted-Identity", "<sip:medic4@users.example.org>")
    };
    let xml = alert("medic4").0.info.to_xml();
    let cases = [
        (
            sent_by_medic(
                xml.replace(r#"alert-ind type="Normal""#, r#"alert-ind type="Encrypted""#),
            ),
            "alert-ind is encrypted",
        ),
        (
            sent_by_medic(xml.replace("</mcpttinfo>", "")),
            "mcptt-info is not well-formed: the XML is cut short",
        ),
        (
            alert("medic4").with(|info| info.request_uri = None).request(),
            "mcptt-request-uri is missing",
        ),
        (
            alert("medic4").with(|info| info.calling_user = None).request(),
            "mcptt-calling-user-id is missing",
        ),
        (from("medic4").request(), "alert-ind is missing"),
        (from("medic4").request().with_body("text/plain", "hello"), "there is no mcptt-info body"),
    ];
    for (request, cause) in cases {
        assert_eq!(tocsin.send(request), warning(400, cause));
        assert_has!(tocsin.desk.get("/api/rejected")[0], {"status": 400, "cause": cause});
    }
    tocsin.expect(&[]);

    let [from_medic, from_nobody] = tocsin.queue().try_into().unwrap();
    assert_has!(from_medic, {"user_name": "Medic 4", "group": null, "active": false, "presses": 3});
    assert_has!(from_nobody, {"refusal": "the message cannot be read (mcptt-calling-user-id is missing)"});
}

#[test]
fn text_from_users_stays_text() {
    let tocsin = Tocsin::start();
    let text = "</mc-org><b a='1'>&amp; \"x\"\r\n--tocsin-part";
    let messages = tocsin
        .given(alert("reserve").with(|info| info.organisation = Some(text.into())).at(1.0, 1.0), 5);
    let notification = messages.iter().find(|message| message.uri.contains("police")).unwrap();
    let organisation = notification.bodies().unwrap().info.organisation.unwrap();
    assert_eq!(organisation.replace("\r\n", "\n"), text.replace("\r\n", "\n"));
}
