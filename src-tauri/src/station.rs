//! A running Tocsin: its works and its HTTP server, on real data or in a drill.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Error, Result, anyhow, ensure};
use api::{Accounts, SettingsRequest};
use drill::Drill;
use engine::Running;
use futures_util::future::OptionFuture;
use iwf::Entry;
use jiff::Timestamp;
use roster::Unlisted;
use serde_json::{Map, Value};
use sip::{Address, Transport};
use store::Role;
use tempfile::TempDir;
use tokio::{
    net::TcpListener,
    sync::{mpsc, watch},
    task::JoinSet,
    time::sleep,
};
use tokio_rustls::rustls::ServerConfig;

use crate::{
    config::{Config, loopback},
    data::{DataDir, DataOption},
    import::Plan,
    settings,
    web::{self, Front, listen},
    works::{Fixtures, Works},
};

/// Not the usual port, so that a drill is never found where the real console should be.
const DRILL_PORT: u16 = 8090;

/// The sockets of an engine that has stopped close a moment later.
const RESTART_PAUSES_MS: [u64; 4] = [5, 20, 100, 400];

#[derive(Clone, Debug, clap::Args)]
pub struct Launch {
    /// Run against a simulated fleet, on throw-away data
    #[arg(long)]
    pub drill: bool,
}

pub struct Station {
    /// Where desks connect.
    pub url: String,
    pub needs_admin: bool,
    /// What a page's content security policy must allow for the map.
    pub image_policy: String,
    front: watch::Sender<Front>,
    /// None in the middle of a restart.
    works: Option<Works>,
    config_in_use: Config,
    server: JoinSet<()>,
    tenancy: Tenancy,
}

/// What must be held for as long as the engine runs.
enum Tenancy {
    Site(Site),
    Scratch { _folder: TempDir },
}

struct Site {
    dir: DataDir,
    fixtures: Fixtures,
    requests: mpsc::Receiver<SettingsRequest>,
    _lock: File,
}

impl Station {
    pub async fn start(data: &DataOption, launch: &Launch) -> Result<Self> {
        if launch.drill {
            return Self::start_drill(data).await;
        }
        let dir = data.dir()?;
        let (_lock, config) = (dir.claim().await?, dir.config()?);
        let tls = if config.http.tls { config.tls.for_https(dir.path())? } else { None };
        let store = dir.store().await?;
        let http_doubt = config.http.doubt(Some(&store)).await?;
        let listener = listen(config.http.listen).await?;
        let needs_admin = !Accounts::new(store.clone()).has_admin().await?;

        let (settings, requests) = mpsc::channel(1);
        let fixtures = Fixtures {
            http_port: listener.local_addr()?.port(),
            is_https: tls.is_some(),
            http_doubt,
            settings: Some(settings),
        };
        let started =
            Works::start(&config, dir.path(), store, fixtures.clone(), async |_| Ok(None)).await?;
        let tenancy = Tenancy::Site(Site { dir, fixtures, requests, _lock });
        Ok(Self { needs_admin, ..Self::open(&config, started, (listener, tls), tenancy)? })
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
        Plan::new(&store, &files, Unlisted::Keep, |_, _| ()).await?.apply(&store).await?;

        let drill = Drill::start().context("cannot start the simulated system")?;
        let (http, dmr) =
            (listener.local_addr()?, std::net::UdpSocket::bind(local(0))?.local_addr()?);
        let mut config = Config::parse(drill.radio_configuration(dmr)?.as_bytes())?;
        let gateway_token =
            Accounts::new(store.clone()).issue_token("P25 gateway", Role::Gateway, None).await?;
        config.sip.listen = vec![loopback(Transport::Udp, 0)];
        config.sip.core = loopback(Transport::Udp, drill.core().port());
        let controlling = config.engine_settings()?.iwf.controlling;
        let begin = async |running: &Running| {
            let (name, rule) = drill::CRITERION;
            let (name, rule) = (name.parse()?, iwf::Rule::from_json(&rule.parse()?)?);
            running
                .engine
                .ask(|iwf| iwf.save_criterion(name, Some(rule), None, "Trainer"))
                .await??;
            drill.begin(
                local(running.sip_addresses[0].port),
                controlling,
                drill::Links { dmr, http, gateway_token },
            );
            Ok(Some(drill))
        };
        let fixtures =
            Fixtures { http_port: http.port(), is_https: false, http_doubt: None, settings: None };
        let started = Works::start(&config, scratch.path(), store, fixtures, begin).await?;
        Self::open(&config, started, (listener, None), Tenancy::Scratch { _folder: scratch })
    }

    fn open(
        config: &Config,
        (works, front): (Works, Front),
        (listener, tls): (TcpListener, Option<Arc<ServerConfig>>),
        tenancy: Tenancy,
    ) -> Result<Self> {
        let url = format!(
            "{}://{}",
            if tls.is_some() { "https" } else { "http" },
            listener.local_addr()?
        );
        let (front, mut server) = (watch::Sender::new(front), JoinSet::new());
        server.spawn(web::serve(listener, tls, front.subscribe()));
        Ok(Self {
            url,
            needs_admin: false,
            image_policy: config.map.image_policy(),
            front,
            works: Some(works),
            config_in_use: config.clone(),
            server,
            tenancy,
        })
    }

    pub fn front(&self) -> watch::Receiver<Front> {
        self.front.subscribe()
    }

    pub fn sip_addresses(&self) -> impl Iterator<Item = &Address> {
        self.works.iter().flat_map(|works| &works.running.sip_addresses)
    }

    /// Sees to changes of the settings. It completes only if the engine or a link dies.
    pub async fn run(&mut self) -> Error {
        while let Some(works) = &mut self.works {
            let request = async {
                if let Tenancy::Site(site) = &mut self.tenancy {
                    site.requests.recv().await
                } else {
                    None
                }
            };
            let SettingsRequest { change, reply } = tokio::select! {
                () = works.failure() => break,
                _ = self.server.join_next() => break,
                Some(request) = request => request,
            };
            let _ = reply.send(self.settings(change).await.map_err(|error| format!("{error:#}")));
        }
        anyhow!("the engine stopped unexpectedly")
    }

    /// The file is written last, so that it never holds settings that could not be started.
    async fn settings(&mut self, change: Option<(Map<String, Value>, String)>) -> Result<Value> {
        let Tenancy::Site(site) = &self.tenancy else { return Ok(Value::Null) };
        let text = site.dir.config_text()?;
        let Some((change, by)) = change else { return settings::read(&text) };
        let (new_text, keys) = settings::change(&text, change)?;
        if keys.is_empty() {
            return settings::read(&text);
        }
        let is_storing = self.front.borrow().api.engine().board().health().storage.is_none();
        ensure!(is_storing, "storage is down, and a restart would lose what is not yet written");
        let config = Config::parse(new_text.as_bytes()).map_err(without_excerpt)?;
        let (earlier, file) = (self.config_in_use.clone(), site.dir.stage_config(&new_text)?);

        let applied = site.restart(&mut self.works, &self.front, &config).await;
        if let Err(cause) = applied.and_then(|()| Ok(file.persist(site.dir.config_file())?)) {
            site.restart(&mut self.works, &self.front, &earlier).await?;
            return Err(cause.context("the earlier settings are back in use"));
        }
        self.config_in_use = config;
        let entry = Entry::general(
            Timestamp::now(),
            Some(&by),
            "settings-changed",
            format!("Settings changed: {}", keys.join(", ")),
        );
        let store = self.front.borrow().api.engine().store().clone();
        store.note(&entry).await?;
        settings::read(&new_text)
    }

    pub async fn stop(mut self) {
        self.server.shutdown().await;
        OptionFuture::from(self.works.map(Works::stop)).await;
    }
}

impl Site {
    async fn restart(
        &self,
        works: &mut Option<Works>,
        front: &watch::Sender<Front>,
        config: &Config,
    ) -> Result<()> {
        OptionFuture::from(works.take().map(Works::stop)).await;
        let mut cause = anyhow!("the engine was not started");
        for pause in RESTART_PAUSES_MS {
            sleep(Duration::from_millis(pause)).await;
            let store = self.dir.store().await?;
            match Works::start(config, self.dir.path(), store, self.fixtures.clone(), async |_| {
                Ok(None)
            })
            .await
            {
                Ok((started, new_front)) => {
                    *works = Some(started);
                    front.send_replace(new_front);
                    return Ok(());
                }
                Err(error) => cause = error,
            }
        }
        Err(cause)
    }
}

/// A TOML error quotes the file, whose lines mean nothing at a console and may hold a secret.
fn without_excerpt(error: Error) -> Error {
    error
        .downcast::<toml::de::Error>()
        .map_or_else(|other| other, |toml| anyhow!("{}", toml.message()))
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
