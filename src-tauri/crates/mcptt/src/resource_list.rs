//! The resource list that names whom an INVITE is for (RFC 5366).

use crate::{
    identity::Identity,
    multipart,
    xml::{self, Element},
};

pub const MEDIA_TYPE: &str = "application/resource-lists+xml";

/// The first entry of a body's resource list, if it has one that can be read.
pub fn first_entry(content_type: &str, body: &[u8]) -> Option<Identity> {
    // The procedures' own text leaves out the `+xml`, so senders may too.
    let document = [MEDIA_TYPE, "application/resource-lists"]
        .into_iter()
        .find_map(|media_type| multipart::find(content_type, body, media_type))?;
    let root = Element::parse(&xml::decode(document), "resource-lists").ok()?;
    root.find("entry")?.attribute("uri")?.parse().ok()
}

pub fn of_one(uri: &Identity) -> String {
    format!(
        "{}<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">\
         <list><entry uri=\"{}\"/></list></resource-lists>",
        xml::DECLARATION,
        xml::text(uri.as_str())
    )
}
