//! The radio side as a test sees it: a gateway, and its events.

use std::{cell::Cell, fs};

use serde_json::{Value, json};

use super::*;

pub const GATEWAY: &str = "[[radio]]\nsystem = \"p25\"\nlink = \"gateway\"\n";
pub const GATEWAY_PATH: &str = "/api/radio/p25/events";

/// The version 5 UUID of car 1's identity, in the URL namespace.
pub const CAR_1_CLIENT: &str = "urn:uuid:2c8659b5-6fdd-5017-8b31-c21362e82a01";

/// Their radios are 1001, 1002 and 1003.
const P25_USERS: [&str; 3] = ["car1", "car2", "car3"];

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

    /// Asserts that exactly these events came since the last call, by resuming the stream.
    #[track_caller]
    pub fn expect(&self, expected: &[&str]) {
        let resumed = self.client.with("Last-Event-ID", &self.last_id.get().to_string());
        let mut events = resumed.numbered_events(GATEWAY_PATH);
        let mut lines: Vec<_> =
            events.by_ref().take(expected.len()).map(|(_, event)| describe(&event)).collect();

        // This event's outcome is a marker: any other is queued before it.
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
    let user = text("user").trim_start_matches("sip:").split('@').next().unwrap();
    match text("type") {
        "outcome" if event["accepted"] == true => format!("{to}: {} accepted", text("request")),
        "outcome" => format!("{to}: {} refused", text("request")),
        "floor" if event["floor"] == "taken" => format!("{to}: floor taken {user}"),
        "floor" => format!("{to}: floor {}", text("floor")),
        "hang-up" => format!("{to}: hang-up"),
        kind => format!("{to}: {kind} {user}"),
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
    pub fn wait_link(&self, field: &str, text: &str) -> Value {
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

/// Acts as car 1's radio, in the talkgroup or private call that its last event named.
pub struct Car {
    pub tocsin: Tocsin,
    pub gateway: Gateway,
}

impl Car {
    pub fn start(sip_settings: &str) -> Self {
        let (tocsin, gateway) = Tocsin::with_gateway(sip_settings);
        Self { tocsin, gateway }
    }

    /// Car 1 is in a normal call in `central`, which another system controls.
    pub fn in_remote_call(sip_settings: &str) -> Self {
        let car = Self::start(sip_settings);
        car.send("call", json!({"talkgroup": 102}));
        car.tocsin.expect(&[car.request_line("central", "INVITE 4 listed=central", "")]);
        car.gateway.expect(&["radio 1001: call car1", "radio 1001: call accepted"]);
        car
    }

    pub fn send(&self, kind: &str, mut event: Value) {
        (event["type"], event["radio"]) = (kind.into(), 1001.into());
        self.gateway.send(event);
    }

    /// The line of a request that is made for car 1 to another controlling function.
    pub fn request_line(&self, group: &str, what: &str, more: &str) -> Vec<String> {
        each(&[group], &format!("{what} user=car1 client={CAR_1_CLIENT}{more}"))
    }

    /// The far end sends the INFO of 6.3.3.1.18.
    pub fn gets_info(&self, far_end: &str, alert: bool) {
        let info = mcptt::Info { alert: Some(alert), ..Default::default() };
        let request = self
            .tocsin
            .core
            .phone(far_end)
            .request("INFO")
            .with("Info-Package", "g.3gpp.mcptt-info");
        assert_eq!(
            self.tocsin.send(request.with_body(mcptt::Info::MEDIA_TYPE, info.to_xml())),
            "200"
        );
    }

    /// Has the far end's next 200s carry warning 149.
    pub fn will_get_149(&self, far_end: &str) {
        let response = self
            .tocsin
            .core
            .phone(far_end)
            .accepting()
            .with("Warning", "399 far \"149 SIP INFO request pending\"");
        self.tocsin.core.set(&format!("{far_end} INVITE"), drill::Reaction::Respond(response));
    }
}
