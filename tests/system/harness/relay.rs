//! A bad network.

use std::{
    net::{SocketAddr, UdpSocket},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use fastrand::Rng;

/// Relays between Tocsin and everyone else until the socket is dropped. In each direction it
/// loses 30%, doubles 10% of the rest, and delays each datagram by up to 40 ms.
pub fn lossy_relay(socket: &Arc<UdpSocket>, tocsin: SocketAddr, core: SocketAddr) {
    let (socket, mut random, mut buffer) =
        (Arc::downgrade(socket), Rng::with_seed(2), vec![0; 65_535]);
    let mut delayed = Vec::<(Instant, Vec<u8>, SocketAddr)>::new();
    thread::spawn(move || {
        while let Some(socket) = socket.upgrade() {
            socket.set_read_timeout(Some(Duration::from_millis(2))).unwrap();
            if let Ok((length, source)) = socket.recv_from(&mut buffer) {
                let text = String::from_utf8_lossy(&buffer[..length]);
                let sender = || {
                    text.split_once("Via: SIP/2.0/UDP ")
                        .unwrap()
                        .1
                        .split(';')
                        .next()
                        .unwrap()
                        .parse()
                        .unwrap()
                };
                let to = if source != tocsin {
                    tocsin
                } else if text.starts_with("SIP/") {
                    sender()
                } else {
                    core
                };
                // The requests of a call go to its Contact, and must come this way too.
                let contact = |address| format!("@{address}>;+g.3gpp.mcptt");
                let relayed =
                    text.replace(&contact(source), &contact(socket.local_addr().unwrap()));
                let copies =
                    if random.u8(..10) < 3 { 0 } else { 1 + usize::from(random.u8(..10) == 0) };
                for _ in 0..copies {
                    delayed.push((
                        Instant::now() + Duration::from_millis(random.u64(..40)),
                        relayed.clone().into(),
                        to,
                    ));
                }
            }
            for (_, bytes, to) in delayed.extract_if(.., |(due, ..)| *due <= Instant::now()) {
                socket.send_to(&bytes, to).unwrap();
            }
        }
    });
}
