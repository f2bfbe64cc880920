//! Starting and stopping the engine's tasks.

use std::sync::Arc;

use iwf::{Iwf, RadioSystems};
use media::MediaPlane;
use sip::{Address, Endpoint};
use store::Store;
use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinSet,
};
use trace::Trace;

use crate::{
    board::Board,
    directory::DirectorySync,
    driver::{Clock, Driver},
    effects::EffectRunner,
    error::{Error, Result},
    handle::Engine,
    queue::{Queue, Request},
    radio_links::RadioLinks,
    retention,
    writer::{Backlog, Writer},
};

/// Callers wait when this many commands are queued.
const MAX_COMMANDS: usize = 1024;
const MAX_BATCHES: usize = 64;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    pub iwf: iwf::Config,
    pub sip: sip::Config,
    pub media: media::Config,
    pub radio_systems: RadioSystems,
    pub trace_bytes: usize,
    /// How long history is kept, if not for good.
    pub keep_days: Option<u16>,
}

impl Config {
    pub fn new(iwf: iwf::Config, sip: sip::Config, media: media::Config) -> Self {
        Self {
            iwf,
            sip,
            media,
            radio_systems: RadioSystems::default(),
            trace_bytes: 0,
            keep_days: None,
        }
    }
}

/// Owns the engine's tasks, which end when this is dropped.
pub struct Running {
    pub engine: Engine,
    pub sip_addresses: Vec<Address>,
    tasks: JoinSet<()>,
}

impl Running {
    /// Loads the state, opens the SIP sockets, and resumes what is owed.
    pub async fn with_config(config: Config, store: Store) -> Result<Self> {
        let (stored, directory_version) = store.load_state().await?;
        let trace = Arc::new(Trace::new(config.trace_bytes));
        let (endpoint, sip_events) = Endpoint::bind(config.sip, Arc::clone(&trace)).await?;
        let sip_addresses = endpoint.addresses().to_vec();
        let media::Config { address, advertise, ports, .. } = config.media;
        let address = address.unwrap_or(endpoint.own_ip().await);
        let (mut plane, floor_events) =
            MediaPlane::start(address, ports).map_err(|cause| Error::Media(address, cause))?;
        plane.advertise(advertise.unwrap_or(address));
        let plane = Arc::new(plane);

        let (commands, command_queue) = mpsc::channel(MAX_COMMANDS);
        let (batches, batch_queue) = mpsc::channel(MAX_BATCHES);
        let (outcomes, outcome_queue) = mpsc::unbounded_channel();
        let board = Arc::new(Board::new(trace));
        let (queue, backlog) = (Queue(commands), Backlog::default());
        let clock = Clock::start();
        let iwf = Iwf::new(config.iwf, stored, clock.now());
        let directory = Arc::new(DirectorySync::new(
            (iwf.directory(), directory_version),
            config.radio_systems,
            store.clone(),
            queue.clone(),
            Arc::clone(&board),
        ));
        let read_permit = Semaphore::new(1).into();
        let radio_links = RadioLinks { queue: queue.clone(), board: Arc::clone(&board) };
        let engine = Engine {
            queue,
            board: Arc::clone(&board),
            backlog,
            store,
            read_permit,
            radio_links,
            directory,
        };

        let driver = Driver::new(iwf, clock, Arc::clone(&board), Arc::clone(&plane), batches);
        let runner = EffectRunner { endpoint, plane, board, outcomes };
        let writer = Writer::new(engine.store.clone(), engine.backlog.clone(), runner);

        let mut tasks = JoinSet::new();
        tasks.spawn(driver.run(sip_events, outcome_queue, floor_events, command_queue));
        tasks.spawn(writer.run(batch_queue));
        let background = engine.clone();
        tasks.spawn(async move {
            tokio::select! {
                () = background.directory.watch() => {}
                () = retention::run(&background.store, config.keep_days) => {}
                () = background.queue.0.closed() => {}
            }
        });
        // The snapshot comes once the restored alerts are on the board.
        engine.snapshot().await?;
        Ok(Self { engine, sip_addresses, tasks })
    }

    /// Completes if one of the engine's tasks ends, which only a bug makes it do.
    pub async fn failure(&mut self) {
        self.tasks.join_next().await;
    }

    /// Stores what is not yet stored, and stops.
    pub async fn stop(mut self) {
        let _ = self.engine.queue.0.send(Request::Stop).await;
        while self.tasks.join_next().await.is_some() {}
        self.engine.store.close().await;
    }
}
