//! A core that is silent, gone, overloaded or refusing, and the ways round it.

use std::{
    io::{BufReader, Write},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket},
    time::{Duration, Instant},
};

use drill::{Reaction, Response};
use sip::Transport;

use crate::harness::*;

const FAILOVER: Duration = Duration::from_secs(5);

fn core_fault(tocsin: &Tocsin) -> String {
    eventually("a fault of the core", || {
        tocsin.desk.get("/api/health")["core"]["cause"].as_str().map(Into::into)
    })
}

#[track_caller]
fn assert_alert_reaches(live: &Core, tocsin: &Tocsin, sender: &str) {
    let began = Instant::now();
    assert_eq!(tocsin.send(alert(sender)), "200");
    live.take_when(|messages| messages.len() >= 4);
    assert!(began.elapsed() < FAILOVER, "{:?}", began.elapsed());
}

#[test]
fn an_alert_takes_the_fallback_when_the_core_falls_silent_and_the_core_is_used_again() {
    let spare = Core::start();
    let settings = format!("fallback = ['udp://{}']", spare.system.address());
    let tocsin = Tocsin::start_on(Site::new(), &settings);
    tocsin.wait_health("core", "up");
    tocsin.core.set("everyone", Reaction::Ignore);
    assert_alert_reaches(&spare, &tocsin, "medic4");
    tocsin.wait_alert(1, "/delivery/reached", 3);
    let (ours, theirs) = (tocsin.core.system.address(), spare.system.address());
    assert_eq!(
        tocsin.wait_warning("core-address"),
        format!("Using the core at udp://{theirs}. udp://{ours}: no answer to OPTIONS")
    );
    tocsin.wait_health("core", "up");

    tocsin.core.reset("everyone");
    until("the core's return", || tocsin.warning("core-address").is_none());
    tocsin.core.take_accepted();
    assert_alert_reaches(&tocsin.core, &tocsin, "medic9");
    assert!(spare.take_when(|_| true).is_empty());
}

#[test]
fn a_call_and_a_503_take_the_fallback_too() {
    let spare = Core::start();
    let settings = format!("fallback = ['udp://{}']", spare.system.address());
    let tocsin = Tocsin::start_on(Site::new(), &settings);
    tocsin.core.set("medic9", Reaction::Answer(503));
    tocsin.send(alert("medic4"));
    spare.lines_until("medic9: alert=true");

    tocsin.core.set("everyone", Reaction::Ignore);
    assert_eq!(tocsin.call(from("chief")), "200");
    spare.lines_until("patrol31: INVITE");
}

#[test]
fn the_core_is_found_by_srv_in_order_of_priority_and_its_name_is_looked_up_again() {
    let (silent, _port) = udp_socket_with_tcp_port();
    let [second, third] = [Core::start(), Core::start()];
    let service = |priority, at: SocketAddr| {
        ("_sip._udp.core.example.test", Record::Srv(priority, at.port(), "a.example.test"))
    };
    let host = ("a.example.test", Record::A(Ipv4Addr::LOCALHOST));
    let dns = NameServer::start(vec![
        service(30, third.system.address()),
        service(10, silent.local_addr().unwrap()),
        service(20, second.system.address()),
        host.clone(),
    ]);
    let settings = format!("core = 'udp://core.example.test'\nname_servers = ['{}']", dns.address);
    let tocsin = Tocsin::start_on(Site::new(), &settings);
    assert_alert_reaches(&second, &tocsin, "medic4");
    assert!(next_datagram(&silent).starts_with(b"OPTIONS sip:core.example.test SIP/2.0"));
    tocsin.wait_alert(1, "/delivery/reached", 3);
    assert!(third.take_when(|_| true).is_empty());

    *dns.records.lock() = vec![service(10, tocsin.core.system.address()), host];
    [second, third].iter().for_each(|core| core.set("everyone", Reaction::Ignore));
    tocsin.send(alert("medic9"));
    tocsin.wait_alert(2, "/delivery/reached", 3);
}

#[test]
fn a_name_that_cannot_be_looked_up_is_a_fault_until_it_can() {
    let (dns, core) = (NameServer::start(Vec::new()), Core::start());
    let port = core.system.address().port();
    let settings =
        format!("core = 'udp://core.example.test:{port}'\nname_servers = ['{}']", dns.address);
    let tocsin = Tocsin::start_on(Site::new(), &settings);
    assert_eq!(core_fault(&tocsin), "core.example.test cannot be looked up: it has no address");
    tocsin.send(alert("medic4"));
    dns.records.lock().push(("core.example.test", Record::A(Ipv4Addr::LOCALHOST)));
    tocsin.wait_alert(1, "/delivery/reached", 3);
}

/// RFC 3263 4.3, through the system's own resolver.
#[cfg(target_os = "linux")]
#[test]
fn the_second_address_of_a_name_is_tried() {
    let (core, site) = (Core::start(), Site::new());
    let port = core.system.address().port();
    let silent = UdpSocket::bind(("127.0.0.2", port)).unwrap();
    silent.set_read_timeout(Some(TIMEOUT)).unwrap();
    let hosts = site.write("hosts", "127.0.0.2 core.example.test\n127.0.0.1 core.example.test\n");
    let settings = format!("core = 'udp://core.example.test:{port}'");
    let tocsin = Tocsin::launch(site, &settings, |mut command| {
        command.env("LD_PRELOAD", "libnss_wrapper.so").env("NSS_WRAPPER_HOSTS", hosts);
        command
    });
    assert_alert_reaches(&core, &tocsin, "medic4");
    assert!(next_datagram(&silent).starts_with(b"OPTIONS "));
    tocsin.wait_health("core", "up");
}

#[test]
fn a_core_that_challenges_everything_is_a_fault_before_any_alert() {
    let core = Core::start();
    let challenge =
        Response::new(407).with("Proxy-Authenticate", r#"Digest realm="lab", nonce="1""#);
    core.set("everyone", Reaction::Respond(challenge));
    let settings = format!("core = 'udp://{}'", core.system.address());
    assert_eq!(
        core_fault(&Tocsin::start_on(Site::new(), &settings)),
        "it asks for a password (407); set sip.username and sip.password"
    );
}

#[test]
fn a_core_that_answers_options_and_refuses_the_rest_is_a_fault_until_a_request_passes() {
    for (status, cause) in [
        (401, "it asks for a password (401); set sip.username and sip.password"),
        (403, "it answers OPTIONS, but refuses our other requests (403)"),
        (477, "it answers OPTIONS, but cannot reach its next hop (477)"),
    ] {
        let tocsin = Tocsin::start();
        tocsin.given(alert("medic4"), 4);
        tocsin.wait_alert(1, "/delivery/reached", 3);
        ALL.iter().for_each(|member| tocsin.core.set(member, Reaction::Answer(status)));
        tocsin.send(alert("medic9"));
        assert_eq!(core_fault(&tocsin), cause);

        ALL.iter().for_each(|member| tocsin.core.reset(member));
        tocsin.send(alert("chief"));
        tocsin.wait_health("core", "up");
    }
}

#[test]
fn members_who_are_off_or_refuse_are_no_fault_of_the_core() {
    let spare = Core::start();
    let settings = format!("fallback = ['udp://{}']", spare.system.address());
    let tocsin = Tocsin::start_on(Site::new(), &settings);
    for (member, status) in [("chief", 403), ("medic9", 403), ("patrol31", 404)] {
        tocsin.core.set(member, Reaction::Answer(status));
    }
    tocsin.given(alert("medic4"), 4);
    // The probe that finds this out comes after the time in which failures become a fault.
    spare.set("everyone", Reaction::Ignore);
    let warning = tocsin.wait_warning("core-address");
    let ours = tocsin.core.system.address();
    assert!(warning.starts_with(&format!("Using the core at udp://{ours}.")), "{warning}");
    tocsin.wait_health("core", "up");
}

#[test]
fn a_code_that_the_recipient_does_not_mean_is_retried_for_a_raise_a_receipt_and_a_cancel() {
    for status in [477, 478, 499] {
        let tocsin = Tocsin::start();
        for (request, delivery) in
            [(alert("medic4"), "/delivery"), (cancel("medic4"), "/cancel/delivery")]
        {
            ALL.iter().for_each(|member| tocsin.core.set(member, Reaction::Answer(status)));
            tocsin.given(request, 4);
            ALL.iter().for_each(|member| tocsin.core.reset(member));
            tocsin.wait_alert(1, &format!("{delivery}/reached"), 3);
            let is_receipt = |message: &drill::Message| addressee(message) == "medic4";
            until("the receipt", || tocsin.core.take_accepted().iter().any(is_receipt));
            tocsin.core.take_accepted();
        }
    }
}

#[test]
fn a_radios_alert_is_retried_after_a_477() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    tocsin.core.set("everyone", Reaction::Answer(477));
    gateway.alarm(1001, 102);
    tocsin.core.take_when(|messages| !messages.is_empty());
    tocsin.core.reset("everyone");
    tocsin.wait_alert(1, "/remote/state", "initiated");
}

#[test]
fn retry_after_is_honoured() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Reaction::Respond(Response::new(503).with("Retry-After", "4")));
    let began = Instant::now();
    tocsin.given(alert("medic4"), 4);
    tocsin.core.reset("medic9");
    tocsin.wait_alert(1, "/delivery/reached", 3);
    assert!(began.elapsed() >= Duration::from_secs(4), "{:?}", began.elapsed());
}

/// `make bench` times this.
#[test]
fn a_fan_out_is_paced_by_the_cores_own_answers_while_no_member_answers() {
    for transport in [Transport::Udp, Transport::Tcp] {
        let members = Members::start(transport);
        members.answer_after(TIMEOUT);
        let settings = format!("core = '{transport}://{}'", members.address);
        let tocsin = Tocsin::start_on(Site::empty().with_group_of("large", 2_000), &settings);
        tocsin.send(alert("m0").to("large"));
        members.wait_for(2_000);
        let options = members.count_of_options();
        assert!(options >= 2_000 / 64, "{transport}: {options} OPTIONS");
    }
}

#[test]
fn overload_slows_a_fan_out() {
    let tocsin = Tocsin::start_on(Site::empty().with_group_of("large", 3_000), "");
    tocsin.core.set("everyone", Reaction::Answer(503));
    tocsin.core.set("core", Reaction::Answer(200));
    let began = Instant::now();
    tocsin.given(alert("m0").to("large"), 3_000);
    // The slowest pace is 1,250 a second.
    assert!(began.elapsed() > Duration::from_millis(1500), "{:?}", began.elapsed());
}

/// RFC 3261 18.1.1.
#[test]
fn a_request_too_large_for_udp_goes_by_tcp_where_the_core_takes_it() {
    for (transport, over_tcp) in [(Transport::Tcp, 3), (Transport::Udp, 0)] {
        let members = Members::start(transport);
        let tocsin = Tocsin::start_on(Site::new(), &format!("core = 'udp://{}'", members.address));
        // The first attempt at TCP is not waited for if the machine is busy.
        until("the large alerts to take their way", || {
            members.answer_after(Duration::ZERO);
            tocsin.send(alert("medic4").at(51.5, -0.1));
            members.wait_for(4);
            // The receipt has no location, and is small enough.
            members.count_over_tcp() == over_tcp
        });
        tocsin.wait_alert(1, "/delivery/reached", 3);
    }
}

/// RFC 3261 18.2.2. The connection breaks while the phones ring, or before the ACK.
#[test]
fn a_response_finds_a_new_tcp_connection() {
    for last_read in ["SIP/2.0 100", "SIP/2.0 200"] {
        let (tocsin, proxy) = (Tocsin::start(), TcpListener::bind("127.0.0.1:0").unwrap());
        tocsin.core.set("everyone", Reaction::Answer(100));
        tocsin.core.set("core", Reaction::Answer(200));
        let invite = tocsin.core.phone("medic4").invite(CONTROLLING, from("medic4"));
        let mut first = TcpStream::connect(tocsin.server.sip[1]).unwrap();
        first.write_all(&invite.to_bytes("TCP", proxy.local_addr().unwrap())).unwrap();
        let (mut first, invited) = (BufReader::new(first), tocsin.take(3).remove(0));
        let answer =
            || tocsin.core.finish(&invited, &tocsin.core.phone(&addressee(&invited)).accepting());
        if last_read.ends_with("200") {
            answer();
        }
        while !read_message(&mut first).unwrap().starts_with(last_read) {}
        drop(first);
        if last_read.ends_with("100") {
            answer();
        }
        proxy.set_nonblocking(true).unwrap();
        let (second, _) = eventually("a new connection", || proxy.accept().ok());
        assert!(read_message(&mut BufReader::new(second)).unwrap().starts_with("SIP/2.0 200"));
    }
}

#[test]
fn an_ack_that_cannot_leave_is_a_warning() {
    let (tocsin, (gone, _port)) = (Tocsin::start(), udp_socket_with_tcp_port());
    let gone = gone.local_addr().unwrap();
    let route = format!("<sip:{gone};transport=tcp;lr>");
    let answer = tocsin.core.phone("chief").accepting().with("Record-Route", &route);
    tocsin.core.set("chief INVITE", Reaction::Respond(answer));
    assert_eq!(tocsin.call(from("medic4")), "200");
    let warning = tocsin.wait_warning("sip-send");
    assert!(warning.contains(&format!("ACK: tcp://{gone} cannot be reached")), "{warning}");
}
