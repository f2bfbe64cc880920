//! TCP and TLS connections: accepting, opening, reading and writing them.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use mcptt::Refusal;
use rsipstack::transport::{SipConnection, TransportEvent, channel::ChannelConnection};
use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{Notify, Semaphore, mpsc},
    time::{sleep, timeout},
};
use tokio_rustls::{
    TlsAcceptor, TlsConnector,
    rustls::{ClientConfig, ServerConfig, pki_types::ServerName},
};
use tokio_util::sync::CancellationToken;
use trace::{Direction, Path};

use crate::{
    Address, Transport, Trouble,
    address::stack_address,
    endpoint::Shared,
    inbound::Flow,
    sockets::WRITE_TIMEOUT,
    wire::{self, MAX_MESSAGE_BYTES},
};

const MAX_TRUSTED_CONNECTIONS: usize = 512;
/// Strangers get their 403, but few of them at a time and not for long.
const MAX_UNTRUSTED_CONNECTIONS: usize = 16;
const UNTRUSTED_LIFETIME: Duration = Duration::from_secs(5);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);
const MESSAGES_QUEUED: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Tls {
    pub server: Option<Arc<ServerConfig>>,
    pub client: Option<Arc<ClientConfig>>,
}

/// A connection that is being read and written.
pub(crate) struct Stream {
    pub connection: SipConnection,
    pub path: Path,
    /// Cancelled when it closes, and cancelling closes it.
    pub closed: CancellationToken,
}

pub(crate) async fn accept(shared: Arc<Shared>, listener: TcpListener, transport: Transport) {
    let trusted = Arc::new(Semaphore::new(MAX_TRUSTED_CONNECTIONS));
    let untrusted = Arc::new(Semaphore::new(MAX_UNTRUSTED_CONNECTIONS));
    loop {
        let (socket, source) = match listener.accept().await {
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
        let owner = Arc::clone(&shared);
        shared.spawn(async move {
            match answer(&owner, socket, transport).await {
                Ok(Stream { closed, .. }) => {
                    let _ = timeout(lifetime, closed.cancelled()).await;
                    closed.cancel();
                }
                Err(error) => owner.report(
                    source,
                    None,
                    format!("the {transport} connection failed: {error}"),
                ),
            }
            drop(place);
        });
    }
}

async fn answer(
    shared: &Arc<Shared>,
    socket: TcpStream,
    transport: Transport,
) -> io::Result<Stream> {
    let path = prepare(&socket, transport)?;
    if transport == Transport::Tcp {
        return serve(shared, socket, path).await;
    }
    let acceptor = TlsAcceptor::from(shared.settings.tls.server.clone().ok_or_else(no_tls)?);
    serve(shared, timeout(HANDSHAKE_TIMEOUT, acceptor.accept(socket)).await??, path).await
}

/// Over TLS, the peer's certificate must name the host of `address`.
pub(crate) async fn connect(
    shared: &Arc<Shared>,
    address: &Address,
    candidates: &[SocketAddr],
) -> io::Result<Stream> {
    let socket = TcpStream::connect(candidates).await?;
    let path = prepare(&socket, address.transport)?;
    if address.transport == Transport::Tcp {
        return serve(shared, socket, path).await;
    }
    let connector = TlsConnector::from(shared.settings.tls.client.clone().ok_or_else(no_tls)?);
    let name = ServerName::try_from(address.host.clone()).map_err(io::Error::other)?;
    serve(shared, connector.connect(name, socket).await?, path).await
}

fn no_tls() -> io::Error {
    io::Error::other("TLS is not set up")
}

fn prepare(socket: &TcpStream, transport: Transport) -> io::Result<Path> {
    socket.set_nodelay(true)?;
    SockRef::from(socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))?;
    Ok(Path { transport, local: socket.local_addr()?, remote: socket.peer_addr()? })
}

async fn serve(
    shared: &Arc<Shared>,
    socket: impl AsyncRead + AsyncWrite + Send + 'static,
    path: Path,
) -> io::Result<Stream> {
    let (closed, ping) = (shared.stop.child_token(), Arc::new(Notify::new()));
    let (outgoing, queue) = mpsc::channel(MESSAGES_QUEUED);
    let local = stack_address(path.transport, path.local);
    let channel = ChannelConnection::create_connection_bounded(
        mpsc::unbounded_channel().1,
        outgoing,
        local,
        Some(closed.clone()),
    );
    let connection = SipConnection::Channel(channel.await.map_err(io::Error::other)?);
    let (reader, writer) = tokio::io::split(socket);

    let (owner, replies, close, pinged) =
        (Arc::clone(shared), connection.clone(), closed.clone(), Arc::clone(&ping));
    tokio::spawn(async move {
        close
            .run_until_cancelled(read(&owner, reader, &pinged, Flow { connection: &replies, path }))
            .await;
        close.cancel();
    });
    // This ends with the connection's last transaction, so an answer that is owed still goes.
    let (owner, close) = (Arc::clone(shared), closed.clone());
    shared.spawn(async move {
        if write(&owner, writer, queue, &ping, path)
            .await
            .is_err_and(|error| error.kind() == io::ErrorKind::TimedOut)
        {
            owner.report_trouble(Trouble::StoppedReading(path.remote));
        }
        close.cancel();
    });
    Ok(Stream { connection, path, closed })
}

async fn read(
    shared: &Arc<Shared>,
    mut reader: impl AsyncRead + Unpin,
    ping: &Notify,
    flow: Flow<'_>,
) {
    let mut buffer = Vec::with_capacity(MAX_MESSAGE_BYTES);
    while reader.read_buf(&mut buffer).await.is_ok_and(|count| count > 0) {
        let mut rest = buffer.as_slice();
        loop {
            // RFC 5626 4.4.1: a double CRLF is a ping, and a single one its pong.
            if rest.starts_with(b"\r\n\r\n") {
                ping.notify_one();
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
                        .reject(rest, wire::refuse(rest, Refusal::Malformed(cause.into())), flow)
                        .await;
                }
            }
        }
        buffer.drain(..buffer.len() - rest.len());
    }
}

async fn write(
    shared: &Shared,
    mut writer: impl AsyncWrite + Unpin,
    mut queue: mpsc::Receiver<TransportEvent>,
    ping: &Notify,
    path: Path,
) -> io::Result<()> {
    let (mut events, mut bytes) = (Vec::new(), Vec::new());
    loop {
        tokio::select! {
            biased;
            () = ping.notified() => bytes.extend(b"\r\n"),
            count = queue.recv_many(&mut events, MESSAGES_QUEUED) => if count == 0 {
                return timeout(WRITE_TIMEOUT, writer.shutdown()).await?;
            },
        }
        for event in events.drain(..) {
            if let TransportEvent::Incoming(message, ..) = event {
                let message = message.to_bytes();
                shared.trace.sip(Direction::Out, path, &message);
                bytes.extend(message);
            }
        }
        timeout(WRITE_TIMEOUT, async { writer.write_all(&bytes).await.and(writer.flush().await) })
            .await??;
        bytes.clear();
    }
}
