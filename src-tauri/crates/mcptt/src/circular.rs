//! One MESSAGE for many members. The copies differ only in whom they name, so the bodies are
//! written once.

use std::{borrow::Cow, ops::Range};

use crate::{Bodies, Form, Identity, Outgoing, Payload, Psi, UserId, xml};

/// The first element with any text of a user's in it, so nothing before it can look like this.
const BEFORE_MEMBER: &str = r#"<mcptt-request-uri type="Normal"><mcpttURI>"#;

#[derive(Debug)]
pub struct Circular {
    pub asserted_identity: Identity,
    bodies: Bodies,
    payload: Payload,
    /// Where the content names the member.
    gap: Range<usize>,
}

impl Circular {
    pub fn new(asserted_identity: Identity, mut bodies: Bodies) -> Self {
        bodies.info.request_uri = Some(asserted_identity.clone());
        let payload = bodies.to_payload();
        let start = payload.content.find(BEFORE_MEMBER).unwrap_or_default() + BEFORE_MEMBER.len();
        let gap = start..start + xml::text(asserted_identity.as_str()).len();
        Self { asserted_identity, bodies, payload, gap }
    }

    pub fn content_type(&self) -> &str {
        &self.payload.content_type
    }

    /// One member's content, in three pieces.
    pub fn content_for<'a>(&'a self, member: &'a UserId) -> [Cow<'a, str>; 3] {
        let content = &self.payload.content;
        [
            content[..self.gap.start].into(),
            xml::text(member.as_str()),
            content[self.gap.end..].into(),
        ]
    }

    /// The same as a request of its own.
    pub fn to_outgoing(&self, member: UserId, to: Psi) -> Outgoing {
        let mut bodies = self.bodies.clone();
        bodies.info.request_uri = Some(member.into());
        Outgoing {
            to,
            asserted_identity: self.asserted_identity.clone(),
            bodies,
            form: Form::Message,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Info, Location, Position};

    #[test]
    fn a_copy_is_what_the_member_would_have_been_sent_alone() {
        let info = Info { organisation: Some(BEFORE_MEMBER.into()), ..Info::default() };
        for location in [None, Position::new(1.0, 2.0).map(Location::emergency_report)] {
            let circular = Circular::new(
                "sip:a&b@x".parse().unwrap(),
                Bodies { info: info.clone(), location },
            );
            let member: UserId = "sip:o'neil&co@x".parse().unwrap();
            let alone = circular.to_outgoing(member.clone(), "sip:x".parse().unwrap()).payload();
            assert_eq!(
                (circular.content_type(), circular.content_for(&member).concat()),
                (&*alone.content_type, alone.content)
            );
        }
    }
}
