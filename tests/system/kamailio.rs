//! Tocsin behind a real proxy.

use std::{
    fs,
    net::SocketAddr,
    time::{Duration, Instant},
};

use drill::{Leg, Reaction};
use serde_json::json;
use sip::Transport;

use crate::{assert_has, harness::*};

/// Two Tocsins, one participating and one controlling, on either side of it.
#[test]
fn a_radios_alert_and_its_cancel_cross_kamailio() {
    let (proxy, members) = (free_udp_address(), Core::start());
    let core = format!("core = 'udp://{proxy}'");
    let (participating, gateway) = Tocsin::with_gateway(&core);

    // The other system knows the radios as users of our participating function.
    let theirs = Site::empty();
    let users = ["car1", "car2", "dispatch", "sergeant"];
    let id = |name| {
        if name == "dispatch" {
            "sip:dispatch@iwf.example.org".into()
        } else {
            user(name).to_string()
        }
    };
    let server = |name| if name == "sergeant" { "" } else { "sip:participating@iwf.example.org" };
    theirs.import(&[
        &format!(
            "id,server\n{}",
            users.map(|name| format!("{},{}\n", id(name), server(name))).concat()
        ),
        &format!("id,emergency\n{},yes", group("central")),
        &format!(
            "group,user,affiliated\n{}",
            users.map(|n| format!("{},{},{}\n", group("central"), id(n), n == "sergeant")).concat()
        ),
    ]);
    let settings = format!(
        "{core}\ndomain = 'mcptt.example.org'\npeer = 'sip:participating@members.example.org'"
    );
    let controlling = Tocsin::start_on(theirs, &settings);

    let site = &controlling.site;
    let addresses = [
        ("PROXY", proxy),
        ("PARTICIPATING", participating.server.sip[0]),
        ("CONTROLLING", controlling.server.sip[0]),
        ("MEMBERS", members.system.address()),
    ];
    let _proxy = Kamailio::start(site, "kamailio.cfg", &addresses);
    until("the proxy", || participating.desk.get("/api/health")["core"]["state"] == "up");
    let sergeant_is_told = || {
        let [message] = members.take_when(|messages| !messages.is_empty()).try_into().unwrap();
        assert_eq!(message.header("Via").len(), 2, "it came through the proxy");
        message.bodies().unwrap()
    };

    gateway.send(json!({"type": "affiliate", "radio": 1002, "talkgroup": 102}));
    gateway.expect(&["radio 1002: affiliate accepted"]);
    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 102, "position": {"lat": 51.5074, "lon": -0.1278}}));
    let told = sergeant_is_told();
    assert_eq!((told.info.alert, told.info.calling_user), (Some(true), Some(user("car1"))));
    assert_eq!(format!("{:.4}", told.location.unwrap().fix.unwrap().position.lat()), "51.5074");
    gateway.expect(&["radio 1001: alarm accepted"]);
    assert_has!(controlling.wait_alert(1, "/delivery", json!({"reached": 2, "total": 2})), {"user": user("car1")});
    until("the receipt", || {
        site.database().run("SELECT purpose FROM notices").unwrap() == ["raise"]
    });
    assert_has!(participating.only_alert()["remote"], {"state": "initiated"});

    gateway.send(json!({"type": "cancel", "radio": 1001}));
    assert_eq!(sergeant_is_told().info.alert, Some(false));
    gateway.expect(&["talkgroup 102: cancel car1", "radio 1001: cancel accepted"]);
    assert_has!(participating.only_alert(), {"active": false});
    controlling.wait_alert(1, "/cancel/delivery/reached", 2);

    gateway.alarm(1001, 102);
    sergeant_is_told();
    participating.desk.post("/api/alerts/2/cancel", json!({"reason": "resolved"}));
    assert_eq!(sergeant_is_told().info.originated_by, Some(user("car1")));
    participating.wait_alert(2, "/cancel/by", "Desk 1");
}

fn towards(members: SocketAddr) -> (&'static str, String) {
    ("MCPTT_SERVER", format!("sip:{members}"))
}

/// The steps of `docs/kamailio.md`, with the files that it shows.
#[test]
fn the_guide_leads_to_a_test_alert() {
    let guide = fs::read_to_string(fixture("../docs/kamailio.md")).unwrap();
    let (site, proxy) = (Site::empty(), free_udp_address());
    let files = guide.split("<<END\n").skip(1).map(|rest| rest.split_once("END\n").unwrap().0);
    site.import(&files.collect::<Vec<_>>());
    let _kamailio = Kamailio::documented(&site, proxy, &[]);
    let tocsin = Tocsin::start_on(site, &format!("core = 'udp://{proxy}'"));
    let body = guide.split_once("-d '").unwrap().1.split_once('\'').unwrap().0;
    tocsin.client("admin", "Admin").post("/api/test-alert", body.parse().unwrap());
    tocsin.wait_alert(1, "/delivery", json!({"reached": 1, "total": 1}));
    let printed = fs::read_to_string(tocsin.site.path().join("kamailio.log")).unwrap();
    assert!(printed.contains("<alert-ind"), "{printed}");
}

#[cfg(target_os = "linux")]
#[test]
fn default_buffers_pass_a_thousand_members_who_answer_late() {
    let (members, proxy) = (Members::start(Transport::Udp), free_udp_address());
    // So late that only our own requests fill its buffer.
    members.answer_after(Duration::from_secs(3));
    let site = Site::empty().with_group_of("large", 1_000);
    // This configuration takes no TCP, which would carry the large requests.
    let unused = members.address;
    let addresses = [
        ("PROXY", proxy),
        ("MEMBERS", members.address),
        ("PARTICIPATING", unused),
        ("CONTROLLING", unused),
    ];
    let _kamailio = Kamailio::start(&site, "kamailio.cfg", &addresses);
    Kamailio::wait_until_up(proxy);
    let settings = format!("core = 'udp://{proxy}'\npeer = 'sip:pf@members.example.org'");
    let tocsin = Tocsin::start_on(site, &settings);
    tocsin.wait_health("core", "up");
    tocsin.send(alert("m0").to("large").at(51.5, -0.1));
    members.wait_for(1_000);
    let sockets = fs::read_to_string("/proc/net/udp").unwrap();
    let socket =
        sockets.lines().find(|line| line.contains(&format!(": 0100007F:{:04X} ", proxy.port())));
    let dropped: u32 = socket.unwrap().split_whitespace().last().unwrap().parse().unwrap();
    assert!(dropped <= 20, "Kamailio's socket dropped {dropped}");
    tocsin.wait_alert(1, "/delivery", json!({"reached": 999, "total": 999}));
}

#[test]
fn an_alert_outlasts_an_outage_of_the_next_hop() {
    let (members, proxy, site) = (Members::start(Transport::Udp), free_udp_address(), Site::new());
    let next_hop = ("MCPTT_SERVER", format!("sip:{};transport=tcp", members.address));
    let _kamailio = Kamailio::documented(&site, proxy, &[next_hop]);
    let tocsin = Tocsin::start_on(site, &format!("core = 'udp://{proxy}'"));
    tocsin.send(alert("medic4"));
    let health = tocsin.wait_field("/api/health", "/core/state", &"down".into());
    let cause = health["core"]["cause"].as_str().unwrap();
    assert!(cause.contains("cannot reach its next hop (477"), "{cause}");

    members.listen_on_tcp();
    tocsin.wait_alert(1, "/delivery", json!({"reached": 3, "total": 3}));
    members.wait_for(4);
    tocsin.wait_health("core", "up");
}

/// Medic 4 calls through the proxy and makes it an emergency. That is ended, and then the call.
fn upgrade_and_end_a_call(tocsin: &Tocsin, proxy: SocketAddr) {
    let (system, phone) = (&tocsin.core.system, tocsin.core.phone("medic4"));
    let invite = phone.invite(CONTROLLING, from("medic4"));
    let reply = system.invite(&invite, proxy).unwrap();
    assert_eq!(reply.status, 200);
    *phone.leg.lock() = Some(Leg::as_caller(&invite, &reply));
    tocsin.take(3);

    let upgrade = phone.reinvite(from("medic4").in_emergency());
    assert_eq!(system.invite(&upgrade, proxy).unwrap().status, 200);
    assert!(tocsin.take(3).iter().all(|it| it.method == "INVITE" && it.is_in_dialog()));
    tocsin.wait_emergency(1, "/delivery/reached", 3);

    tocsin.end_emergency(1, false);
    tocsin.take(4);
    for member in ["medic4", "medic9", "patrol31"] {
        let bye = tocsin.core.phone(member).request("BYE");
        assert_eq!(system.send(&bye, proxy).unwrap().status, 200);
    }
    tocsin.core.lines_until("chief: BYE");
    assert_eq!(tocsin.warning("sip-send"), None);
}

#[test]
fn a_tls_core_known_by_name_that_record_routes_its_address_carries_a_call() {
    let (authority, ours, theirs) = (Authority::new(), Site::new(), Site::empty());
    authority.certify(&ours, "iwf.example.org");
    authority.certify(&theirs, "localhost");
    let (proxy, tls_port) = (free_udp_address(), free_udp_address().port());
    let listen = "listen = ['tls://127.0.0.1:0']";
    let tocsin = Tocsin::start_on(
        ours,
        &format!("{listen}\ncore = 'tls://localhost:{tls_port}'\n{CERTIFICATES}"),
    );
    let file = |name| theirs.path().join(name).display().to_string();
    let settings = [
        towards(tocsin.core.system.address()),
        ("TOCSIN", format!("sip:{};transport=tls", tocsin.server.sip[0])),
        ("TLS_PORT", tls_port.to_string()),
        ("CERTIFICATE", file("own.crt")),
        ("KEY", file("own.key")),
        ("CA", file("ca.crt")),
    ];
    let _kamailio = Kamailio::documented(&theirs, proxy, &settings);
    tocsin.wait_health("core", "up");
    upgrade_and_end_a_call(&tocsin, proxy);
}

#[test]
fn digest_signs_alerts_and_calls_and_a_wrong_password_is_a_fault() {
    for (algorithm, password) in [("SHA-256", "sesame"), ("MD5", "sesame"), ("SHA-256", "wrong")] {
        let proxy = free_udp_address();
        let login = format!("core = 'udp://{proxy}'\nusername = 'iwf'\npassword = '{password}'");
        let tocsin = Tocsin::start_on(Site::new(), &login);
        let settings = [
            towards(tocsin.core.system.address()),
            ("TOCSIN", format!("sip:{}", tocsin.server.sip[0])),
            ("PASSWORD", "sesame".into()),
            ("ALGORITHM", algorithm.into()),
        ];
        let _kamailio = Kamailio::documented(&tocsin.site, proxy, &settings);
        tocsin.wait_health("core", "up");
        if password == "wrong" {
            tocsin.send(alert("medic4"));
            let cause = "it does not accept sip.username and sip.password (407)";
            tocsin.wait_field("/api/health", "/core/cause", &cause.into());
            assert!(tocsin.core.take_accepted().is_empty());
            continue;
        }
        // Whichever comes first is challenged.
        if algorithm == "MD5" {
            upgrade_and_end_a_call(&tocsin, proxy);
        }
        tocsin.given(alert("chief").at(51.5, -0.1), 4);
        let id =
            tocsin.queue().iter().find(|it| it["user"] == user("chief").as_str()).unwrap()["id"]
                .clone();
        tocsin.wait_field(&format!("/api/alerts/{id}"), "/delivery/reached", &3.into());
        if algorithm != "MD5" {
            upgrade_and_end_a_call(&tocsin, proxy);
        }
    }
}

#[test]
fn one_of_two_cores_is_killed_during_a_fan_out() {
    for transport in [Transport::Udp, Transport::Tcp] {
        let [first, second] = [free_udp_address(), free_udp_address()];
        let cores =
            format!("core = '{transport}://{first}'\nfallback = ['{transport}://{second}']");
        let [before, after] = [Core::start(), Core::start()];
        before.set("everyone", Reaction::Ignore);
        let sites = [Site::empty(), Site::empty()];
        let doomed = Kamailio::documented(&sites[0], first, &[towards(before.system.address())]);
        let _spare = Kamailio::documented(&sites[1], second, &[towards(after.system.address())]);
        let tocsin = Tocsin::start_on(Site::empty().with_group_of("large", 500), &cores);
        tocsin.wait_health("core", "up");

        tocsin.send(alert("m0").to("large"));
        before.take_when(|messages| !messages.is_empty());
        drop(doomed);
        let killed = Instant::now();
        until("the second core", || !after.take_accepted().is_empty());
        assert!(killed.elapsed() < Duration::from_secs(5), "{transport}: {:?}", killed.elapsed());
        tocsin.wait_alert(1, "/delivery", json!({"reached": 499, "total": 499}));
        assert!(
            tocsin.wait_warning("core-address").contains(&format!("at {transport}://{second}."))
        );
    }
}
