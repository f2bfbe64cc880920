//! The ladder, the list of unreadable messages, and pcap files.

use std::process::Command;

use drill::Reaction::{Answer, Ignore};
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

fn steps(tocsin: &Tocsin, path: &str) -> Vec<Value> {
    tocsin.desk.get(&format!("/api/{path}"))["steps"].as_array().unwrap().clone()
}

/// Such as `> MESSAGE chief`. Repeats depend on the machine's load, and are left out.
fn ladder(tocsin: &Tocsin, path: &str) -> Vec<String> {
    let line = |step: &Value| {
        let party = step["party"]
            .as_str()
            .unwrap_or_default()
            .trim_start_matches("sip:")
            .split('@')
            .next()
            .unwrap();
        let status = step["title"].as_str().unwrap().split(' ').next().unwrap();
        format!("{} {status} {party}", if step["incoming"] == true { "<" } else { ">" })
    };
    steps(tocsin, path).iter().filter(|step| step["repeat"] == false).map(line).collect()
}

fn wait_delivered(tocsin: &Tocsin) {
    until("every answer", || tocsin.metric("messages_owed") == 0.0);
}

#[test]
fn an_alert_has_its_own_messages_in_order_and_no_others() {
    let tocsin = Tocsin::start();
    for request in
        [alert("medic4").at(51.5, 0.1), alert("medic9"), cancel("medic4"), alert("medic4")]
    {
        tocsin.given(request, 4);
        wait_delivered(&tocsin);
    }
    let first = ladder(&tocsin, "alerts/1/signalling");
    assert_eq!(
        (first.len(), &first[..2], &first[10..12]),
        (20, &["< MESSAGE medic4".to_owned(), "> 200 medic4".into()][..], &first[..2])
    );
    assert_eq!(ladder(&tocsin, "alerts/3/signalling").len(), 10);
    assert_eq!(
        ladder(&tocsin, "alerts/1/signalling?q=chief"),
        ["> MESSAGE chief", "< 200 chief"].repeat(2)
    );

    let press = &steps(&tocsin, "alerts/1/signalling")[0];
    let fields = press["fields"].as_array().unwrap();
    assert!(
        fields.contains(&json!(["Alert", "true"]))
            && fields.contains(&json!(["From", user("medic4")])),
        "{press}"
    );
    assert!(press["text"].as_str().unwrap().starts_with("MESSAGE sip:controlling@"));
}

#[test]
fn repeats_are_marked_and_each_refusal_has_its_reason() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Ignore);
    tocsin.core.set("chief", Answer(404));
    tocsin.given(alert("medic4"), 4);
    let has = |path, is_meant: &dyn Fn(&Value) -> bool| steps(&tocsin, path).iter().any(is_meant);
    until("a repeat", || {
        has("alerts/1/signalling", &|step| {
            step["repeat"] == true && step["party"] == user("medic9").as_str()
        })
    });
    assert!(has("alerts/1/signalling", &|step| step["refusal"] == "404 Simulated"));

    tocsin.send(alert("outsider"));
    tocsin.send(alert("cadet"));
    assert_has!(steps(&tocsin, "alerts/2/signalling")[1], {"refusal": "120 user is not affiliated to this group"});
    assert_eq!(
        steps(&tocsin, "alerts/3/signalling")[1]["refusal"],
        tocsin.desk.get("/api/alerts/3")["refusal"]
    );
}

#[test]
fn radio_messages_are_in_the_ladder() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    gateway.alarm(1001, 101);
    gateway.expect(&["radio 1001: alarm accepted"]);
    wait_delivered(&tocsin);
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "test"}));
    gateway.expect(&["talkgroup 101: cancel car1"]);
    let lines = ladder(&tocsin, "alerts/1/signalling");
    assert_eq!(lines[0], "< alarm radio 1001");
    for line in ["> MESSAGE medic4", "> accepted radio 1001", "> cancel talkgroup 101"] {
        assert!(lines.contains(&line.into()), "{line} in {lines:#?}");
    }
}

#[test]
fn an_adhoc_alert_and_an_emergency_call_have_ladders_too() {
    let tocsin = Tocsin::start().with_chat(&["medic4", "chief"]);
    assert_eq!(tocsin.reinvite(from("medic4").in_emergency()), "200");
    tocsin.take(3);
    tocsin.end_emergency(1, false);
    tocsin.wait_emergency(1, "/end/delivery/reached", 4);
    let chief = ladder(&tocsin, "emergencies/1/signalling?q=sip:chief@");
    assert_eq!(chief.iter().filter(|line| *line == "> INVITE chief").count(), 2, "{chief:#?}");
    assert_eq!(chief[0], "< INVITE chief", "a dialog is shown from its start");

    tocsin.given(adhoc("medic9", "default"), 2);
    let lines = ladder(&tocsin, "alerts/1/signalling");
    assert!(
        lines[0] == "< MESSAGE medic9" && lines.contains(&"> MESSAGE chief".into()),
        "{lines:#?}"
    );
    assert!(lines.iter().all(|line| !line.contains("INVITE")));
}

#[test]
fn unreadable_messages_have_a_list_of_their_own() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    udp_socket().send_to(b"\xFF\xFEnot SIP", tocsin.server.sip[0]).unwrap();
    tocsin.send(alert("medic4").request().with_body(mcptt::Info::MEDIA_TYPE, "<mcpttinfo><cut"));
    gateway.client.call("POST", GATEWAY_PATH, json!({"type": "shout"}));

    let list = steps(&tocsin, "signalling?unreadable=true");
    let causes =
        ["unknown variant `shout`", "mcptt-info is not well-formed", "it is not a SIP message"];
    for (step, cause) in list.iter().zip(causes) {
        assert!(step["refusal"].as_str().unwrap().contains(cause), "{step}");
    }
    assert_has!(list[2], {"text": "\u{FFFD}\u{FFFD}not SIP"});
    assert_eq!(ladder(&tocsin, "alerts/1/signalling"), ["< MESSAGE ", "> 400 "]);
}

#[test]
fn the_trace_forgets_the_oldest() {
    let tocsin =
        Tocsin::start_on(Site::new().with_group_of("large", 800), "[trace]\nmemory_mb = 1");
    tocsin.given(alert("medic4"), 4);
    tocsin.given(alert("m0").to("large"), 800);
    wait_delivered(&tocsin);
    assert!(steps(&tocsin, "alerts/1/signalling").is_empty());
    assert!((500_000..1 << 20).contains(&tocsin.desk.bytes("/api/signalling.pcap").len()));
}

#[test]
fn tshark_finds_the_alert_in_the_pcap() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.given(alert("medic4").at(51.5, 0.1), 4);
    gateway.expect(&["talkgroup 101: alarm medic4"]);
    wait_delivered(&tocsin);
    let file = tocsin.site.write("alert.pcap", tocsin.desk.bytes("/api/alerts/1/signalling.pcap"));
    let find = |filter: &str, field: &str| {
        output_of(
            Command::new("tshark")
                .arg("-r")
                .arg(&file)
                .args(["-Y", filter, "-T", "fields", "-e", field]),
        )
    };

    let press = format!(
        "sip.Method == MESSAGE && exported_pdu.dst_port == {} && xml.tag contains \"alert-ind\"",
        tocsin.server.sip[0].port()
    );
    assert!(find(&press, "xml.cdata").contains("sip:medic4@users.example.org,true"));
    assert!(find("sip.Status-Code == 200", "sip.CSeq").lines().count() >= 5);
    assert!(find("data-text-lines", "text").contains("alarm to p25 talkgroup 101"));
    assert_eq!(find("_ws.malformed", "frame.number"), "");
}
