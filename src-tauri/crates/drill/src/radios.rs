//! The far end of each radio link: a DMR repeater, a TETRA radio and a P25 gateway, on loopback.

use std::{
    io::{self, BufRead, BufReader, Write},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket},
    sync::{Arc, OnceLock, Weak},
    thread,
    time::Duration,
};

use iwf::Target;
use mcptt::Position;
use parking_lot::Mutex;
use radio::{
    Coordinates,
    dmr::{Burst, DataType, Frame, Packet, Signalling, Slot},
    tetra::ShortReport,
};
use serde_json::{Value, json};

/// Tocsin's own ID on DMR and TETRA.
pub const IWF_RADIO: u32 = 9990;
const REPEATER: u32 = 1;
const HELLO_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RadioSystem {
    Dmr,
    Tetra,
    P25,
}

impl RadioSystem {
    pub fn name(self) -> &'static str {
        ["dmr", "tetra", "p25"][self as usize]
    }
}

/// Where Tocsin's end of each link is.
pub struct Links {
    pub dmr: SocketAddr,
    pub http: SocketAddr,
    pub gateway_token: String,
}

pub(crate) struct Radios {
    repeater: UdpSocket,
    pei: TcpListener,
    stream: Mutex<Option<TcpStream>>,
    links: OnceLock<Links>,
    /// The last text that each system's radios were sent.
    pub displays: Mutex<[Option<String>; 3]>,
}

impl Radios {
    pub fn new() -> io::Result<Arc<Self>> {
        let repeater = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        repeater.set_read_timeout(Some(HELLO_INTERVAL))?;
        let pei = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (stream, links, displays) = Default::default();
        Ok(Arc::new(Self { repeater, pei, stream, links, displays }))
    }

    pub fn pei_address(&self) -> io::Result<SocketAddr> {
        self.pei.local_addr()
    }

    pub fn connect(self: &Arc<Self>, links: Links) {
        self.links.get_or_init(|| links);
        for session in [Self::run_repeater, Self::run_pei, Self::run_gateway] {
            let radios: Weak<Self> = Arc::downgrade(self);
            thread::spawn(move || {
                while let Some(radios) = radios.upgrade() {
                    if session(&radios).is_err() {
                        thread::sleep(HELLO_INTERVAL / 4);
                    }
                }
            });
        }
    }

    pub fn alarm(&self, system: RadioSystem, radio: u32, talkgroup: u32) -> io::Result<()> {
        match system {
            RadioSystem::Dmr => Signalling::Alarm { sequence: 1, talkgroup, radio }
                .encode(1)
                .map_or(Ok(()), |burst| {
                    let frame = Frame::new(&burst, radio, Target::Talkgroup(talkgroup), Slot::Two);
                    self.to_master(&Packet::Frame(Frame { repeater: REPEATER, ..frame }))
                }),
            RadioSystem::Tetra => {
                self.indicate(&format!("+CTSDSR: 13,{radio},0,{talkgroup},0,16\r\n0000"))
            }
            RadioSystem::P25 => {
                self.post(&json!({"type": "alarm", "radio": radio, "talkgroup": talkgroup}))
            }
        }
    }

    /// Only P25 carries calls.
    pub fn call(&self, system: RadioSystem, radio: u32, talkgroup: u32) -> io::Result<()> {
        if system != RadioSystem::P25 {
            return Ok(());
        }
        self.post(
            &json!({"type": "emergency", "radio": radio, "talkgroup": talkgroup, "talk": true}),
        )
    }

    /// Like most real ones, the DMR and TETRA radios cannot cancel.
    pub fn cancel(&self, system: RadioSystem, radio: u32) -> io::Result<()> {
        let mut events = ["end-emergency", "hang-up", "cancel"]
            .into_iter()
            .filter(|_| system == RadioSystem::P25);
        events.try_for_each(|event| self.post(&json!({"type": event, "radio": radio})))
    }

    pub fn report(&self, system: RadioSystem, radio: u32, position: Position) -> io::Result<()> {
        let coordinates = Coordinates::new(position, 1);
        let report = ShortReport { age: 0, coordinates, speed: 0, direction: 0, reason: Some(0) };
        let place = json!({"lat": position.lat(), "lon": position.lon()});
        match system {
            RadioSystem::Dmr => self.to_master(&Packet::Gps { radio, coordinates }),
            RadioSystem::Tetra => self.indicate(&format!(
                "+CTSDSR: 12,{radio},0,{IWF_RADIO},0,84\r\n{}",
                report.encode()
            )),
            RadioSystem::P25 => {
                self.post(&json!({"type": "position", "radio": radio, "position": place}))
            }
        }
    }

    fn links(&self) -> io::Result<&Links> {
        self.links.get().ok_or_else(|| io::ErrorKind::NotConnected.into())
    }

    fn show(&self, system: RadioSystem, text: String) {
        self.displays.lock()[system as usize] = Some(text);
    }

    fn to_master(&self, packet: &Packet) -> io::Result<()> {
        self.repeater.send_to(&packet.encode(), self.links()?.dmr).map(drop)
    }

    /// Sends the hello, and reads frames until a text is complete or the read times out.
    fn run_repeater(&self) -> io::Result<()> {
        self.to_master(&Packet::DirectHello(REPEATER, vec![b' '; 111]))?;
        let (mut buffer, mut data, mut blocks) = ([0; 512], Vec::new(), 0);
        loop {
            let length = self.repeater.recv(&mut buffer)?;
            let Ok(Packet::Frame(frame)) = Packet::decode(&buffer[..length]) else { continue };
            match Burst::decode(&frame.burst) {
                Some(Burst { data_type: DataType::DataHeader, payload, .. }) => {
                    (data, blocks) = (Vec::new(), payload[8] & 0x7F)
                }
                Some(Burst { data_type: DataType::HalfRateData, payload, .. }) => {
                    data.extend(payload)
                }
                _ => continue,
            }
            if data.len() == usize::from(blocks) * 12 {
                // The text follows the IP and UDP headers, six bytes of its own, and CR LF.
                let text = data
                    .get(38..usize::from(data[2]) << 8 | usize::from(data[3]))
                    .unwrap_or_default();
                let units: Vec<_> =
                    text.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit)).collect();
                self.show(RadioSystem::Dmr, String::from_utf16_lossy(&units));
                return Ok(());
            }
        }
    }

    fn indicate(&self, text: &str) -> io::Result<()> {
        self.stream
            .lock()
            .as_ref()
            .ok_or(io::ErrorKind::NotConnected)?
            .write_all(format!("\r\n{text}\r\n").as_bytes())
    }

    fn run_pei(&self) -> io::Result<()> {
        let (stream, _) = self.pei.accept()?;
        *self.stream.lock() = Some(stream.try_clone()?);
        let (mut reader, mut command) = (BufReader::new(stream), Vec::new());
        while reader.read_until(b'\r', &mut command)? > 0 {
            if command.starts_with(b"AT+CMGS") {
                command.clear();
                reader.read_until(0x1A, &mut command)?;
                let data = hex::decode(command[..command.len().saturating_sub(1)].trim_ascii())
                    .unwrap_or_default();
                if let [0x82, _, _, _, text @ ..] = data.as_slice() {
                    self.show(RadioSystem::Tetra, text.iter().copied().map(char::from).collect());
                }
            }
            self.indicate(if command.starts_with(b"AT+CREG?") { "+CREG: 1\r\nOK" } else { "OK" })?;
            command.clear();
        }
        Ok(())
    }

    /// HTTP/1.0, so that the answer comes with no chunks.
    fn request(&self, method: &str, body: &str) -> io::Result<impl Iterator<Item = String>> {
        let Links { http, gateway_token, .. } = self.links()?;
        let mut stream = TcpStream::connect(http)?;
        let head =
            format!("Authorization: Bearer {gateway_token}\r\nContent-Length: {}", body.len());
        stream.write_all(
            format!("{method} /api/radio/p25/events HTTP/1.0\r\n{head}\r\n\r\n{body}").as_bytes(),
        )?;
        Ok(BufReader::new(stream).lines().map_while(Result::ok))
    }

    fn post(&self, event: &Value) -> io::Result<()> {
        let status_line = self.request("POST", &event.to_string())?.next();
        status_line.map(drop).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    fn run_gateway(&self) -> io::Result<()> {
        let events = self
            .request("GET", "")?
            .filter_map(|line| line.strip_prefix("data: ")?.parse::<Value>().ok());
        for event in events.filter(|event| event["type"] != "outcome" && event["call"].is_null()) {
            let words =
                [&event["type"], &event["name"]].map(|word| word.as_str().unwrap_or_default());
            self.show(RadioSystem::P25, words.join(": "));
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}
