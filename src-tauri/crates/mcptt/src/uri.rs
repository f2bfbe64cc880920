//! One spelling for all URIs that are equal: by RFC 3261 19.1.4 for SIP, and RFC 3966 4 for tel.

use std::net::Ipv6Addr;

use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};

use crate::text::normalise;

/// The parameters by which a SIP URI differs from one that lacks them.
const SIGNIFICANT: [&str; 5] = ["maddr", "method", "transport", "ttl", "user"];

/// RFC 3261's unreserved characters, beside letters and digits.
const MARKS: &str = "-_.!~*'()";

/// What must be escaped to stand in the user part of a SIP URI.
const ESCAPED_IN_USER: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b'+');

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// A user or a group. Parameters such as `gr`, which names a client, are dropped.
    Name,
    /// Where requests are sent, so its parameters and what must be escaped stay as written.
    Address,
}

/// Whether a character could break out of a SIP header or an XML document.
pub(crate) fn is_forbidden(character: char) -> bool {
    character.is_whitespace()
        || character.is_control()
        || matches!(character, '<' | '>' | '"' | '`' | '\u{FFFD}'..='\u{FFFF}')
}

/// Most identities are, and this is much quicker than [`canonical`].
pub(crate) fn is_plainly_canonical(text: &str) -> bool {
    let is_plain =
        |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b':' | b'@' | b'.' | b'-' | b'_');
    text.bytes().all(is_plain) && !text.starts_with("tel:")
}

pub(crate) fn canonical(text: &str, purpose: Purpose) -> String {
    let mut text = respell(&normalise(text), purpose);
    // A step can bring a letter and its accent together, so it is repeated.
    for _ in 0..if text.is_ascii() { 0 } else { 3 } {
        text = respell(&normalise(&text), purpose);
    }
    text
}

fn respell(text: &str, purpose: Purpose) -> String {
    let is_scheme = |name: &str| name.chars().all(|c| c.is_ascii_alphabetic());
    let (scheme, rest) = match text.split_once(':').filter(|(scheme, _)| is_scheme(scheme)) {
        Some((scheme, rest)) => (scheme.to_ascii_lowercase() + ":", rest),
        None => (String::new(), text),
    };
    let rest = match scheme.as_str() {
        "sip:" | "sips:" => sip(rest, purpose),
        "tel:" => tel(&unescape(rest, purpose)),
        _ => {
            let (user, host) = rest.split_at(rest.find('@').unwrap_or(rest.len()));
            let (host, tail) = host.split_at(host.find([';', '?']).unwrap_or(host.len()));
            [user, &host.to_ascii_lowercase(), tail].concat()
        }
    };
    scheme + &rest
}

fn sip(text: &str, purpose: Purpose) -> String {
    let (user, rest) = text.split_at(text.find('@').map_or(0, |at| at + 1));
    let (host, tail) = rest.split_at(rest.find([';', '?']).unwrap_or(rest.len()));
    let mut uri = unescape(user, purpose) + &host_and_port(&unescape(host, purpose));
    if purpose == Purpose::Address {
        return uri + tail;
    }
    let tail = unescape(tail, purpose);
    let (parameters, headers) = tail.split_once('?').unwrap_or((&tail, ""));
    let is_significant = |parameter: &String| SIGNIFICANT.contains(&name_of(parameter));
    let parameters = parameters.split(';').map(str::to_ascii_lowercase).filter(is_significant);
    uri.extend(sorted(parameters).iter().flat_map(|parameter| [";", parameter]));
    if !headers.is_empty() {
        uri = uri + "?" + &sorted(headers.split('&').map(str::to_ascii_lowercase)).join("&");
    }
    uri
}

fn host_and_port(text: &str) -> String {
    let ipv6 = text.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    match ipv6.and_then(|(address, port)| Some((address.parse::<Ipv6Addr>().ok()?, port))) {
        // RFC 5954 4.2
        Some((address, port)) => format!("[{address}]{port}"),
        None => text.to_ascii_lowercase(),
    }
}

fn tel(text: &str) -> String {
    let is_separator =
        |c| matches!(c, '-' | '.' | '(' | ')' | '\u{2010}'..='\u{2015}' | '\u{2212}');
    let text = text.to_ascii_lowercase();
    let mut parts = text.split(';');
    let number = parts.next().unwrap_or_default().replace(is_separator, "");
    let parameter = |text: &str| match text.split_once('=') {
        Some((name, digits)) if name == "ext" || digits.starts_with('+') => {
            format!(";{name}={}", digits.replace(is_separator, ""))
        }
        _ => format!(";{text}"),
    };
    let mut parameters = sorted(parts.filter(|part| name_of(part) != "gr").map(parameter));
    // RFC 3966 3 fixes this order.
    parameters.sort_by_key(|text| match name_of(text) {
        ";ext" | ";isub" => 0,
        ";phone-context" => 1,
        _ => 2,
    });
    number + &parameters.concat()
}

fn name_of(parameter: &str) -> &str {
    parameter.split('=').next().unwrap_or_default()
}

fn sorted(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// Replaces each escape by its character, unless that is reserved or cannot stand in an identity.
fn unescape(text: &str, purpose: Purpose) -> String {
    let is_escape = |bytes: &[u8]| matches!(bytes, [b'%', a, b] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit());
    let is_plain = |c: char| {
        c.is_ascii_alphanumeric()
            || MARKS.contains(c)
            || purpose == Purpose::Name
                && !normalise(c.encode_utf8(&mut [0; 4])).contains(|c: char| {
                    is_forbidden(c) || (c.is_ascii() && !c.is_ascii_alphanumeric())
                })
    };
    let escaped = |bytes: &[u8]| bytes.iter().map(|b| format!("%{b:02X}")).collect::<String>();
    let (mut plain, mut rest) = (String::new(), text);
    while let Some(start) = rest.find('%') {
        plain += &rest[..start];
        let length = 3 * rest.as_bytes()[start..].chunks(3).take_while(|c| is_escape(c)).count();
        if length == 0 {
            plain += "%25";
        }
        let bytes = Vec::from_iter(percent_decode_str(&rest[start..start + length]));
        for chunk in bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                if is_plain(character) {
                    plain.push(character);
                } else {
                    plain += &escaped(character.to_string().as_bytes());
                }
            }
            plain += &escaped(chunk.invalid());
        }
        rest = &rest[start + length.max(1)..];
    }
    normalise(&(plain + rest)).into()
}

/// A SIP or tel URI in ASCII, which is all that From and P-Asserted-Identity may hold (RFC 3325).
pub(crate) fn for_header(identity: &str, domain: &str) -> String {
    const UNSAFE: &AsciiSet =
        &CONTROLS.add(b'#').add(b'\\').add(b'^').add(b'{').add(b'|').add(b'}');
    if ["sip:", "sips:", "tel:"].iter().any(|scheme| identity.starts_with(scheme)) {
        return utf8_percent_encode(identity, UNSAFE).to_string();
    }
    let is_host = |host: &str| {
        host.contains('.') && host.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c))
    };
    let own_host =
        identity.split_once('@').filter(|(user, host)| !user.is_empty() && is_host(host));
    let (user, host) = own_host.unwrap_or((identity, domain));
    format!("sip:{}@{host}", utf8_percent_encode(user, ESCAPED_IN_USER))
}
