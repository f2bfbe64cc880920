//! Framing and parsing, with the checks that rsipstack's parser lacks.

use mcptt::Refusal;
use memchr::memmem;
use rsipstack::rsip::{Error, Headers, Method, Request, SipMessage};

use super::white_space;

pub const MAX_MESSAGE_BYTES: usize = 65_535;

/// A message that is refused without a transaction.
pub struct Refused {
    pub reason: Reason,
    /// The headers, if it looked enough like a request to be answered.
    pub request: Option<Box<Request>>,
}

/// A refusal from the procedures' table, or one that only the SIP stack makes.
pub enum Reason {
    Refusal(Refusal),
    UnsupportedEncoding,
    UnsupportedScheme,
    Merged,
    UnsupportedVersion,
}

impl From<Refusal> for Reason {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(refusal)
    }
}

impl Reason {
    pub fn status_and_warning(&self) -> (u16, Option<String>) {
        let (status, text) = match self {
            Self::Refusal(refusal) => return refusal.status_and_warning(),
            Self::UnsupportedEncoding => (415, "the body's Content-Encoding cannot be read"),
            Self::UnsupportedScheme => (416, "the Request-URI is not a SIP URI"),
            Self::Merged => (482, "the same request has come by another path"),
            Self::UnsupportedVersion => (505, "the only version is SIP/2.0"),
        };
        (status, Some(text.into()))
    }

    /// The header that this refusal must carry.
    pub fn header(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::Refusal(refusal) => refusal.header(),
            Self::UnsupportedEncoding => Some(("Accept-Encoding", "identity, gzip, deflate")),
            _ => None,
        }
    }
}

impl Refused {
    pub fn request(request: Request, reason: impl Into<Reason>) -> Self {
        let request = (request.method != Method::Ack).then(|| request.into());
        Self { reason: reason.into(), request }
    }
}

/// Splits at the first empty line.
fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr_iter(b'\n', bytes).find_map(|end| match bytes.split_at(end) {
        (head, [_, b'\r', b'\n', body @ ..] | [_, b'\n', body @ ..]) => Some((head, body)),
        _ => None,
    })
}

fn content_length(head: &[u8]) -> Result<Option<usize>, &'static str> {
    let is_length =
        |name: &[u8]| [b"content-length", &b"l"[..]].iter().any(|n| name.eq_ignore_ascii_case(n));
    let mut lines = head.split(|&byte| byte == b'\n');
    let value = lines.find_map(|line| {
        let colon = memchr::memchr(b':', line)?;
        is_length(line[..colon].trim_ascii_end()).then(|| line[colon + 1..].trim_ascii())
    });
    // The number may be folded onto the next line.
    let value = value.map(|value| match value {
        b"" => lines.next().unwrap_or_default().trim_ascii(),
        value => value,
    });
    let number = |digits| str::from_utf8(digits).ok()?.parse().ok();
    value.map(|digits| number(digits).ok_or("Content-Length is not a number")).transpose()
}

/// The length of the first message in a stream, once all of it is there (RFC 3261 18.3).
pub fn frame(stream: &[u8]) -> Result<Option<usize>, &'static str> {
    let length = match split(stream) {
        Some((head, body)) => {
            (stream.len() - body.len()).saturating_add(content_length(head)?.unwrap_or(0))
        }
        None => stream.len() + 1,
    };
    if length > MAX_MESSAGE_BYTES {
        return Err("the message is longer than 65535 bytes");
    }
    Ok((length <= stream.len()).then_some(length))
}

pub fn parse(bytes: &[u8]) -> Result<SipMessage, Refused> {
    let bytes = bytes.trim_ascii_start();
    let (head, body) = split(bytes).unwrap_or((bytes, b""));
    let malformed = |cause: &str| refuse(bytes, Refusal::Malformed(cause.to_owned()));

    if version(head).is_some_and(|version| !version.eq_ignore_ascii_case(b"2.0")) {
        return Err(refuse(bytes, Reason::UnsupportedVersion));
    }
    let mut message = parse_head(head).map_err(|cause| match method(head) {
        Some(name) if name.parse::<Method>().is_err() => {
            refuse(bytes, Refusal::NotImplemented("the method"))
        }
        Some(_) => malformed(&format!("the request line cannot be read: {cause}")),
        None => malformed("it is not a SIP message"),
    })?;
    // In a datagram with no Content-Length, the body is all that is left.
    let length = content_length(head).map_err(malformed)?.unwrap_or(body.len());
    let body =
        body.get(..length).ok_or_else(|| malformed("the body is shorter than Content-Length"))?;
    match &mut message {
        SipMessage::Request(request) => request.body = body.to_vec(),
        SipMessage::Response(response) => response.body = body.to_vec(),
    }
    Ok(message)
}

/// rsipstack stops reading headers at the first that is not UTF-8, such as a Latin-1 name.
fn parse_head(head: &[u8]) -> Result<SipMessage, Error> {
    SipMessage::try_from(white_space::normalise(&String::from_utf8_lossy(head)).as_bytes())
}

/// The first word, if the first line has the shape of a request line.
fn method(head: &[u8]) -> Option<&str> {
    let line = head.split(|&byte| byte == b'\n').next()?.trim_ascii_end();
    memmem::find(line, b" SIP/")?;
    str::from_utf8(line.split(|&byte| byte == b' ').next()?).ok()
}

/// That of a request line.
fn version(head: &[u8]) -> Option<&[u8]> {
    let line =
        head.split(|&byte| byte == b'\n').next().filter(|line| !line.starts_with(b"SIP/"))?;
    line.trim_ascii_end().rsplit(|&byte| byte == b' ').next()?.strip_prefix(b"SIP/")
}

/// Reads the headers under a dummy request line, since a response needs no more than those.
pub fn refuse(bytes: &[u8], reason: impl Into<Reason>) -> Refused {
    let head = split(bytes).map_or(bytes, |(head, _)| head);
    let request = method(head).filter(|&name| name != "ACK").and_then(|_| {
        let headers = &head[memchr::memchr(b'\n', head)?..];
        match parse_head(&[b"OPTIONS sip:unknown SIP/2.0\r", headers].concat()) {
            Ok(SipMessage::Request(request)) => Some(Box::new(request)),
            _ => None,
        }
    });
    Refused { reason: reason.into(), request }
}

/// The values of a header that has any of these names.
pub fn values<'a>(headers: &'a Headers, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let is_named = |name: &str| names.iter().any(|wanted| name.eq_ignore_ascii_case(wanted));
    headers.iter().filter(move |header| is_named(header.name())).map(|header| header.value())
}

/// The first such value, or an empty string.
pub fn first<'a>(headers: &'a Headers, names: &'a [&str]) -> &'a str {
    values(headers, names).next().unwrap_or_default()
}
