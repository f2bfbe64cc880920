//! The one operator API. Browsers reach it over HTTP, and the window calls it in-process.

mod access;
mod extract;
mod live;
mod problem;
mod routes;
mod views;

use std::{collections::BTreeMap, sync::Arc};

pub use access::{AccountError, Accounts};
use axum::{Router, http::HeaderMap};
use drill::Drill;
use engine::Engine;
pub use live::Alarm;
pub use routes::openapi;

use crate::access::Desks;

#[derive(Clone)]
pub struct Api(Arc<Shared>);

pub struct Options {
    /// Tells this engine's sign-in cookie from that of another on the same host.
    pub http_port: u16,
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
    /// Each with a count of its listeners.
    gateways: BTreeMap<String, Arc<()>>,
    map: Map,
    drill: Option<Drill>,
}

impl Api {
    pub fn new(engine: Engine, Options { http_port, gateways, map, drill }: Options) -> Self {
        let accounts = Accounts::new(engine.store().clone());
        let desks = Desks::new(engine.store().clone(), http_port);
        let gateways = gateways.into_iter().map(|system| (system, Arc::default())).collect();
        let api = Self(Arc::new(Shared { engine, accounts, desks, gateways, map, drill }));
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
        self.engine().board().health().is_engine_alive()
    }

    fn engine(&self) -> &Engine {
        &self.0.engine
    }
}
