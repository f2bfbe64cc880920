//! A refusal, with the reason in a dispatcher's words.

use mcptt::{Info, Refusal, Response, Unreadable};

#[derive(Debug)]
pub(crate) struct Rejection {
    pub response: Box<Response>,
    pub why: String,
}

impl Rejection {
    pub fn new(response: impl Into<Response>, why: impl Into<String>) -> Self {
        Self { response: Box::new(response.into()), why: why.into() }
    }

    /// A 403 with this body.
    pub fn unauthorised(says: Info, why: &str) -> Self {
        Self::new(Response::from(Refusal::Unauthorised).with(says), why)
    }

    pub fn unavailable(why: impl Into<String>) -> Self {
        Self::new(Refusal::Unavailable, why)
    }

    pub fn not_a_member() -> Self {
        Self::new(Refusal::NotAffiliated, "the user is not a member of the group")
    }

    pub fn no_radio() -> Self {
        Self::new(Refusal::UnknownUser, "it was for a user who has no radio here")
    }

    pub fn misaddressed() -> Self {
        Self::new(Refusal::UnknownService, "it was not addressed to this system")
    }

    pub fn congested() -> Self {
        Self::new(Refusal::Congested, "too many alerts are open")
    }
}

impl From<Unreadable> for Rejection {
    fn from(cause: Unreadable) -> Self {
        let why = format!("the message cannot be read ({cause})");
        Self::new(Refusal::Unreadable(cause), why)
    }
}
