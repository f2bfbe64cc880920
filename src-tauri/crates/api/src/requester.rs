//! Who may create the first admin with no code: the window, and whoever could read the code anyway.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use axum::{
    extract::{ConnectInfo, FromRequestParts},
    http::{HeaderName, Version, request::Parts, uri::Authority},
};
use tokio::task::spawn_blocking;

use crate::{access::socket_owner, guard::text, problem::Error, state::ApiState};

/// Where a request has come from, as far as set-up cares.
pub(crate) enum Requester {
    Window,
    /// A socket on this machine, with no sign of a proxy.
    Loopback(SocketAddr),
    Other,
}

impl Requester {
    pub async fn needs_code(&self, api: &ApiState) -> bool {
        let port = api.config.http_port;
        match *self {
            Self::Window => false,
            Self::Loopback(peer) => {
                !spawn_blocking(move || socket_owner::is_us_or_root(peer, port))
                    .await
                    .unwrap_or(false)
            }
            Self::Other => true,
        }
    }
}

impl FromRequestParts<Arc<ApiState>> for Requester {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &Arc<ApiState>) -> Result<Self, Error> {
        let Some(&ConnectInfo(peer)) = parts.extensions.get::<ConnectInfo<SocketAddr>>() else {
            return Ok(Self::Window);
        };
        // A web page can point a name of its own at 127.0.0.1, so the Host must be local too.
        let host = text(&parts.headers, "host").and_then(|host| host.parse::<Authority>().ok());
        let names_loopback = host.is_some_and(|host| match host.host().trim_matches(['[', ']']) {
            "localhost" => true,
            address => address.parse().is_ok_and(|ip: IpAddr| ip.is_loopback()),
        });
        // A bare nginx `proxy_pass` adds no header, but speaks HTTP/1.0.
        let is_proxied =
            parts.version != Version::HTTP_11 || parts.headers.keys().any(is_from_proxy);
        let is_direct = peer.ip().to_canonical().is_loopback() && names_loopback && !is_proxied;
        Ok(if is_direct { Self::Loopback(peer) } else { Self::Other })
    }
}

fn is_from_proxy(header: &HeaderName) -> bool {
    let name = header.as_str();
    matches!(name, "forwarded" | "via" | "x-real-ip") || name.starts_with("x-forwarded-")
}
