//! The MCPTT system as a test sees it: requests to send, and a line for each message received.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
};

use drill::{Message, Reply, Request};
use mcptt::{
    Bodies, GroupId, Identity, Info, Location, Position, Sdp, SessionType, UserId, resource_list,
};

pub const CONTROLLING: &str = "sip:controlling@iwf.example.org";

pub const OUR_PARTICIPATING: &str = "sip:participating@iwf.example.org";
pub const THEIR_CONTROLLING: &str = "sip:controlling@mcptt.example.org";

pub fn user(name: &str) -> UserId {
    format!("sip:{name}@users.example.org").parse().unwrap()
}

pub fn group(name: &str) -> GroupId {
    format!("sip:{name}@groups.example.org").parse().unwrap()
}

/// A builder for the bodies of a request.
#[derive(Clone)]
pub struct RequestBody(pub Bodies);

pub fn from(sender: &str) -> RequestBody {
    let info = Info {
        calling_user: Some(user(sender)),
        client_id: Some(format!("{sender}-phone")),
        ..Info::default()
    };
    RequestBody(info.into()).to("north")
}

pub fn alert(sender: &str) -> RequestBody {
    from(sender).with(|info| info.alert = Some(true))
}

pub fn cancel(sender: &str) -> RequestBody {
    from(sender).with(|info| info.alert = Some(false))
}

pub fn adhoc(sender: &str, criteria: &str) -> RequestBody {
    from(sender).with(|info| {
        (info.adhoc_alert, info.request_uri, info.criteria) =
            (Some(true), None, Some(criteria.into()));
    })
}

/// Cancels the adhoc group `sip:NAME@iwf.example.org`.
pub fn cancel_adhoc(sender: &str, name: &str) -> RequestBody {
    from(sender).with(|info| {
        (info.adhoc_alert, info.request_uri) =
            (Some(false), format!("sip:{name}@iwf.example.org").parse().ok());
    })
}

impl RequestBody {
    pub fn with(mut self, change: impl FnOnce(&mut Info)) -> Self {
        change(&mut self.0.info);
        self
    }

    pub fn to(self, name: &str) -> Self {
        self.with(|info| info.request_uri = Some(group(name).into()))
    }

    pub fn of(self, owner: &str) -> Self {
        self.with(|info| info.originated_by = Some(user(owner)))
    }

    pub fn ending_emergency(self) -> Self {
        self.with(|info| info.emergency = Some(false))
    }

    pub fn in_emergency(self) -> Self {
        self.with(|info| (info.emergency, info.alert) = (Some(true), info.alert.or(Some(false))))
    }

    pub fn in_peril(self, holds: bool) -> Self {
        self.with(|info| info.imminent_peril = Some(holds))
    }

    pub fn chat(self) -> Self {
        self.with(|info| info.session_type = Some(SessionType::Chat))
    }

    /// In a private call, whose other user goes in the resource list.
    pub fn with_user(self, name: &str) -> Self {
        self.with(|info| {
            (info.session_type, info.request_uri) =
                (Some(SessionType::Private), Some(user(name).into()))
        })
    }

    pub fn at(mut self, lat: f64, lon: f64) -> Self {
        self.0.location = Position::new(lat, lon).map(Location::emergency_report);
        self
    }

    pub fn request(self) -> Request {
        Request::message(CONTROLLING, &self.0)
    }
}

impl From<RequestBody> for Request {
    fn from(body: RequestBody) -> Self {
        body.request()
    }
}

pub fn short(id: &Identity) -> String {
    id.as_str().trim_start_matches("sip:").split('@').next().unwrap().to_owned()
}

/// Every element of the bodies but `mcptt-request-uri`, in a few words. Absent ones are left out.
fn describe(Bodies { info, location }: &Bodies) -> String {
    let flag = |flag: Option<bool>| flag.map(|value| value.to_string());
    let list =
        |users: &Vec<UserId>| users.iter().map(|user| short(user)).collect::<Vec<_>>().join("+");
    let words = [
        ("alert", flag(info.alert)),
        ("rcvd", flag(info.alert_received)),
        ("emergency", flag(info.emergency)),
        ("emergency-rcvd", flag(info.emergency_received)),
        ("peril", flag(info.imminent_peril)),
        ("adhoc", flag(info.adhoc_alert)),
        ("adhoc-rcvd", flag(info.adhoc_alert_received)),
        ("group", info.calling_group.as_deref().map(short)),
        ("user", info.calling_user.as_deref().map(short)),
        ("of", info.originated_by.as_deref().map(short)),
        ("client", info.client_id.clone()),
        ("org", info.organisation.clone()),
        ("criteria", info.criteria.clone()),
        ("info", info.information.clone()),
        ("list", info.participants.as_ref().map(list)),
        ("silent", info.unanswered.as_ref().map(list)),
        (
            "at",
            location.as_ref().map(|location| match &location.fix {
                Ok(fix) => format!("{:.3},{:.3}", fix.position.lat(), fix.position.lon()),
                Err(_) => "?".into(),
            }),
        ),
    ];
    words
        .into_iter()
        .filter_map(|(name, value)| Some(format!("{name}={}", value?)))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The same line for each of these members.
pub fn each(members: &[&str], line: &str) -> Vec<String> {
    members.iter().map(|member| format!("{member}: {line}")).collect()
}

/// A response in one line: status, then any warning, then any body.
pub fn describe_reply(reply: &Reply) -> String {
    let mut words = vec![reply.status.to_string()];
    words.extend(reply.header("Warning"));
    if !reply.body.is_empty() && reply.header("Content-Type") != [Sdp::MEDIA_TYPE] {
        assert_eq!(reply.header("Content-Type"), [Info::MEDIA_TYPE]);
        keep_for_schema_check("mcptt-info", &reply.body);
        words.push(describe(&reply.bodies().unwrap()));
    }
    words.join(" ")
}

/// The member that a request is for, or the group if it is for another controlling function.
pub fn addressee(message: &Message) -> String {
    let named = message.bodies().ok().and_then(|bodies| bodies.info.request_uri);
    let in_call = message.uri.parse().ok().filter(|_| message.uri.contains("@127.0.0.1"));
    named.or(in_call).as_ref().map_or("core".into(), short)
}

/// A request in one line, after checking the headers that all of them must have (6.3.3.1.11).
pub fn describe_message(message: &Message) -> String {
    if !message.is_in_dialog() && message.method != "CANCEL" {
        check_addressing(message, &addressee(message));
    }
    describe_request(message)
}

/// The same without that check.
pub fn describe_request(message: &Message) -> String {
    let member = addressee(message);
    let text = str::from_utf8(&message.body).unwrap();
    for (root, schema) in [("<mcpttinfo", "mcptt-info"), ("<location-info", "mcptt-location-info")]
    {
        for document in
            text.split("\r\n").filter(|line| line.starts_with("<?xml") && line.contains(root))
        {
            keep_for_schema_check(schema, document.as_bytes());
        }
    }
    assert_eq!(message.header("Content-Length"), [message.body.len().to_string()]);
    let words =
        [describe_method(message), message.bodies().as_ref().map(describe).unwrap_or_default()];
    format!("{member}: {}", words.join(" ").trim())
}

/// Such as "re-INVITE 15", with the level of its Resource-Priority.
fn describe_method(message: &Message) -> String {
    match message.method.as_str() {
        "INVITE" => {
            let content_type = message.header("Content-Type").concat();
            let sdp = Sdp::find(&content_type, &message.body).unwrap().unwrap();
            let talks = sdp.floor.is_some_and(|floor| floor.has_implicit_request);
            let listed = resource_list::first_entry(&content_type, &message.body);
            format!(
                "{}INVITE {}{}{}",
                if message.is_in_dialog() { "re-" } else { "" },
                message.header("Resource-Priority").concat().trim_start_matches("mcpttp."),
                listed.map(|uri| format!(" listed={}", short(&uri))).unwrap_or_default(),
                if talks { " talk" } else { "" }
            )
        }
        "BYE" | "INFO" | "CANCEL" => message.method.clone(),
        _ => String::new(),
    }
}

fn check_addressing(message: &Message, member: &str) {
    let bodies = message.bodies().unwrap();
    // A request to another controlling function is from the user, and names the group.
    let (to, from) = match member {
        _ if message.uri == THEIR_CONTROLLING => {
            (THEIR_CONTROLLING, bodies.info.calling_user.as_ref().unwrap().as_str())
        }
        "patrol31" => ("sip:participating@police.example.org", CONTROLLING),
        _ => ("sip:participating@mcptt.example.org", CONTROLLING),
    };
    assert_eq!(message.uri, to);
    assert_eq!(
        message.header("Accept-Contact"),
        [
            "*;+g.3gpp.mcptt;require;explicit",
            r#"*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit"#
        ]
    );
    assert_eq!(message.header("P-Asserted-Identity"), [format!("<{from}>")]);
    assert_eq!(message.header("P-Asserted-Service"), ["urn:urn-7:3gpp-service.ims.icsi.mcptt"]);
}

/// `make schemas` validates what is kept here, in a folder named after its schema.
fn keep_for_schema_check(schema: &str, document: &[u8]) {
    if let Some(folder) = env::var_os("TOCSIN_KEEP_BODIES") {
        let (folder, mut hasher) = (Path::new(&folder).join(schema), DefaultHasher::new());
        document.hash(&mut hasher);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(format!("{:x}.xml", hasher.finish())), document).unwrap();
    }
}
