//! Every error of the API, as `application/problem+json` (RFC 9457) with a stable code.

use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use iwf::Declined;
use serde::Serialize;
use store::Role;
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::access::accounts::AccountError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    BadRule(#[from] iwf::BadRule),
    #[error("sign in, or send a valid bearer token")]
    Unauthenticated,
    #[error("the name or the password is wrong")]
    WrongPassword,
    #[error("this needs the {0} role")]
    Forbidden(Role),
    #[error("requests from other sites are refused")]
    CrossSite,
    #[error(
        "the set-up code is missing or wrong; the server printed it, and keeps it in the file set-up-code"
    )]
    WrongSetUpCode,
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("the route does not take this method")]
    WrongMethod,
    #[error("{0}")]
    Changed(String),
    #[error("{0}")]
    Conflict(String),
    #[error("too many wrong passwords; try again in {0} s")]
    Throttled(u64),
    #[error("the body is larger than 2 MiB, or 96 MiB for an import")]
    TooLarge,
    #[error("{0}")]
    Unavailable(String),
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Problem {
    status: u16,
    title: &'static str,
    /// A stable word for programs, such as `not-found`.
    code: &'static str,
    /// The cause, for people.
    detail: String,
    /// The part of the request that is at fault, as a JSON pointer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pointer: Option<String>,
}

impl Error {
    pub fn unavailable(cause: impl ToString) -> Self {
        Self::Unavailable(cause.to_string())
    }

    fn status(&self) -> StatusCode {
        match self {
            Self::Invalid(_) | Self::BadRule(_) => StatusCode::BAD_REQUEST,
            Self::Unauthenticated | Self::WrongPassword => StatusCode::UNAUTHORIZED,
            Self::Forbidden(_) | Self::CrossSite | Self::WrongSetUpCode => StatusCode::FORBIDDEN,
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::Changed(_) | Self::Conflict(_) => StatusCode::CONFLICT,
            Self::Throttled(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = self.status();
        let wait = match self {
            Self::Throttled(seconds) => Some([(header::RETRY_AFTER, seconds)]),
            _ => None,
        };
        let problem = Problem {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or_default(),
            code: (&self).into(),
            detail: self.to_string(),
            pointer: match self {
                Self::BadRule(bad) => Some(format!("/rule{}", bad.pointer)),
                _ => None,
            },
        };
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        let content_type = [(header::CONTENT_TYPE, "application/problem+json")];
        (status, challenge, wait, content_type, Json(problem)).into_response()
    }
}

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        engine::Error::from(error).into()
    }
}

impl From<Declined> for Error {
    fn from(declined: Declined) -> Self {
        match declined {
            Declined::BadNote | Declined::BadName => Self::Invalid(declined.to_string()),
            Declined::Changed | Declined::Overtaken { .. } => Self::Changed(declined.to_string()),
            Declined::UnknownGroup => Self::NotFound("group"),
            Declined::UnknownCriterion => Self::NotFound("criterion"),
            Declined::NoFailedCancel
            | Declined::NotInEmergency
            | Declined::DefaultStays
            | Declined::Closed
            | Declined::NoTest(_)
            | Declined::TooManyCriteria => Self::Conflict(declined.to_string()),
            Declined::NotOwner => Self::Forbidden(Role::Supervisor),
            Declined::Congested => Self::Unavailable(declined.to_string()),
        }
    }
}

impl From<AccountError> for Error {
    fn from(error: AccountError) -> Self {
        let text = error.to_string();
        match error {
            AccountError::BadName | AccountError::BadPassword | AccountError::GatewayOperator => {
                Self::Invalid(text)
            }
            AccountError::NameTaken | AccountError::AlreadySetUp => Self::Conflict(text),
            AccountError::Unknown(what) => Self::NotFound(what),
            AccountError::Store(cause @ store::Error::LastAdmin) => {
                Self::Conflict(cause.to_string())
            }
            AccountError::Store(_) | AccountError::System(_) => Self::Unavailable(text),
        }
    }
}
