//! The MCPTT system as a test sees it: requests to send, and a line for each message received.

use std::{
    collections::HashMap,
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
    sync::Arc,
};

use drill::{Message, Reaction, Reply, Request, System};
use mcptt::{Bodies, GroupId, Identity, Info, Location, Position, UserId};
use parking_lot::Mutex;

use super::eventually;

pub const CONTROLLING: &str = "sip:controlling@iwf.example.org";

pub const THEIR_CONTROLLING: &str = "sip:controlling@mcptt.example.org";

pub fn user(name: &str) -> UserId {
    format!("sip:{name}@users.example.org").parse().unwrap()
}

pub fn group(name: &str) -> GroupId {
    format!("sip:{name}@groups.example.org").parse().unwrap()
}

/// The bodies of a request, built up word by word.
#[derive(Clone)]
pub struct Ask(pub Bodies);

pub fn from(sender: &str) -> Ask {
    let info = Info {
        calling_user: Some(user(sender)),
        client_id: Some(format!("{sender}-phone")),
        ..Info::default()
    };
    Ask(info.into()).to("north")
}

pub fn alert(sender: &str) -> Ask {
    from(sender).with(|info| info.alert = Some(true))
}

pub fn cancel(sender: &str) -> Ask {
    from(sender).with(|info| info.alert = Some(false))
}

pub fn adhoc(sender: &str, criteria: &str) -> Ask {
    from(sender).with(|info| {
        (info.adhoc_alert, info.request_uri, info.criteria) =
            (Some(true), None, Some(criteria.into()));
    })
}

/// Cancels the adhoc group `sip:NAME@iwf.example.org`.
pub fn cancel_adhoc(sender: &str, name: &str) -> Ask {
    from(sender).with(|info| {
        (info.adhoc_alert, info.request_uri) =
            (Some(false), format!("sip:{name}@iwf.example.org").parse().ok());
    })
}

impl Ask {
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

    pub fn at(mut self, lat: f64, lon: f64) -> Self {
        self.0.location = Position::new(lat, lon).map(Location::emergency_report);
        self
    }

    pub fn request(self) -> Request {
        Request::message(CONTROLLING, &self.0)
    }
}

impl From<Ask> for Request {
    fn from(ask: Ask) -> Self {
        ask.request()
    }
}

fn short(id: &Identity) -> String {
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
    if !reply.body.is_empty() {
        assert_eq!(reply.header("Content-Type"), [Info::MEDIA_TYPE]);
        keep_for_schema_check("mcptt-info", &reply.body);
        words.push(describe(&reply.bodies().unwrap()));
    }
    words.join(" ")
}

/// A MESSAGE in one line, after checking the headers that all of them must have (6.3.3.1.11).
pub fn describe_message(message: &Message) -> String {
    let bodies = message.bodies().unwrap();
    let member = short(bodies.info.request_uri.as_ref().unwrap());
    // A request to another controlling function is from the user, and names the group.
    let (to, from) = match member.as_str() {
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
    assert_eq!(message.header("Content-Length"), [message.body.len().to_string()]);

    let text = str::from_utf8(&message.body).unwrap();
    for document in
        text.split("\r\n").filter(|line| line.starts_with("<?xml") && !line.contains("<presence"))
    {
        let schema =
            if document.contains("<mcpttinfo") { "mcptt-info" } else { "mcptt-location-info" };
        keep_for_schema_check(schema, document.as_bytes());
    }
    format!("{member}: {}", describe(&bodies))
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

#[derive(Default)]
struct Inbox {
    messages: Vec<Message>,
    /// By member, or by "core" for OPTIONS. The default is a 200.
    reactions: HashMap<String, Reaction>,
}

pub struct Core {
    pub system: System,
    inbox: Arc<Mutex<Inbox>>,
}

impl Core {
    pub fn start() -> Self {
        let inbox = Arc::new(Mutex::new(Inbox::default()));
        let shared = Arc::clone(&inbox);
        let system = System::start(move |message| {
            let mut inbox = shared.lock();
            let member = message.bodies().ok().and_then(|bodies| bodies.info.request_uri);
            let name = member.as_ref().map_or("core".into(), short);
            if message.method != "OPTIONS" {
                inbox.messages.push(message.clone());
            }
            let reaction = inbox.reactions.get(&name).or(inbox.reactions.get("everyone"));
            reaction.copied().unwrap_or(Reaction::Answer(200))
        });
        Self { system: system.unwrap(), inbox }
    }

    pub fn set(&self, who: &str, reaction: Reaction) {
        self.inbox.lock().reactions.insert(who.into(), reaction);
    }

    /// Takes all that has come, once `is_enough` says so.
    #[track_caller]
    pub fn take_when(&self, is_enough: impl Fn(&[Message]) -> bool) -> Vec<Message> {
        eventually("messages", || {
            let messages = &mut self.inbox.lock().messages;
            is_enough(messages).then(|| std::mem::take(messages))
        })
    }

    /// The lines that have come, in order, once this one is among them.
    #[track_caller]
    pub fn lines_until(&self, wanted: &str) -> Vec<String> {
        let messages =
            self.take_when(|all| all.iter().any(|m| describe_message(m).starts_with(wanted)));
        messages.iter().map(describe_message).collect()
    }
}

/// The 200 for a request, for a core on a plain socket.
pub fn ok_for(request: &str) -> String {
    let is_echoed = |line: &&str| {
        ["Via:", "From:", "To:", "Call-ID:", "CSeq:"].iter().any(|n| line.starts_with(n))
    };
    let headers: Vec<_> =
        request.lines().take_while(|line| !line.is_empty()).filter(is_echoed).collect();
    format!("SIP/2.0 200 OK\r\n{}\r\nContent-Length: 0\r\n\r\n", headers.join("\r\n"))
}
