//! The `[http]` table of the configuration, and the server that it describes.

use std::{
    collections::HashMap,
    error::Error,
    io, iter,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use api::Api;
use axum::{Router, extract::ConnectInfo};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::Deserialize;
use store::Store;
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
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    pub listen: SocketAddr,
    pub tls: bool,
    allow_plain: bool,
}

/// What answers requests. It is replaced when the engine restarts.
#[derive(Clone)]
pub struct Front {
    pub api: Api,
    pub router: Router,
}

impl Default for Http {
    fn default() -> Self {
        Self { listen: (Ipv4Addr::LOCALHOST, 8080).into(), tls: false, allow_plain: false }
    }
}

impl Http {
    /// Refuses plain HTTP to other machines that nobody has asked for. A site that had it before
    /// there was a setting keeps it, with this warning.
    pub async fn doubt(&self, store: Option<&Store>) -> Result<Option<String>> {
        if self.tls || self.allow_plain || self.listen.ip().to_canonical().is_loopback() {
            return Ok(None);
        }
        let advice = "set http.tls, or http.allow_plain if the network is trusted";
        let is_allowed =
            if let Some(store) = store { store.predates_https().await? } else { false };
        ensure!(
            is_allowed,
            "on {}, passwords and positions would cross the network unencrypted; {advice}",
            self.listen
        );
        Ok(Some(format!("Desks connect without encryption; {advice}")))
    }
}

pub(crate) async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen for HTTP on {address}"))
}

pub(crate) async fn serve(
    listener: TcpListener,
    tls: Option<Arc<ServerConfig>>,
    front: watch::Receiver<Front>,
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
            front.borrow().api.engine().board().note_incident(
                "slow-desk",
                format!("Too many HTTP connections, the last from {}", peer.ip()),
            );
            continue;
        }
        let (tls, front) = (tls.clone().map(TlsAcceptor::from), front.clone());
        connections.spawn(async move {
            let _count = count;
            tune(&socket);
            match tls {
                None => converse(socket, peer, front).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(PATIENCE, tls.accept(socket)).await {
                        converse(stream, peer, front).await;
                    }
                }
            }
        });
    }
}

/// A desk that takes nothing for ten seconds is dropped, so that it no longer counts as signed in.
fn tune(socket: &TcpStream) {
    let _ = socket.set_nodelay(true);
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(socket).set_tcp_user_timeout(Some(Duration::from_secs(10)));
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: SocketAddr,
    front: watch::Receiver<Front>,
) {
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(peer));
        front.borrow().router.clone().oneshot(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_HEAD_BYTES);
    let Err(error) = http.serve_connection(TokioIo::new(stream), service).await else { return };
    let mut causes = iter::successors(error.source(), |&cause| cause.source());
    if causes.any(|cause| {
        cause.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::TimedOut)
    }) {
        let text = format!("The desk at {} stopped reading, and was dropped", peer.ip());
        front.borrow().api.engine().board().note_incident("slow-desk", text);
    }
}
