//! The MIME bodies of one SIP message.

use crate::{Info, Location, multipart};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bodies {
    pub info: Info,
    pub location: Option<Location>,
}

/// Bodies as they go on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payload {
    pub content_type: String,
    pub content: String,
}

/// Why a message cannot be understood. The text goes to the sender and to the dispatcher.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("there is no mcptt-info body")]
    NoInfo,
    #[error("the multipart body {0}")]
    Multipart(&'static str),
    #[error("mcptt-info is not well-formed: {0}")]
    Xml(String),
    #[error("{0} is encrypted")]
    Encrypted(&'static str),
    #[error("{0} cannot be read: {1}")]
    Value(&'static str, String),
    #[error("the copies of {0} disagree")]
    Disagreement(&'static str),
    #[error("{0} is missing")]
    Missing(&'static str),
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
            // A location report needs nothing else.
            None if location.is_some() => Info::default(),
            None => return Err(Unreadable::NoInfo),
        };
        Ok(Self { info, location })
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

impl From<Info> for Bodies {
    fn from(info: Info) -> Self {
        Self { info, location: None }
    }
}
