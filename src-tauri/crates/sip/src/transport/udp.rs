//! Reading and writing datagrams.

use std::{io, net::SocketAddr, sync::Arc};

use rsipstack::{
    platform::net,
    transport::{
        SipConnection,
        udp::{UdpConnection, UdpInner},
    },
};
use tokio::net::UdpSocket;
use trace::{Path, Trace};

use super::{
    address::{Transport, stack_address},
    context::{Context, Flow, Sent, trace_sent},
    parser::MAX_MESSAGE_BYTES,
};
use crate::report::Reporter;

/// A socket that traces all that rsipstack sends on it, and reports what cannot be sent.
pub struct TracedSocket {
    socket: UdpSocket,
    pub local: SocketAddr,
    trace: Arc<Trace>,
    reporter: Arc<dyn Reporter>,
}

impl TracedSocket {
    /// The caller traces these bytes.
    pub async fn send(&self, bytes: &[u8], remote: SocketAddr) -> io::Result<Sent> {
        let sent = match self.socket.try_send_to(bytes, remote) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                self.socket.send_to(bytes, remote).await.map(|_| Sent::AfterWaiting)
            }
            sent => sent.map(|_| Sent::AtOnce),
        };
        sent.inspect_err(|error| self.reporter.send_failed(format!("udp://{remote}: {error}")))
    }

    pub fn path_to(&self, remote: SocketAddr) -> Path {
        Path { transport: Transport::Udp, local: self.local, remote }
    }
}

#[async_trait::async_trait]
impl net::UdpSocket for TracedSocket {
    async fn recv_from(&self, buffer: &mut [u8]) -> rsipstack::Result<(usize, SocketAddr)> {
        Ok(self.socket.recv_from(buffer).await?)
    }

    async fn send_to(&self, bytes: &[u8], remote: SocketAddr) -> rsipstack::Result<usize> {
        trace_sent(&self.trace, self.path_to(remote), bytes);
        Ok(self.send(bytes, remote).await.map(|_| bytes.len())?)
    }

    fn local_addr(&self) -> rsipstack::Result<SocketAddr> {
        Ok(self.local)
    }
}

/// A socket that is being read, also in the form that rsipstack sends on.
pub type Served = (Arc<TracedSocket>, SipConnection);

pub async fn serve(context: &Context, (socket, local): (UdpSocket, SocketAddr)) -> Served {
    // Until the runtime has seen this, the first send would be taken for a full socket.
    let _ = socket.writable().await;
    let (trace, reporter) = (context.trace.clone(), context.reporter.clone());
    let socket = Arc::new(TracedSocket { socket, local, trace, reporter });
    let inner = UdpInner { conn: socket.clone(), addr: stack_address(Transport::Udp, local) };
    let connection = SipConnection::from(UdpConnection::attach(inner, None, None).await);
    let mut flow = Flow { connection: connection.clone(), path: socket.path_to(local) };
    let (reader, user) = (socket.clone(), context.user());
    context.tasks.spawn(async move {
        let mut buffer = vec![0; MAX_MESSAGE_BYTES];
        while let Some(user) = &user {
            match reader.socket.recv_from(&mut buffer).await {
                // A keep-alive.
                Ok((n, _)) if buffer[..n].iter().all(|&b| b == 0 || b.is_ascii_whitespace()) => {}
                Ok((length, source)) => {
                    flow.path.remote = source;
                    user.receive(&buffer[..length], &flow).await;
                }
                Err(error) => tracing::debug!(%error, "UDP receive failed"),
            }
        }
    });
    (socket, connection)
}
