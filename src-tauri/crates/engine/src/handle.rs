//! The handle by which the API and the radio links reach the engine.

use std::sync::Arc;

use iwf::{About, AlertId, EmergencyId, EmergencySummary, Entry, Iwf, Report};
use store::Store;

use crate::{
    board::Board,
    command::Command,
    directory::DirectorySync,
    error::Result,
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
    pub radio_links: RadioLinks,
    pub directory: Arc<DirectorySync>,
}

struct Closure<F, T>(F, Reply<T>);

impl<T: Send + 'static, F: FnOnce(&mut Iwf) -> T + Send + 'static> Execute for Closure<F, T> {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        defer(self.1, (self.0)(iwf))
    }
}

impl Engine {
    /// Runs `action` on the IWF, and returns its result once what it changed is committed.
    pub async fn ask<T: Send + 'static>(
        &self,
        action: impl FnOnce(&mut Iwf) -> T + Send + 'static,
    ) -> Result<T> {
        self.queue.request(|reply| Closure(action, reply)).await
    }

    /// Returns the command's reply once what it changed is committed.
    pub async fn execute<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Result<T> {
        self.queue.request(command).await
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
        if let Some(report) = self.ask(move |iwf| iwf.report(id)).await? {
            return Ok(Some(report));
        }
        let Some(past) = self.store.alert(id).await? else { return Ok(None) };
        self.ask(move |iwf| Some(iwf.report_past(&past))).await
    }

    /// Any emergency, in progress or long ended.
    pub async fn emergency(&self, id: EmergencyId) -> Result<Option<Arc<EmergencySummary>>> {
        if let Some(summary) = self.board.emergency(id) {
            return Ok(Some(summary));
        }
        let Some(past) = self.store.emergency(id).await? else { return Ok(None) };
        self.ask(move |iwf| Some(iwf.summarise_emergency(&past).into())).await
    }

    /// The latest timeline entries, with those that a storage fault keeps in memory.
    pub async fn timeline(&self, about: About, limit: u32) -> Result<Vec<Entry>> {
        let stored = self.store.timeline(about, limit).await;
        if self.board.monitor.health().storage.is_none() {
            return Ok(stored?);
        }
        Ok([stored.unwrap_or_default(), self.backlog.timeline(about)].concat())
    }
}
