//! A running Tocsin: its services and its HTTP server, on real data or in a drill.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Error, Result, anyhow, ensure};
use api::{Accounts, SetUpCode, SettingsRequest};
use drill::Drill;
use engine::{Command, Engine, Running};
use futures_util::future::OptionFuture;
use iwf::Entry;
use jiff::Timestamp;
use roster::Options;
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

use super::{
    drill::Panel,
    http::{self, HttpHandler, listen},
    services::{FixedOptions, Services},
};
use crate::{
    config::{Config, file, value::loopback},
    data::{DataDir, DataOption},
    import::Plan,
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

pub struct Server {
    /// Where desks connect.
    pub url: String,
    pub needs_admin: bool,
    set_up_code: Option<SetUpCode>,
    /// What a page's content security policy must allow for the map.
    pub image_policy: String,
    handler: watch::Sender<HttpHandler>,
    /// None in the middle of a restart.
    services: Option<Services>,
    config_in_use: Config,
    http_task: JoinSet<()>,
    lock: DataLock,
}

/// What must be held for as long as the engine runs.
enum DataLock {
    Site(Site),
    Temporary { _folder: TempDir },
}

struct Site {
    dir: DataDir,
    options: FixedOptions,
    requests: mpsc::Receiver<SettingsRequest>,
    _lock: File,
}

impl Server {
    pub async fn start(data: &DataOption, launch: &Launch) -> Result<Self> {
        if launch.drill {
            return Self::start_drill(data).await;
        }
        let dir = data.dir()?;
        let (_lock, config) = (dir.lock().await?, dir.config()?);
        let tls = if config.http.tls { config.tls.for_https(dir.path())? } else { None };
        let store = dir.store().await?;
        let http_warning = config.http.plain_http_warning(Some(&store)).await?;
        let listener = listen(config.http.listen).await?;
        let needs_admin = !Accounts::new(store.clone()).has_admin().await?;
        let set_up_code = dir.renew_set_up_code(needs_admin)?;

        let (settings, requests) = mpsc::channel(1);
        let mut options = FixedOptions { http_warning, ..FixedOptions::default() };
        options.api.http_port = listener.local_addr()?.port();
        options.api.set_up_code.clone_from(&set_up_code);
        (options.api.is_https, options.api.settings) = (tls.is_some(), Some(settings));
        let started =
            Services::start(&config, dir.path(), store, options.clone(), async |_| Ok(None))
                .await?;
        let lock = DataLock::Site(Site { dir, options, requests, _lock });
        Ok(Self {
            needs_admin,
            set_up_code,
            ..Self::open(&config, started, (listener, tls), lock)?
        })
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
        Plan::import(&store, &files, &Options::default(), |_, _| ()).await?.apply(&store).await?;

        let drill = Drill::start().context("cannot start the simulated system")?;
        let (http, dmr) =
            (listener.local_addr()?, std::net::UdpSocket::bind(local(0))?.local_addr()?);
        let mut config = Config::parse(drill.radio_configuration(dmr)?.as_bytes())?;
        let gateway_token =
            Accounts::new(store.clone()).issue_token("P25 gateway", Role::Gateway, None).await?;
        config.sip.listen = vec![loopback(Transport::Udp, 0)];
        config.sip.core = loopback(Transport::Udp, drill.core().port());
        let controlling = config.engine_config()?.iwf.controlling;
        let begin = async |running: &Running| {
            let (name, rule) = drill::CRITERION;
            let (name, rule) = (name.parse()?, iwf::Rule::from_json(&rule.parse()?)?);
            let save =
                |reply| Command::SaveCriterion(name, Some(rule), None, "Trainer".into(), reply);
            running.engine.execute(save).await??;
            let links = drill::Links { dmr, http, gateway_token };
            drill.begin(local(running.sip_addresses[0].port), controlling, links);
            Ok(Some(Arc::new(Panel(drill)) as _))
        };
        let mut options = FixedOptions::default();
        options.api.http_port = http.port();
        let started = Services::start(&config, scratch.path(), store, options, begin).await?;
        Self::open(&config, started, (listener, None), DataLock::Temporary { _folder: scratch })
    }

    fn open(
        config: &Config,
        (services, handler): (Services, HttpHandler),
        (listener, tls): (TcpListener, Option<Arc<ServerConfig>>),
        lock: DataLock,
    ) -> Result<Self> {
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr()?);
        let (handler, mut http_task) = (watch::Sender::new(handler), JoinSet::new());
        http_task.spawn(http::serve(listener, tls, handler.subscribe()));
        Ok(Self {
            url,
            needs_admin: false,
            set_up_code: None,
            image_policy: config.map.image_policy(),
            handler,
            services: Some(services),
            config_in_use: config.clone(),
            http_task,
            lock,
        })
    }

    /// What creating the first admin takes, if there was none at the start.
    pub fn set_up_code(&self) -> Option<&str> {
        self.set_up_code.as_ref().map(SetUpCode::as_str)
    }

    pub fn handler(&self) -> watch::Receiver<HttpHandler> {
        self.handler.subscribe()
    }

    fn engine(&self) -> Engine {
        self.handler.borrow().api.engine().clone()
    }

    pub fn sip_addresses(&self) -> impl Iterator<Item = &Address> {
        self.services.iter().flat_map(|services| &services.running.sip_addresses)
    }

    /// Applies changes of the settings. It completes only if the engine or a link dies.
    pub async fn run(&mut self) -> Error {
        while let Some(services) = &mut self.services {
            let request = async {
                let DataLock::Site(site) = &mut self.lock else { return None };
                site.requests.recv().await
            };
            let SettingsRequest { change, reply } = tokio::select! {
                () = services.failure() => break,
                _ = self.http_task.join_next() => break,
                Some(request) = request => request,
            };
            let _ = reply.send(self.settings(change).await.map_err(|error| format!("{error:#}")));
        }
        anyhow!("the engine stopped unexpectedly")
    }

    /// The file is written last, so that it never holds settings that could not be started.
    async fn settings(&mut self, change: Option<(Map<String, Value>, String)>) -> Result<Value> {
        let DataLock::Site(site) = &self.lock else { return Ok(Value::Null) };
        let text = site.dir.config_text()?;
        let Some((change, by)) = change else { return file::read(&text) };
        let (new_text, keys) = file::change(&text, change)?;
        if keys.is_empty() {
            return file::read(&text);
        }
        let is_storing = self.engine().board().monitor.health().storage.is_none();
        ensure!(is_storing, "storage is down, and a restart would lose what is not yet written");
        let config = Config::parse(new_text.as_bytes()).map_err(without_excerpt)?;
        let (earlier, staged) = (self.config_in_use.clone(), site.dir.stage_config(&new_text)?);

        let applied = site.restart(&mut self.services, &self.handler, &config).await;
        if let Err(cause) = applied.and_then(|()| Ok(staged.persist(site.dir.config_file())?)) {
            site.restart(&mut self.services, &self.handler, &earlier).await?;
            return Err(cause.context("the earlier settings are back in use"));
        }
        self.config_in_use = config;
        let text = format!("Settings changed: {}", keys.join(", "));
        let entry = Entry::general(Timestamp::now(), Some(&by), "settings-changed", text);
        self.engine().store().append_entry(&entry).await?;
        file::read(&new_text)
    }

    pub async fn stop(mut self) {
        self.http_task.shutdown().await;
        OptionFuture::from(self.services.map(Services::stop)).await;
    }
}

impl Site {
    async fn restart(
        &self,
        services: &mut Option<Services>,
        handler: &watch::Sender<HttpHandler>,
        config: &Config,
    ) -> Result<()> {
        OptionFuture::from(services.take().map(Services::stop)).await;
        let mut cause = anyhow!("the engine was not started");
        for pause in RESTART_PAUSES_MS {
            sleep(Duration::from_millis(pause)).await;
            let (store, options) = (self.dir.store().await?, self.options.clone());
            match Services::start(config, self.dir.path(), store, options, async |_| Ok(None)).await
            {
                Ok((started, new_handler)) => {
                    *services = Some(started);
                    handler.send_replace(new_handler);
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
