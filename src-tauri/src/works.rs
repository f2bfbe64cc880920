//! The part of a station that a change of settings restarts: engine, API, radio links and webhooks.

use std::path::Path;

use anyhow::Result;
use api::{Api, SettingsRequest};
use drill::Drill;
use engine::Running;
use futures_util::future::try_join_all;
use sip::Transport;
use store::Store;
use tokio::{sync::mpsc, task::JoinSet};

use crate::{config::Config, pages, tls, web::Front};

pub(crate) struct Works {
    pub running: Running,
    tasks: JoinSet<()>,
}

/// What stays the same across restarts.
#[derive(Clone)]
pub(crate) struct Fixtures {
    pub http_port: u16,
    pub is_https: bool,
    pub http_doubt: Option<String>,
    pub settings: Option<mpsc::Sender<SettingsRequest>>,
}

impl Works {
    pub async fn start(
        config: &Config,
        folder: &Path,
        store: Store,
        fixtures: Fixtures,
        drill: impl AsyncFnOnce(&Running) -> Result<Option<Drill>>,
    ) -> Result<(Self, Front)> {
        let mut settings = config.engine_settings()?;
        if settings
            .sip
            .listen
            .iter()
            .chain([&settings.sip.core])
            .any(|at| at.transport == Transport::Tls)
        {
            settings.sip.tls = config.tls.for_sip(folder)?;
        }
        let webhooks =
            try_join_all(config.webhooks()?.into_iter().map(|webhook| webhook.resume(&store)))
                .await?;
        let client = (!webhooks.is_empty())
            .then(|| anyhow::Ok(tls::http_client(config.tls.ca(folder).as_deref())?.build()?))
            .transpose()?;

        let running = Running::start(settings, store).await?;
        let Fixtures { http_port, is_https, http_doubt, settings } = fixtures;
        running.engine.board().note_condition("plain-http", http_doubt);
        let options = api::Options {
            http_port,
            is_https,
            settings,
            domain: config.sip.domain.clone(),
            gateways: config.gateways().collect(),
            map: config.map.open(folder).await,
            drill: drill(&running).await?,
        };
        let api = Api::new(running.engine.clone(), options);

        let mut tasks = JoinSet::new();
        config.radio.iter().for_each(|radio| radio.start(&running.engine, &mut tasks));
        for ((webhook, number), client) in webhooks.into_iter().zip(1..).zip(client.iter().cycle())
        {
            tasks.spawn(webhook.run(api.clone(), client.clone(), number));
        }
        let policy = config.map.image_policy();
        let router = api.router().fallback(async move |uri| pages::serve(uri, &policy));
        Ok((Self { running, tasks }, Front { api, router }))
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
