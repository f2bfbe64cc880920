//! Binding sockets, and reading messages from them.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use mcptt::Refusal;
use rsipstack::transport::{
    SipConnection,
    stream::StreamConnection,
    tcp::TcpConnection,
    udp::{UdpConnection, UdpInner},
};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    net::{TcpListener, TcpStream, UdpSocket},
    sync::Semaphore,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    Address, Transport,
    endpoint::Shared,
    inbound::Flow,
    wire::{self, MAX_MESSAGE_BYTES},
};

/// The answers to a large fan-out overflow the default. The kernel may grant less.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;
const MAX_TRUSTED_CONNECTIONS: usize = 512;

/// Strangers get their 403, but few of them at a time and not for long.
const MAX_UNTRUSTED_CONNECTIONS: usize = 16;
const UNTRUSTED_LIFETIME: Duration = Duration::from_secs(5);

/// A peer that reads nothing for this long has lost its connection.
pub(crate) const WRITE_TIMEOUT: Duration = Duration::from_secs(5);
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);

pub(crate) enum Listener {
    Udp(Datagrams),
    Tcp(TcpListener),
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
        Ok((Self::Tcp(listener), local))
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

/// Starts reading a UDP socket, and returns it in the form that the stack sends on.
pub(crate) async fn serve_udp(
    shared: &Arc<Shared>,
    datagrams: Datagrams,
) -> (SocketAddr, SipConnection) {
    let Datagrams { socket, local } = datagrams;
    let socket = Arc::new(socket);
    let inner = UdpInner { conn: socket.clone(), addr: Transport::Udp.at(local) };
    let connection = SipConnection::from(UdpConnection::attach(inner, None, None).await);
    let (reader, replies) = (Arc::clone(shared), connection.clone());
    shared.spawn(async move {
        let mut buffer = vec![0; MAX_MESSAGE_BYTES];
        loop {
            match socket.recv_from(&mut buffer).await {
                // A keep-alive.
                Ok((length, _))
                    if buffer[..length].iter().all(|&b| b == 0 || b.is_ascii_whitespace()) => {}
                Ok((length, source)) => {
                    let flow = Flow { connection: &replies, source };
                    reader.receive(&buffer[..length], flow).await;
                }
                Err(error) => tracing::debug!(%error, "UDP receive failed"),
            }
        }
    });
    (local, connection)
}

pub(crate) async fn accept(shared: Arc<Shared>, listener: TcpListener) {
    let trusted = Arc::new(Semaphore::new(MAX_TRUSTED_CONNECTIONS));
    let untrusted = Arc::new(Semaphore::new(MAX_UNTRUSTED_CONNECTIONS));
    loop {
        let (stream, source) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                // Out of file descriptors, most likely, which trying again at once will not cure.
                tracing::warn!(%error, "TCP accept failed");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let (places, lifetime) = if shared.trusts(source) {
            (&trusted, Duration::MAX)
        } else {
            (&untrusted, UNTRUSTED_LIFETIME)
        };
        let Ok(place) = Arc::clone(places).try_acquire_owned() else {
            shared.report(source, None, "too many TCP connections".into());
            continue;
        };
        if let Ok((_, closed)) = serve_tcp(&shared, stream) {
            shared.spawn(async move {
                let _ = timeout(lifetime, closed.cancelled()).await;
                closed.cancel();
                drop(place);
            });
        }
    }
}

/// Starts reading a connection. The token is cancelled when it closes, and cancelling closes it.
pub(crate) fn serve_tcp(
    shared: &Arc<Shared>,
    stream: TcpStream,
) -> io::Result<(SipConnection, CancellationToken)> {
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))?;
    let (local, source) = (stream.local_addr()?, stream.peer_addr()?);
    let closed = shared.stop.child_token();
    let tcp = TcpConnection::from_stream(stream, Transport::Tcp.at(local), Some(closed.clone()))
        .map_err(io::Error::other)?;
    let connection = SipConnection::from(tcp.clone());

    let (shared, replies, close) = (Arc::clone(shared), connection.clone(), closed.clone());
    tokio::spawn(async move {
        let reader = tcp.inner.read_half.lock().await.take();
        if let Some(reader) = reader {
            let flow = Flow { connection: &replies, source };
            close.run_until_cancelled(read_stream(&shared, reader, &tcp, flow)).await;
        }
        // The socket itself closes with its last transaction, so an answer that is owed still goes.
        close.cancel();
    });
    Ok((connection, closed))
}

async fn read_stream(
    shared: &Arc<Shared>,
    mut reader: impl AsyncRead + Unpin,
    tcp: &TcpConnection,
    flow: Flow<'_>,
) {
    let mut buffer = Vec::with_capacity(MAX_MESSAGE_BYTES);
    while reader.read_buf(&mut buffer).await.is_ok_and(|count| count > 0) {
        let mut rest = buffer.as_slice();
        loop {
            // RFC 5626 4.4.1: a double CRLF is a ping, and a single one its pong.
            if rest.starts_with(b"\r\n\r\n")
                && timeout(WRITE_TIMEOUT, tcp.send_raw(b"\r\n")).await.is_err()
            {
                return;
            }
            rest = rest.trim_ascii_start();
            match wire::frame(rest) {
                Ok(Some(length)) => {
                    shared.receive(&rest[..length], flow).await;
                    rest = &rest[length..];
                }
                Ok(None) => break,
                // There is no telling where the next message starts.
                Err(cause) => {
                    return shared
                        .reject(wire::refuse(rest, Refusal::Malformed(cause.into())), flow)
                        .await;
                }
            }
        }
        buffer.drain(..buffer.len() - rest.len());
    }
}
