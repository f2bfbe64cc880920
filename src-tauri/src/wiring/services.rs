//! The part of a server that a change of settings restarts: engine, API, radio links and webhooks.

use std::{path::Path, sync::Arc};

use anyhow::Result;
use api::{Api, DrillControl};
use engine::Running;
use futures_util::future::try_join_all;
use sip::{Address, CoreAddress, Transport};
use store::Store;
use tokio::task::JoinSet;

use super::{http::HttpHandler, pages, radio_links};
use crate::config::{Config, tls};

pub(crate) struct Services {
    pub running: Running,
    tasks: JoinSet<()>,
}

/// What stays the same across restarts.
#[derive(Clone, Default)]
pub(crate) struct FixedOptions {
    pub api: api::Config,
    pub http_warning: Option<String>,
}

impl Services {
    pub async fn start(
        config: &Config,
        folder: &Path,
        store: Store,
        FixedOptions { mut api, http_warning }: FixedOptions,
        drill: impl AsyncFnOnce(&Running) -> Result<Option<Arc<dyn DrillControl>>>,
    ) -> Result<(Self, HttpHandler)> {
        let mut settings = config.engine_config()?;
        let is_tls = |address: &Address| address.transport == Transport::Tls;
        let sip::Config { core, fallback, listen, .. } = &settings.sip;
        if fallback.iter().chain([core]).map(CoreAddress::address).chain(listen).any(is_tls) {
            settings.sip.tls = config.tls.for_sip(folder)?;
        }
        let webhooks =
            try_join_all(config.webhooks()?.into_iter().map(|webhook| webhook.resume(&store)))
                .await?;
        let client = (!webhooks.is_empty())
            .then(|| anyhow::Ok(tls::http_client(config.tls.ca(folder).as_deref())?.build()?))
            .transpose()?;

        let running = Running::with_config(settings, store).await?;
        running.engine.board().warnings.set("plain-http", http_warning);
        (api.domain, api.gateways) = (config.sip.domain.clone(), config.gateways().collect());
        api.map = config.map.load(folder).await.into();
        api.drill = drill(&running).await?;
        let api = Api::with_config(running.engine.clone(), api);

        let mut tasks = JoinSet::new();
        for radio in &config.radio {
            radio_links::start(radio, api.engine(), &mut tasks);
        }
        for ((webhook, number), client) in webhooks.into_iter().zip(1..).zip(client.iter().cycle())
        {
            tasks.spawn(webhook.run(api.clone(), client.clone(), number));
        }
        let policy = config.map.image_policy();
        let router = api.router().fallback(async move |uri| pages::serve(uri, &policy));
        Ok((Self { running, tasks }, HttpHandler { api, router }))
    }

    /// Completes if the engine or a link dies.
    pub async fn failure(&mut self) {
        tokio::select! {
            () = self.running.failure() => {}
            Some(_) = self.tasks.join_next() => {}
        }
    }

    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
        self.running.stop().await;
    }
}
