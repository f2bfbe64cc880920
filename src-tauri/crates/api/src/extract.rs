//! Extractors whose rejections are `application/problem+json` too.

use axum::{
    body::Bytes,
    extract::{self, FromRequest, FromRequestParts, Request, rejection::BytesRejection},
    http::{StatusCode, request::Parts},
};
use serde::de::DeserializeOwned;

use crate::problem::{Error, Result};

/// A JSON body, whatever its Content-Type says.
pub(crate) struct Body<T>(pub T);

/// A JSON body that is too large to parse on the threads that alerts need.
pub(crate) struct RawBody(Bytes);

pub(crate) struct Path<T>(pub T);

pub(crate) struct Query<T>(pub T);

impl<S: Send + Sync> FromRequest<S> for RawBody {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let refuse = |rejection: BytesRejection| match rejection.status() {
            StatusCode::PAYLOAD_TOO_LARGE => Error::TooLarge,
            _ => Error::Invalid(rejection.body_text()),
        };
        Bytes::from_request(request, state).await.map(Self).map_err(refuse)
    }
}

impl RawBody {
    pub fn parse<T: DeserializeOwned>(self) -> Result<T> {
        let value = serde_json::from_slice(self.0.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&self.0));
        value.map_err(|cause| Error::Invalid(format!("the body cannot be read: {cause}")))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        RawBody::from_request(request, state).await?.parse().map(Self)
    }
}

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let path = extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|_| Error::NotFound("resource"))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let query = extract::Query::try_from_uri(&parts.uri);
        query.map(|query| Self(query.0)).map_err(|bad| Error::Invalid(bad.body_text()))
    }
}
