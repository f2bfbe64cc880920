//! The SDP of an MCPTT call: one AMR-WB stream, and perhaps its floor control (RFC 3264).

use std::{
    collections::BTreeSet,
    fmt::Write,
    net::{IpAddr, SocketAddr},
};

use sdp_types::{AddrType, Media, Session};
use strum::{Display, EnumString};

use crate::multipart;

const MAX_STREAMS: usize = 16;
const MAX_FORMAT_BYTES: usize = 256;
const MAX_HOST_NAMES: usize = 2;

/// We send no RTCP feedback, which AVPF allows (RFC 4585).
const PROFILES: [&str; 2] = ["RTP/AVP", "RTP/AVPF"];
/// AMR-WB at 23.85 kbit/s with its headers, over IPv4 and IPv6 (TS 26.114 annex K).
const BANDWIDTH_KBPS: [u8; 2] = [41, 49];

/// One end's description of a call's media.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sdp {
    pub speech: Speech,
    pub floor: Option<FloorStream>,
    /// The `m=` lines, whose order every later offer and answer must keep.
    layout: Vec<Stream>,
    /// That of the speech stream, which an answer must repeat.
    profile: &'static str,
}

/// Which half of the exchange a description is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SdpRole {
    Offer,
    Answer,
}

/// Host names, each with its addresses.
type Hosts = [(String, Vec<IpAddr>)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Speech {
    pub address: SocketAddr,
    pub payload_type: u8,
    /// The `fmtp` parameters, such as `octet-align=1`.
    pub format: Option<String>,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Direction {
    #[default]
    SendRecv,
    SendOnly,
    RecvOnly,
    Inactive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FloorStream {
    pub address: SocketAddr,
    pub has_queueing: bool,
    /// The highest floor priority that may be asked for.
    pub priority: Option<u8>,
    pub has_implicit_request: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Stream {
    Speech,
    Floor,
    /// The line that declines a stream that we have no use for.
    Declined(String),
}

/// Where one call's media is received.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ports {
    pub speech: SocketAddr,
    pub floor: SocketAddr,
}

impl Sdp {
    pub const MEDIA_TYPE: &str = "application/sdp";

    /// The payload type that we offer, and that a gateway uses.
    pub const PAYLOAD_TYPE: u8 = 96;

    /// The SDP part of a body, if it has one.
    pub fn find(content_type: &str, body: &[u8]) -> Option<Result<Self, String>> {
        Self::find_as(SdpRole::Offer, content_type, body, &[])
    }

    /// The same, given the addresses of its [host names](Self::host_names).
    pub fn find_as(
        role: SdpRole,
        content_type: &str,
        body: &[u8],
        hosts: &Hosts,
    ) -> Option<Result<Self, String>> {
        let document = multipart::find(content_type, body, Self::MEDIA_TYPE)?;
        (!document.is_empty()).then(|| Self::read(role, document, hosts))
    }

    /// The names that a body's SDP has in place of addresses.
    pub fn host_names(content_type: &str, body: &[u8]) -> Vec<String> {
        let document = multipart::find(content_type, body, Self::MEDIA_TYPE).unwrap_or_default();
        let text = String::from_utf8_lossy(document);
        let hosts =
            text.lines().filter_map(|line| line.strip_prefix("c=")?.split_whitespace().nth(2));
        let is_name = |host: &&str| {
            host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
                && host.contains(|c: char| c.is_ascii_alphabetic())
        };
        let names: BTreeSet<_> = hosts.filter(is_name).collect();
        names.into_iter().take(MAX_HOST_NAMES).map(Into::into).collect()
    }

    /// The error says why the description is not acceptable.
    pub fn parse(document: &[u8]) -> Result<Self, String> {
        Self::read(SdpRole::Offer, document, &[])
    }

    fn read(role: SdpRole, document: &[u8], hosts: &Hosts) -> Result<Self, String> {
        let session = Session::parse(document.trim_ascii())
            .map_err(|cause| format!("the SDP cannot be read: {cause}"))?;
        if session.medias.len() > MAX_STREAMS {
            return Err(format!("the SDP has more than {MAX_STREAMS} streams"));
        }
        let (mut speech, mut floor, mut layout) = (None, None, Vec::new());
        for media in &session.medias {
            layout.push(
                if let (None, Some(found)) = (&speech, Speech::read(role, &session, media, hosts)) {
                    speech = Some(found);
                    Stream::Speech
                } else if let (None, Some(found)) =
                    (floor, FloorStream::read(&session, media, hosts))
                {
                    floor = Some(found);
                    Stream::Floor
                } else {
                    let line = format!("{} 0 {} {}", media.media, media.proto, media.fmt);
                    Stream::Declined(printable(&line))
                },
            );
        }
        let (speech, profile) =
            speech.ok_or("the SDP has no AMR-WB stream over RTP/AVP at an IP address")?;
        Ok(Self { speech, floor, layout, profile })
    }

    pub fn offer(ports: Ports, format: Option<String>) -> Self {
        Self {
            speech: Speech {
                address: ports.speech,
                payload_type: Self::PAYLOAD_TYPE,
                format,
                direction: Direction::SendRecv,
            },
            floor: Some(FloorStream {
                address: ports.floor,
                has_queueing: true,
                priority: Some(5),
                has_implicit_request: false,
            }),
            layout: vec![Stream::Speech, Stream::Floor],
            profile: PROFILES[0],
        }
    }

    pub fn without_floor(mut self) -> Self {
        self.layout.retain(|stream| *stream != Stream::Floor);
        Self { floor: None, ..self }
    }

    /// Repeats what was offered and is understood, at our own ports.
    pub fn answer(&self, ports: Ports) -> Self {
        let direction = match self.speech.direction {
            Direction::SendOnly => Direction::RecvOnly,
            Direction::RecvOnly => Direction::SendOnly,
            both_or_neither => both_or_neither,
        };
        Self {
            speech: Speech { address: ports.speech, direction, ..self.speech.clone() },
            floor: self.floor.map(|floor| FloorStream { address: ports.floor, ..floor }),
            layout: self.layout.clone(),
            profile: self.profile,
        }
    }

    pub fn to_text(&self, session: u64, version: u64) -> String {
        let Speech { address, payload_type, format, direction } = &self.speech;
        let host = format!("IN IP{} {}", if address.is_ipv4() { 4 } else { 6 }, address.ip());
        let mut lines =
            vec![format!("v=0\r\no=- {session} {version} {host}\r\ns=-\r\nc={host}\r\nt=0 0")];
        for stream in &self.layout {
            match (stream, &self.floor) {
                (Stream::Speech, _) => {
                    let bandwidth = BANDWIDTH_KBPS[usize::from(address.is_ipv6())];
                    lines.push(format!(
                        "m=audio {} {} {payload_type}",
                        address.port(),
                        self.profile
                    ));
                    lines.push(format!("i=speech\r\nb=AS:{bandwidth}"));
                    lines.push(format!("a=rtpmap:{payload_type} AMR-WB/16000/1"));
                    lines.extend(format.iter().map(|text| format!("a=fmtp:{payload_type} {text}")));
                    lines.push("a=ptime:20".into());
                    if *direction != Direction::SendRecv {
                        lines.push(format!("a={direction}"));
                    }
                }
                (Stream::Floor, Some(floor)) => lines.push(floor.to_text()),
                (Stream::Floor, None) => lines.push("m=application 0 udp MCPTT".into()),
                (Stream::Declined(line), _) => lines.push(format!("m={line}")),
            }
        }
        lines.join("\r\n") + "\r\n"
    }
}

impl Speech {
    /// Also returns its profile.
    fn read(
        role: SdpRole,
        session: &Session,
        media: &Media,
        hosts: &Hosts,
    ) -> Option<(Self, &'static str)> {
        let profile = PROFILES.into_iter().find(|known| media.proto.eq_ignore_ascii_case(known));
        let profile = profile.filter(|_| media.media == "audio")?;
        let is_amr_wb = |format: &&str| {
            attribute_of(media, "rtpmap", format)
                .is_some_and(|codec| codec.to_ascii_uppercase().starts_with("AMR-WB/16000"))
        };
        // Some servers leave out the rtpmap. An answer can only mean the one type that we offered.
        let is_ours = |format: &&str| {
            let is_meant = |number: u8| match role {
                SdpRole::Offer => number == Sdp::PAYLOAD_TYPE,
                SdpRole::Answer => number >= Sdp::PAYLOAD_TYPE,
            };
            attribute_of(media, "rtpmap", format).is_none() && format.parse().is_ok_and(is_meant)
        };
        let formats = || media.fmt.split_whitespace();
        let format = formats().find(is_amr_wb).or_else(|| formats().find(is_ours))?;
        let mut attributes = media.attributes.iter().chain(&session.attributes);
        let speech = Self {
            address: address_of(session, media, hosts)?,
            payload_type: format.parse().ok().filter(|&number| number < 128)?,
            format: attribute_of(media, "fmtp", format).map(printable),
            direction: attributes.find_map(|a| a.attribute.trim().parse().ok()).unwrap_or_default(),
        };
        Some((speech, profile))
    }

    /// Where to send voice, unless that end has put the call on hold.
    pub fn receiver(&self) -> Option<SocketAddr> {
        let receives = matches!(self.direction, Direction::SendRecv | Direction::RecvOnly);
        Some(self.address).filter(|address| receives && !address.ip().is_unspecified())
    }
}

impl FloorStream {
    fn read(session: &Session, media: &Media, hosts: &Hosts) -> Option<Self> {
        if media.media != "application" || !media.fmt.trim().eq_ignore_ascii_case("MCPTT") {
            return None;
        }
        let parameters = attribute_of(media, "fmtp", "MCPTT").unwrap_or_default();
        let value_of = |name: &str| {
            let mut pairs = parameters.rsplit(';').map(|p| p.split_once('=').unwrap_or((p, "")));
            Some(pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?.1)
        };
        Some(Self {
            address: address_of(session, media, hosts)?,
            has_queueing: value_of("mc_queueing").is_some(),
            priority: value_of("mc_priority").and_then(|value| value.trim().parse().ok()),
            has_implicit_request: value_of("mc_implicit_request").is_some(),
        })
    }

    fn to_text(self) -> String {
        let parameters = [
            self.has_queueing.then(|| "mc_queueing".to_owned()),
            self.priority.map(|priority| format!("mc_priority={priority}")),
            self.has_implicit_request.then(|| "mc_implicit_request".to_owned()),
        ];
        let parameters: Vec<_> = parameters.into_iter().flatten().collect();
        let mut text = format!("m=application {} udp MCPTT", self.address.port());
        if !parameters.is_empty() {
            let _ = write!(text, "\r\na=fmtp:MCPTT {}", parameters.join(";"));
        }
        text
    }
}

/// What follows `a=name:format`.
fn attribute_of<'a>(media: &'a Media, name: &str, format: &str) -> Option<&'a str> {
    let named = media.attributes.iter().filter(|attribute| attribute.attribute == name);
    named
        .filter_map(|attribute| attribute.value.as_deref()?.trim().split_once([' ', '\t']))
        .find_map(|(found, rest)| found.eq_ignore_ascii_case(format).then(|| rest.trim()))
}

/// `None` for a stream that is declined, or is not at one host's IP address.
fn address_of(session: &Session, media: &Media, hosts: &Hosts) -> Option<SocketAddr> {
    let connection = media.connections.first().or(session.connection.as_ref())?;
    let (host, is_ipv6) =
        (connection.connection_address.trim(), connection.addrtype == AddrType::Ip6);
    let looked_up = || {
        let (_, addresses) = hosts.iter().find(|(name, _)| name == host)?;
        addresses.iter().copied().min_by_key(|ip| ip.is_ipv6() != is_ipv6)
    };
    let ip = host.parse().ok().or_else(looked_up)?;
    (media.port != 0 && !ip.is_multicast()).then(|| (ip.to_canonical(), media.port).into())
}

/// The peer's text, made safe to copy into one SDP line.
fn printable(text: &str) -> String {
    text.chars().filter(|&c| c == ' ' || c.is_ascii_graphic()).take(MAX_FORMAT_BYTES).collect()
}
