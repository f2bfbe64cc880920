//! The other system's core and participating function, on one UDP socket.

use std::{
    collections::{HashMap, VecDeque},
    io,
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    sync::{Arc, Weak, mpsc},
    thread,
    time::Duration,
};

use parking_lot::Mutex;
use rsip::SipMessage;
use socket2::{Domain, Socket, Type};

use crate::{
    leg::Leg,
    message::{Message, Reply, values},
    request::Request,
    response::Response,
};

const T1: Duration = Duration::from_millis(500);
const TRANSMISSIONS: u32 = 5;
const TRANSACTIONS_REMEMBERED: usize = 100_000;

/// What the system does with a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reaction {
    Answer(u16),
    Respond(Response),
    /// As if it was lost on the way.
    Ignore,
}

/// Stops when dropped.
pub struct System(Arc<Shared>);

struct Shared {
    socket: UdpSocket,
    _tcp_port: Socket,
    address: SocketAddr,
    /// By Call-ID and CSeq.
    waiting: Mutex<HashMap<String, mpsc::Sender<Reply>>>,
    answered: Mutex<Answered>,
}

/// The last response in each recent transaction.
#[derive(Default)]
struct Answered {
    responses: HashMap<String, String>,
    order: VecDeque<String>,
}

impl System {
    /// `react` sees each request until it has answered it. Retransmissions then get that answer.
    pub fn start(react: impl FnMut(&Message) -> Reaction + Send + 'static) -> io::Result<Self> {
        let (socket, _tcp_port) = bind_with_tcp_port()?;
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20);
        socket.set_read_timeout(Some(Duration::from_millis(200)))?;
        let (address, (waiting, answered)) = (socket.local_addr()?, Default::default());
        let shared = Arc::new(Shared { _tcp_port, socket, address, waiting, answered });
        let weak = Arc::downgrade(&shared);
        thread::Builder::new()
            .name("simulated MCPTT".into())
            .spawn(move || listen(&weak, react))?;
        Ok(Self(shared))
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    /// Sends a request, repeating it as RFC 3261 does, and waits for the final response.
    pub fn send(&self, request: &Request, to: SocketAddr) -> io::Result<Reply> {
        let (sender, replies) = mpsc::channel();
        let key = format!("{} {} {}", request.call_id, request.cseq, request.method);
        self.0.waiting.lock().insert(key.clone(), sender);
        let reply = (0..TRANSMISSIONS).find_map(|attempt| {
            self.post(request, to).ok()?;
            replies.recv_timeout(T1 * 2_u32.pow(attempt)).ok()
        });
        self.0.waiting.lock().remove(&key);
        reply.ok_or_else(|| io::ErrorKind::TimedOut.into())
    }

    /// Sends an INVITE, and the ACK for its final response.
    pub fn invite(&self, request: &Request, to: SocketAddr) -> io::Result<Reply> {
        let reply = self.send(request, to)?;
        self.post(&Leg::ack(request, &reply), to)?;
        Ok(reply)
    }

    /// Sends a request once, and waits for nothing.
    pub fn post(&self, request: &Request, to: SocketAddr) -> io::Result<()> {
        self.0.socket.send_to(&request.to_bytes("UDP", self.0.address), to).map(drop)
    }

    /// Answers a request that was left without a final response.
    pub fn respond(&self, request: &Message, response: &Response) {
        self.0.respond(request, response);
    }
}

impl Shared {
    fn respond(&self, request: &Message, response: &Response) {
        let (text, transaction) = (response.to_text(request), request.transaction());
        let Answered { responses, order } = &mut *self.answered.lock();
        let _ = self.socket.send_to(text.as_bytes(), request.source);
        order.extend(responses.insert(transaction.clone(), text).is_none().then_some(transaction));
        if order.len() > TRANSACTIONS_REMEMBERED
            && let Some(oldest) = order.pop_front()
        {
            responses.remove(&oldest);
        }
    }

    fn serve(&self, request: &Message, react: &mut impl FnMut(&Message) -> Reaction) {
        if let Some(earlier) = self.answered.lock().responses.get(&request.transaction()) {
            return drop(self.socket.send_to(earlier.as_bytes(), request.source));
        }
        match react(request) {
            _ if request.method == "ACK" => {}
            Reaction::Answer(status) => self.respond(request, &Response::new(status)),
            Reaction::Respond(response) => self.respond(request, &response),
            Reaction::Ignore => {}
        }
    }
}

/// A large request is first tried over TCP at the same port, so no other program may have that.
fn bind_with_tcp_port() -> io::Result<(UdpSocket, Socket)> {
    let attempt = |_| {
        let udp = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let tcp = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        tcp.bind(&udp.local_addr()?.into()).map(|()| (udp, tcp))
    };
    (0..100).map(attempt).find(Result::is_ok).unwrap_or_else(|| attempt(0))
}

fn listen(system: &Weak<Shared>, mut react: impl FnMut(&Message) -> Reaction) {
    let mut buffer = vec![0; 65_535];
    while let Some(shared) = system.upgrade() {
        let Ok((length, source)) = shared.socket.recv_from(&mut buffer) else { continue };
        match SipMessage::try_from(&buffer[..length]) {
            Ok(SipMessage::Request(rsip::Request { method, uri, headers, body, .. })) => {
                let (method, uri) = (method.to_string(), uri.to_string());
                shared.serve(&Message { method, uri, source, headers, body }, &mut react);
            }
            Ok(SipMessage::Response(rsip::Response { status_code, headers, body, .. })) => {
                let key =
                    [values(&headers, "Call-ID"), values(&headers, "CSeq")].concat().join(" ");
                if let Some(waiter) =
                    shared.waiting.lock().get(&key).filter(|_| status_code.code() >= 200)
                {
                    let _ = waiter.send(Reply { status: status_code.code(), headers, body });
                }
            }
            Err(error) => tracing::error!(%error, "the simulated system cannot parse a message"),
        }
    }
}
