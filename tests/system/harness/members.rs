//! A core with many members behind it. It does as little as it can, since it shares the processor.

use std::{
    collections::{HashSet, VecDeque},
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream, UdpSocket},
    sync::{Arc, Weak},
    thread,
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};
use sip::Transport;
use socket2::{Domain, SockRef, Socket, Type};

use super::*;

/// How often a thread with nothing to read sends the responses that are due.
const TICK: Duration = Duration::from_millis(5);

/// Answers OPTIONS at once, and each MESSAGE after a delay. Stops when dropped.
pub struct Members {
    pub address: SocketAddr,
    shared: Arc<Shared>,
    tcp: Socket,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    is_complete: Condvar,
}

#[derive(Default)]
struct State {
    delay: Duration,
    /// The Call-IDs of the MESSAGEs, so that a retransmission counts once.
    seen: HashSet<String>,
    over_tcp: usize,
    options: usize,
    awaited: usize,
    last_at: Option<Instant>,
}

impl Members {
    /// They always take UDP, and with `Transport::Tcp` that too.
    pub fn start(transport: Transport) -> Self {
        let (udp, tcp) = udp_socket_with_tcp_port();
        SockRef::from(&udp).set_recv_buffer_size(4 << 20).unwrap();
        udp.set_read_timeout(Some(TICK)).unwrap();
        let (address, shared) = (udp.local_addr().unwrap(), Arc::<Shared>::default());
        let weak = Arc::downgrade(&shared);
        thread::spawn(move || serve_udp(&udp, &weak));
        let members = Self { address, shared, tcp };
        if transport == Transport::Tcp {
            members.listen_on_tcp();
        }
        members
    }

    pub fn listen_on_tcp(&self) {
        self.tcp.listen(16).unwrap();
        self.tcp.set_read_timeout(Some(TICK * 20)).unwrap();
        let (listener, weak) = (self.tcp.try_clone().unwrap(), Arc::downgrade(&self.shared));
        thread::spawn(move || accept(&listener.into(), &weak));
    }

    /// Sets the delay, and forgets what has come.
    pub fn answer_after(&self, delay: Duration) {
        *self.shared.state.lock() = State { delay, ..State::default() };
    }

    /// Waits for this many MESSAGEs, and returns when the last came.
    #[track_caller]
    pub fn wait_for(&self, count: usize) -> Instant {
        let mut state = self.shared.state.lock();
        state.awaited = count;
        self.shared.is_complete.wait_while_for(&mut state, |it| it.seen.len() < count, TIMEOUT);
        assert!(state.seen.len() >= count, "only {} of {count} MESSAGEs came", state.seen.len());
        state.last_at.unwrap()
    }

    pub fn count_of_options(&self) -> usize {
        self.shared.state.lock().options
    }

    pub fn count_over_tcp(&self) -> usize {
        self.shared.state.lock().over_tcp
    }
}

impl Shared {
    /// Counts a request, and returns the delay of its response.
    fn take(&self, request: &str, transport: Transport) -> Duration {
        let Some(message) = request.strip_prefix("MESSAGE") else {
            self.state.lock().options += 1;
            return Duration::ZERO;
        };
        let call_id = message.lines().find(|line| line.starts_with("Call-ID:")).unwrap();
        let state = &mut *self.state.lock();
        if state.seen.insert(call_id.into()) {
            state.over_tcp += usize::from(transport == Transport::Tcp);
            state.last_at = Some(Instant::now());
            if state.seen.len() == state.awaited {
                self.is_complete.notify_all();
            }
        }
        state.delay
    }
}

/// Tocsin tries a large request over TCP at the same port, which no other test may then have.
pub fn udp_socket_with_tcp_port() -> (UdpSocket, Socket) {
    eventually("a port that is free for both", || {
        let (udp, tcp) = (udp_socket(), Socket::new(Domain::IPV4, Type::STREAM, None).unwrap());
        tcp.bind(&udp.local_addr().unwrap().into()).ok().map(|()| (udp, tcp))
    })
}

fn serve_udp(socket: &UdpSocket, shared: &Weak<Shared>) {
    let (mut buffer, mut late) = (vec![0; 65_535], VecDeque::new());
    while let Some(shared) = shared.upgrade() {
        if let Ok((length, source)) = socket.recv_from(&mut buffer) {
            let request = str::from_utf8(&buffer[..length]).unwrap();
            match shared.take(request, Transport::Udp) {
                Duration::ZERO => drop(socket.send_to(ok_for(request).as_bytes(), source)),
                delay => late.push_back((Instant::now() + delay, ok_for(request), source)),
            }
        }
        // One at a time while requests come, as separate handsets would answer.
        let is_due = |(at, ..): &mut (Instant, _, _)| *at <= Instant::now();
        for (_, response, to) in std::iter::from_fn(|| late.pop_front_if(is_due)).take(50) {
            let _ = socket.send_to(response.as_bytes(), to);
        }
    }
}

fn accept(listener: &TcpListener, shared: &Weak<Shared>) {
    while shared.strong_count() > 0 {
        if let Ok((stream, _)) = listener.accept() {
            let shared = shared.clone();
            thread::spawn(move || serve_tcp(stream, &shared));
        }
    }
}

fn serve_tcp(stream: TcpStream, shared: &Weak<Shared>) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    stream.set_read_timeout(Some(TICK)).ok()?;
    let (mut reader, mut late) = (BufReader::with_capacity(1 << 16, &stream), VecDeque::new());
    let mut responses = String::new();
    while let Some(shared) = shared.upgrade() {
        match reader.fill_buf() {
            Ok([]) => return None,
            Ok(_) => {
                let request = read_message(&mut reader)?;
                match shared.take(&request, Transport::Tcp) {
                    Duration::ZERO => responses += &ok_for(&request),
                    delay => late.push_back((Instant::now() + delay, ok_for(&request))),
                }
            }
            Err(_) => {}
        }
        while let Some((_, response)) = late.pop_front_if(|(at, _)| *at <= Instant::now()) {
            responses += &response;
        }
        if reader.buffer().is_empty() {
            (&stream).write_all(std::mem::take(&mut responses).as_bytes()).ok()?;
        }
    }
    None
}

/// One message from a stream, or `None` at its end. A read that times out is tried again.
pub fn read_message(stream: &mut impl BufRead) -> Option<String> {
    let (mut text, deadline) = (Vec::new(), Instant::now() + TIMEOUT);
    while !text.ends_with(b"\r\n\r\n") {
        match stream.read_until(b'\n', &mut text) {
            Ok(0) => return None,
            Err(_) if Instant::now() > deadline => return None,
            _ => {}
        }
    }
    let head = String::from_utf8_lossy(&text);
    let length = head.lines().find_map(|line| line.strip_prefix("Content-Length: "))?;
    let end = text.len() + length.trim().parse::<usize>().ok()?;
    while text.len() < end {
        match stream.take((end - text.len()) as u64).read_to_end(&mut text) {
            Ok(0) => return None,
            Err(_) if Instant::now() > deadline => return None,
            _ => {}
        }
    }
    String::from_utf8(text).ok()
}
