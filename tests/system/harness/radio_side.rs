//! The radio side as a test sees it: a gateway, and what it is told.

use std::{cell::Cell, fs};

use serde_json::{Value, json};

use super::*;

pub const GATEWAY: &str = "[[radio]]\nsystem = \"p25\"\nlink = \"gateway\"\n";
pub const GATEWAY_PATH: &str = "/api/radio/p25/events";

/// The radio of `name` is 1001, 1002 and so on, in this order.
pub const P25_USERS: [&str; 3] = ["car1", "car2", "car3"];

/// Car 1 is in `north` (talkgroup 101) and `central` (102), car 2 in `central`, and car 3 in neither.
pub fn site_with_radios() -> Site {
    let site = Site::new();
    let users = P25_USERS
        .iter()
        .zip(1..)
        .map(|(name, n)| format!("{},Car {n},City Police,p25:100{n},patrol\n", user(name)));
    let members = [("north", "car1", "no"), ("central", "car1", "no"), ("central", "car2", "yes")];
    let members =
        members.map(|(g, u, affiliated)| format!("{},{},{affiliated}\n", group(g), user(u)));
    site.import(&[
        &format!("id,name,organisation,radio,tags\n{}", users.collect::<String>()),
        &format!("group,user,affiliated\n{}", members.concat()),
    ]);
    site
}

pub struct Gateway {
    pub client: Client,
    last_id: Cell<i64>,
}

impl Gateway {
    pub fn of(tocsin: &Tocsin) -> Self {
        Self { client: tocsin.client("gateway", "P25"), last_id: Cell::new(0) }
    }

    pub fn send(&self, event: Value) {
        self.client.post(GATEWAY_PATH, event);
    }

    pub fn alarm(&self, radio: u32, talkgroup: u32) {
        self.send(json!({"type": "alarm", "radio": radio, "talkgroup": talkgroup}));
    }

    /// Asserts that exactly these came since the last look, resuming the stream to see them.
    #[track_caller]
    pub fn expect(&self, expected: &[&str]) {
        let resumed = self.client.with("Last-Event-ID", &self.last_id.get().to_string());
        let mut events = resumed.numbered_events(GATEWAY_PATH);
        let mut lines: Vec<_> =
            events.by_ref().take(expected.len()).map(|(_, event)| describe(&event)).collect();

        // Whatever else was going to come is queued before the outcome of this.
        self.send(json!({"type": "affiliate", "radio": 9, "talkgroup": 9}));
        for (id, event) in events {
            self.last_id.set(id);
            if event["radio"] == 9 {
                break;
            }
            lines.push(describe(&event));
        }
        assert_eq!(lines, expected);
    }
}

fn describe(event: &Value) -> String {
    let text = |field: &str| event[field].as_str().unwrap_or_default();
    let to = if event["talkgroup"].is_null() {
        format!("radio {}", event["radio"])
    } else {
        format!("talkgroup {}", event["talkgroup"])
    };
    match text("type") {
        "outcome" if event["accepted"] == true => format!("{to}: {} accepted", text("request")),
        "outcome" => format!("{to}: {} refused", text("request")),
        kind => format!(
            "{to}: {kind} {}",
            text("user").trim_start_matches("sip:").split('@').next().unwrap()
        ),
    }
}

impl Tocsin {
    pub fn with_gateway(sip_settings: &str) -> (Self, Gateway) {
        let tocsin = Self::start_on(site_with_radios(), &format!("{sip_settings}\n{GATEWAY}"));
        let gateway = Gateway::of(&tocsin);
        (tocsin, gateway)
    }

    /// Waits until the one radio link's health has this value at a JSON pointer.
    #[track_caller]
    pub fn link_once(&self, field: &str, text: &str) -> Value {
        eventually(&format!("{field} to say {text}"), || {
            let link = self.desk.get("/api/health")["radios"][0].clone();
            link.pointer(field)?.as_str()?.contains(text).then_some(link)
        })
    }
}

/// One column of a file in `tests/vectors`.
pub fn vector(file: &str, row: usize, column: usize) -> String {
    let text = fs::read_to_string(fixture(&format!("vectors/{file}.tsv"))).unwrap();
    text.lines().nth(row).unwrap().split('\t').nth(column).unwrap().to_owned()
}
