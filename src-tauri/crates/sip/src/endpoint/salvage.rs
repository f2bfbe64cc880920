//! What can be read of a request that the SIP stack refuses, in case it is a call for help.

use std::hash::{DefaultHasher, Hash, Hasher};

use mcptt::{Bodies, Incoming, Info, Method, Unreadable};
use memchr::memmem;
use rsipstack::rsip::Request;

use super::decode;
use crate::transport::{first, values};

/// The methods that can carry one.
const METHODS: [(&str, Method); 2] = [("MESSAGE", Method::Message), ("INVITE", Method::Call)];

/// `request` has the headers, if they could be read.
pub fn alert(bytes: &[u8], request: Option<&Request>) -> Option<Incoming> {
    let (request, start) = (request?, bytes.trim_ascii_start());
    let (_, method) = METHODS.into_iter().find(|(name, _)| start.starts_with(name.as_bytes()))?;
    let headers = &request.headers;
    // Nothing shows what an encoded body says, so one that may hold mcptt-info counts.
    let content_type = first(headers, &["Content-Type"]).to_ascii_lowercase();
    let is_hidden = values(headers, &["Content-Encoding"]).any(|coding| coding != "identity")
        && (content_type.starts_with("multipart/") || content_type.starts_with(Info::MEDIA_TYPE));
    let bodies = match Bodies::salvage(bytes) {
        Err(Unreadable::NoInfo) if is_hidden => Err(Unreadable::Missing("a readable body")),
        Err(Unreadable::NoInfo) => return None,
        bodies => bodies,
    };
    // Retransmissions, also ones that are cut short elsewhere, are one press.
    let mut hasher = DefaultHasher::new();
    match first(headers, &["Via"]) {
        via if memmem::find(via.as_bytes(), b"branch=").is_some() => via.hash(&mut hasher),
        _ => bytes.hash(&mut hasher),
    }
    let transaction = format!("refused-{:x}", hasher.finish());
    Some(Incoming { method, bodies, ..decode::request(request, transaction, false) })
}
