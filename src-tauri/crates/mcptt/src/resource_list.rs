//! The resource list that names whom an INVITE is for, or who meets some criteria (RFC 5366).

use crate::{
    identity::Identity,
    multipart,
    xml::{self, Element},
};

pub const MEDIA_TYPE: &str = "application/resource-lists+xml";

/// The first entry of a body's resource list, if it has one that can be read.
pub fn first_entry(content_type: &str, body: &[u8]) -> Option<Identity> {
    uri_of(root(content_type, body)?.find("entry")?)
}

/// The entries that can be read, of every list in the body's resource list.
pub(crate) fn entries(content_type: &str, body: &[u8]) -> Vec<Identity> {
    fn under(element: &Element) -> Vec<Identity> {
        match element.name.as_str() {
            "entry" => uri_of(element).into_iter().collect(),
            _ => element.children().flat_map(under).collect(),
        }
    }
    root(content_type, body).as_ref().map(under).unwrap_or_default()
}

fn root(content_type: &str, body: &[u8]) -> Option<Element> {
    // The procedures' own text leaves out the `+xml`, so senders may too.
    let document = [MEDIA_TYPE, "application/resource-lists"]
        .into_iter()
        .find_map(|media_type| multipart::find(content_type, body, media_type))?;
    Element::parse(&xml::decode(document), "resource-lists").ok()
}

fn uri_of(entry: &Element) -> Option<Identity> {
    entry.attribute("uri")?.parse().ok()
}

pub fn of_one(uri: &Identity) -> String {
    of([uri])
}

pub(crate) fn of<'a>(uris: impl IntoIterator<Item = &'a Identity>) -> String {
    let entry = |uri: &Identity| format!("<entry uri=\"{}\"/>", xml::text(uri.as_str()));
    format!(
        "{}<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">\
         <list>{}</list></resource-lists>",
        xml::DECLARATION,
        uris.into_iter().map(entry).collect::<String>()
    )
}
