//! Content-Encoding (RFC 3261 20.12).

use std::io::Read;

use flate2::read::{DeflateDecoder, GzDecoder, ZlibDecoder};
use mcptt::headers;
use rsipstack::rsip::Headers;

use crate::transport::{Reason, parser::MAX_MESSAGE_BYTES, values};

/// Undoes the body's encoding. It may have one, and grow to the limit of a message.
pub fn decode(headers: &Headers, body: &mut Vec<u8>) -> Result<(), Reason> {
    let codings = values(headers, &["Content-Encoding"]).flat_map(headers::items);
    let codings: Vec<_> =
        codings.map(str::to_ascii_lowercase).filter(|c| c != "identity").collect();
    let (codings, encoded): (Vec<_>, &[u8]) = (codings.iter().map(String::as_str).collect(), body);
    let decoded = match codings[..] {
        [] => return Ok(()),
        _ if encoded.is_empty() => return Ok(()),
        ["gzip" | "x-gzip"] => read(GzDecoder::new(encoded)),
        // Some senders leave out the zlib wrapper.
        ["deflate"] => {
            read(ZlibDecoder::new(encoded)).or_else(|| read(DeflateDecoder::new(encoded)))
        }
        _ => None,
    };
    *body = decoded.ok_or(Reason::UnsupportedEncoding)?;
    Ok(())
}

fn read(decoder: impl Read) -> Option<Vec<u8>> {
    let mut decoded = Vec::new();
    decoder.take(MAX_MESSAGE_BYTES as u64 + 1).read_to_end(&mut decoded).ok()?;
    (decoded.len() <= MAX_MESSAGE_BYTES).then_some(decoded)
}
