//! The command line and the configuration.

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

#[test]
fn a_token_can_be_made_before_the_first_start() {
    let site = Site::empty();
    let output = site.run(&["token", "--role", "gateway", "P25 gateway"]);
    assert!(
        output.len() == 65 && output.trim_end().chars().all(|c| c.is_ascii_hexdigit()),
        "{output}"
    );
    assert_ne!(site.database().run("SELECT digest FROM tokens").unwrap(), [output.trim_end()]);
    assert!(fs::read_to_string(site.path().join("tocsin.toml")).unwrap().contains("# core = "));
}

#[test]
fn a_second_engine_on_one_folder_is_refused() {
    let tocsin = Tocsin::start();
    assert!(tocsin.site.fail(&["serve"]).contains("another Tocsin engine is already running"));
    assert_eq!(tocsin.send(alert("medic4")), "200");
}

#[test]
fn the_identities_are_configured() {
    let settings = r#"domain = "county.example.org"
        peer = "sip:pf@elsewhere.example.org"
        dispatcher = "tel:+4412"
        [priority]
        emergency = "mcpttq.15"
        [[radio]]
        system = "p25"
        link = "gateway""#;
    let tocsin = Tocsin::start_on(Site::new(), settings);
    tocsin.given(
        drill::Request::message("sip:controlling@county.example.org", &alert("medic4").0),
        4,
    );
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "test"}));
    let cancels = tocsin.core.take_when(|messages| messages.len() == 4);
    let cancel =
        cancels.iter().find(|message| message.uri == "sip:pf@elsewhere.example.org").unwrap();
    assert_eq!(cancel.header("P-Asserted-Identity"), ["<sip:controlling@county.example.org>"]);
    assert_eq!(cancel.bodies().unwrap().info.calling_user.unwrap().as_str(), "tel:+4412");
    assert_has!(tocsin.desk.get("/api/health")["radios"][0], {"system": "p25"});
}

#[test]
fn a_bad_configuration_is_refused_with_its_cause() {
    let site = Site::empty();
    for (text, cause) in [
        ("[sip]\ntrustd = []", "unknown field `trustd`"),
        ("[sip]\ncore = \"127.0.0.1:5070\"", "is not an address such as udp://"),
        ("[sip]\ntrusted = [\"10/8\"]", "is not a network"),
        ("[sip]\nt1_ms\u{A0}= 500", "the line has U+00A0"),
        ("[[radio]]\nlink = 'pei'\nid = 16777216", "id must be a TETRA radio ID"),
        ("[sip]\nlisten = []", "sip.listen is empty"),
        ("[sip]\nlisten = ['tls://127.0.0.1']", "set tls.certificate and tls.key"),
        (
            "[[webhook]]\nurl = 'ftp://x'\nsecret = '0123456789abcdef'",
            "webhook 1: url must start with",
        ),
        ("[[webhook]]\nurl = 'https://x'\nsecret = 'short'", "at least 16 bytes"),
        ("[sip]\npeer = \"nobody\"", "must be a SIP URI"),
        ("[sip]\ndomain = \"a b\"", "is not a host name"),
        ("[priority]\nnormal = \"4\"", "is not a namespace and a level"),
        ("[calls]\nsession_s = 5", "calls.session_s must be at least 90"),
        ("[media]\nports = [20001, 20004]", "with 4 for each call"),
        ("[media]\ntalk_limit_s = 0", "must be at least 1"),
        ("[media]\naddress = \"0.0.0.0\"", "must be one address of this machine"),
        ("[[radio]]\nsystem = \"p25\"\nlink = \"pigeon\"", "unknown variant `pigeon`"),
    ] {
        site.write("tocsin.toml", text);
        for command in ["check", "serve"] {
            let message = site.fail(&[command]);
            assert!(message.contains("tocsin.toml") && message.contains(cause), "{message}");
        }
    }
    site.write("tocsin.toml", "\u{FEFF}[sip]\r\ndomain = \"x.example.org\"\r\n");
    assert!(site.run(&["check"]).contains("Configuration: ok"));
}

#[test]
fn check_counts_the_directory_and_finds_damage() {
    let site = Site::new();
    let report = site.run(&["check"]);
    assert!(report.contains("Directory: 9 users, 3 groups, 10 members"), "{report}");
    assert!(report.contains("Warning: the radio system dmr is not configured"), "{report}");

    site.database().run("UPDATE users SET rights = 'fly'").unwrap();
    assert!(site.fail(&["check"]).contains("is damaged; restore a backup"));
}

#[test]
fn a_drill_raises_an_alert_by_itself_and_leaves_real_data_alone() {
    let site = Site::empty();
    site.write("tocsin.toml", "[http]\nlisten = \"127.0.0.1:0\"");
    let mut server = Server::start(site.command(&["serve", "--drill"]));
    let joined = server.anonymous.raw("POST", "/api/drill/join", "").unwrap();
    let desk = server.anonymous.with("Cookie", joined.headers()["set-cookie"].to_str().unwrap());
    until("the adhoc alert", || desk.get("/api/alerts")[1]["adhoc"]["criteria"] == "nearby-medics");
    until("the first alert", || {
        desk.get("/api/alerts")[0]["delivery"] == json!({"reached": 6, "total": 6})
    });
    assert_has!(desk.post("/api/alerts/1/acknowledge", Value::Null), {"acknowledged_by": "Desk 1"});
    assert!(server.process.terminate());
    assert_eq!(fs::read_dir(site.path()).unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn the_server_links_no_gtk() {
    let libraries =
        String::from_utf8(Command::new("ldd").arg(TOCSIN).output().unwrap().stdout).unwrap();
    assert!(
        libraries.contains("libc.") && !libraries.contains("gtk") && !libraries.contains("asound"),
        "{libraries}"
    );
}
