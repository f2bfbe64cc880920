//! What every socket needs, and how it hands messages to the layer above.

use std::{
    net::IpAddr,
    sync::{Arc, OnceLock, Weak},
    time::Duration,
};

use futures_util::future::{BoxFuture, OptionFuture};
use ipnet::IpNet;
use rsipstack::{
    rsip::{Request, SipMessage, prelude::*, uri::ParamsExt},
    transport::{SipAddr, SipConnection},
};
use tokio::time::timeout;
use tokio_rustls::rustls::{ClientConfig, ServerConfig};
use trace::{Path, Trace};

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

/// A socket and the peer at its other end.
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
    pub async fn send(&self, message: SipMessage) {
        let _ = timeout(WRITE_TIMEOUT, self.connection.send(message, Some(&self.peer()))).await;
    }
}
