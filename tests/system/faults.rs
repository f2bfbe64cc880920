//! A bad network, a missing core, peers that stop reading, a full disk and a clock that steps.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    process::Command,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use drill::{Reaction::Ignore, Request};
use fastrand::Rng;
use rlimit::{INFINITY, Resource, prlimit};
use serde_json::{Value, json};
use socket2::{Domain, Socket, Type};

use crate::{assert_has, harness::*};

const MEMBERS: usize = 8;

fn site() -> Site {
    Site::empty().with_group_of("all", MEMBERS)
}

/// Raises and cancels at random, and asserts that the queue then holds what was last asked for.
fn churn(tocsin: &Tocsin, via: SocketAddr, steps: usize, random: &mut Rng) {
    let mut wanted = BTreeMap::new();
    for _ in 0..steps {
        let (name, raises) = (format!("m{}", random.usize(..MEMBERS)), random.u8(..5) < 3);
        let (request, deadline) = (
            if raises { alert(&name) } else { cancel(&name) }.to("all").request(),
            Instant::now() + TIMEOUT,
        );
        assert_eq!(retransmit(&request, via, || Instant::now() > deadline), Some(200));
        wanted.insert(user(&name), raises);
    }
    let queue = tocsin.queue();
    for (user, raises) in wanted {
        assert_eq!(
            queue.iter().any(|alert| alert["user"] == user.as_str() && alert["active"] == true),
            raises,
            "{user}"
        );
    }
}

/// Its receive buffer fills quickly.
fn small_buffer_stream(to: SocketAddr) -> TcpStream {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.set_recv_buffer_size(1024).unwrap();
    socket.connect(&to.into()).unwrap();
    socket.into()
}

#[test]
fn loss_duplication_and_reordering_leave_every_member_right() {
    let network = Arc::new(udp_socket());
    let address = network.local_addr().unwrap();
    let tocsin = Tocsin::start_on(site(), &format!("core = 'udp://{address}'\nt1_ms = 60"));
    lossy_relay(&network, tocsin.server.sip[0], tocsin.core.system.address());
    let (mut phones, mut random) = (PhoneAlerts::default(), Rng::with_seed(3));
    for _ in 0..short_or_soak(1, 20) {
        churn(&tocsin, address, 30, &mut random);
        phones.assert_in_sync(&tocsin, MEMBERS);
    }
    assert_eq!(tocsin.wait_warning("sip-loss"), "SIP messages are being lost or delayed");
}

#[test]
fn what_happens_while_the_core_is_gone_reaches_the_members_when_it_is_back() {
    let tocsin = Tocsin::start_on(site(), short_or_soak("t1_ms = 20", ""));
    let (mut phones, mut random) = (PhoneAlerts::default(), Rng::with_seed(4));
    churn(&tocsin, tocsin.server.sip[0], 10, &mut random);
    phones.assert_in_sync(&tocsin, MEMBERS);

    tocsin.core.set("everyone", Ignore);
    let back_at = Instant::now() + Duration::from_secs(short_or_soak(0, 60));
    churn(&tocsin, tocsin.server.sip[0], 20, &mut random);
    tocsin.wait_health("core", "down");
    // This is the length of the outage.
    thread::sleep(back_at - Instant::now());
    churn(&tocsin, tocsin.server.sip[0], 5, &mut random);
    tocsin.core.reset("everyone");
    tocsin.wait_health("core", "up");
    phones.assert_in_sync(&tocsin, MEMBERS);
}

#[test]
fn a_tcp_peer_that_stops_reading_is_dropped_and_holds_nobody_up() {
    let tocsin = Tocsin::start();
    let mut peer = small_buffer_stream(tocsin.server.sip[1]);
    thread::spawn(move || {
        let (local, from) =
            (peer.local_addr().unwrap(), format!("<sip:{}@x>;tag=1", "a".repeat(30_000)));
        while peer
            .write_all(
                &Request::new("OPTIONS", CONTROLLING).with("From", &from).to_bytes("TCP", local),
            )
            .is_ok()
        {}
    });
    tocsin.given(alert("medic4"), 4);
    assert_eq!(tocsin.wait_warning("slow-peer"), "The SIP peer 127.0.0.1 stopped reading");
    tocsin.given(cancel("medic4"), 4);
}

#[test]
fn a_tcp_core_that_stops_reading_gets_a_new_connection_and_all_that_was_owed() {
    let core = TcpListener::bind("127.0.0.1:0").unwrap();
    let tocsin = Tocsin::start_on(
        Site::new(),
        &format!("core = 'tcp://{}'\nt1_ms = 30", core.local_addr().unwrap()),
    );
    let _stuck = core.accept().unwrap();
    assert_eq!(tocsin.send(alert("medic4")), "200");
    tocsin.wait_health("core", "down");
    thread::spawn(move || {
        for mut stream in core.incoming().flatten().take(50) {
            let lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
            thread::spawn(move || {
                lines.fold(String::new(), |head, line| {
                    let head = format!("{head}{line}\r\n");
                    if line.starts_with("CSeq:") {
                        drop(
                            stream.write_all(ok_for(&head.replace("\r\n\r\n", "\r\n")).as_bytes()),
                        );
                        String::new()
                    } else {
                        head
                    }
                })
            });
        }
    });
    tocsin.wait_alert(1, "/delivery/reached", 3);
    tocsin.wait_health("core", "up");
}

#[test]
fn a_browser_that_stops_reading_is_dropped_and_other_desks_go_on() {
    let tocsin = Tocsin::start_on(site(), "");
    let mut stuck = small_buffer_stream(tocsin.server.http_address().parse().unwrap());
    write!(
        stuck,
        "GET /api/events HTTP/1.1\r\nAuthorization: Bearer {}\r\n\r\n",
        tocsin.site.token("dispatcher", "Stuck")
    )
    .unwrap();
    tocsin.wait_field("/api/health", "/desks", &1.into());
    churn(&tocsin, tocsin.server.sip[0], short_or_soak(30, 3000), &mut Rng::with_seed(5));

    let mut updates = tocsin.desk.events("/api/events");
    let update = updates
        .find(|update| update["health"]["warnings"].to_string().contains("slow-desk"))
        .unwrap();
    assert_has!(update["health"], {"desks": 1});
    assert_eq!(
        tocsin.wait_warning("slow-desk"),
        "The desk at 127.0.0.1 stopped reading, and was dropped"
    );
    PhoneAlerts::default().assert_in_sync(&tocsin, MEMBERS);
}

#[test]
fn with_a_full_disk_alerts_go_on_and_are_written_once_there_is_room() {
    // A limit on the size of files needs no privileges, and makes every write fail.
    let mut tocsin = Tocsin::launch(site(), "", |serve| {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", "trap '' XFSZ; exec \"$@\"", "sh"])
            .arg(serve.get_program())
            .args(serve.get_args());
        shell
    });
    let admin = tocsin.client("admin", "Admin");
    let limit = |bytes| {
        prlimit(tocsin.server.process.0.id() as i32, Resource::FSIZE, Some((bytes, INFINITY)), None)
            .unwrap()
    };
    let (mut phones, mut random) = (PhoneAlerts::default(), Rng::with_seed(6));
    for _ in 0..short_or_soak(1, 20) {
        limit(0);
        churn(&tocsin, tocsin.server.sip[0], 30, &mut random);
        tocsin.wait_health("storage", "down");
        assert_eq!(admin.call("PUT", "/api/settings", json!({"alerts": {"remind_s": 1}})).0, 400);
        tocsin.desk.post("/api/alerts/1/notes", json!({"text": "written later"}));
        phones.assert_in_sync(&tocsin, MEMBERS);
        limit(INFINITY);
        tocsin.wait_health("storage", "up");
    }
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    let states = |tocsin: &Tocsin| {
        tocsin
            .queue()
            .iter()
            .map(|alert| [&alert["id"], &alert["active"], &alert["presses"]].map(Value::clone))
            .collect::<Vec<_>>()
    };
    let before = states(&tocsin);
    tocsin.restart();
    assert_eq!(states(&tocsin), before);
    tocsin.wait_timeline(1, "written later");
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
}

#[test]
fn a_clock_that_steps_back_and_forth_fires_no_timer_and_stops_none() {
    let site = site();
    let (offset, next) = (site.write("offset", "+0"), site.path().join("next"));
    let folders = fs::read_dir("/usr/lib").unwrap().map(|folder| folder.unwrap().path());
    let library = folders
        .map(|folder| folder.join("faketime/libfaketimeMT.so.1"))
        .find(|file| file.exists())
        .expect("libfaketime");
    let tocsin = Tocsin::launch(site, "[alerts]\nescalate_s = 3000", |mut serve| {
        serve
            .env("LD_PRELOAD", library)
            .env("FAKETIME_TIMESTAMP_FILE", &offset)
            .env("FAKETIME_NO_CACHE", "1")
            .env("DONT_FAKE_MONOTONIC", "1");
        serve
    });
    let (mut phones, mut random) = (PhoneAlerts::default(), Rng::with_seed(7));
    for (seconds, words) in [("+7200", "+7200 s"), ("-7200", "-14400 s"), ("+0", "+7200 s")]
        .repeat(short_or_soak(1, 10))
    {
        // Its retries are waiting when the clock steps.
        tocsin.core.set("m1", drill::Reaction::Answer(480));
        churn(&tocsin, tocsin.server.sip[0], 8, &mut random);
        fs::write(&next, seconds).and_then(|()| fs::rename(&next, &offset)).unwrap();
        until(words, || tocsin.wait_warning("clock").contains(words));
        tocsin.core.reset("m1");
        phones.assert_in_sync(&tocsin, MEMBERS);
        assert_eq!(tocsin.metric("alerts_escalated"), 0.0);
    }
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
}
