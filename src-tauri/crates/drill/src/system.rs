//! The other system's core and participating function, on one UDP socket.

use std::{
    collections::{HashMap, VecDeque},
    io,
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    sync::{Arc, Weak, mpsc},
    thread,
    time::Duration,
};

use mcptt::{Bodies, Unreadable};
use parking_lot::Mutex;
use rsip::{Header, Headers, SipMessage};

use crate::Request;

const T1: Duration = Duration::from_millis(500);
const TRANSMISSIONS: u32 = 5;
const TRANSACTIONS_REMEMBERED: usize = 100_000;

/// What the system does with a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaction {
    Answer(u16),
    /// As if it was lost on the way.
    Ignore,
}

/// A request from Tocsin.
#[derive(Clone, Debug)]
pub struct Message {
    pub method: String,
    pub uri: String,
    headers: Headers,
    pub body: Vec<u8>,
}

/// Tocsin's response to a [`Request`].
#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    headers: Headers,
    pub body: Vec<u8>,
}

impl Message {
    pub fn header(&self, name: &str) -> Vec<String> {
        values(&self.headers, name)
    }

    pub fn bodies(&self) -> Result<Bodies, Unreadable> {
        Bodies::parse(&self.header("Content-Type").concat(), &self.body)
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Vec<String> {
        values(&self.headers, name)
    }

    pub fn bodies(&self) -> Result<Bodies, Unreadable> {
        Bodies::parse(&self.header("Content-Type").concat(), &self.body)
    }
}

fn values(headers: &Headers, name: &str) -> Vec<String> {
    let value_of = |header: &Header| {
        let line = header.to_string();
        let (found, value) = line.split_once(':')?;
        found.eq_ignore_ascii_case(name).then(|| value.trim().to_owned())
    };
    headers.iter().filter_map(value_of).collect()
}

/// Stops when dropped.
pub struct System(Arc<Shared>);

struct Shared {
    socket: UdpSocket,
    address: SocketAddr,
    waiting: Mutex<HashMap<String, mpsc::Sender<Reply>>>,
}

impl System {
    /// `react` sees each request until it has answered it. Retransmissions then get that answer.
    pub fn start(react: impl FnMut(&Message) -> Reaction + Send + 'static) -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20);
        socket.set_read_timeout(Some(Duration::from_millis(200)))?;
        let shared =
            Arc::new(Shared { address: socket.local_addr()?, socket, waiting: Mutex::default() });
        let listener = Listener { react, answered: HashMap::new(), order: VecDeque::new() };
        let weak = Arc::downgrade(&shared);
        thread::Builder::new().name("simulated MCPTT".into()).spawn(move || listener.run(&weak))?;
        Ok(Self(shared))
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    /// Sends a request, repeating it as RFC 3261 does, and waits for the response.
    pub fn send(&self, request: &Request, to: SocketAddr) -> io::Result<Reply> {
        let (sender, replies) = mpsc::channel();
        self.0.waiting.lock().insert(request.call_id.clone(), sender);
        let bytes = request.to_bytes("UDP", self.0.address);
        let reply = (0..TRANSMISSIONS).find_map(|attempt| {
            self.0.socket.send_to(&bytes, to).ok()?;
            replies.recv_timeout(T1 * 2_u32.pow(attempt)).ok()
        });
        self.0.waiting.lock().remove(&request.call_id);
        reply.ok_or_else(|| io::ErrorKind::TimedOut.into())
    }
}

struct Listener<F> {
    react: F,
    answered: HashMap<String, u16>,
    order: VecDeque<String>,
}

impl<F: FnMut(&Message) -> Reaction> Listener<F> {
    fn run(mut self, system: &Weak<Shared>) {
        let mut buffer = vec![0; 65_535];
        while let Some(shared) = system.upgrade() {
            let Ok((length, source)) = shared.socket.recv_from(&mut buffer) else { continue };
            match SipMessage::try_from(&buffer[..length]) {
                Ok(SipMessage::Request(request)) => {
                    if let Some(response) = self.answer(request) {
                        let _ = shared.socket.send_to(response.as_bytes(), source);
                    }
                }
                Ok(SipMessage::Response(rsip::Response { status_code, headers, body, .. })) => {
                    if let Some(waiter) =
                        shared.waiting.lock().get(&values(&headers, "Call-ID").concat())
                    {
                        let _ = waiter.send(Reply { status: status_code.code(), headers, body });
                    }
                }
                Err(error) => {
                    tracing::error!(%error, "the simulated system cannot parse a message")
                }
            }
        }
    }

    fn answer(
        &mut self,
        rsip::Request { method, uri, headers, body, .. }: rsip::Request,
    ) -> Option<String> {
        let mut echoed = String::new();
        for header in headers.iter() {
            match header {
                Header::To(_) => echoed += &format!("{header};tag=drill\r\n"),
                Header::Via(_) | Header::From(_) | Header::CallId(_) | Header::CSeq(_) => {
                    echoed += &format!("{header}\r\n");
                }
                _ => {}
            }
        }
        let status = match self.answered.get(&echoed) {
            Some(&status) => status,
            None => {
                let message =
                    Message { method: method.to_string(), uri: uri.to_string(), headers, body };
                let Reaction::Answer(status) = (self.react)(&message) else { return None };
                self.remember(echoed.clone(), status);
                status
            }
        };
        Some(format!("SIP/2.0 {status} Simulated\r\n{echoed}Content-Length: 0\r\n\r\n"))
    }

    fn remember(&mut self, transaction: String, status: u16) {
        self.answered.insert(transaction.clone(), status);
        self.order.push_back(transaction);
        if self.order.len() > TRANSACTIONS_REMEMBERED
            && let Some(oldest) = self.order.pop_front()
        {
            self.answered.remove(&oldest);
        }
    }
}
