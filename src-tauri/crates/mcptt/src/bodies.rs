//! The MIME bodies of one SIP message.

use memchr::memmem;

use crate::{
    info::Info,
    location::Location,
    multipart::{self, Payload},
    refusal::Unreadable,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bodies {
    pub info: Info,
    pub location: Option<Location>,
}

impl Bodies {
    pub fn parse(content_type: &str, body: &[u8]) -> Result<Self, Unreadable> {
        let parts = multipart::parts(content_type, body)?;
        let content_of = |media_type| {
            parts.iter().find(|part| part.media_type == media_type).map(|part| part.content)
        };
        let location = content_of(Location::MEDIA_TYPE).map(Location::parse);
        let info = match content_of(Info::MEDIA_TYPE) {
            Some(document) => Info::parse(document)?,
            None if calls_for_help(body) => {
                let cause = format!("an indication is in a body that is not {}", Info::MEDIA_TYPE);
                return Err(Unreadable::Value("Content-Type", cause));
            }
            // A location report needs nothing else.
            None if location.is_some() => Info::default(),
            None => return Err(Unreadable::NoInfo),
        };
        Ok(Self { info, location })
    }

    /// Finds the bodies anywhere in a message whose framing is broken. The error is
    /// [`Unreadable::NoInfo`] if nothing in it looks like a call for help.
    pub fn salvage(message: &[u8]) -> Result<Self, Unreadable> {
        if !calls_for_help(message) {
            return Err(Unreadable::NoInfo);
        }
        let info = from_root(message, "mcpttinfo").ok_or(Unreadable::Missing("mcptt-info"))?;
        let location = from_root(message, "location-info").map(Location::parse);
        Ok(Self { info: Info::parse(info)?, location })
    }

    pub fn to_payload(&self) -> Payload {
        multipart::join(self.parts().collect())
    }

    /// The media type and content of each.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, String)> {
        let location = self.location.iter().flat_map(|location| &location.xml);
        let location = location.map(|xml| (Location::MEDIA_TYPE, xml.to_string()));
        [(Info::MEDIA_TYPE, self.info.to_xml())].into_iter().chain(location)
    }
}

/// Whether it has an indication whose value is not plainly false.
fn calls_for_help(bytes: &[u8]) -> bool {
    let is_raised = |after: &[u8]| {
        let element = &after[..memmem::find(after, b"</").unwrap_or(after.len())];
        let value = element.rsplit(|&byte| byte == b'>').next().unwrap_or_default().trim_ascii();
        !matches!(value, b"false" | b"0")
    };
    ["alert-ind", "emergency-ind", "imminentperil-ind"]
        .iter()
        .any(|name| memmem::find(bytes, name.as_bytes()).is_some_and(|at| is_raised(&bytes[at..])))
}

/// The XML document with this root, or all from its start if it has no end.
fn from_root<'a>(bytes: &'a [u8], root: &str) -> Option<&'a [u8]> {
    let is_tag = |&at: &usize| matches!(bytes[..at].last(), Some(b'<' | b':'));
    let name = memmem::find_iter(bytes, root.as_bytes()).find(is_tag)?;
    let rest = &bytes[memchr::memrchr(b'<', &bytes[..name])?..];
    let end = memmem::rfind(rest, format!("{root}>").as_bytes()).map(|at| at + root.len() + 1);
    Some(&rest[..end.unwrap_or(rest.len())])
}

impl From<Info> for Bodies {
    fn from(info: Info) -> Self {
        Self { info, location: None }
    }
}
