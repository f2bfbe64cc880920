//! A core that does as little as it can, since it shares the processor with what is measured.

use std::{
    net::{SocketAddr, UdpSocket},
    time::{Duration, Instant},
};

use drill::Request;

use crate::harness::{PATIENCE, ok_for};

pub struct Peer(UdpSocket);

pub struct Timing {
    pub to_response: Duration,
    pub to_last_message: Duration,
}

impl Peer {
    pub fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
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
        self.0.set_read_timeout(Some(PATIENCE)).unwrap();
    }

    /// Sends a request, and answers what follows until it has its 200 and `messages` MESSAGEs.
    pub fn time(&self, request: &Request, to: SocketAddr, messages: usize) -> Timing {
        let bytes = request.to_bytes("UDP", self.address());
        let (mut buffer, mut to_response, mut seen) = (vec![0; 65_535], None, 0);
        let start = Instant::now();
        self.0.send_to(&bytes, to).unwrap();
        loop {
            let (length, source) = self.0.recv_from(&mut buffer).unwrap();
            let text = str::from_utf8(&buffer[..length]).unwrap();
            if text.starts_with("SIP/") {
                assert!(text.starts_with("SIP/2.0 200"), "{text}");
                to_response = Some(start.elapsed());
            } else {
                self.0.send_to(ok_for(text).as_bytes(), source).unwrap();
                seen += usize::from(text.starts_with("MESSAGE"));
            }
            if let Some(to_response) = to_response.filter(|_| seen >= messages) {
                return Timing { to_response, to_last_message: start.elapsed() };
            }
        }
    }
}
