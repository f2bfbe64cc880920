//! Framing and parsing, with the checks that rsipstack's parser lacks.

use mcptt::Refusal;
use memchr::memmem;
use rsipstack::rsip::{Error, Headers, Method, Request, SipMessage};

pub const MAX_MESSAGE_BYTES: usize = 65_535;

/// A message that is refused without a transaction.
pub struct Refused {
    pub refusal: Refusal,
    /// The headers, if it looked enough like a request to be answered.
    pub request: Option<Box<Request>>,
}

impl Refused {
    pub fn request(request: Request, refusal: Refusal) -> Self {
        Self { refusal, request: (request.method != Method::Ack).then(|| request.into()) }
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
    let value = head.split(|&byte| byte == b'\n').find_map(|line| {
        let colon = memchr::memchr(b':', line)?;
        is_length(line[..colon].trim_ascii_end()).then(|| line[colon + 1..].trim_ascii())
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
    SipMessage::try_from([String::from_utf8_lossy(head).trim_end(), "\r\n\r\n"].concat().as_bytes())
}

/// The first word, if the first line has the shape of a request line.
fn method(head: &[u8]) -> Option<&str> {
    let line = head.split(|&byte| byte == b'\n').next()?.trim_ascii_end();
    memmem::find(line, b" SIP/")?;
    str::from_utf8(line.split(|&byte| byte == b' ').next()?).ok()
}

/// Reads the headers under a dummy request line, since a response needs no more than those.
pub fn refuse(bytes: &[u8], refusal: Refusal) -> Refused {
    let head = split(bytes).map_or(bytes, |(head, _)| head);
    let request = method(head).filter(|&name| name != "ACK").and_then(|_| {
        let headers = &head[memchr::memchr(b'\n', head)?..];
        match parse_head(&[b"OPTIONS sip:unknown SIP/2.0\r", headers].concat()) {
            Ok(SipMessage::Request(request)) => Some(Box::new(request)),
            _ => None,
        }
    });
    Refused { refusal, request }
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
