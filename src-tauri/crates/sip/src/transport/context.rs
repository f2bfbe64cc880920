//! What every socket needs, and how it hands messages to the layer above.

use std::{
    borrow::Cow,
    net::IpAddr,
    sync::{Arc, OnceLock, Weak},
    time::Duration,
};

use futures_util::future::{BoxFuture, OptionFuture};
use ipnet::IpNet;
use memchr::memmem;
use rsipstack::{
    rsip::{Request, SipMessage, prelude::*, uri::ParamsExt},
    transport::{SipAddr, SipConnection},
};
use tokio::time::timeout;
use tokio_rustls::rustls::{ClientConfig, ServerConfig};
use trace::{Direction, Path, Trace};

use super::{address::stack_address, parser::Refused};
use crate::{report::Reporter, tasks::Tasks};

/// A peer that reads nothing for this long has lost its connection.
pub const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Default)]
pub struct Tls {
    pub server: Option<Arc<ServerConfig>>,
    pub client: Option<Arc<ClientConfig>>,
}

pub struct Context {
    /// Weak, because the layer above owns this one.
    pub user: OnceLock<Weak<dyn TransportUser>>,
    pub trusted: Vec<IpNet>,
    pub tls: Tls,
    pub trace: Arc<Trace>,
    pub reporter: Arc<dyn Reporter>,
    pub tasks: Tasks,
}

/// Work to finish before the next read. A message that leaves none costs no allocation.
pub type Pending<'a> = OptionFuture<BoxFuture<'a, ()>>;

pub trait TransportUser: Send + Sync {
    fn receive<'a>(&'a self, bytes: &[u8], flow: &'a Flow) -> Pending<'a>;
    fn reject<'a>(&self, bytes: &[u8], refused: Refused, flow: &'a Flow) -> Pending<'a>;
}

impl Context {
    pub fn user(&self) -> Option<Arc<dyn TransportUser>> {
        self.user.get()?.upgrade()
    }

    pub fn trusts(&self, ip: IpAddr) -> bool {
        self.trusted.iter().any(|network| network.contains(&ip.to_canonical()))
    }
}

/// Whether the socket had room for a message.
#[derive(PartialEq)]
pub enum Sent {
    AtOnce,
    AfterWaiting,
}

/// A socket and the peer at its other end.
#[derive(Clone)]
pub struct Flow {
    pub connection: SipConnection,
    pub path: Path,
}

impl Flow {
    pub fn peer(&self) -> SipAddr {
        stack_address(self.path.transport, self.path.remote)
    }

    /// RFC 3261 18.2.2 and RFC 3581: to the source address, at the Via's port unless it has rport.
    pub fn for_response(&self, request: &Request) -> Self {
        let mut path = self.path;
        if let Ok(via) = request.top_via_header().and_then(|via| via.typed())
            && via.params.rport().is_none()
            && !self.connection.is_reliable()
        {
            path.remote.set_port(via.uri.host_with_port.port.map_or(5060, u16::from));
        }
        Self { connection: self.connection.clone(), path }
    }

    /// Sends once, outside any transaction.
    pub async fn send(&self, message: SipMessage) -> Result<(), String> {
        match timeout(WRITE_TIMEOUT, self.connection.send(message, Some(&self.peer()))).await {
            Ok(Ok(())) => Ok(()),
            Ok(Err(_)) if self.connection.is_reliable() => Err("the connection has closed".into()),
            Ok(Err(error)) => Err(error.to_string()),
            Err(_) => Err("it has stopped reading".into()),
        }
    }
}

/// Traces a message of ours without its digests, from which a password could be guessed.
pub fn trace_sent(trace: &Trace, path: Path, bytes: &[u8]) {
    const DIGEST: &[u8] = b", response=\"";
    let mut bytes = Cow::from(bytes);
    let mut from = 0;
    while let Some(found) = memmem::find(&bytes[from..], DIGEST) {
        from += found + DIGEST.len();
        let digits = bytes.to_mut()[from..].iter_mut().take_while(|byte| byte.is_ascii_hexdigit());
        digits.for_each(|digit| *digit = b'*');
    }
    trace.sip(Direction::Out, path, &bytes);
}
