//! The one operator API. Browsers reach it over HTTP, and the window calls it in-process.

mod access;
mod extract;
mod live;
mod problem;
mod routes;
mod views;
mod webhook;

use std::{collections::BTreeMap, sync::Arc};

pub use access::{AccountError, Accounts};
use axum::{Router, http::HeaderMap};
use drill::Drill;
use engine::Engine;
pub use live::Alarm;
pub use routes::{openapi, settings::SettingsRequest};
use tokio::sync::{Semaphore, mpsc};
pub use webhook::Webhook;

use crate::{
    access::{Desks, Throttle},
    routes::import::Importing,
};

#[derive(Clone)]
pub struct Api(Arc<Shared>);

pub struct Options {
    /// Tells this engine's sign-in cookie from that of another on the same host.
    pub http_port: u16,
    pub is_https: bool,
    /// Who CAP messages are from.
    pub domain: String,
    /// Where to ask for the configuration, and for changes to it. A drill has none.
    pub settings: Option<mpsc::Sender<SettingsRequest>>,
    /// The radio systems whose link is the JSON gateway.
    pub gateways: Vec<String>,
    pub map: Map,
    pub drill: Option<Drill>,
}

pub struct Map {
    pub streets: Streets,
    pub attribution: Option<String>,
    pub centre: Option<mcptt::Position>,
}

/// What is drawn over the built-in outline.
pub enum Streets {
    None,
    /// A URL template, which desks fetch from themselves.
    Server(String),
    File(store::Tiles),
    Faulty(String),
}

struct Shared {
    engine: Engine,
    accounts: Accounts,
    desks: Desks,
    throttle: Throttle,
    domain: String,
    settings: Option<mpsc::Sender<SettingsRequest>>,
    importing: Importing,
    /// See [`Api::aside`].
    spare_core: Arc<Semaphore>,
    /// Each with a count of its listeners.
    gateways: BTreeMap<String, Arc<()>>,
    map: Map,
    drill: Option<Drill>,
}

impl Api {
    pub fn new(engine: Engine, options: Options) -> Self {
        let Options { http_port, is_https, domain, settings, gateways, map, drill } = options;
        let accounts = Accounts::new(engine.store().clone());
        let desks = Desks::new(engine.store().clone(), http_port, is_https);
        let gateways = gateways.into_iter().map(|system| (system, Arc::default())).collect();
        let api = Self(Arc::new(Shared {
            engine,
            accounts,
            desks,
            throttle: Throttle::default(),
            domain,
            settings,
            importing: Importing::default(),
            spare_core: Semaphore::new(1).into(),
            gateways,
            map,
            drill,
        }));
        api.0.gateways.keys().for_each(|system| api.show_unheard(system));
        api
    }

    pub fn router(&self) -> Router {
        routes::router(self)
    }

    /// Whether the desk with these credentials should sound. With none, it is never silenced.
    pub fn alarm(&self, credentials: &HeaderMap) -> Alarm {
        Alarm::at(self.0.desks.known(credentials).as_deref(), self.engine().board())
    }

    pub fn is_engine_alive(&self) -> bool {
        self.engine().is_alive()
    }

    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// Runs long work off the engine's threads, one piece at a time so that alerts keep a core.
    async fn aside<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, problem::Error> {
        let turn = Arc::clone(&self.0.spare_core).acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || (work(), turn).0).await;
        done.map_err(|error| problem::Error::Unavailable(error.to_string()))
    }
}
