//! Starting and stopping the engine, and talking to it.

use std::{io, net::IpAddr, sync::Arc};

use iwf::{AlertId, EmergencyId, EmergencySummary, Entry, Iwf, Report};
use media::Plane;
use sip::{Address, Endpoint};
use store::{About, Store};
use tokio::{
    sync::{Mutex, mpsc, oneshot},
    task::JoinSet,
};

use trace::Trace;

use crate::{
    Board,
    directory::InUse,
    driver::{Clock, Command, Driver},
    release::Releaser,
    retention,
    writer::{Backlog, Writer},
};

/// Callers wait for a place when this many commands are queued.
const MAX_COMMANDS: usize = 1024;
const MAX_BATCHES: usize = 64;

#[derive(Clone, Debug)]
pub struct Settings {
    pub iwf: iwf::Settings,
    pub sip: sip::Settings,
    pub media: media::Settings,
    pub trace_bytes: usize,
    /// How long history is kept, if not for good.
    pub keep_days: Option<u16>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the engine has stopped")]
    Stopped,
    #[error("the database failed: {0}")]
    Store(#[from] store::Error),
    #[error(transparent)]
    Sip(#[from] sip::StartError),
    #[error("cannot use {0} for voice; set media.address: {1}")]
    Media(IpAddr, io::Error),
}

/// A handle on the running engine.
#[derive(Clone)]
pub struct Engine {
    commands: mpsc::Sender<Command>,
    board: Arc<Board>,
    backlog: Backlog,
    store: Store,
    pub(crate) directory: Arc<Mutex<InUse>>,
}

/// Owns the engine's tasks, which end when this is dropped.
pub struct Running {
    pub engine: Engine,
    pub sip_addresses: Vec<Address>,
    tasks: JoinSet<()>,
}

impl Running {
    /// Loads the state, opens the SIP sockets, and resumes what is owed.
    pub async fn start(settings: Settings, store: Store) -> Result<Self, Error> {
        let (stored, directory_version) = store.load().await?;
        let trace = Arc::new(Trace::new(settings.trace_bytes));
        let (endpoint, sip_events) = Endpoint::start(settings.sip, Arc::clone(&trace)).await?;
        let sip_addresses = endpoint.addresses().to_vec();
        let media::Settings { address, ports } = settings.media;
        let address = address.unwrap_or(endpoint.own_ip().await);
        let (plane, floor_events) =
            Plane::start(address, ports).map_err(|cause| Error::Media(address, cause))?;
        let plane = Arc::new(plane);

        let (commands, command_queue) = mpsc::channel(MAX_COMMANDS);
        let (batches, batch_queue) = mpsc::channel(MAX_BATCHES);
        let (outcomes, outcome_queue) = mpsc::unbounded_channel();
        let board = Arc::new(Board::new(trace));
        let directory = Arc::new(Mutex::new((Arc::clone(&stored.directory), directory_version)));
        let engine = Engine {
            commands,
            board: Arc::clone(&board),
            backlog: Backlog::default(),
            store,
            directory,
        };

        let clock = Clock::start();
        let iwf = Iwf::restore(settings.iwf, stored, clock.now());
        let driver = Driver::new(iwf, clock, Arc::clone(&board), Arc::clone(&plane), batches);
        let releaser = Releaser { endpoint, plane, board, outcomes };
        let writer = Writer::new(engine.store.clone(), engine.backlog.clone(), releaser);

        let mut tasks = JoinSet::new();
        tasks.spawn(driver.run(sip_events, outcome_queue, floor_events, command_queue));
        tasks.spawn(writer.run(batch_queue));
        let keeper = engine.clone();
        tasks.spawn(async move {
            tokio::select! {
                () = keeper.watch_directory() => {}
                () = retention::run(&keeper.store, settings.keep_days) => {}
                () = keeper.commands.closed() => {}
            }
        });
        // The answer comes once the restored alerts are on the board.
        engine.ask(|_| ()).await?;
        Ok(Self { engine, sip_addresses, tasks })
    }

    /// Completes if one of the engine's tasks ends, which only a bug makes it do.
    pub async fn failure(&mut self) {
        self.tasks.join_next().await;
    }

    /// Stores what is not yet stored, and stops.
    pub async fn stop(mut self) {
        let _ = self.engine.commands.send(Command::Stop).await;
        while self.tasks.join_next().await.is_some() {}
        self.engine.store.close().await;
    }
}

impl Engine {
    /// Runs `action` on the IWF, and returns its result once what it changed is committed.
    pub async fn ask<T: Send + 'static>(
        &self,
        action: impl FnOnce(&mut Iwf) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        let command = Command::Run(Box::new(move |iwf| {
            let result = action(iwf);
            Box::new(move || drop(reply.send(result)))
        }));
        self.commands.send(command).await.map_err(|_| Error::Stopped)?;
        answer.await.map_err(|_| Error::Stopped)
    }

    /// Queues `action` behind all that was asked before.
    pub(crate) async fn tell(&self, action: impl FnOnce(&mut Iwf) + Send + 'static) {
        let command = Command::Run(Box::new(move |iwf| {
            action(iwf);
            Box::new(|| ())
        }));
        let _ = self.commands.send(command).await;
    }

    pub fn is_alive(&self) -> bool {
        !self.commands.is_closed() && self.board.health().is_engine_alive()
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Any alert, open or long closed, with each member's delivery.
    pub async fn report(&self, id: AlertId) -> Result<Option<Report>, Error> {
        if let Some(report) = self.ask(move |iwf| iwf.report(id)).await? {
            return Ok(Some(report));
        }
        let Some(past) = self.store.alert(id).await? else { return Ok(None) };
        self.ask(move |iwf| Some(iwf.report_past(&past))).await
    }

    /// Any emergency, in progress or long ended.
    pub async fn emergency(&self, id: EmergencyId) -> Result<Option<Arc<EmergencySummary>>, Error> {
        if let Some(summary) = self.board.emergency(id) {
            return Ok(Some(summary));
        }
        let Some(past) = self.store.emergency(id).await? else { return Ok(None) };
        self.ask(move |iwf| Some(iwf.summarise_emergency(&past).into())).await
    }

    /// The latest timeline entries, with those that a storage fault keeps in memory.
    pub async fn timeline(&self, about: About, limit: u32) -> Result<Vec<Entry>, Error> {
        let mut entries = match self.store.timeline(about, limit).await {
            Err(_) if self.board.health().storage.is_some() => Vec::new(),
            stored => stored?,
        };
        if self.board.health().storage.is_some() {
            entries.extend(self.backlog.timeline(about));
        }
        Ok(entries)
    }
}
