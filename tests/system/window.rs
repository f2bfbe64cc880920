//! The real window, under Xvfb, driven by WebKitWebDriver.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    net::TcpListener,
    path::Path,
    process::{Command, Stdio},
};

use serde_json::{Value, json};

use crate::harness::*;

const ENTER: &str = "\u{E007}";

struct Window {
    session: Client,
    _driver: Process,
    display: Process,
}

impl Window {
    fn open(site: &Site) -> Self {
        Self::with_arguments(site, json!(["--data", site.path()]))
    }

    fn with_arguments(site: &Site, arguments: Value) -> Self {
        let mut xvfb = Command::new("Xvfb");
        xvfb.args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1440x900x24"]);
        let mut display = Process::spawn(xvfb.stdout(Stdio::piped()).stderr(Stdio::null()));
        let number =
            BufReader::new(display.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();

        // The speaker is a file, so the test can hear it.
        let alsa = format!(
            "pcm.default {{ type file; slave.pcm {{ type null }}; file \"{}/speaker.raw\"; format raw }}",
            site.path().display()
        );
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut driver = Command::new("WebKitWebDriver");
        driver.arg(format!("--port={port}")).stdout(Stdio::null()).stderr(Stdio::null());
        driver
            .env("DISPLAY", format!(":{number}"))
            .env_remove("WAYLAND_DISPLAY")
            .env("HOME", site.path())
            .env_remove("XDG_CONFIG_HOME")
            .env("XDG_DATA_HOME", site.path());
        driver
            .env("TAURI_WEBVIEW_AUTOMATION", "true")
            .env("ALSA_CONFIG_PATH", site.write("alsa.conf", alsa));
        let driver = Process::spawn(&mut driver);

        let base = format!("http://127.0.0.1:{port}");
        until("the driver", || Client::new(&base).raw("GET", "/status", "").is_ok());
        let options = json!({"binary": env!("CARGO_BIN_EXE_tocsin-console"), "args": arguments});
        let wanted =
            json!({"capabilities": {"alwaysMatch": {"webkitgtk:browserOptions": options}}});
        let id = Client::new(&base).post("/session", wanted)["value"]["sessionId"].clone();
        Self {
            session: Client::new(&format!("{base}/session/{}", id.as_str().unwrap())),
            _driver: driver,
            display,
        }
    }

    fn script(&self, script: &str) -> Value {
        self.session.post("/execute/sync", json!({"script": script, "args": []}))["value"].clone()
    }

    #[track_caller]
    fn shows(&self, text: &str) {
        until(text, || {
            self.script("return document.body?.textContent ?? ''").as_str().unwrap().contains(text)
        });
    }

    /// Runs one of the window's commands as the page would, and returns `{"ok": ..}` or `{"error": ..}`.
    fn invoke(&self, command: &str, arguments: Value) -> Value {
        let script = "const [command, given, done] = arguments;
            const channel = () => `__CHANNEL__:${__TAURI_INTERNALS__.transformCallback(() => {})}`;
            __TAURI_INTERNALS__.invoke(command, { ...given, updates: channel() })
                .then((ok) => done({ ok: ok?.byteLength ?? ok ?? true }), (error) => done({ error }));";
        self.session.post("/execute/async", json!({"script": script, "args": [command, arguments]}))
            ["value"]
            .clone()
    }

    fn request(&self, method: &str, path: &str, body: Value) -> Value {
        self.invoke("request", json!({"method": method, "path": path, "body": body.to_string()}))["ok"]["status"].clone()
    }

    fn type_keys(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})));
        let keyboard =
            json!({"type": "key", "id": "keyboard", "actions": strokes.collect::<Vec<_>>()});
        self.session.post("/actions", json!({"actions": [keyboard]}));
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        let _ = self.session.raw("DELETE", "", "");
        self.display.terminate();
    }
}

/// Whether the last two seconds, longer than the gap between two chimes, hold any sound.
fn is_sounding(speaker: &Path) -> bool {
    let mut tail = vec![0; 2 * 48_000 * 8];
    let read = fs::File::open(speaker).and_then(|mut file| {
        file.seek(SeekFrom::End(-(tail.len() as i64)))?;
        file.read_exact(&mut tail)
    });
    read.is_ok() && tail.iter().any(|&byte| byte != 0)
}

#[test]
fn from_a_sip_alert_through_acknowledge_and_cancel_to_the_sip_that_results() {
    let (site, core) = (Site::new(), Core::start());
    site.run_with_input(&["operator", "--role", "admin", "desk"], PASSWORD);
    let sip = free_udp_address();
    site.write(
        "tocsin.toml",
        configuration(
            core.system.address(),
            &format!(
                "listen = [\"udp://{sip}\"]\n[map]\nmbtiles = {:?}",
                fixture("map/streets.mbtiles")
            ),
        ),
    );
    let speaker = site.path().join("speaker.raw");
    let window = Window::open(&site);
    window.shows("Sign in");
    assert!(!is_sounding(&speaker));

    assert_eq!(
        core.system.send(&alert("medic4").at(51.0, 0.001).request(), sip).unwrap().status,
        200
    );
    core.take_when(|messages| messages.len() == 4);
    window.shows("1 unacknowledged. Sign in to respond.");
    until("the tone", || is_sounding(&speaker));

    window.type_keys(&format!("desk\u{E004}correct horse{ENTER}"));
    for text in
        ["Emergency alert · not acknowledged", "Fireground North", "51.00000, 0.00100", "3 of 3"]
    {
        window.shows(text);
    }
    let tiles = "return [...document.images].filter(tile => tile.naturalWidth == 256).length";
    until("the streets", || window.script(tiles) == 2);
    window.type_keys("a");
    window.shows("Acknowledged by desk");
    until("the tone to stop", || !is_sounding(&speaker));

    window.type_keys("c");
    window.shows("Cancel the alert from Medic 4 in Fireground North?");
    window.type_keys(&format!("2{ENTER}"));
    let mut lines: Vec<_> =
        core.take_when(|messages| messages.len() >= 4).iter().map(describe_message).collect();
    lines.sort();
    assert_eq!(
        lines,
        each(
            &["chief", "medic4", "medic9", "patrol31"],
            "alert=false group=north user=dispatch of=medic4"
        )
    );
    window.shows("Cancel confirmed");
    window.shows("Cancelled by desk: resolved");
}

#[test]
fn a_second_desk_connects_over_https_and_has_the_tone() {
    let (site, home, core) = (Site::new(), Site::empty(), Core::start());
    Authority::new().certify(&site, "127.0.0.1");
    site.run_with_input(&["operator", "--role", "admin", "desk"], PASSWORD);
    site.write(
        "tocsin.toml",
        configuration(core.system.address(), CERTIFICATES).replace("[http]", "[http]\ntls = true"),
    );
    let mut server = Server::start(site.command(&["serve"]));
    let window = Window::with_arguments(
        &home,
        json!(["--connect", server.url, "--ca", site.path().join("ca.crt")]),
    );
    let speaker = home.path().join("speaker.raw");
    window.shows("Sign in");
    window.type_keys(&format!("desk\u{E004}{PASSWORD}{ENTER}"));
    window.shows("No open alerts");

    core.system.send(&alert("medic4").request(), server.sip[0]).unwrap();
    window.shows("Emergency alert · not acknowledged");
    until("the tone", || is_sounding(&speaker));
    window.type_keys("a");
    window.shows("Acknowledged by desk");
    until("the tone to stop", || !is_sounding(&speaker));

    server.process.kill();
    window.shows("This desk has lost the engine");
    until("the fault tone", || is_sounding(&speaker));
}

#[test]
fn every_command_of_the_window_holds_every_role_to_its_limits() {
    let site = Site::new();
    let roles = ["anyone", "dispatcher", "supervisor", "admin"];
    for role in &roles[1..] {
        site.run_with_input(&["operator", "--role", role, role], PASSWORD);
    }
    site.write("tocsin.toml", configuration(free_udp_address(), ""));
    let document: Value = serde_json::from_str(&site.run(&["openapi"])).unwrap();
    let window = Window::open(&site);
    window.shows("Sign in");

    for (held, role) in roles.iter().enumerate() {
        if held > 0 {
            assert_eq!(
                window.request("POST", "/api/desk", json!({"name": role, "password": PASSWORD})),
                200
            );
        }
        for (path, operations) in document["paths"].as_object().unwrap() {
            for (method, operation) in operations.as_object().unwrap() {
                let needed = roles.iter().position(|role| operation["tags"][0] == *role);
                // The open routes would sign out, and the feed has a command of its own.
                if needed != Some(0) && path != "/api/events" {
                    let status = window.request(
                        &method.to_uppercase(),
                        &path.replace(['{', '}'], ""),
                        Value::Null,
                    );
                    assert_eq!(
                        status != 401 && status != 403,
                        needed.is_some_and(|rank| held >= rank),
                        "{role} at {method} {path}"
                    );
                }
            }
        }
        let allowed = |command, path| {
            window.invoke(command, json!({"path": path})).get("ok").is_some_and(|ok| ok != 0)
        };
        assert_eq!(
            [
                allowed("listen", ""),
                allowed("picture", "/api/health"),
                allowed("save", "/api/history.csv")
            ],
            [held >= 1, held >= 1, held >= 2],
            "{role}"
        );
        assert!(
            ["test_tone", "stay_open"].map(|command| allowed(command, "")) == [true; 2],
            "these touch only this desk"
        );
        for command in [
            "plugin:window|close",
            "plugin:path|resolve_directory",
            "plugin:event|emit",
            "plugin:webview|create_webview",
        ] {
            assert!(
                window.invoke(command, json!({}))["error"].to_string().contains("not allowed"),
                "{command}"
            );
        }
    }
    assert!(
        ["history.csv", "history-2.csv"].iter().all(|name| fs::read_to_string(
            site.path().join(name)
        )
        .unwrap()
        .contains("user_name"))
    );

    let elsewhere = TcpListener::bind("127.0.0.1:0").unwrap();
    window.script(&format!("location.href = 'http://{}'", elsewhere.local_addr().unwrap()));
    assert_eq!(window.request("GET", "/api/alerts", Value::Null), 200);
    assert_eq!(window.script("return location.protocol"), "tauri:");
}
