//! More than the engine can take, and input past its limits.

use std::{
    collections::BTreeMap,
    io::{Read, Write},
    net::TcpStream,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use drill::Request;
use serde_json::json;

use crate::{assert_has, harness::*};

#[test]
fn routine_work_is_shed_first_then_cancels_and_a_flooder_starves_nobody() {
    let tocsin = Tocsin::start_on(Site::new().with_small_groups(30, 1), "max_pending = 256");
    let stranger = |n| format!("x{n}");
    let kinds: [(&str, Vec<Request>); 5] = [
        ("flood", (0..20).map(|_| alert("medic4").request()).collect()),
        ("position", (0..30).map(|n| from(&stranger(n)).at(1.0, 1.0).request()).collect()),
        (
            "bye",
            (0..10)
                .map(|_| Request::new("BYE", CONTROLLING).with("To", "<sip:a@b>;tag=1"))
                .collect(),
        ),
        ("cancel", (0..110).map(|n| cancel(&stranger(n)).request()).collect()),
        (
            "alert",
            (0..30).map(|n| alert(&format!("m{n}")).to(&format!("g{n}")).request()).collect(),
        ),
    ];
    let socket = udp_socket();
    socket2::SockRef::from(&socket).set_recv_buffer_size(1 << 20).unwrap();
    let request = |kind, n, template: &Request| {
        Request { call_id: format!("{kind}-{n}"), ..template.clone() }
            .to_bytes("UDP", socket.local_addr().unwrap())
    };
    let requests: Vec<_> = kinds
        .iter()
        .flat_map(|(kind, templates)| {
            templates.iter().zip(0..).map(move |(template, n)| request(kind, n, template))
        })
        .collect();

    // While the database is locked, an admitted request keeps its slot.
    let mut database = tocsin.site.database();
    database.run("BEGIN IMMEDIATE").unwrap();
    for bytes in &requests {
        socket.send_to(bytes, tocsin.server.sip[0]).unwrap();
    }
    let mut shed = BTreeMap::new();
    for response in requests.iter().map(|_| String::from_utf8(next_datagram(&socket)).unwrap()) {
        let kind =
            response.split_once("Call-ID: ").unwrap().1.split('-').next().unwrap().to_owned();
        assert_eq!(response.starts_with("SIP/2.0 500 "), response.contains("Retry-After: 2"));
        *shed.entry(kind).or_insert(0) += usize::from(response.starts_with("SIP/2.0 500 "));
    }
    database.run("ROLLBACK").unwrap();

    // One sender has 4 slots, routine work goes up to 16 in all, and cancels up to 128.
    assert_eq!(
        json!(shed),
        json!({"flood": 16, "position": 18, "bye": 0, "cancel": 8, "alert": 0})
    );
    assert!(tocsin.wait_warning("overload").starts_with("Overloaded"));
    assert_eq!(tocsin.queue().len(), 31);
    assert_eq!(tocsin.send(cancel("medic4")), "200");
}

#[test]
fn under_a_lasting_flood_every_other_alert_is_served_and_memory_levels_off() {
    let tocsin = Tocsin::start_on(Site::new().with_group_of("all", 20), "[trace]\nmemory_mb = 8");
    let (to, is_over, start) = (tocsin.server.sip[0], AtomicBool::new(false), Instant::now());
    let (length, mut phones, mut memory, mut alerts) =
        (Duration::from_secs(short_or_soak(1, 600)), PhoneAlerts::default(), Vec::new(), 0);
    thread::scope(|scope| {
        scope.spawn(|| {
            let socket = udp_socket();
            while !is_over.load(Ordering::Relaxed) && start.elapsed() < length + TIMEOUT {
                socket
                    .send_to(
                        &alert("cadet").request().to_bytes("UDP", socket.local_addr().unwrap()),
                        to,
                    )
                    .unwrap();
                thread::sleep(Duration::from_micros(short_or_soak(2000, 300)));
            }
        });
        while start.elapsed() < length {
            assert_eq!(tocsin.send(alert("m0").to("all")), "200");
            let queue = tocsin.queue();
            let id = &queue.iter().find(|alert| alert["active"] == true).unwrap()["id"];
            tocsin.desk.post(&format!("/api/alerts/{id}/cancel"), json!({"reason": "test"}));
            phones.update(&tocsin.core);
            memory.push((start.elapsed(), tocsin.server.resident_megabytes()));
            alerts += 1;
        }
        is_over.store(true, Ordering::Relaxed);
    });
    phones.assert_in_sync(&tocsin, 20);
    assert_has!(tocsin.only_alert(), {"user_name": "Cadet 1"});

    let most_by = |time| {
        memory
            .iter()
            .filter(|&&(at, _)| at <= time)
            .map(|&(_, megabytes)| megabytes)
            .fold(0.0, f64::max)
    };
    let (early, late) = (most_by(length / 4), most_by(length * 2));
    println!(
        "{alerts} alerts beside {} presses of one flooder: {early:.0} MB by a quarter of the time, {late:.0} MB by the end",
        tocsin.only_alert()["presses"]
    );
    assert!(late < short_or_soak(300.0, early * 1.15));
}

#[test]
fn input_past_a_limit_is_refused_with_the_limit() {
    let tocsin = Tocsin::start();
    let with_body =
        |kind, body: String| tocsin.send(alert("medic4").request().with_body(kind, body));
    assert!(
        with_body(mcptt::Info::MEDIA_TYPE, format!("<mcpttinfo>{}", "<a>".repeat(10_000)))
            .contains("nested more than 32 deep")
    );
    assert!(
        with_body("multipart/mixed;boundary=b", "--b\r\n\r\nx\r\n".repeat(1000))
            .contains("more than 16 parts")
    );

    let admin = tocsin.client("admin", "Admin");
    let deep = format!("{{\"rule\": {}1{}}}", "{\"not\":".repeat(50_000), "}".repeat(50_000));
    assert!(
        admin
            .raw("PUT", "/api/criteria/deep", &deep)
            .unwrap()
            .body_mut()
            .read_to_string()
            .unwrap()
            .contains("recursion limit")
    );

    for (request, status) in [
        (format!("GET / HTTP/1.1\r\nCookie: {}", "x".repeat(65 << 10)), "431"),
        (
            format!(
                "POST /api/desk HTTP/1.1\r\nContent-Length: 9999999999\r\n\r\n{}",
                " ".repeat((2 << 20) + 1)
            ),
            "413",
        ),
    ] {
        let (mut stream, mut line) =
            (TcpStream::connect(tocsin.server.http_address()).unwrap(), [0; 12]);
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        let _ = stream.write_all(request.as_bytes());
        stream.read_exact(&mut line).unwrap();
        assert_eq!(&line[9..], status.as_bytes());
    }
    assert_eq!(tocsin.send(alert("medic4")), "200");
}
