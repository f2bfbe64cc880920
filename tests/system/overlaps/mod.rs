//! Requests that overlap: one arrives while another is ringing, unanswered or being retried.

mod carriers;
mod desk;
mod members;
mod presses;
mod roles;

use std::time::{Duration, Instant};

use drill::{Message, Request};
use mcptt::Info;
use serde_json::{Value, json};

use crate::harness::*;

/// Well short of the 32 s after which a transaction times out and frees what waited for it.
const SOON: Duration = Duration::from_secs(20);

/// Whether a line of [`describe_message`] has each of these words.
fn says(line: &str, words: &str) -> bool {
    words.split(' ').all(|word| line.split(' ').any(|found| found == word))
}

/// Takes the first request whose line has these words, such as `chief: alert=true`.
#[track_caller]
fn next(tocsin: &Tocsin, words: &str) -> Message {
    let began = Instant::now();
    eventually(words, || {
        assert!(began.elapsed() < SOON, "no {words:?} among {:#?}", sent(tocsin));
        tocsin.core.take_first(|message| says(&describe_message(message), words))
    })
}

/// Takes every request so far. A cancel's receipt is the marker: any other is queued before it.
fn sent(tocsin: &Tocsin) -> Vec<String> {
    assert_eq!(tocsin.send(cancel("outsider").to("stores")), "200");
    let mut lines = tocsin.core.lines_until("outsider: alert=false");
    lines.retain(|line| !line.starts_with("outsider:"));
    tocsin.core.wait_for_acks();
    lines
}

#[track_caller]
fn assert_none_says(lines: &[String], words: &str) {
    assert!(!lines.iter().any(|line| says(line, words)), "{words:?} among {lines:#?}");
}

/// Waits until every message is confirmed or given up.
#[track_caller]
fn wait_until_quiet(tocsin: &Tocsin) {
    until("nothing to be owed", || tocsin.metric("messages_owed") == 0.0);
}

fn active(rows: Vec<Value>) -> Vec<Value> {
    rows.into_iter().filter(|row| row["active"] == true).collect()
}

/// The other controlling function's receipt for a request that was made for car 1.
fn receipt_for(request: &Message, says: Info) -> Request {
    let client_id = request.bodies().unwrap().info.client_id;
    let info = Info { request_uri: Some(user("car1").into()), client_id, ..says };
    Request::message(OUR_PARTICIPATING, &info.into())
}

fn alert_receipt(is_on: bool) -> Info {
    Info { alert: Some(is_on), alert_received: Some(true), ..Info::default() }
}

fn with_alert(body: RequestBody) -> RequestBody {
    body.with(|info| info.alert = Some(true)).in_emergency()
}

fn on_client(body: RequestBody, client: &str) -> RequestBody {
    body.with(|info| info.client_id = Some(client.into()))
}

/// Affiliates the sender's client to `north`, or with `is_on` false takes it out.
fn publish(tocsin: &Tocsin, RequestBody(bodies): RequestBody, is_on: bool) {
    let (member, client) = (bodies.info.calling_user.clone(), bodies.info.client_id.clone());
    let body = format!(
        "--b\r\nContent-Type: {}\r\n\r\n{}\r\n--b\r\nContent-Type: application/pidf+xml\r\n\r\n\
         <presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:m='urn:3gpp:ns:mcpttPresInfo:1.0' entity='{}'>\
         <tuple id='{}'><status><m:affiliation client='{}'/></status></tuple></presence>\r\n--b--",
        Info::MEDIA_TYPE,
        bodies.info.to_xml(),
        group("north"),
        member.unwrap(),
        client.unwrap(),
    );
    let request = Request::new("PUBLISH", CONTROLLING)
        .with_body("multipart/mixed;boundary=b", body)
        .with("Event", "presence")
        .with("Expires", if is_on { "4294967295" } else { "0" });
    assert_eq!(tocsin.send(request), "200");
}

fn resolved() -> Value {
    json!({"reason": "resolved"})
}

/// Car 1 is in a normal call: in a group of ours, in another system's, or with Medic 4.
fn car_in_call(about: &Value) -> Car {
    let car = Car::start("");
    car.send("call", about.clone());
    car.gateway.client.events(GATEWAY_PATH).find(|event| event["request"] == "call").unwrap();
    sent(&car.tocsin);
    car
}

/// Each kind of call, with the far end whose answer the radio waits for, if there is one.
fn kinds_of_call() -> [(Value, Option<&'static str>); 3] {
    [
        (json!({"talkgroup": 101}), None),
        (json!({"talkgroup": 102}), Some("central")),
        (json!({"to": user("medic4")}), Some("medic4")),
    ]
}
