//! The SIP header values that MCPTT gives a meaning to.

use percent_encoding::percent_decode_str;

use crate::{identity::Identity, uri::Purpose};

/// The IMS communication service identifier of MCPTT.
pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";

/// The two Accept-Contact values of every request that we send (6.3.3.1.11).
pub const ACCEPT_CONTACT: [&str; 2] = [
    "*;+g.3gpp.mcptt;require;explicit",
    "*;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit",
];

/// The warning of a 200 that does not grant all that was asked (4.4).
pub const INFO_PENDING: &str = "149 SIP INFO request pending";

pub const INFO_PACKAGE: &str = "g.3gpp.mcptt-info";

const MAX_WARNING_CHARS: usize = 200;

/// Whether an Accept-Contact value has the icsi-ref feature tag with MCPTT's identifier.
pub fn accepts_mcptt(accept_contact: &str) -> bool {
    let is_icsi_ref =
        |tag: &str| tag.trim().trim_start_matches('+').eq_ignore_ascii_case("g.3gpp.icsi-ref");
    split_outside_quotes(accept_contact, &[';', ','])
        .filter_map(|parameter| parameter.split_once('='))
        .filter(|(tag, _)| is_icsi_ref(tag))
        .any(|(_, services)| {
            let services = percent_decode_str(services).decode_utf8_lossy();
            services.split(',').any(|service| {
                service.trim_matches([' ', '"', '<', '>']).eq_ignore_ascii_case(ICSI)
            })
        })
}

/// The addresses in a value such as From or Contact, with all their parameters until they are made
/// a user or a group. A quoted display name may hold anything.
pub fn addresses(value: &str) -> impl Iterator<Item = Identity> {
    split_outside_quotes(value, &[',']).filter_map(|address| {
        let uri = match split_outside_quotes(address, &['<']).nth(1) {
            Some(bracketed) => bracketed.split('>').next()?,
            None => address.split(';').next()?,
        };
        Identity::parse(uri, Purpose::Address).ok()
    })
}

/// The tag of a From or To value.
pub fn tag(value: &str) -> Option<&str> {
    parameter(split_outside_quotes(value, &['>']).last().unwrap_or_default(), "tag")
}

pub(crate) fn parameter<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    split_outside_quotes(value, &[';'])
        .filter_map(|parameter| parameter.split_once('='))
        .find_map(|(key, value)| key.trim().eq_ignore_ascii_case(name).then(|| value.trim()))
}

/// The items of a header value that is a list, such as Record-Route or Supported.
pub fn items(value: &str) -> impl Iterator<Item = &str> {
    split_outside_quotes(value, &[',']).map(str::trim).filter(|item| !item.is_empty())
}

/// A Warning value (4.4). Whatever the text, it stays one quoted string.
pub fn warning(host: &str, text: &str) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let text: String = text.chars().take(MAX_WARNING_CHARS).map(printable).collect();
    format!("399 {host} \"{}\"", text.replace(['"', '\\'], "'"))
}

pub fn warning_text(value: &str) -> Option<String> {
    Some(value.split('"').nth(1)?.chars().take(MAX_WARNING_CHARS).collect())
}

fn split_outside_quotes<'a>(
    value: &'a str,
    separators: &'a [char],
) -> impl Iterator<Item = &'a str> {
    let (mut quoted, mut escaped) = (false, false);
    value.split(move |c| {
        quoted ^= c == '"' && !escaped;
        escaped = quoted && c == '\\' && !escaped;
        !quoted && separators.contains(&c)
    })
}
