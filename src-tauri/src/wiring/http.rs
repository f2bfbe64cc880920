//! The HTTP server.

use std::{
    collections::HashMap,
    error::Error,
    io, iter,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result};
use api::Api;
use axum::{Router, extract::ConnectInfo};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_rustls::{TlsAcceptor, rustls::ServerConfig};
use tower::ServiceExt;

const MAX_CONNECTIONS: usize = 2048;
const MAX_CONNECTIONS_FROM_ONE_ADDRESS: usize = 512;
const MAX_HEAD_BYTES: usize = 64 << 10;

/// For the handshake, and for the head of each request.
const HEAD_TIMEOUT: Duration = Duration::from_secs(30);

/// What answers requests. It is replaced when the engine restarts.
#[derive(Clone)]
pub struct HttpHandler {
    pub api: Api,
    pub router: Router,
}

pub(crate) async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen for HTTP on {address}"))
}

pub(crate) async fn serve(
    listener: TcpListener,
    tls: Option<Arc<ServerConfig>>,
    handler: watch::Receiver<HttpHandler>,
) {
    let mut connections = JoinSet::new();
    // Each connection holds a clone of its address's count.
    let mut counts = HashMap::<IpAddr, Arc<()>>::new();
    loop {
        let Ok((socket, peer)) = listener.accept().await else {
            // Out of file descriptors, most likely.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        counts.retain(|_, count| Arc::strong_count(count) > 1);
        let count = Arc::clone(counts.entry(peer.ip()).or_default());
        if connections.len() >= MAX_CONNECTIONS
            || Arc::strong_count(&count) > MAX_CONNECTIONS_FROM_ONE_ADDRESS
        {
            let text = format!("Too many HTTP connections, the last from {}", peer.ip());
            handler.borrow().api.engine().board().warnings.add_transient("slow-desk", text);
            continue;
        }
        let (tls, handler) = (tls.clone().map(TlsAcceptor::from), handler.clone());
        connections.spawn(async move {
            let _count = count;
            set_socket_options(&socket);
            match tls {
                None => serve_connection(socket, peer, handler).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(HEAD_TIMEOUT, tls.accept(socket)).await {
                        serve_connection(stream, peer, handler).await;
                    }
                }
            }
        });
    }
}

/// A desk that reads nothing for ten seconds is dropped, so that it no longer counts as signed in.
fn set_socket_options(socket: &TcpStream) {
    let _ = socket.set_nodelay(true);
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(socket).set_tcp_user_timeout(Some(Duration::from_secs(10)));
}

async fn serve_connection(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: SocketAddr,
    handler: watch::Receiver<HttpHandler>,
) {
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        handler.borrow().router.clone().oneshot(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(MAX_HEAD_BYTES);
    let Err(error) = http.serve_connection(TokioIo::new(stream), service).await else { return };
    let mut causes = iter::successors(error.source(), |&cause| cause.source());
    if causes.any(|cause| {
        cause.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::TimedOut)
    }) {
        let text = format!("The desk at {} stopped reading, and was dropped", peer.ip());
        handler.borrow().api.engine().board().warnings.add_transient("slow-desk", text);
    }
}
