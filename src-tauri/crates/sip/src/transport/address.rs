use std::{fmt, io, net::SocketAddr, str::FromStr};

use rsipstack::{rsip, transport::SipAddr};
pub use trace::Transport;

/// An address to listen on or send to, written `udp://127.0.0.1:5060` or `tcp://core.example.org`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub transport: Transport,
    pub host: String,
    pub port: u16,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{0:?} is not an address such as udp://127.0.0.1:5060, tcp://[::1]:5060 or tls://core.example.org"
)]
pub struct BadAddress(String);

/// What follows the `@` in our Contact.
pub fn contact_host(transport: Transport, address: SocketAddr) -> String {
    match transport {
        Transport::Udp => address.to_string(),
        other => format!("{address};transport={other}"),
    }
}

pub fn stack_transport(transport: Transport) -> rsip::Transport {
    match transport {
        Transport::Udp => rsip::Transport::Udp,
        Transport::Tcp => rsip::Transport::Tcp,
        Transport::Tls => rsip::Transport::Tls,
    }
}

pub fn stack_address(transport: Transport, address: SocketAddr) -> SipAddr {
    SipAddr { r#type: Some(stack_transport(transport)), addr: address.into() }
}

impl Address {
    pub fn new(transport: Transport, address: SocketAddr) -> Self {
        Self { transport, host: address.ip().to_string(), port: address.port() }
    }

    pub(crate) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        Ok(tokio::net::lookup_host((self.host.as_str(), self.port)).await?.collect())
    }

    pub(crate) fn host_and_port(&self) -> String {
        let Self { host, port, .. } = self;
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    /// Where a SIP URI points.
    pub(crate) fn in_uri(uri: &str) -> Option<Self> {
        let uri = uri.strip_prefix("sip:")?;
        let mut parts = uri.split_once('@').map_or(uri, |(_, host)| host).split([';', '?']);
        let host = parts.next()?;
        let transport = parts.find_map(|parameter| parameter.strip_prefix("transport="));
        Self::parse(&format!("{}://{host}", transport.unwrap_or("udp")))
    }

    fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.trim().split_once("://")?;
        let transport = scheme.parse().ok()?;
        let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()?),
            None => (rest, if transport == Transport::Tls { 5061 } else { 5060 }),
        };
        let is_name = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        };
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(ipv6) => ipv6.parse::<std::net::Ipv6Addr>().ok()?.to_string(),
            None => is_name(host).then(|| host.to_owned())?,
        };
        Some(Self { transport, host, port })
    }
}

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        Self::parse(text).ok_or_else(|| BadAddress(text.to_owned()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, self.host_and_port())
    }
}
