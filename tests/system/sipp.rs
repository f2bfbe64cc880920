//! SIPp, which shares no code with Tocsin, on both sides of it.

use std::{
    fs,
    net::SocketAddr,
    process::{Command, Stdio},
};

use serde_json::json;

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
        assert_has!(tocsin.wait_alert(1, "/cancel/delivery/reached", 3), {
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

/// Runs one call of a scenario towards `to`, and waits for its end.
fn play(site: &Site, scenario: &str, to: SocketAddr) {
    let port = free_udp_address().port().to_string();
    assert_passes(site, scenario, sipp(site, scenario, &["-m", "1", "-p", &port, &to.to_string()]));
}

#[test]
fn sipp_upgrades_and_cancels_a_group_call_and_a_private_one_through_kamailio_too() {
    for is_proxied in [false, true] {
        let (tocsin, gateway) = Tocsin::with_gateway("");
        let (own, core, proxy) =
            (tocsin.server.sip[0], tocsin.core.system.address(), free_udp_address());
        let addresses =
            [("PROXY", proxy), ("PARTICIPATING", own), ("CONTROLLING", core), ("MEMBERS", core)];
        let _kamailio =
            is_proxied.then(|| Kamailio::start(&tocsin.site, "kamailio.cfg", &addresses));
        let to = if is_proxied { proxy } else { own };

        play(&tocsin.site, "private-call", to);
        gateway.expect(&[
            "radio 1001: call medic4",
            "radio 1001: emergency medic4",
            "radio 1001: end-emergency medic4",
            "radio 1001: hang-up",
        ]);
        assert_has!(tocsin.wait_emergency(1, "/end/by", "Medic 4"), {"to": user("car1")});

        play(&tocsin.site, "group-call", to);
        assert_has!(tocsin.wait_emergency(2, "/end/by", "Medic 4"), {"group": group("north")});
        tocsin.wait_alert(1, "/cancel/by", "Medic 4");
    }
}

#[test]
fn sipp_takes_a_radios_upgrade_and_cancel_in_a_group_and_in_private_through_kamailio_too() {
    let calls = [json!({"talkgroup": 102}), json!({"to": user("medic4")})];
    for (call, is_proxied) in calls.iter().flat_map(|call| [(call, false), (call, true)]) {
        let (far_end, proxy) = (free_udp_address(), free_udp_address());
        let car =
            Car::start(&format!("core = 'udp://{}'", if is_proxied { proxy } else { far_end }));
        let Car { tocsin, gateway } = &car;
        let addresses = [
            ("PROXY", proxy),
            ("PARTICIPATING", tocsin.server.sip[0]),
            ("CONTROLLING", far_end),
            ("MEMBERS", far_end),
        ];
        let _kamailio =
            is_proxied.then(|| Kamailio::start(&tocsin.site, "kamailio.cfg", &addresses));
        let sipp = sipp(&tocsin.site, "far-end", &["-p", &far_end.port().to_string()]);

        car.send("call", call.clone());
        gateway.client.events(GATEWAY_PATH).find(|event| event["request"] == "call").unwrap();
        car.send("emergency", json!({"alert": true, "position": {"lat": 51.5, "lon": -0.1}}));
        tocsin.wait_emergency(1, "/state", "in-progress");
        tocsin.wait_alert(1, "/remote/state", "initiated");
        car.send("end-emergency", json!({"alert": true}));
        tocsin.wait_emergency(1, "/end/by", "Car 1");
        tocsin.wait_alert(1, "/active", false);
        car.send("hang-up", json!({}));
        sipp.signal("USR1");
        assert_passes(&tocsin.site, "far-end", sipp);
    }
}
