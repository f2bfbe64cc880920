//! 9.2.2: PUBLISH, SUBSCRIBE and NOTIFY.

use drill::{Message, Reaction::Answer, Reply, Request};
use mcptt::{Info, Presence};
use serde_json::json;

use crate::harness::*;

const FOREVER: &str = "4294967295";

fn presence_request(method: &str, member: &str, expires: &str) -> Request {
    let (group, user) = (group("north"), user(member));
    let body = format!(
        "--b\r\nContent-Type: {}\r\n\r\n{}\r\n--b\r\nContent-Type: application/pidf+xml\r\n\r\n\
         <presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:m='urn:3gpp:ns:mcpttPresInfo:1.0' entity='{group}'>\
         <tuple id='{user}'><status><m:affiliation client='phone&amp;1'/></status></tuple><m:p-id>p{expires}</m:p-id></presence>\r\n--b--",
        Info::MEDIA_TYPE,
        from(member).0.info.to_xml(),
    );
    let request = Request::new(method, CONTROLLING).with_body("multipart/mixed;boundary=b", body);
    request
        .with("Event", "presence")
        .with("Expires", expires)
        .with("Contact", "<sip:watcher@mcptt.example.org>")
}

fn send(tocsin: &Tocsin, request: Request) -> Reply {
    tocsin.core.system.send(&request, tocsin.server.sip[0]).unwrap()
}

fn next(tocsin: &Tocsin, method: &str) -> (Message, Presence) {
    let [message] = tocsin.core.take_when(|messages| !messages.is_empty()).try_into().unwrap();
    assert_eq!(
        (message.method.as_str(), message.header("Event")),
        (method, vec!["presence".to_owned()])
    );
    let presence = Presence::find(&message.header("Content-Type")[0], &message.body).unwrap();
    (message, presence)
}

#[test]
fn publish_affiliates_a_member_who_is_then_sent_open_alerts_until_they_leave() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let reply = send(&tocsin, presence_request("PUBLISH", "reserve", FOREVER));
    assert_eq!(
        (reply.status, reply.header("Expires"), reply.header("SIP-ETag").len()),
        (200, vec![FOREVER.into()], 1)
    );
    tocsin.expect(&[each(&["reserve"], RAISE)]);

    assert_eq!(send(&tocsin, presence_request("PUBLISH", "reserve", "0")).header("Expires"), ["0"]);
    tocsin.send(alert("medic4"));
    tocsin.expect(&[each(&OTHERS, RAISE), raise_receipt("medic4")]);
}

#[test]
fn publish_and_subscribe_have_the_same_checks() {
    let tocsin = Tocsin::start();
    for method in ["PUBLISH", "SUBSCRIBE"] {
        for request in [
            presence_request(method, "reserve", "3600"),
            presence_request(method, "reserve", "0").without("Expires"),
        ] {
            let reply = send(&tocsin, request);
            assert_eq!((reply.status, reply.header("Min-Expires")), (423, vec![FOREVER.into()]));
        }
        assert_eq!(send(&tocsin, presence_request(method, "outsider", FOREVER)).status, 403);
        assert_eq!(
            send(&tocsin, presence_request(method, "reserve", FOREVER).with("Event", "dialog"))
                .status,
            489
        );
    }
    let stray = presence_request("SUBSCRIBE", "reserve", FOREVER)
        .with("To", &format!("<{CONTROLLING}>;tag=old"));
    assert_eq!(send(&tocsin, stray).status, 481);
    tocsin.expect(&[]);
}

#[test]
fn a_subscriber_is_notified_of_each_change_through_a_restart_until_it_unsubscribes() {
    let mut tocsin = Tocsin::start();
    let subscribe = presence_request("SUBSCRIBE", "reserve", FOREVER)
        .with("Record-Route", "<sip:core.example.org;lr>");
    let reply = send(&tocsin, subscribe.clone());
    assert_eq!((reply.status, reply.header("Contact")), (200, vec![format!("<{CONTROLLING}>")]));

    let (notify, presence) = next(&tocsin, "NOTIFY");
    assert_eq!(
        (presence.group, presence.user, presence.client),
        (Some(group("north")), Some(user("reserve")), None)
    );
    assert_eq!(notify.uri, "sip:watcher@mcptt.example.org");
    assert_eq!(
        (notify.header("From"), notify.header("Call-ID")),
        (reply.header("To"), vec![subscribe.call_id.clone()])
    );
    assert_eq!(notify.header("Route"), ["<sip:core.example.org;lr>"]);
    assert_eq!(notify.header("Subscription-State"), [format!("active;expires={FOREVER}")]);

    until("the NOTIFY to be settled", || {
        tocsin.site.database().run("SELECT purpose FROM notices").unwrap().is_empty()
    });
    tocsin.restart();
    send(&tocsin, presence_request("PUBLISH", "reserve", FOREVER));
    let (notify, presence) = next(&tocsin, "NOTIFY");
    assert_eq!(
        (presence.client.unwrap(), presence.p_id.unwrap()),
        ("phone&1".into(), format!("p{FOREVER}"))
    );
    assert!(presence.expires.is_some() && notify.header("CSeq") == ["2 NOTIFY"]);

    let unsubscribe = subscribe
        .with("To", &reply.header("To")[0])
        .with("Expires", "0")
        .with_body("text/plain", "");
    assert_eq!(send(&tocsin, Request { cseq: 2, ..unsubscribe }).status, 200);
    assert_eq!(
        next(&tocsin, "NOTIFY").0.header("Subscription-State"),
        ["terminated;reason=timeout"]
    );
    until("the subscription to end", || {
        tocsin.site.database().run("SELECT call_id FROM subscriptions").unwrap().is_empty()
    });
    send(&tocsin, presence_request("PUBLISH", "reserve", "0"));
    tocsin.expect(&[]);
}

#[test]
fn a_radio_that_joins_or_leaves_another_systems_group_is_published() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    for (kind, expires, status, outcome) in [
        ("affiliate", FOREVER, 403, "refused"),
        ("affiliate", FOREVER, 200, "accepted"),
        ("deaffiliate", "0", 200, "accepted"),
    ] {
        tocsin.core.set("central", Answer(status));
        gateway.send(json!({"type": kind, "radio": 1001, "talkgroup": 102}));
        let (publish, presence) = next(&tocsin, "PUBLISH");
        assert_eq!(
            (describe_message(&publish), publish.header("Expires")),
            ("central: user=car1".into(), vec![expires.into()])
        );
        assert_eq!((presence.group, presence.user), (Some(group("central")), Some(user("car1"))));
        assert!(presence.client.is_some() == (kind == "affiliate") && presence.p_id.is_some());
        gateway.expect(&[&format!("radio 1001: {kind} {outcome}")]);
        let affiliations = tocsin.site.database().run("SELECT user_id FROM affiliations").unwrap();
        assert_eq!(affiliations.len(), usize::from((kind, status) == ("affiliate", 200)));
    }
}

#[test]
fn a_radio_that_joins_our_own_group_is_sent_its_open_alerts() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.given(alert("medic4"), 4);
    gateway.expect(&["talkgroup 101: alarm medic4"]);
    gateway.send(json!({"type": "affiliate", "radio": 1001, "talkgroup": 101}));
    gateway.expect(&["radio 1001: alarm medic4", "radio 1001: affiliate accepted"]);
    tocsin.expect(&[]);
}
