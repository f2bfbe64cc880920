//! SIPp, which shares no code with Tocsin, on both sides of it.

use std::{
    fs,
    process::{Command, Stdio},
};

use crate::{assert_has, harness::*};

fn sipp(site: &Site, scenario: &str, more: &[&str]) -> Process {
    let mut command = Command::new("sipp");
    command.args(["-sf", &fixture(&format!("sipp/{scenario}.xml"))]);
    command.args([
        "-i",
        "127.0.0.1",
        "-ci",
        "127.0.0.1",
        "-nostdin",
        "-timeout",
        "50s",
        "-timeout_error",
    ]);
    command.args(["-trace_err", "-error_file", &format!("{scenario}.log")]).args(more);
    Process::spawn(command.current_dir(site.path()).stdout(Stdio::null()).stderr(Stdio::null()))
}

fn assert_passes(site: &Site, scenario: &str, mut sipp: Process) {
    let status = sipp.0.wait().unwrap();
    assert!(
        status.success(),
        "{scenario}: {status} {:?}",
        fs::read_to_string(site.path().join(format!("{scenario}.log")))
    );
}

#[test]
fn sipp_raises_and_cancels_an_alert_over_udp_and_tcp() {
    for (index, transport) in ["u1", "t1"].into_iter().enumerate() {
        let site = Site::new();
        let port = free_udp_address().port().to_string();
        let members = sipp(&site, "members", &["-p", &port]);
        let tocsin = Tocsin::start_on(site, &format!("core = \"udp://127.0.0.1:{port}\""));

        let sender = sipp(
            &tocsin.site,
            "sender",
            &["-m", "1", "-t", transport, &tocsin.server.sip[index].to_string()],
        );
        assert_passes(&tocsin.site, "sender", sender);
        assert_has!(tocsin.alert_once(1, "/cancel/delivery/reached", 3), {
            "user_name": "Medic 4",
            "active": false,
            "position": {"lat": 51.507398, "lon": -0.127791},
            "delivery": {"reached": 3, "total": 3}
        });
        // SIPp's signal to finish its calls and report.
        members.signal("USR1");
        assert_passes(&tocsin.site, "members", members);
    }
}
