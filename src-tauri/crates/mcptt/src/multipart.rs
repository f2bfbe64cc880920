//! `multipart/mixed` (RFC 2046 5.1).
//!
//! The multipart crates read HTTP forms, and refuse the bare line feeds that SIP senders use.

use memchr::memmem;

use crate::{headers::parameter, refusal::Unreadable};

const MAX_PARTS: usize = 16;
const MAX_DEPTH: usize = 4;
const TOO_MANY_PARTS: Unreadable = Unreadable::Multipart("has more than 16 parts");

/// Bodies as they go on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payload {
    pub content_type: String,
    pub content: String,
}

pub struct Part<'a> {
    pub media_type: String,
    pub content: &'a [u8],
}

/// The parts of a body, with those of any multipart within it (RFC 5621 4.2). A body that is not
/// multipart is its own only part.
pub fn parts<'a>(content_type: &str, body: &'a [u8]) -> Result<Vec<Part<'a>>, Unreadable> {
    let mut parts = Vec::new();
    collect(content_type, body, MAX_DEPTH, &mut parts).map(|()| parts)
}

fn collect<'a>(
    content_type: &str,
    content: &'a [u8],
    depth: usize,
    parts: &mut Vec<Part<'a>>,
) -> Result<(), Unreadable> {
    let media_type = media_type(content_type);
    if !media_type.starts_with("multipart/") {
        parts.push(Part { media_type, content });
        return if parts.len() > MAX_PARTS { Err(TOO_MANY_PARTS) } else { Ok(()) };
    }
    let depth = depth.checked_sub(1).ok_or(Unreadable::Multipart("is nested more than 4 deep"))?;
    let mut inner = split(content_type, content)?.into_iter().map(type_and_content);
    inner.try_for_each(|(content_type, content)| collect(&content_type, content, depth, parts))
}

/// What lies between the delimiters.
fn split<'a>(content_type: &str, body: &'a [u8]) -> Result<Vec<&'a [u8]>, Unreadable> {
    let boundary = boundary(content_type).ok_or(Unreadable::Multipart("names no boundary"))?;
    let delimiter = format!("--{boundary}");

    let mut parts = Vec::new();
    let mut part_start = None;
    let mut offset = 0;
    for line in body.split_inclusive(|&byte| byte == b'\n') {
        let rest = line.trim_ascii().strip_prefix(delimiter.as_bytes());
        if let Some(rest @ (b"" | b"--")) = rest {
            parts.extend(part_start.map(|start| &body[start..offset]));
            part_start = rest.is_empty().then_some(offset + line.len());
        }
        if parts.len() > MAX_PARTS {
            return Err(TOO_MANY_PARTS);
        }
        offset += line.len();
    }
    // Some senders leave out the closing delimiter.
    parts.extend(part_start.map(|start| &body[start..]));
    if parts.is_empty() {
        return Err(Unreadable::Multipart("does not contain its boundary"));
    }
    Ok(parts)
}

/// The content of the first part of this type, if the body can be read.
pub fn find<'a>(content_type: &str, body: &'a [u8], media_type: &str) -> Option<&'a [u8]> {
    let parts = parts(content_type, body).ok()?;
    parts.iter().find(|part| part.media_type == media_type).map(|part| part.content)
}

fn type_and_content(raw: &[u8]) -> (String, &[u8]) {
    let mut headers = String::new();
    let mut content = raw;
    for line in raw.split_inclusive(|&byte| byte == b'\n') {
        content = &content[line.len()..];
        if line.trim_ascii().is_empty() {
            break;
        }
        // Some senders indent a new header, but a folded parameter may hold a colon too.
        let separator = line.iter().find(|byte| b":=".contains(byte));
        let is_folded = line[0].is_ascii_whitespace() && separator != Some(&b':');
        headers.push(if is_folded { ' ' } else { '\n' });
        headers.push_str(&String::from_utf8_lossy(line.trim_ascii()));
    }
    let mut fields = headers.lines().filter_map(|line| line.split_once(':'));
    let content_type = fields.find(|(name, _)| name.trim().eq_ignore_ascii_case("content-type"));
    // The line break before a delimiter belongs to the delimiter.
    let content = content.strip_suffix(b"\n").unwrap_or(content);
    let content = content.strip_suffix(b"\r").unwrap_or(content);
    (content_type.unwrap_or_default().1.to_owned(), content)
}

fn media_type(content_type: &str) -> String {
    content_type.split(';').next().unwrap_or_default().replace([' ', '\t'], "").to_ascii_lowercase()
}

fn boundary(content_type: &str) -> Option<&str> {
    let boundary = parameter(content_type, "boundary")?.trim_matches('"');
    (!boundary.is_empty()).then_some(boundary)
}

/// Joins `(media type, content)` pairs. A single part is not wrapped.
pub fn join(mut parts: Vec<(&str, String)>) -> Payload {
    if parts.len() == 1 {
        let (media_type, content) = parts.remove(0);
        return Payload { content_type: media_type.into(), content };
    }
    let mut boundary = String::from("tocsin-part");
    let mut attempt = 0;
    while parts.iter().any(|(_, text)| memmem::find(text.as_bytes(), boundary.as_bytes()).is_some())
    {
        attempt += 1;
        boundary = format!("tocsin-{attempt}-part");
    }
    let mut body = String::with_capacity(parts.iter().map(|(_, text)| text.len() + 128).sum());
    for (media_type, content) in &parts {
        body.extend(["--", &boundary, "\r\nContent-Type: ", media_type]);
        body.extend(["\r\n\r\n", content, "\r\n"]);
    }
    body.extend(["--", &boundary, "--\r\n"]);
    Payload { content_type: format!("multipart/mixed;boundary={boundary}"), content: body }
}
