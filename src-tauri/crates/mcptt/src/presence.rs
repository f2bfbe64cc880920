//! The PIDF body of an affiliation (TS 24.379 9.3.1), for one user in one group.

use jiff::Timestamp;

use crate::{
    identity::{GroupId, UserId},
    multipart,
    xml::{self, Element},
};

/// The only Expires, other than 0, of an affiliation or its subscription.
pub const MAX_EXPIRES: u32 = u32::MAX;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Presence {
    pub group: Option<GroupId>,
    pub user: Option<UserId>,
    /// The client that is affiliated. `None` is a user who is not.
    pub client: Option<String>,
    pub expires: Option<Timestamp>,
    /// Lets the publisher match a NOTIFY to its PUBLISH.
    pub p_id: Option<String>,
}

impl Presence {
    pub const MEDIA_TYPE: &str = "application/pidf+xml";

    /// The PIDF part of a body, if there is one that can be read.
    pub fn find(content_type: &str, body: &[u8]) -> Option<Self> {
        let document = multipart::find(content_type, body, Self::MEDIA_TYPE)?;
        let root = Element::parse(&xml::decode(document), "presence").ok()?;
        let affiliation = |name| root.find("affiliation")?.attribute(name);
        let short = |text: &str| text.chars().take(256).collect();
        Some(Self {
            group: root.attribute("entity").and_then(|id| id.parse().ok()),
            user: root.find("tuple").and_then(|tuple| tuple.attribute("id")?.parse().ok()),
            client: affiliation("client").map(short),
            expires: affiliation("expires").and_then(|time| time.parse().ok()),
            p_id: root.find("p-id").map(|id| short(id.value())),
        })
    }

    pub fn to_xml(&self) -> String {
        let [group, user] = [self.group.as_deref(), self.user.as_deref()]
            .map(|id| xml::text(id.map_or("", |id| id.as_str())));
        let expires =
            self.expires.map(|time| format!(r#" expires="{time:.0}""#)).unwrap_or_default();
        let affiliation =
            |client| format!(r#"<mcpttPI10:affiliation client="{}"{expires}/>"#, xml::text(client));
        let p_id = |id| format!("<mcpttPI10:p-id>{}</mcpttPI10:p-id>", xml::text(id));
        format!(
            "{}<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
             xmlns:mcpttPI10=\"urn:3gpp:ns:mcpttPresInfo:1.0\" entity=\"{group}\">\
             <tuple id=\"{user}\"><status>{}</status></tuple>{}</presence>",
            xml::DECLARATION,
            self.client.as_deref().map(affiliation).unwrap_or_default(),
            self.p_id.as_deref().map(p_id).unwrap_or_default(),
        )
    }
}
