//! TCP and TLS connections: accepting, opening, reading and writing them.

use std::{io, iter, net::SocketAddr, sync::Arc, time::Duration};

use mcptt::Refusal;
use rsipstack::transport::{SipConnection, TransportEvent, channel::ChannelConnection};
use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{Notify, Semaphore, mpsc},
    time::{sleep, timeout},
};
use tokio_rustls::{TlsAcceptor, TlsConnector, rustls::pki_types::ServerName};
use tokio_util::sync::CancellationToken;
use trace::{Path, Trace};

use super::{
    address::{Transport, stack_address},
    context::{Context, Flow, TransportUser, WRITE_TIMEOUT, trace_sent},
    parser::{self, MAX_MESSAGE_BYTES},
};
use crate::report::{Fault, Rejected};

const MAX_TRUSTED_CONNECTIONS: usize = 512;
/// Untrusted peers may connect to get their 403, but few at a time and briefly.
const MAX_UNTRUSTED_CONNECTIONS: usize = 16;
const UNTRUSTED_LIFETIME: Duration = Duration::from_secs(5);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);
const MESSAGES_QUEUED: usize = 128;

/// Enough for the pacer's window towards a distant core.
const WRITTEN_QUEUED: usize = 1024;

/// An open connection.
pub struct Stream {
    pub flow: Flow,
    /// For messages that are already written, and traced.
    pub written: mpsc::Sender<Vec<u8>>,
    /// Cancelled when it closes, and cancelling closes it.
    pub closed: CancellationToken,
}

pub async fn listen(context: Arc<Context>, listener: TcpListener, transport: Transport) {
    let trusted = Arc::new(Semaphore::new(MAX_TRUSTED_CONNECTIONS));
    let untrusted = Arc::new(Semaphore::new(MAX_UNTRUSTED_CONNECTIONS));
    loop {
        let (socket, source) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                // Most likely out of file descriptors, so an immediate retry would fail too.
                tracing::warn!(%error, "TCP accept failed");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let (limit, lifetime) = if context.trusts(source.ip()) {
            (&trusted, Duration::MAX)
        } else {
            (&untrusted, UNTRUSTED_LIFETIME)
        };
        let reporter = context.reporter.clone();
        let report = move |cause| reporter.rejected(Rejected { source, status: None, cause });
        let Ok(permit) = limit.clone().try_acquire_owned() else {
            report("too many TCP connections".into());
            continue;
        };
        let accepted = accept(context.clone(), socket, transport);
        context.tasks.spawn(async move {
            match accepted.await {
                Ok(Stream { closed, .. }) => {
                    let _ = timeout(lifetime, closed.cancelled()).await;
                    closed.cancel();
                }
                Err(error) => report(format!("the {transport} connection failed: {error}")),
            }
            drop(permit);
        });
    }
}

async fn accept(context: Arc<Context>, tcp: TcpStream, transport: Transport) -> io::Result<Stream> {
    let path = prepare(&tcp, transport)?;
    if transport == Transport::Tcp {
        return serve(&context, tcp, path).await;
    }
    let acceptor = TlsAcceptor::from(context.tls.server.clone().ok_or_else(no_tls)?);
    serve(&context, timeout(HANDSHAKE_TIMEOUT, acceptor.accept(tcp)).await??, path).await
}

/// Over TLS, the peer's certificate must name `host`.
pub async fn connect(
    context: &Context,
    transport: Transport,
    remote: SocketAddr,
    host: &str,
) -> io::Result<Stream> {
    let tcp = TcpStream::connect(remote).await?;
    let path = prepare(&tcp, transport)?;
    // TCP can connect a socket to itself, if nothing listens on a local port.
    if path.local == path.remote {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    if transport == Transport::Tcp {
        return serve(context, tcp, path).await;
    }
    let connector = TlsConnector::from(context.tls.client.clone().ok_or_else(no_tls)?);
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    serve(context, connector.connect(name, tcp).await?, path).await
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
    context: &Context,
    socket: impl AsyncRead + AsyncWrite + Send + 'static,
    path: Path,
) -> io::Result<Stream> {
    let user = context.user().ok_or(io::ErrorKind::ConnectionAborted)?;
    let (closed, ping) = (context.tasks.0.child_token(), Arc::new(Notify::new()));
    let (outgoing, queue) = mpsc::channel(MESSAGES_QUEUED);
    let (written, written_queue) = mpsc::channel(WRITTEN_QUEUED);
    let channel = ChannelConnection::create_connection_bounded(
        mpsc::unbounded_channel().1,
        outgoing,
        stack_address(path.transport, path.local),
        Some(closed.clone()),
    );
    let connection = SipConnection::Channel(channel.await.map_err(io::Error::other)?);
    let (reader, writer) = tokio::io::split(socket);

    let flow = Flow { connection: connection.clone(), path };
    let (close, pinged) = (closed.clone(), ping.clone());
    tokio::spawn(async move {
        close.run_until_cancelled(read(&*user, reader, &pinged, &flow)).await;
        close.cancel();
    });
    // The writer ends with the connection's last transaction, so a pending response is still sent.
    let (trace, reporter, close) =
        (context.trace.clone(), context.reporter.clone(), closed.clone());
    context.tasks.spawn(async move {
        match write(&trace, writer, (queue, written_queue), &ping, path).await {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {
                reporter.fault(Fault::StoppedReading(path.remote));
            }
            Err(error) => {
                reporter.send_failed(format!("{}://{}: {error}", path.transport, path.remote));
            }
        }
        close.cancel();
    });
    Ok(Stream { flow: Flow { connection, path }, written, closed })
}

async fn read(
    user: &dyn TransportUser,
    mut from: impl AsyncRead + Unpin,
    ping: &Notify,
    flow: &Flow,
) {
    let mut buffer = Vec::with_capacity(MAX_MESSAGE_BYTES);
    while from.read_buf(&mut buffer).await.is_ok_and(|count| count > 0) {
        let mut rest = buffer.as_slice();
        loop {
            // RFC 5626 4.4.1: a double CRLF is a ping, and a single one its pong.
            if rest.starts_with(b"\r\n\r\n") {
                ping.notify_one();
            }
            rest = rest.trim_ascii_start();
            match parser::frame(rest) {
                Ok(Some(length)) => {
                    user.receive(&rest[..length], flow).await;
                    rest = &rest[length..];
                }
                Ok(None) => break,
                // The start of the next message is unknown, so the connection ends.
                Err(cause) => {
                    let refused = parser::refuse(rest, Refusal::Malformed(cause.into()));
                    user.reject(rest, refused, flow).await;
                    return;
                }
            }
        }
        buffer.drain(..buffer.len() - rest.len());
    }
}

async fn write(
    trace: &Trace,
    mut writer: impl AsyncWrite + Unpin,
    (mut queue, mut written_queue): (mpsc::Receiver<TransportEvent>, mpsc::Receiver<Vec<u8>>),
    ping: &Notify,
    path: Path,
) -> io::Result<()> {
    let (mut events, mut written, mut bytes) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        tokio::select! {
            biased;
            () = ping.notified() => bytes.extend(b"\r\n"),
            1.. = written_queue.recv_many(&mut written, MESSAGES_QUEUED) => {}
            count = queue.recv_many(&mut events, MESSAGES_QUEUED) => if count == 0 {
                // Nothing is lost if the peer has gone first.
                let _ = timeout(WRITE_TIMEOUT, writer.shutdown()).await;
                return Ok(());
            },
        }
        // These go first, so that a BYE never overtakes an ACK, nor a receipt a 200.
        for event in events.drain(..).chain(iter::from_fn(|| queue.try_recv().ok())) {
            if let TransportEvent::Incoming(message, ..) = event {
                let message = message.to_bytes();
                trace_sent(trace, path, &message);
                bytes.extend(message);
            }
        }
        written.drain(..).for_each(|message| bytes.extend(message));
        timeout(WRITE_TIMEOUT, async { writer.write_all(&bytes).await.and(writer.flush().await) })
            .await??;
        bytes.clear();
    }
}
