//! A running Tocsin: engine, API and HTTP server, on real data or in a drill.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr},
};

use anyhow::{Context, Result};
use api::{Accounts, Api};
use axum::serve::ListenerExt;
use drill::Drill;
use engine::Running;
use roster::Unlisted;
use sip::{Address, Transport};
use store::Role;
use tempfile::TempDir;
use tokio::{net::TcpListener, task::JoinSet};

use crate::{
    config::{Config, loopback},
    data::{DataDir, DataOption},
    import::import,
    pages,
};

/// Not the usual port, so that a drill is never found where the real console should be.
const DRILL_PORT: u16 = 8090;

#[derive(Clone, Debug, clap::Args)]
pub struct Launch {
    /// Run against a simulated fleet, on throw-away data
    #[arg(long)]
    pub drill: bool,
}

pub struct Station {
    pub api: Api,
    pub http_address: SocketAddr,
    pub needs_admin: bool,
    /// What a page's content security policy must allow for the map.
    pub image_policy: String,
    running: Running,
    /// The HTTP server and the radio links.
    tasks: JoinSet<()>,
    _tenancy: Tenancy,
}

/// What must be held for as long as the engine runs.
enum Tenancy {
    Lock { _file: File },
    Scratch { _folder: TempDir },
}

impl Station {
    pub async fn start(data: &DataOption, launch: &Launch) -> Result<Self> {
        if launch.drill {
            return Self::start_drill(data).await;
        }
        let dir = data.dir()?;
        let lock = dir.claim().await?;
        let config = dir.config()?;
        let listener = listen(config.http.listen).await?;
        let store = dir.store().await?;
        let needs_admin = !Accounts::new(store.clone()).has_admin().await?;
        let running = Running::start(config.engine_settings()?, store).await?;
        let map = config.map.open(dir.path()).await;
        let station =
            Self::assemble(&config, running, listener, map, None, Tenancy::Lock { _file: lock })?;
        Ok(Self { needs_admin, ..station })
    }

    /// Of a named data folder, a drill reads the HTTP port and touches nothing.
    async fn start_drill(data: &DataOption) -> Result<Self> {
        let local = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
        let named = data.data.as_deref().map(DataDir::at).filter(|dir| dir.config_file().exists());
        let listener = match named {
            Some(dir) => listen(local(dir.config()?.http.listen.port())).await?,
            None => match listen(local(DRILL_PORT)).await {
                Ok(listener) => listener,
                Err(_) => listen(local(0)).await?,
            },
        };

        let scratch = TempDir::with_prefix("tocsin-drill-")?;
        let store = DataDir::at(scratch.path()).store().await?;
        let files = drill::directory_files().map(|(name, text)| roster::File {
            name: name.into(),
            content: text.into(),
            legacy_encoding: None,
        });
        import(&store, &files, Unlisted::Keep).await?;

        let drill = Drill::start().context("cannot start the simulated system")?;
        let dmr = std::net::UdpSocket::bind(local(0))?.local_addr()?;
        let mut config = Config::parse(drill.radio_configuration(dmr)?.as_bytes())?;
        let gateway_token =
            Accounts::new(store.clone()).issue_token("P25 gateway", Role::Gateway).await?;
        config.sip.listen = vec![loopback(Transport::Udp, 0)];
        config.sip.core = loopback(Transport::Udp, drill.core().port());
        let settings = config.engine_settings()?;
        let controlling = settings.iwf.controlling.clone();
        let running = Running::start(settings, store).await?;
        let (name, rule) = drill::CRITERION;
        let (name, rule) = (name.parse()?, iwf::Rule::from_json(&rule.parse()?)?);
        running.engine.ask(|iwf| iwf.save_criterion(name, Some(rule), None, "Trainer")).await??;
        let map = config.map.open(scratch.path()).await;
        drill.begin(
            local(running.sip_addresses[0].port),
            controlling,
            drill::Links { dmr, http: listener.local_addr()?, gateway_token },
        );
        Self::assemble(
            &config,
            running,
            listener,
            map,
            Some(drill),
            Tenancy::Scratch { _folder: scratch },
        )
    }

    fn assemble(
        config: &Config,
        running: Running,
        listener: TcpListener,
        map: api::Map,
        drill: Option<Drill>,
        tenancy: Tenancy,
    ) -> Result<Self> {
        let http_address = listener.local_addr()?;
        let mut tasks = JoinSet::new();
        config.radio.iter().for_each(|radio| radio.start(&running.engine, &mut tasks));
        let gateways = config.gateways().collect();
        let options = api::Options { http_port: http_address.port(), gateways, map, drill };
        let api = Api::new(running.engine.clone(), options);

        let image_policy = config.map.image_policy();
        let pages = {
            let policy = image_policy.clone();
            async move |uri| pages::serve(uri, &policy)
        };
        let service =
            api.router().fallback(pages).into_make_service_with_connect_info::<SocketAddr>();
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        tasks.spawn(async move {
            let _ = axum::serve(listener, service).await;
        });
        Ok(Self {
            api,
            http_address,
            needs_admin: false,
            image_policy,
            running,
            tasks,
            _tenancy: tenancy,
        })
    }

    pub fn sip_addresses(&self) -> &[Address] {
        &self.running.sip_addresses
    }

    /// Completes if the engine or a link dies.
    pub async fn failure(&mut self) {
        tokio::select! {
        () = self.running.failure() => {}
        _ = self.tasks.join_next() => {}
        }
    }

    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
        self.running.stop().await;
    }
}

async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen for HTTP on {address}"))
}

/// Completes on Ctrl-C or SIGTERM.
pub async fn stop_signal() {
    #[cfg(unix)]
    if let Ok(mut terminate) =
        tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())
    {
        return tokio::select! {
            _ = terminate.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        };
    }
    let _ = tokio::signal::ctrl_c().await;
}
