//! The handle by which the API and the radio links reach the engine.

use std::sync::Arc;

use iwf::{
    AlertId, EmergencyId, EmergencyReport, EmergencySummary, Entry, IncidentId, Iwf, Report,
    Snapshot,
};
use store::Store;
use tokio::{sync::Semaphore, task::spawn_blocking};

use crate::{
    board::Board,
    command::Command,
    directory::DirectorySync,
    error::{Error, Result},
    queue::{DeferredReply, Execute, Queue, Reply, defer},
    radio_links::RadioLinks,
    writer::Backlog,
};

#[derive(Clone)]
pub struct Engine {
    pub(crate) queue: Queue,
    pub(crate) board: Arc<Board>,
    pub(crate) backlog: Backlog,
    pub(crate) store: Store,
    pub(crate) read_permit: Arc<Semaphore>,
    pub radio_links: RadioLinks,
    pub directory: Arc<DirectorySync>,
}

struct TakeSnapshot(Reply<Snapshot>);

impl Execute for TakeSnapshot {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        defer(self.0, iwf.snapshot())
    }
}

impl Engine {
    /// Returns the command's reply once what it changed is committed.
    pub async fn execute<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Result<T> {
        self.queue.request(command).await
    }

    /// The IWF's state, once all of it is committed.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        self.queue.request(TakeSnapshot).await
    }

    /// Runs a long read of a snapshot on a blocking thread, one at a time so that alerts keep a core.
    pub async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> Result<T> {
        let snapshot = self.snapshot().await?;
        let permit = Arc::clone(&self.read_permit).acquire_owned().await;
        spawn_blocking(move || (read(&snapshot), permit).0).await.map_err(|_| Error::Stopped)
    }

    pub fn is_alive(&self) -> bool {
        !self.queue.0.is_closed() && self.board.monitor.health().is_engine_alive()
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Any alert, open or long closed, with each member's delivery.
    pub async fn report(&self, id: AlertId) -> Result<Option<Report>> {
        if let Some(report) = self.read(move |state| state.report(id)).await? {
            return Ok(Some(report));
        }
        let Some(past) = self.store.alert(id).await? else { return Ok(None) };
        self.read(move |state| Some(state.report_past(&past))).await
    }

    /// Any emergency, in progress or long ended.
    pub async fn emergency(&self, id: EmergencyId) -> Result<Option<Arc<EmergencySummary>>> {
        if let Some(summary) = self.board.emergency(id) {
            return Ok(Some(summary));
        }
        let Some(past) = self.store.emergency(id).await? else { return Ok(None) };
        let summary = self.snapshot().await?.summarise_emergency(&past);
        let report = self.emergency_report(id).await?;
        let told = report.and_then(|it| if past.ended.is_some() { it.end } else { it.begin });
        Ok(Some(EmergencySummary { told, ..summary }.into()))
    }

    /// Each member's delivery of any emergency.
    pub async fn emergency_report(&self, id: EmergencyId) -> Result<Option<EmergencyReport>> {
        if let Some(report) = self.read(move |state| state.emergency_report(id)).await? {
            return Ok(Some(report));
        }
        let Some(past) = self.store.emergency(id).await? else { return Ok(None) };
        let notices = self.store.emergency_notices(id).await?;
        self.read(move |state| Some(state.past_emergency_report(&past, &notices))).await
    }

    /// The latest timeline entries, with those that a storage fault keeps in memory.
    pub async fn timeline(&self, about: IncidentId, limit: u32) -> Result<Vec<Entry>> {
        let stored = self.store.timeline(about, limit).await;
        if self.board.monitor.health().storage.is_none() {
            return Ok(stored?);
        }
        Ok([stored.unwrap_or_default(), self.backlog.timeline(about)].concat())
    }
}
