//! What all handlers share.

use std::{collections::BTreeMap, sync::Arc};

use axum::extract::State;
use engine::{Command, Engine, OperatorAction};
use parking_lot::Mutex;
use tokio::{sync::Semaphore, task::spawn_blocking};

use crate::{
    access::{
        accounts::Accounts,
        desks::{Desk, Desks},
        throttle::Throttle,
    },
    config::Config,
    problem::{Error, Result},
};

pub(crate) type Shared = State<Arc<ApiState>>;

pub(crate) struct ApiState {
    pub engine: Engine,
    pub config: Config,
    pub accounts: Accounts,
    pub desks: Desks,
    pub throttle: Throttle,
    pub import_permit: Semaphore,
    /// The rows done, and the rows in all.
    pub import_progress: Mutex<(usize, usize)>,
    /// Each with a count of its listeners.
    pub gateways: BTreeMap<String, Arc<()>>,
    blocking_permit: Arc<Semaphore>,
}

impl ApiState {
    pub fn new(engine: Engine, config: Config) -> Self {
        let state = Self {
            accounts: Accounts::new(engine.store().clone()),
            desks: Desks::new(engine.store().clone(), config.http_port, config.is_https),
            throttle: Throttle::default(),
            import_permit: Semaphore::new(1),
            import_progress: Mutex::default(),
            gateways: config.gateways.iter().map(|name| (name.clone(), Arc::default())).collect(),
            blocking_permit: Semaphore::new(1).into(),
            engine,
            config,
        };
        state.gateways.keys().for_each(|system| state.set_gateway_down(system));
        state
    }

    /// Returns once the action is committed.
    pub async fn act(&self, desk: &Desk, action: OperatorAction) -> Result<()> {
        Ok(self.engine.execute(|reply| Command::Act(action, desk.name(), reply)).await??)
    }

    pub fn set_gateway_down(&self, system: &str) {
        self.engine.board().monitor.set_radio_link(system, Err("no gateway is listening".into()));
    }

    /// Runs long work off the engine's threads, one piece at a time so that alerts keep a core.
    pub async fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let permit = Arc::clone(&self.blocking_permit).acquire_owned().await;
        spawn_blocking(move || (work(), permit).0).await.map_err(Error::unavailable)
    }
}
