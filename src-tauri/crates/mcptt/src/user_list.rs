//! Asking a participating function for its users who meet an adhoc alert's criteria.
//!
//! The form is that of the adhoc group call (ours): a MESSAGE with `req-type`, which is answered
//! by a MESSAGE with `resp-type` and a resource list.

use memchr::memmem;

use crate::{
    bodies::Bodies,
    identity::UserId,
    info::{self, Info},
    multipart::{self, Payload},
    resource_list,
};

const REQUEST: (&str, &str) = ("req-type", "get-userlist-adhoc-group-call-request");
const RESPONSE: (&str, &str) = ("resp-type", "get-userlist-adhoc-group-call-response");

/// What such a MESSAGE says beyond its [`Bodies`], which hold the group and the criteria.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserList {
    Request,
    Response(Vec<UserId>),
}

impl UserList {
    /// `None` for any other MESSAGE. A response with no readable list names nobody.
    pub fn find(content_type: &str, body: &[u8]) -> Option<Self> {
        // Saves parsing every alert and position report twice.
        memmem::find(body, b"get-userlist")?;
        let document = multipart::find(content_type, body, Info::MEDIA_TYPE)?;
        let says = |(name, value)| info::text_of(document, name).is_some_and(|text| text == value);
        if says(RESPONSE) {
            let users = resource_list::entries(content_type, body).into_iter().map(UserId::from);
            return Some(Self::Response(users.collect()));
        }
        says(REQUEST).then_some(Self::Request)
    }

    pub fn to_payload(&self, bodies: &Bodies) -> Payload {
        let (kind, list) = match self {
            Self::Request => (REQUEST, None),
            Self::Response(users) => {
                (RESPONSE, Some(resource_list::of(users.iter().map(|u| &**u))))
            }
        };
        let info = (Info::MEDIA_TYPE, bodies.info.to_xml_with(Some(kind)));
        let list = list.map(|list| (resource_list::MEDIA_TYPE, list));
        multipart::join([info].into_iter().chain(bodies.parts().skip(1)).chain(list).collect())
    }
}
