//! One MESSAGE for many members. The copies differ only in whom they name, so the bodies are
//! written once.

use std::{borrow::Cow, ops::Range};

use crate::{
    bodies::Bodies,
    identity::{Identity, Psi, UserId},
    message::{Outgoing, OutgoingMethod},
    multipart::Payload,
    xml,
};

/// No user's text comes before this element, so the first match is the right one.
const BEFORE_MEMBER: &str = r#"<mcptt-request-uri type="Normal"><mcpttURI>"#;

#[derive(Debug)]
pub struct MessageTemplate {
    pub asserted_identity: Identity,
    bodies: Bodies,
    payload: Payload,
    /// Where the content names the member.
    member_range: Range<usize>,
}

impl MessageTemplate {
    pub fn new(asserted_identity: Identity, mut bodies: Bodies) -> Self {
        bodies.info.request_uri = Some(asserted_identity.clone());
        let payload = bodies.to_payload();
        let start = payload.content.find(BEFORE_MEMBER).unwrap_or_default() + BEFORE_MEMBER.len();
        let member_range = start..start + xml::text(asserted_identity.as_str()).len();
        Self { asserted_identity, bodies, payload, member_range }
    }

    pub fn content_type(&self) -> &str {
        &self.payload.content_type
    }

    /// One member's content, in three pieces.
    pub fn content_for<'a>(&'a self, member: &'a UserId) -> [Cow<'a, str>; 3] {
        let (content, Range { start, end }) = (&self.payload.content, self.member_range.clone());
        [content[..start].into(), xml::text(member.as_str()), content[end..].into()]
    }

    /// One member's copy as a request of its own.
    pub fn to_outgoing(&self, member: UserId, to: Psi) -> Outgoing {
        let mut bodies = self.bodies.clone();
        bodies.info.request_uri = Some(member.into());
        let asserted_identity = self.asserted_identity.clone();
        Outgoing { to, asserted_identity, bodies, form: OutgoingMethod::Message }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        info::Info,
        location::{Location, Position},
    };

    #[test]
    fn a_copy_is_what_the_member_would_have_been_sent_alone() {
        let info = Info { organisation: Some(BEFORE_MEMBER.into()), ..Info::default() };
        for location in [None, Position::new(1.0, 2.0).map(Location::emergency_report)] {
            let template = MessageTemplate::new(
                "sip:a&b@x".parse().unwrap(),
                Bodies { info: info.clone(), location },
            );
            let member: UserId = "sip:o'neil&co@x".parse().unwrap();
            let alone = template.to_outgoing(member.clone(), "sip:x".parse().unwrap()).payload();
            assert_eq!(
                (template.content_type(), template.content_for(&member).concat()),
                (&*alone.content_type, alone.content)
            );
        }
    }
}
