//! Binding sockets, and reading and writing datagrams.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use rsipstack::{
    platform::net,
    transport::{
        SipConnection,
        udp::{UdpConnection, UdpInner},
    },
};
use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, UdpSocket};
use trace::{Direction, Path, Rewritable, Trace};

use crate::{
    Address, Transport, address::stack_address, endpoint::Shared, inbound::Flow,
    wire::MAX_MESSAGE_BYTES,
};

/// The answers to a large fan-out overflow the default. The kernel may grant less.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;

/// A peer that reads nothing for this long has lost its connection.
pub(crate) const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) enum Listener {
    Udp(Datagrams),
    Stream(TcpListener, Transport),
}

pub(crate) struct Datagrams {
    socket: UdpSocket,
    local: SocketAddr,
}

impl Listener {
    pub async fn bind(address: &Address) -> io::Result<(Self, SocketAddr)> {
        let wanted = *address.resolve().await?.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
        if address.transport == Transport::Udp {
            let datagrams = Datagrams::bind(wanted)?;
            let local = datagrams.local;
            return Ok((Self::Udp(datagrams), local));
        }
        let socket = socket(wanted, Type::STREAM)?;
        socket.set_reuse_address(true)?;
        socket.bind(&wanted.into())?;
        socket.listen(128)?;
        let listener = TcpListener::from_std(socket.into())?;
        let local = listener.local_addr()?;
        Ok((Self::Stream(listener, address.transport), local))
    }
}

impl Datagrams {
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = socket(address, Type::DGRAM)?;
        let _ = socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
        socket.bind(&address.into())?;
        let socket = UdpSocket::from_std(socket.into())?;
        Ok(Self { local: socket.local_addr()?, socket })
    }
}

fn socket(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    if address.is_ipv6() {
        // So that 0.0.0.0 and [::] can share a port.
        socket.set_only_v6(true)?;
    }
    socket.set_nonblocking(true)?;
    Ok(socket)
}

/// A socket whose every datagram is traced, also those that the stack repeats by itself.
pub(crate) struct Tapped {
    socket: UdpSocket,
    pub local: SocketAddr,
    trace: Arc<Trace>,
}

impl Tapped {
    pub async fn send(
        &self,
        message: Arc<impl Rewritable + 'static>,
        remote: SocketAddr,
    ) -> io::Result<usize> {
        let bytes = message.to_bytes();
        self.trace.sip_sent(self.path_to(remote), bytes.len(), message);
        self.socket.send_to(&bytes, remote).await
    }

    fn path_to(&self, remote: SocketAddr) -> Path {
        Path { transport: Transport::Udp, local: self.local, remote }
    }
}

#[async_trait::async_trait]
impl net::UdpSocket for Tapped {
    async fn recv_from(&self, buffer: &mut [u8]) -> rsipstack::Result<(usize, SocketAddr)> {
        Ok(self.socket.recv_from(buffer).await?)
    }

    async fn send_to(&self, bytes: &[u8], remote: SocketAddr) -> rsipstack::Result<usize> {
        self.trace.sip(Direction::Out, self.path_to(remote), bytes);
        Ok(self.socket.send_to(bytes, remote).await?)
    }

    fn local_addr(&self) -> rsipstack::Result<SocketAddr> {
        Ok(self.local)
    }
}

/// Starts reading a UDP socket, and returns it also in the form that the stack sends on.
pub(crate) async fn serve_udp(
    shared: &Arc<Shared>,
    Datagrams { socket, local }: Datagrams,
) -> (Arc<Tapped>, SipConnection) {
    let tapped = Arc::new(Tapped { socket, local, trace: Arc::clone(&shared.trace) });
    let inner = UdpInner { conn: tapped.clone(), addr: stack_address(Transport::Udp, local) };
    let connection = SipConnection::from(UdpConnection::attach(inner, None, None).await);
    let (reader, replies, socket) = (Arc::clone(shared), connection.clone(), Arc::clone(&tapped));
    shared.spawn(async move {
        let mut buffer = vec![0; MAX_MESSAGE_BYTES];
        loop {
            match tapped.socket.recv_from(&mut buffer).await {
                // A keep-alive.
                Ok((length, _))
                    if buffer[..length].iter().all(|&b| b == 0 || b.is_ascii_whitespace()) => {}
                Ok((length, source)) => {
                    let flow = Flow { connection: &replies, path: tapped.path_to(source) };
                    reader.receive(&buffer[..length], flow).await;
                }
                Err(error) => tracing::debug!(%error, "UDP receive failed"),
            }
        }
    });
    (socket, connection)
}
