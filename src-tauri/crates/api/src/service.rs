use std::sync::Arc;

use axum::{Router, http::HeaderMap};
use engine::Engine;

use crate::{config::Config, live::Alarm, routes, state::ApiState};

#[derive(Clone)]
pub struct Api(pub(crate) Arc<ApiState>);

impl Api {
    pub fn with_config(engine: Engine, config: Config) -> Self {
        Self(ApiState::new(engine, config).into())
    }

    pub fn router(&self) -> Router {
        routes::router(&self.0)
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
}
