//! A core that does as little as it can, since it shares the processor with the server.

use std::{
    collections::HashSet,
    net::{SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use drill::Request;
use socket2::Socket;

use crate::harness::{TIMEOUT, ok_for, udp_socket_with_tcp_port};

const IN_FLIGHT: usize = 64;

pub struct Peer(UdpSocket, #[expect(dead_code, reason = "it holds the TCP port")] Socket);

pub struct Timing {
    pub to_response: Duration,
    pub to_last_message: Duration,
}

impl Peer {
    pub fn new() -> Self {
        let (socket, tcp_port) = udp_socket_with_tcp_port();
        socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
        Self(socket, tcp_port)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub fn answer_for(&self, time: Duration) {
        let (start, mut buffer) = (Instant::now(), vec![0; 65_535]);
        while let Some(left) = time.checked_sub(start.elapsed()).filter(|left| !left.is_zero()) {
            self.0.set_read_timeout(Some(left)).unwrap();
            if let Ok((length, source)) = self.0.recv_from(&mut buffer) {
                self.0
                    .send_to(ok_for(str::from_utf8(&buffer[..length]).unwrap()).as_bytes(), source)
                    .unwrap();
            }
        }
        self.0.set_read_timeout(Some(TIMEOUT)).unwrap();
    }

    /// Sends a request, and answers what follows until it has its 200 and `messages` MESSAGEs.
    pub fn time(&self, request: &Request, to: SocketAddr, messages: usize) -> Timing {
        self.time_all(std::slice::from_ref(request), to, messages)
    }

    /// The same for many, with up to 64 in flight. A MESSAGE that is repeated counts once.
    pub fn time_all(&self, requests: &[Request], to: SocketAddr, messages_each: usize) -> Timing {
        let requests: Vec<_> =
            requests.iter().map(|request| request.to_bytes("UDP", self.address())).collect();
        let (mut buffer, mut seen) =
            (vec![0; 65_535], HashSet::with_capacity(requests.len() * messages_each));
        let (mut sent, mut answered, mut to_response) = (0, 0, Duration::ZERO);
        let start = Instant::now();
        while answered < requests.len() || seen.len() < requests.len() * messages_each {
            while sent < requests.len() && sent < seen.len() / messages_each + IN_FLIGHT {
                self.0.send_to(&requests[sent], to).unwrap();
                sent += 1;
            }
            assert!(start.elapsed() < TIMEOUT, "only {} messages came from {to}", seen.len());
            let (length, source) = self.0.recv_from(&mut buffer).unwrap();
            let text = str::from_utf8(&buffer[..length]).unwrap();
            if text.starts_with("SIP/") {
                assert!(text.starts_with("SIP/2.0 200"), "{text}");
                (answered, to_response) = (answered + 1, start.elapsed());
            } else {
                self.0.send_to(ok_for(text).as_bytes(), source).unwrap();
                seen.extend(
                    text.strip_prefix("MESSAGE")
                        .and_then(|text| text.lines().find(|line| line.starts_with("Via:")))
                        .map(str::to_owned),
                );
            }
        }
        Timing { to_response, to_last_message: start.elapsed() }
    }
}
