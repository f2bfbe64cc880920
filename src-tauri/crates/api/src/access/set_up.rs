//! Who may create the first admin: whoever has the one-time code, or could read it anyway.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    net::{IpAddr, SocketAddr},
    path::PathBuf,
    sync::Arc,
};

use axum::{
    extract::{ConnectInfo, FromRequestParts},
    http::{HeaderName, Version, request::Parts, uri::Authority},
};
use tokio::task::spawn_blocking;

use super::{secret, socket_owner};
use crate::{guard::text, problem::Error, state::ApiState};

/// 80 bits, in groups that can be read out.
const GROUPS: usize = 5;
const DIGITS_IN_GROUP: usize = 4;

/// The one-time code, and the file that keeps it for the server's own user.
#[derive(Clone)]
pub struct SetUpCode {
    code: String,
    file: PathBuf,
}

impl SetUpCode {
    pub fn generate(file: PathBuf) -> io::Result<Self> {
        let digits = secret::generate().map_err(|error| io::Error::other(error.to_string()))?;
        let groups = (0..GROUPS).map(|nth| &digits[nth * DIGITS_IN_GROUP..][..DIGITS_IN_GROUP]);
        Ok(Self { code: groups.collect::<Vec<_>>().join("-"), file })
    }

    pub fn as_str(&self) -> &str {
        &self.code
    }

    /// Writes a new file, so that one left with wider permissions is not reused.
    pub fn save(&self) -> io::Result<()> {
        self.remove_file();
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        writeln!(options.write(true).create_new(true).open(&self.file)?, "{}", self.code)
    }

    /// A file that stays does no harm: the code is worthless once there is an admin.
    pub(crate) fn remove_file(&self) {
        let _ = fs::remove_file(&self.file);
    }

    pub(crate) fn matches(&self, typed: &str) -> bool {
        let digest = |code: &str| {
            let digits = code.replace(|c: char| c == '-' || c.is_whitespace(), "");
            secret::digest(&digits.to_ascii_lowercase())
        };
        digest(typed) == digest(&self.code)
    }
}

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
