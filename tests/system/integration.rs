//! What goes to other systems: CAP, webhooks, metrics and logs.

use std::{
    collections::HashMap,
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    path::Path,
    process::Command,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const SECRET: &str = "a secret of the two systems";

/// The text of the first element of this name, as xmllint reads it.
fn element(site: &Site, xml: &[u8], name: &str) -> String {
    let path = format!("string(//*[local-name() = '{name}'])");
    let text = output_of(
        Command::new("xmllint")
            .args(["--nonet", "--xpath", &path])
            .arg(site.write("read.xml", xml)),
    );
    text.strip_suffix('\n').unwrap_or(&text).into()
}

/// Takes one webhook, checks its signature, and answers with `status`. Returns its ID and body.
fn receive(listener: &TcpListener, status: u16) -> (String, Value) {
    listener.set_nonblocking(true).unwrap();
    let mut stream = BufReader::new(eventually("a webhook", || listener.accept().ok()).0);
    let head = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
    let head: HashMap<_, _> = head
        .filter_map(|line| {
            line.split_once(": ").map(|(name, value)| (name.to_owned(), value.to_owned()))
        })
        .collect();
    let mut body = String::new();
    (&mut stream).take(head["content-length"].parse().unwrap()).read_to_string(&mut body).unwrap();
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status} \r\nConnection: close\r\nContent-Length: 0\r\n\r\n"
    )
    .unwrap();

    let signed = format!("{}.{}.{body}", head["webhook-id"], head["webhook-timestamp"]);
    let mac = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap().chain_update(signed);
    mac.verify_slice(
        &STANDARD.decode(head["webhook-signature"].strip_prefix("v1,").unwrap()).unwrap(),
    )
    .unwrap();
    (head["webhook-id"].clone(), serde_json::from_str(&body).unwrap())
}

fn webhook(listener: &TcpListener) -> String {
    format!(
        "[[webhook]]\nurl = 'http://{}/in?key=sesame'\nsecret = 'whsec_{}'\n",
        listener.local_addr().unwrap(),
        STANDARD.encode(SECRET)
    )
}

#[test]
fn cap_is_an_alert_then_an_update_and_a_cancel_that_refer_to_it() {
    let tocsin = Tocsin::start();
    let read = |name| element(&tocsin.site, &tocsin.desk.bytes("/api/alerts/1/cap"), name);
    tocsin.given(alert("medic4").at(45.0, -90.0), 4);
    assert_eq!(
        ["msgType", "status", "headline", "references"].map(read),
        ["Alert", "Actual", "Emergency alert from Medic 4 in Fireground North", ""]
    );
    assert!(
        read("circle").starts_with("45.0000")
            && read("sent").ends_with("-00:00")
            && read("sent").len() == 25
    );
    let first = ["sender", "identifier", "sent"].map(read).join(",");

    for (request, kind) in [(alert("medic4"), "Update"), (cancel("medic4"), "Cancel")] {
        tocsin.given(request, 4);
        assert_eq!(["msgType", "references"].map(read), [kind, &first]);
        assert!(!first.contains(&read("identifier")));
    }
}

#[test]
fn a_cap_identifier_names_one_content() {
    let mut tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    let mut seen = HashMap::new();
    let earlier = jiff::Timestamp::now().as_second() - 30;
    for (step, kind) in [(0, "Alert"), (0, "Alert"), (1, "Update"), (2, "Update"), (2, "Update")] {
        // Taken before the press.
        let position =
            json!([{"user": user("medic4"), "lat": step, "lon": 0, "time": earlier + step}]);
        match step {
            0 => tocsin.restart(),
            _ => drop(tocsin.client("gateway", "AVL").post("/api/positions", position)),
        }
        let is_there = |xml: &String| step == 0 || xml.contains(&format!("<circle>{step}.0"));
        let xml = eventually("the position", || {
            Some(tocsin.desk.text("/api/alerts/1/cap")).filter(is_there)
        });
        let read = |name| element(&tocsin.site, xml.as_bytes(), name);
        assert_eq!(read("msgType"), kind);
        assert_eq!(*seen.entry(read("identifier")).or_insert(xml.clone()), xml);
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn a_test_alert_is_one_until_its_user_presses() {
    let mut tocsin = Tocsin::start();
    let request = json!({"user": user("medic4"), "group": group("north")});
    assert_has!(tocsin.client("admin", "Admin").post("/api/test-alert", request), {"test": true});
    tocsin.restart();
    let status = || element(&tocsin.site, &tocsin.desk.bytes("/api/alerts/1/cap"), "status");
    assert_eq!(status(), "Test");
    assert_eq!(tocsin.send(alert("medic4")), "200");
    assert_eq!(status(), "Actual");
    assert_has!(tocsin.only_alert(), {"test": false});
}

#[test]
fn the_openapi_document_is_valid_and_each_operation_has_an_id() {
    let site = Site::empty();
    let text = site.run(&["openapi"]);
    // `.ci/packages` puts it there if the machine has none.
    let own =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("target/validator/bin/openapi-spec-validator");
    let program = if own.exists() { own } else { "openapi-spec-validator".into() };
    let run = Command::new(program).arg(site.write("openapi.json", &text)).output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stdout));

    let document: Value = serde_json::from_str(&text).unwrap();
    let paths = document["paths"].as_object().unwrap().values();
    assert!(
        paths
            .flat_map(|path| path.as_object().unwrap().values())
            .all(|it| it["operationId"].is_string())
    );
    assert_eq!(
        document["paths"]["/api/alerts/{id}/cap"]["get"]["operationId"],
        "get_alerts_by_id_cap"
    );
}

#[test]
fn webhooks_are_signed_in_order_and_retried_from_storage() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut tocsin = Tocsin::start_on(Site::new(), &webhook(&listener));
    tocsin.given(alert("medic4"), 4);
    let (id, _) = receive(&listener, 503);
    assert_eq!(
        tocsin.wait_warning("webhook-1"),
        "The webhook to 127.0.0.1 fails: it answers 503 Service Unavailable"
    );
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));

    tocsin.server.process.kill();
    while listener.accept().is_ok() {}
    tocsin.restart();
    let (same, raised) = receive(&listener, 204);
    assert_eq!(
        (same, &raised["type"], &raised["data"]["alert"]["user_name"]),
        (id, &"alert.raised".into(), &"Medic 4".into())
    );
    let later = std::iter::repeat_with(|| receive(&listener, 200).1["type"].clone());
    assert_eq!(
        later
            .filter(|kind| kind != "alert.delivery" && kind != "alert.radios-untold")
            .take(2)
            .collect::<Vec<_>>(),
        ["alert.acknowledged", "alert.cancelled"]
    );

    tocsin.call(from("chief").chat().in_emergency());
    until("the emergency", || receive(&listener, 200).1["type"] == "emergency.began");
    assert_eq!(tocsin.warning("webhook-1"), None);
}

#[test]
fn metrics_follow_the_engine() {
    let (tocsin, _gateway) = Tocsin::with_gateway("");
    tocsin.given(alert("medic4"), 4);
    tocsin.send(alert("cadet"));
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    tocsin.wait_health("core", "up");
    let names = [
        "alerts_open",
        "unacknowledged",
        "core_up",
        "sip_rejected_total",
        "radio_link_up{system=\"p25\"}",
    ];
    assert_eq!(names.map(|name| tocsin.metric(name)), [2.0, 1.0, 1.0, 1.0, 0.0]);
    assert!(tocsin.metric("sip_messages_total{direction=\"out\"}") >= 6.0);
}

#[test]
fn the_log_is_structured_and_holds_no_position_or_secret_at_any_level() {
    let (site, listener) = (Site::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let log = site.write("log", "");
    let mut tocsin = Tocsin::launch(site, &webhook(&listener), |mut command| {
        command
            .env("TOCSIN_LOG", "trace")
            .env("TOCSIN_LOG_FORMAT", "json")
            .stderr(fs::File::create(&log).unwrap());
        command
    });
    let token = tocsin.site.token("dispatcher", "CAD");
    tocsin.given(alert("medic4").at(71.7654, 0.1), 4);
    tocsin
        .server
        .anonymous
        .with_token(&token)
        .post("/api/alerts/1/notes", json!({"text": "seen at 71.7654"}));
    tocsin.server.anonymous.call(
        "POST",
        "/api/desk",
        json!({"name": PASSWORD, "password": PASSWORD}),
    );
    receive(&listener, 500);
    tocsin.wait_warning("webhook-1");
    assert!(tocsin.server.process.terminate());

    let text = fs::read_to_string(log).unwrap();
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_has!(lines.iter().find(|line| line["message"] == "raised").unwrap(), {"alert": 1, "level": "INFO"});
    for private in ["71.76", "latitude", &token, PASSWORD, "sesame", SECRET, "whsec_"] {
        assert!(!text.contains(private), "{private} in {text}");
    }
}

#[test]
fn a_hostile_name_stays_text_in_sip_xml_cap_and_csv() {
    let name = "=cmd|' /C calc'!A0 <b>\"&amp;\"</b> ]]>;@SUM(1)\n+1\nVia: SIP/2.0/UDP x";
    let tocsin = Tocsin::start();
    let admin = tocsin.client("admin", "Admin");
    admin.succeed(
        "PUT",
        "/api/directory/users",
        json!({"id": user("medic4"), "name": name, "organisation": name}),
    );
    admin.succeed("PUT", "/api/directory/groups", json!({"id": group("north"), "name": name}));

    let told = tocsin
        .given(alert("medic4"), 4)
        .into_iter()
        .find(|message| addressee(message) == "chief")
        .unwrap();
    assert_eq!(
        (told.header("Via").len(), element(&tocsin.site, &told.body, "mc-org")),
        (1, name.into())
    );
    assert_has!(tocsin.only_alert(), {"user_name": name});
    assert_eq!(
        element(&tocsin.site, &tocsin.desk.bytes("/api/alerts/1/cap"), "headline"),
        format!("Emergency alert from {name} in {name}")
    );

    for path in ["/api/history.csv", "/api/directory/users/csv", "/api/directory/groups/csv"] {
        let text = admin.text(path);
        assert!(text.contains("'=cmd|"));
        // Whichever separator a spreadsheet expects, and whatever it makes of the quotes.
        assert!(
            text.split([',', ';', '\t', '\n'])
                .all(|cell| !cell.trim_start_matches(['"', ' ']).starts_with(['=', '+', '-', '@'])),
            "{text}"
        );
    }
    tocsin.site.write("again.csv", admin.bytes("/api/directory/users/csv"));
    assert!(tocsin.site.run(&["import", "--dry-run", "again.csv"]).ends_with("nothing changes\n"));
}
