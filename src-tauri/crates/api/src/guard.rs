//! The one place where roles are checked.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Extension,
    extract::{ConnectInfo, FromRequestParts, Request, State},
    http::{HeaderMap, HeaderValue, header, request::Parts},
    middleware::Next,
    response::Response,
};
use store::Role;

use crate::{
    access::desks::{Desk, has_role},
    problem::{Error, Result},
    state::ApiState,
};

/// The state, and the desk behind a request that has passed [`require`].
#[derive(Clone)]
pub(crate) struct Caller(pub Arc<ApiState>, pub Arc<Desk>);

impl<S: Send + Sync> FromRequestParts<S> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts.extensions.remove().ok_or(Error::Unauthenticated)
    }
}

pub(crate) async fn require(
    State((api, role)): State<(Arc<ApiState>, Role)>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    let desk = api.desks.authenticate(request.headers()).await?.ok_or(Error::Unauthenticated)?;
    if !has_role(desk.operator.role, role) {
        return Err(Error::Forbidden(role));
    }
    request.extensions_mut().insert(Caller(api, desk));
    Ok(next.run(request).await)
}

/// Refuses cross-site requests (CSRF), and keeps browsers from rendering or caching a response.
pub(crate) async fn protect(request: Request, next: Next) -> Result<Response> {
    let headers = request.headers();
    let is_foreign = match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            origin.split_once("://").map(|(_, host)| host) != text(headers, "host")
        }
        (None, None) => false,
    };
    if is_foreign && !request.method().is_safe() {
        return Err(Error::CrossSite);
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    Ok(response)
}

/// The address that a request comes from. The window has none.
pub(crate) type Source = Option<Extension<ConnectInfo<SocketAddr>>>;

pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
