use std::{
    fmt, io,
    net::{IpAddr, Ipv6Addr, SocketAddr},
    str::FromStr,
};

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

/// Where a core is. A host name with no port is first looked up by SRV (RFC 3263 4.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CoreAddress {
    address: Address,
    has_port: bool,
}

/// Our host behind a NAT, and our port there if it differs: `203.0.113.7` or `iwf.example.org:5062`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advertised {
    host: String,
    port: Option<u16>,
}

impl CoreAddress {
    pub fn address(&self) -> &Address {
        &self.address
    }

    pub(crate) fn srv_name(&self) -> Option<String> {
        let Address { transport, host, .. } = &self.address;
        let service = match transport {
            Transport::Udp => "_sip._udp",
            Transport::Tcp => "_sip._tcp",
            Transport::Tls => "_sips._tcp",
        };
        (!self.has_port && host.parse::<IpAddr>().is_err()).then(|| format!("{service}.{host}"))
    }

    /// The Request-URI of our OPTIONS.
    pub(crate) fn uri(&self) -> String {
        let port = self.srv_name().is_none().then_some(self.address.port);
        format!("sip:{}", host_and_port(&self.address.host, port))
    }
}

impl From<Address> for CoreAddress {
    fn from(address: Address) -> Self {
        Self { address, has_port: true }
    }
}

impl FromStr for CoreAddress {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let host = text.trim().split_once("://").and_then(|(_, rest)| parse_host(rest));
        Ok(Self { address: text.parse()?, has_port: host.is_some_and(|(_, port)| port.is_some()) })
    }
}

impl Advertised {
    pub fn ip(&self) -> Option<IpAddr> {
        self.host.parse().ok()
    }

    pub(crate) fn host_and_port(&self, own_port: u16) -> String {
        host_and_port(&self.host, Some(self.port.unwrap_or(own_port)))
    }
}

impl FromStr for Advertised {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bare_ip = text.parse::<IpAddr>().ok().map(|ip| (ip.to_string(), None));
        let parsed = bare_ip.or_else(|| parse_host(text)).map(|(host, port)| Self { host, port });
        parsed
            .filter(|it| it.port != Some(0) && !it.ip().is_some_and(|ip| ip.is_unspecified()))
            .ok_or_else(|| {
                format!("{text:?} is not a host such as 203.0.113.7 or 203.0.113.7:5062")
            })
    }
}

fn parse_host(text: &str) -> Option<(String, Option<u16>)> {
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (text, None),
    };
    let is_name = |name: &str| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
    };
    let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(ipv6) => ipv6.parse::<Ipv6Addr>().ok()?.to_string(),
        None => is_name(host).then(|| host.to_owned())?,
    };
    Some((host, port))
}

fn host_and_port(host: &str, port: Option<u16>) -> String {
    let port = port.map(|port| format!(":{port}")).unwrap_or_default();
    if host.contains(':') { format!("[{host}]{port}") } else { format!("{host}{port}") }
}

/// What follows the `@` in our Contact.
pub fn contact_host(transport: Transport, own_address: &str) -> String {
    match transport {
        Transport::Udp => own_address.to_owned(),
        other => format!("{own_address};transport={other}"),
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

    /// Where a SIP URI points.
    pub(crate) fn in_uri(uri: &str) -> Option<Self> {
        let (scheme, uri) = uri.split_once(':').filter(|(scheme, _)| scheme.starts_with("sip"))?;
        let mut parts = uri.split_once('@').map_or(uri, |(_, host)| host).split([';', '?']);
        let host = parts.next()?;
        let named = parts.find_map(|parameter| parameter.strip_prefix("transport="));
        let transport = if scheme == "sips" { "tls" } else { named.unwrap_or("udp") };
        Self::parse(&format!("{transport}://{host}"))
    }

    fn parse(text: &str) -> Option<Self> {
        let (scheme, rest) = text.trim().split_once("://")?;
        let (transport, (host, port)) = (scheme.parse().ok()?, parse_host(rest)?);
        Some(Self { transport, host, port: port.unwrap_or(default_port(transport)) })
    }
}

pub fn default_port(transport: Transport) -> u16 {
    if transport == Transport::Tls { 5061 } else { 5060 }
}

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        Self::parse(text).ok_or_else(|| BadAddress(text.to_owned()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, host_and_port(&self.host, Some(self.port)))
    }
}
