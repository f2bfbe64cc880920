//! A running `tocsin serve`, with an MCPTT system around it.

use std::{
    io::{BufRead, BufReader},
    net::SocketAddr,
    process::{Child, ChildStdout, Command, Stdio},
};

use drill::{Message, Request};
use serde_json::{Value, json};

use super::*;

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")))
    }

    /// Sends SIGKILL.
    pub fn kill(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends SIGTERM, and returns whether the process exited with success.
    pub fn terminate(&mut self) -> bool {
        self.signal("TERM");
        eventually("the process to end", || self.0.try_wait().unwrap()).success()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// `tocsin serve`, and the addresses that it printed.
pub struct Server {
    pub process: Process,
    pub sip: Vec<SocketAddr>,
    pub url: String,
    pub anonymous: Client,
    _output: BufReader<ChildStdout>,
}

impl Server {
    pub fn start(mut command: Command) -> Self {
        if command.get_envs().all(|(name, _)| name != "TOCSIN_LOG") {
            command.env("TOCSIN_LOG", "off");
        }
        let mut process = Process::spawn(command.stdout(Stdio::piped()));
        let mut output = BufReader::new(process.0.stdout.take().unwrap());
        let mut sip = Vec::new();
        let base = (&mut output).lines().map_while(Result::ok).find_map(|line| {
            if line.starts_with("SIP:") {
                sip.push(line.split_once("://")?.1.parse().unwrap());
            }
            line.strip_prefix("Console: ").map(str::to_owned)
        });
        let url = base.expect("the server did not start");
        Self { process, sip, anonymous: Client::new(&url), url, _output: output }
    }

    pub fn http_address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    pub fn resident_megabytes(&self) -> f64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with("VmRSS:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

pub struct Tocsin {
    pub server: Server,
    pub core: Core,
    /// Acts as the supervisor "Desk 1".
    pub desk: Client,
    pub site: Site,
}

/// A configuration on free ports. `extra` goes under `[sip]`, and may replace `listen` and `core`.
pub fn configuration(core: SocketAddr, extra: &str) -> String {
    let usual = [
        ("listen", r#"["udp://127.0.0.1:0", "tcp://127.0.0.1:0"]"#.to_owned()),
        ("core", format!(r#""udp://{core}""#)),
    ];
    let under_sip = extra.split("[[").next().unwrap();
    let unset = usual.iter().filter(|(key, _)| !under_sip.contains(&format!("{key} =")));
    let usual: String = unset.map(|(key, value)| format!("{key} = {value}\n")).collect();
    format!("[http]\nlisten = \"127.0.0.1:0\"\n[sip]\n{usual}{extra}")
}

impl Tocsin {
    pub fn start() -> Self {
        Self::start_on(Site::new(), "")
    }

    pub fn start_on(site: Site, extra_configuration: &str) -> Self {
        Self::launch(site, extra_configuration, |command| command)
    }

    /// `wrap` may change the command, or put another around it.
    pub fn launch(
        site: Site,
        extra_configuration: &str,
        wrap: impl FnOnce(Command) -> Command,
    ) -> Self {
        let core = Core::start();
        site.write("tocsin.toml", configuration(core.system.address(), extra_configuration));
        let server = Server::start(wrap(site.command(&["serve"])));
        Self {
            desk: server.anonymous.with_token(&site.token("supervisor", "Desk 1")),
            server,
            core,
            site,
        }
    }

    /// Kills the engine if it still runs, and starts another.
    pub fn restart(&mut self) {
        self.server.process.kill();
        self.server = Server::start(self.site.command(&["serve"]));
        self.desk = self.client("supervisor", "Desk 1");
    }

    pub fn client(&self, role: &str, name: &str) -> Client {
        self.server.anonymous.with_token(&self.site.token(role, name))
    }

    /// Sends a request, and describes the response.
    pub fn send(&self, request: impl Into<Request>) -> String {
        describe_reply(&self.core.system.send(&request.into(), self.server.sip[0]).unwrap())
    }

    /// Sends a request that must succeed, and takes the `count` messages that follow from it.
    #[track_caller]
    pub fn given(&self, request: impl Into<Request>, count: usize) -> Vec<Message> {
        let response = self.send(request);
        assert!(response.starts_with("200"), "{response}");
        self.core.take_when(|messages| messages.len() >= count)
    }

    /// Asserts that exactly these messages were sent since the last call, in any order.
    #[track_caller]
    pub fn expect(&self, expected: &[Vec<String>]) {
        let mut expected = expected.concat();
        let messages = self.core.take_when(|messages| messages.len() >= expected.len());
        let mut lines: Vec<_> = messages.iter().map(describe_message).collect();
        self.core.wait_for_acks();

        // This cancel's receipt is a marker: any other message is queued before it.
        assert_eq!(self.send(cancel("outsider").to("stores")), "200");
        let marker = "outsider: alert=false rcvd=true group=stores";
        lines.extend(
            self.core.lines_until(marker).into_iter().filter(|line| !line.starts_with(marker)),
        );

        lines.sort();
        expected.sort();
        assert_eq!(lines, expected);
    }

    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let (text, name) = (self.desk.text("/metrics"), format!("tocsin_{name} "));
        text.lines().find_map(|line| line.strip_prefix(&name)).expect("the metric").parse().unwrap()
    }

    pub fn warning(&self, kind: &str) -> Option<String> {
        let health = self.desk.get("/api/health");
        Some(
            health["warnings"].as_array()?.iter().find(|warning| warning["kind"] == kind)?["text"]
                .as_str()?
                .into(),
        )
    }

    /// Waits until the health strip has a warning of this kind, and returns its text.
    #[track_caller]
    pub fn wait_warning(&self, kind: &str) -> String {
        eventually(kind, || self.warning(kind))
    }

    #[track_caller]
    pub fn wait_health(&self, part: &str, state: &str) {
        self.wait_field("/api/health", &format!("/{part}/state"), &state.into());
    }

    /// A person at a desk, who has signed in with a password.
    pub fn person(&self, role: &str, name: &str) -> Client {
        self.site.run_with_input(&["operator", "--role", role, name], PASSWORD);
        with_cookie_from(&self.server.anonymous, "/api/desk", name)
    }

    pub fn queue(&self) -> Vec<Value> {
        self.desk.list("/api/alerts")
    }

    #[track_caller]
    pub fn only_alert(&self) -> Value {
        let [alert] = self.queue().try_into().expect("exactly one alert");
        alert
    }

    /// Waits until a field of an alert, named by a JSON pointer, has this value.
    #[track_caller]
    pub fn wait_alert(&self, id: u32, field: &str, value: impl Into<Value>) -> Value {
        self.wait_field(&format!("/api/alerts/{id}"), field, &value.into())
    }

    #[track_caller]
    pub fn wait_field(&self, path: &str, field: &str, value: &Value) -> Value {
        eventually(&format!("{field} to be {value}"), || {
            Some(self.desk.get(path)).filter(|found| found.pointer(field) == Some(value))
        })
    }

    pub fn timeline(&self, id: u32) -> Vec<String> {
        let entries = self.desk.list(&format!("/api/alerts/{id}/timeline"));
        entries.iter().map(|entry| entry["text"].as_str().unwrap().to_owned()).collect()
    }

    #[track_caller]
    pub fn wait_timeline(&self, id: u32, text: &str) {
        until(text, || self.timeline(id).iter().any(|line| line.contains(text)));
    }

    /// Puts users this many metres north of 51° N on the prime meridian.
    pub fn place(&self, users: &[(&str, f64)]) {
        let report = |&(name, north): &(&str, f64)| json!({"user": user(name), "lat": north_of_51(north), "lon": 0.0});
        self.client("gateway", "AVL").post("/api/positions", users.iter().map(report).collect());
    }

    pub fn save_criterion(&self, name: &str, rule: Value) -> Value {
        self.client("admin", "Admin").succeed(
            "PUT",
            &format!("/api/criteria/{name}"),
            json!({"rule": rule}),
        )
    }

    /// Puts the group `north` in an emergency by a call, and ends the call.
    pub fn in_emergency_begun_by(self, initiator: &str) -> Self {
        assert_eq!(self.call(from(initiator).chat().in_emergency()), "200");
        self.wait_emergency(1, "/delivery/reached", 3);
        self.hang_up(initiator);
        self.take(3);
        self
    }

    pub fn is_north_in_emergency(&self) -> bool {
        let groups = self.desk.list("/api/groups");
        groups.iter().find(|g| g["name"] == "Fireground North").unwrap()["emergency"]
            .as_bool()
            .unwrap()
    }
}

/// The MCPTT members who are always affiliated to `north`.
pub const ALL: [&str; 4] = ["chief", "medic4", "medic9", "patrol31"];
/// The same without Medic 4.
pub const OTHERS: [&str; 3] = ["chief", "medic9", "patrol31"];
pub const RAISE: &str = "alert=true group=north user=medic4 org=County EMS";

pub fn raise_receipt(sender: &str) -> Vec<String> {
    each(&[sender], &format!("alert=true rcvd=true group=north client={sender}-phone"))
}

pub fn warning(status: u16, text: &str) -> String {
    format!("{status} 399 iwf.example.org \"{text}\"")
}

pub fn alarm(desk: &Client) -> Value {
    desk.events("/api/events").next().unwrap()["alarm"].clone()
}

pub fn north_of_51(metres: f64) -> f64 {
    51.0 + metres / 111_195.08
}

pub const PASSWORD: &str = "correct horse";

pub fn with_cookie_from(client: &Client, path: &str, name: &str) -> Client {
    let response =
        client.raw("POST", path, &json!({"name": name, "password": PASSWORD}).to_string()).unwrap();
    assert_eq!(response.status(), 200);
    let cookie = response.headers()["set-cookie"].to_str().unwrap();
    assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite=Strict"));
    client.with("Cookie", cookie.split(';').next().unwrap())
}
