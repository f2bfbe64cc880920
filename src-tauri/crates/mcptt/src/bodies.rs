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
        let info = self.info.to_xml();
        let (content_type, content) = match self.location.as_ref().and_then(|l| l.xml.as_deref()) {
            Some(location) => {
                multipart::join(&[(Info::MEDIA_TYPE, &info), (Location::MEDIA_TYPE, location)])
            }
            None => (Info::MEDIA_TYPE.to_owned(), info),
        };
        Payload { content_type, content }
    }
}

impl From<Info> for Bodies {
    fn from(info: Info) -> Self {
        Self { info, location: None }
    }
}
