//! The one writer: commits whatever has queued up, then runs its effects.
//!
//! When a commit fails or stalls, effects go out without it, every desk is shown a storage fault,
//! and the changes wait here until the database takes them.

use std::{mem, pin::pin, sync::Arc, time::Duration};

use iwf::{Entry, IncidentId, StateChange};
use parking_lot::Mutex;
use store::Store;
use tokio::{
    sync::mpsc,
    time::{sleep, timeout},
};

use crate::effects::{EffectRunner, PendingEffects};

/// How long an emergency waits for the disk.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Changes kept through a storage fault. Later ones are dropped, and the fault says so.
const MAX_BACKLOG: usize = 2_000_000;

pub(crate) struct WriteRequest {
    pub changes: Vec<StateChange>,
    pub effects: PendingEffects,
}

/// The changes that are not in the database yet, in order.
#[derive(Clone, Default)]
pub(crate) struct Backlog(Arc<Mutex<Vec<Arc<[StateChange]>>>>);

impl Backlog {
    pub fn timeline(&self, about: IncidentId) -> Vec<Entry> {
        let entry = |change: &StateChange| match change {
            StateChange::Timeline(entry) if about.covers(entry) => Some(entry.clone()),
            _ => None,
        };
        let batches = self.0.lock().clone();
        batches.iter().flat_map(|batch| batch.iter()).filter_map(entry).collect()
    }
}

pub(crate) struct Writer {
    store: Store,
    runner: EffectRunner,
    backlog: Backlog,
    backlog_size: usize,
    dropped: usize,
    /// What waits for the commit under way, and what waits for the next.
    committing: PendingEffects,
    next: PendingEffects,
    is_faulted: bool,
}

impl Writer {
    pub fn new(store: Store, backlog: Backlog, runner: EffectRunner) -> Self {
        let (backlog_size, dropped, committing, next) = Default::default();
        Self { store, runner, backlog, backlog_size, dropped, committing, next, is_faulted: false }
    }

    pub async fn run(mut self, mut batches: mpsc::Receiver<WriteRequest>) {
        while let Some(batch) = batches.recv().await {
            self.accept(batch);
            while let Ok(batch) = batches.try_recv() {
                self.accept(batch);
            }
            while !self.commit(&mut batches).await {
                if batches.is_closed() {
                    let records = self.backlog_size;
                    return tracing::error!(records, "stopping with records unsaved");
                }
                self.accept_during(sleep(RETRY_PAUSE), &mut batches).await;
            }
        }
    }

    fn accept(&mut self, WriteRequest { changes, effects }: WriteRequest) {
        for change in &changes {
            // An entry's text may hold a position, or whatever an operator has typed.
            if let StateChange::Timeline(Entry { kind, alert, emergency, actor, .. }) = change {
                let (alert, emergency) = (alert.map(|id| id.0), emergency.map(|id| id.0));
                tracing::info!(alert, emergency, actor, "{kind}");
            }
        }
        if self.backlog_size >= MAX_BACKLOG {
            self.dropped += changes.len();
        } else if !changes.is_empty() {
            self.backlog_size += changes.len();
            self.backlog.0.lock().push(changes.into());
        }
        self.next.append(effects);
        if self.is_faulted {
            self.run_pending();
        }
    }

    fn run_pending(&mut self) {
        self.runner.run(mem::take(&mut self.committing));
        self.runner.run(mem::take(&mut self.next));
    }

    /// Commits until the backlog is empty, and says whether that worked.
    async fn commit(&mut self, batches: &mut mpsc::Receiver<WriteRequest>) -> bool {
        while self.backlog_size > 0 {
            let (store, writing) = (self.store.clone(), self.backlog.0.lock().clone());
            let changes: Vec<&StateChange> =
                writing.iter().flat_map(|batch| batch.iter()).collect();
            // A commit is never abandoned: it might succeed unseen, and then be made twice.
            let mut commit = pin!(store.commit_changes(&changes));
            self.committing = mem::take(&mut self.next);
            let result =
                match self.accept_during(timeout(COMMIT_TIMEOUT, &mut commit), batches).await {
                    Ok(result) => result,
                    Err(_) => {
                        self.fault("the database does not answer");
                        self.accept_during(commit, batches).await
                    }
                };
            if let Err(error) = result {
                self.fault(&error.to_string());
                return false;
            }
            self.backlog.0.lock().drain(..writing.len());
            self.backlog_size -= changes.len();
            self.recover();
            self.runner.run(mem::take(&mut self.committing));
        }
        self.run_pending();
        true
    }

    /// Takes batches while waiting for something else.
    async fn accept_during<T>(
        &mut self,
        wait: impl Future<Output = T>,
        batches: &mut mpsc::Receiver<WriteRequest>,
    ) -> T {
        let mut wait = pin!(wait);
        loop {
            tokio::select! {
                result = &mut wait => return result,
                Some(batch) = batches.recv() => self.accept(batch),
            }
        }
    }

    fn fault(&mut self, cause: &str) {
        if !mem::replace(&mut self.is_faulted, true) {
            tracing::error!(cause, "storage fault: carrying on from memory");
        }
        self.show_fault(Some(cause));
        self.run_pending();
    }

    fn recover(&mut self) {
        if mem::take(&mut self.is_faulted) {
            tracing::info!("storage has recovered");
            self.show_fault(None);
        }
    }

    fn show_fault(&self, cause: Option<&str>) {
        let loss =
            (self.dropped > 0).then(|| format!("{} records could not be kept", self.dropped));
        let causes: Vec<_> = cause.into_iter().chain(loss.as_deref()).collect();
        self.runner.board.monitor.set_storage((!causes.is_empty()).then(|| causes.join("; ")));
    }
}
