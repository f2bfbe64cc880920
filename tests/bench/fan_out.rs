//! Fan-out, compared with Kamailio and with a baseline that only sends ready-made datagrams.

use std::{
    io::Write,
    net::{SocketAddr, UdpSocket},
    thread,
    time::{Duration, Instant},
};

use drill::Request;
use sip::Transport;

use crate::{harness::*, peer::Peer, report};

const STORM: usize = 3_000;
const SMALL_GROUP: usize = 20;
const LATE: Duration = Duration::from_millis(150);

/// Lets one server finish its work before the next is timed.
const PAUSE: Duration = Duration::from_millis(400);

pub fn run() {
    with_late_answers(Transport::Udp);
    with_late_answers(Transport::Tcp);
    let (peer, theirs) = (Peer::new(), Site::empty());
    let [traced, untraced] = ["", "[trace]\nmemory_mb = 0"].map(|settings| tocsin(&peer, settings));
    let kamailio = free_udp_address();
    let _kamailio = Kamailio::start(
        &theirs,
        "bench/kamailio.cfg",
        &[("PROXY", kamailio), ("MEMBERS", peer.address())],
    );
    Kamailio::wait_until_up(kamailio);
    let all = [
        ("Tocsin", traced.0.sip[0]),
        ("Kamailio", kamailio),
        ("Baseline", baseline(peer.address())),
        ("Tocsin with no trace", untraced.0.sip[0]),
    ];

    // They take turns, so that a change in the machine's load falls on all alike.
    let compare = |what: &str,
                   servers: &[(&str, SocketAddr)],
                   rounds,
                   requests: &dyn Fn(usize) -> Vec<Request>,
                   each| {
        let mut times = vec![Vec::new(); servers.len()];
        for round in 0..rounds {
            for ((_, address), times) in servers.iter().zip(&mut times) {
                times.push(peer.time_all(&requests(round), *address, each).to_last_message);
                peer.answer_for(PAUSE);
            }
        }
        let medians = servers
            .iter()
            .zip(times)
            .map(|((name, _), times)| report(&format!("{name}: {what}"), times).as_secs_f64());
        medians.collect::<Vec<_>>()
    };

    // The sender's receipt is one more message, so the others send one more too.
    let large = |size: usize| move |round| vec![raise(round, &format!("of{size}"), size + 1)];
    let thousand = compare("alert to the last of 1,000", &all, 30, &large(1_000), 1_001);
    let more = compare("alert to the last of 10,000", &all[..1], 10, &large(10_000), 10_001);
    let storm = |round| {
        (0..STORM).map(|n| raise(n * SMALL_GROUP + round, &format!("g{n}"), SMALL_GROUP)).collect()
    };
    let storm = compare("3,000 alerts to groups of 20", &all[..3], 5, &storm, SMALL_GROUP);

    let rate = |seconds: f64| (STORM * SMALL_GROUP) as f64 / seconds;
    println!(
        "Messages a second: Tocsin {:.0}, Kamailio {:.0}, baseline {:.0}",
        rate(storm[0]),
        rate(storm[1]),
        rate(storm[2])
    );
    println!("Of Kamailio's time for 1,000: {:.2} (aim: at most 0.6)", thousand[0] / thousand[1]);
    println!("Of Kamailio's rate in the storm: {:.2} (aim: at least 1.5)", storm[1] / storm[0]);
    println!(
        "Ten times the members: {:.1} times the time (aim: at most 12)",
        more[0] / thousand[0]
    );
}

/// The same 1,000 members, answering at once and after the time that a handset takes.
fn with_late_answers(transport: Transport) {
    let (members, theirs, kamailio) =
        (Members::start(transport), Site::empty(), free_udp_address());
    let addresses = [("PROXY", kamailio), ("MEMBERS", members.address)];
    let _kamailio = Kamailio::start(&theirs, "bench/kamailio.cfg", &addresses);
    Kamailio::wait_until_up(kamailio);
    let site = Site::empty().with_group_of("of1000", 1_001);
    let core = format!("core = '{transport}://{}'", members.address);
    site.write("tocsin.toml", configuration(members.address, &core));
    let (tocsin, sender) = (Server::start(site.command(&["serve"])), udp_socket());

    let cases = [("Tocsin", tocsin.sip[0]), ("Kamailio", kamailio)]
        .map(|(name, address)| [Duration::ZERO, LATE].map(|delay| (name, address, delay)));
    let mut times = vec![Vec::new(); 4];
    for round in 0..20 {
        for (turn, (_, address, delay)) in cases.concat().into_iter().enumerate() {
            let alert = raise(round * 2 + turn % 2, "of1000", 1_001);
            let alert = alert.with("Transport", &transport.to_string());
            members.answer_after(delay);
            let start = Instant::now();
            sender.send_to(&alert.to_bytes("UDP", sender.local_addr().unwrap()), address).unwrap();
            times[turn].push(members.wait_for(1_001) - start);
            thread::sleep(PAUSE);
        }
    }
    let median = |((name, _, delay), times): ((&str, _, Duration), _)| {
        let what = format!("{name}: last of 1,000, {transport}, answers after {delay:.0?}");
        report(&what.replace("after 0ns", "at once"), times).as_secs_f64()
    };
    let medians: Vec<_> = cases.concat().into_iter().zip(times).map(median).collect();
    println!(
        "Late answers over {transport}: {:.2} of the time with prompt ones (aim: at most 1.2), {:.2} of Kamailio's",
        medians[1] / medians[0],
        medians[1] / medians[3]
    );
}

fn raise(sender: usize, group: &str, messages: usize) -> Request {
    alert(&format!("m{sender}"))
        .to(group)
        .at(51.5, -0.1)
        .request()
        .with("Members", &messages.to_string())
        .with("Transport", "udp")
}

fn tocsin(peer: &Peer, settings: &str) -> (Server, Site) {
    let site = Site::empty()
        .with_group_of("of1000", 1_001)
        .with_group_of("of10000", 10_001)
        .with_small_groups(STORM, SMALL_GROUP);
    site.write("tocsin.toml", configuration(peer.address(), settings));
    (Server::start(site.command(&["serve"])), site)
}

/// Runs until the benchmark ends.
fn baseline(members: SocketAddr) -> SocketAddr {
    let (listener, sender) =
        (UdpSocket::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    let mut ready =
        Request { call_id: "00000000".into(), ..raise(0, "any", 0) }.to_bytes("UDP", address);
    let serial_at = ready.windows(8).position(|bytes| bytes == b"00000000").unwrap();
    thread::spawn(move || {
        let (mut buffer, mut serials) = ([0; 4096], 0..);
        while let Ok((length, source)) = listener.recv_from(&mut buffer) {
            let request = str::from_utf8(&buffer[..length]).unwrap();
            listener.send_to(ok_for(request).as_bytes(), source).unwrap();
            let count = request
                .lines()
                .find_map(|line| line.strip_prefix("Members: ")?.parse().ok())
                .unwrap();
            for serial in serials.by_ref().take(count) {
                write!(&mut ready[serial_at..], "{serial:08}").unwrap();
                sender.send_to(&ready, members).unwrap();
            }
        }
    });
    address
}
