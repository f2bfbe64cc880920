//! The MIME bodies of one SIP message.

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
