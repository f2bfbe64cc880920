//! One end of a call: its dialog, and real sockets for its voice and its floor.

use std::net::{SocketAddr, UdpSocket};

use drill::{Leg, Reply, Request, Response};
use mcptt::{
    Ports, Sdp, SessionType,
    floor::{Message, Packet, indicator},
};
use parking_lot::Mutex;
use serde_json::Value;

use super::*;

pub struct Phone {
    pub contact: String,
    pub voice: UdpSocket,
    pub floor: UdpSocket,
    pub leg: Mutex<Option<Leg>>,
    pub payload_type: Mutex<u8>,
    /// The `fmtp` parameters of its floor stream.
    pub floor_options: Mutex<&'static str>,
    /// Every floor message that it has received.
    pub heard: Mutex<Vec<Vec<u8>>>,
}

pub fn udp_socket() -> UdpSocket {
    udp_socket_on("127.0.0.1")
}

pub fn udp_socket_on(host: &str) -> UdpSocket {
    let socket = UdpSocket::bind((host, 0)).unwrap();
    socket.set_read_timeout(Some(TIMEOUT)).unwrap();
    socket
}

pub fn ports_in(sdp: &Sdp) -> Ports {
    Ports { speech: sdp.speech.address, floor: sdp.floor.unwrap().address }
}

#[track_caller]
pub fn next_datagram(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = [0; 2048];
    let length = socket.recv(&mut buffer).expect("a datagram");
    buffer[..length].to_vec()
}

impl Phone {
    pub fn new(name: &str, core: SocketAddr) -> Self {
        Self {
            contact: format!("sip:{name}@{core}"),
            voice: udp_socket(),
            floor: udp_socket(),
            leg: Mutex::default(),
            payload_type: Mutex::new(96),
            floor_options: Mutex::new("mc_priority=5"),
            heard: Mutex::default(),
        }
    }

    pub fn sdp(&self) -> String {
        let [voice, floor] =
            [&self.voice, &self.floor].map(|socket| socket.local_addr().unwrap().port());
        let (payload_type, options) = (*self.payload_type.lock(), *self.floor_options.lock());
        format!(
            "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
             m=audio {voice} RTP/AVP {payload_type}\r\ni=speech\r\na=rtpmap:{payload_type} AMR-WB/16000/1\r\n\
             m=application {floor} udp MCPTT\r\na=fmtp:MCPTT {options}\r\n"
        )
    }

    pub fn accepting(&self) -> Response {
        Response::accepting(&self.contact, &self.sdp())
    }

    pub fn request(&self, method: &str) -> Request {
        self.leg.lock().as_mut().expect("a call").request(method)
    }

    pub fn invite(&self, psi: &str, RequestBody(mut bodies): RequestBody) -> Request {
        let kind = *bodies.info.session_type.get_or_insert(SessionType::Prearranged);
        let listed = bodies.info.request_uri.take_if(|_| kind == SessionType::Private);
        Request::new("INVITE", psi).with("Supported", "timer").offering(
            &self.contact,
            &self.sdp(),
            &bodies,
            listed,
        )
    }

    pub fn reinvite(&self, RequestBody(bodies): RequestBody) -> Request {
        self.request("INVITE").with("Supported", "timer").offering(
            &self.contact,
            &self.sdp(),
            &bodies,
            None,
        )
    }

    /// Describes the next floor message that is not a repeat.
    #[track_caller]
    pub fn floor_message(&self) -> String {
        loop {
            let (datagram, mut heard) = (next_datagram(&self.floor), self.heard.lock());
            let line = describe_floor(&datagram);
            // Idle, Revoke and Granted are repeated on a timer.
            let is_repeat = ["idle", "revoke", "granted"].iter().any(|word| line.starts_with(word))
                && heard
                    .iter()
                    .rev()
                    .take(1 + usize::from(line.starts_with("revoke")))
                    .any(|earlier| describe_floor(earlier) == line);
            heard.push(datagram);
            if !is_repeat {
                return line;
            }
        }
    }

    #[track_caller]
    pub fn expect_floor(&self, expected: &[&str]) {
        let lines: Vec<_> = expected.iter().map(|_| self.floor_message()).collect();
        assert_eq!(lines, expected, "at {}", self.contact);
    }
}

fn describe_floor(datagram: &[u8]) -> String {
    let Packet { message, indicator: bits, .. } = Packet::decode(datagram).unwrap();
    let words = match message {
        Message::Request { .. } => "request".into(),
        Message::Granted { .. } => "granted".into(),
        Message::Taken { by, .. } => format!("taken {}", short(&by.unwrap())),
        Message::Deny { cause } => format!("deny {cause}"),
        Message::Release => "release".into(),
        Message::Idle { .. } => "idle".into(),
        Message::Revoke { cause } => format!("revoke {cause}"),
        Message::QueuePositionRequest => "position?".into(),
        Message::QueuePosition { position, .. } => format!("queued {position}"),
        Message::Ack { subtype, .. } => format!("ack {subtype}"),
    };
    match bits.unwrap_or_default() & !indicator::QUEUEING {
        indicator::EMERGENCY => words + " emergency",
        indicator::IMMINENT_PERIL => words + " peril",
        _ => words,
    }
}

fn caller(body: &RequestBody) -> String {
    short(body.0.info.calling_user.as_ref().unwrap())
}

/// Calls, as the users of the MCPTT system make them.
impl Tocsin {
    /// Sends an INVITE and its ACK. The phone keeps the dialog that a 200 makes.
    pub fn invite(&self, name: &str, request: &Request) -> Reply {
        let reply = self.core.system.invite(request, self.server.sip[0]).unwrap();
        let phone = self.core.phone(name);
        let leg = &mut *phone.leg.lock();
        if reply.status == 200 && leg.as_ref().is_none_or(|leg| leg.call_id != request.call_id) {
            *leg = Some(Leg::as_caller(request, &reply));
        }
        reply
    }

    pub fn call(&self, body: RequestBody) -> String {
        let name = caller(&body);
        describe_reply(&self.invite(&name, &self.core.phone(&name).invite(CONTROLLING, body)))
    }

    pub fn reinvite(&self, body: RequestBody) -> String {
        let name = caller(&body);
        describe_reply(&self.invite(&name, &self.core.phone(&name).reinvite(body)))
    }

    pub fn hang_up(&self, name: &str) {
        assert_eq!(self.send(self.core.phone(name).request("BYE")), "200");
    }

    /// Takes the next `count` requests, and waits for their ACKs.
    #[track_caller]
    pub fn take(&self, count: usize) -> Vec<drill::Message> {
        let messages = self.core.take_when(|messages| messages.len() >= count);
        self.core.wait_for_acks();
        messages
    }

    pub fn board(&self) -> Vec<Value> {
        self.desk.list("/api/emergencies")
    }

    /// Waits until a field of an emergency, named by a JSON pointer, has this value.
    #[track_caller]
    pub fn wait_emergency(&self, id: u32, field: &str, value: impl Into<Value>) -> Value {
        self.wait_field(&format!("/api/emergencies/{id}"), field, &value.into())
    }

    /// Medic 4 calls `north`, and the three others answer.
    pub fn with_call(self) -> Self {
        assert_eq!(self.call(from("medic4")), "200");
        self.take(3);
        self
    }

    /// These members join a chat call in `north`.
    pub fn with_chat(self, members: &[&str]) -> Self {
        members.iter().for_each(|member| assert_eq!(self.call(from(member).chat()), "200"));
        self
    }

    pub fn end_emergency(&self, id: u32, alerts: bool) -> Value {
        self.desk.post(
            &format!("/api/emergencies/{id}/end"),
            serde_json::json!({"reason": "resolved", "alerts": alerts}),
        )
    }
}

pub fn info_pending() -> String {
    warning(200, "149 SIP INFO request pending")
}
