//! Changing the directory in use, and picking up one that another process has imported.

use std::{mem, sync::Arc, time::Duration};

use iwf::{Difference, Directory, Entry, IndexedDirectory, Iwf, RadioSystems};
use store::{ChangeKind, DirectoryChange, DirectoryVersion, Store};
use tokio::{sync::Mutex, task::spawn_blocking, time::sleep};

use crate::{
    board::Board,
    error::{Error, Result},
    queue::{DeferredReply, Execute, Queue, Reply, defer},
};

/// SQLite has no change notification, so the version is polled.
const POLL: Duration = Duration::from_millis(200);

struct InUse {
    directory: Arc<IndexedDirectory>,
    version: DirectoryVersion,
    /// An edit can only mend such faults, so with none it needs no new search for them.
    has_faults: bool,
}

/// Keeps the IWF's directory equal to the stored one.
pub struct DirectorySync {
    pub radio_systems: RadioSystems,
    in_use: Mutex<InUse>,
    store: Store,
    queue: Queue,
    board: Arc<Board>,
}

enum Update {
    Replace(Arc<IndexedDirectory>),
    Edit(Box<Difference>),
}

struct UpdateDirectory(Update, Reply<Arc<IndexedDirectory>>);

impl Execute for UpdateDirectory {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        match self.0 {
            Update::Replace(directory) => iwf.use_directory(directory),
            Update::Edit(difference) => iwf.edit_directory(&difference),
        }
        defer(self.1, iwf.directory())
    }
}

impl DirectorySync {
    pub(crate) fn new(
        (directory, version): (Arc<IndexedDirectory>, DirectoryVersion),
        radio_systems: RadioSystems,
        store: Store,
        queue: Queue,
        board: Arc<Board>,
    ) -> Self {
        let has_faults = warn_of_faults(&board, &radio_systems, &directory);
        Self {
            radio_systems,
            in_use: InUse { directory, version, has_faults }.into(),
            store,
            queue,
            board,
        }
    }

    pub async fn get(&self) -> Arc<Directory> {
        Arc::clone(self.in_use.lock().await.directory.plain())
    }

    /// Stores the directory that `change` makes of the current one, and returns once it is in use.
    pub async fn change<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        kind: ChangeKind,
        change: impl FnOnce(&Directory) -> Result<(Directory, Entry, T), E> + Send + 'static,
    ) -> Result<T, E> {
        let mut in_use = self.in_use.lock().await;
        self.refresh(&mut in_use).await?;
        let old = Arc::clone(&in_use.directory);
        let work = move || {
            let (new, entry, result) = change(&old)?;
            let rows = DirectoryChange::new(&Difference::between(&old, &new), kind, entry);
            Ok::<_, E>((new, rows.map_err(Error::from)?, result))
        };
        let (new, rows, result) = blocking(work).await??;
        let version = self.store.save_directory(rows, in_use.version).await.map_err(Error::from)?;
        self.replace(&mut in_use, (new, version)).await?;
        Ok(result)
    }

    /// As [`change`](Self::change) does, for a few entries, at a cost that does not grow with the rest.
    pub async fn edit<E: From<Error> + Send + 'static>(
        self: &Arc<Self>,
        edit: impl FnOnce(&IndexedDirectory) -> Result<(Difference, Entry), E> + Send + 'static,
    ) -> Result<(), E> {
        let sync = Arc::clone(self);
        // A task of its own, so that a caller who gives up leaves nothing half done.
        let task = tokio::spawn(async move {
            let mut in_use = sync.in_use.lock().await;
            sync.refresh(&mut in_use).await?;
            let (difference, entry) = edit(&in_use.directory)?;
            Ok(sync.save_edit(&mut in_use, difference, entry).await?)
        });
        task.await.map_err(|_| Error::Stopped)?
    }

    async fn save_edit(
        &self,
        in_use: &mut InUse,
        difference: Difference,
        entry: Entry,
    ) -> Result<()> {
        let rows = DirectoryChange::new(&difference, ChangeKind::Edit, entry)?;
        let version = self.store.save_directory(rows, in_use.version).await?;
        // The IWF can change the directory in place only while nobody else holds it.
        in_use.directory = Arc::default();
        let update = Update::Edit(difference.into());
        in_use.directory = self.queue.request(|reply| UpdateDirectory(update, reply)).await?;
        in_use.version = version;
        in_use.has_faults = in_use.has_faults
            && warn_of_faults(&self.board, &self.radio_systems, &in_use.directory);
        Ok(())
    }

    async fn refresh(&self, in_use: &mut InUse) -> Result<DirectoryVersion> {
        if self.store.saved_directory_version().await? != in_use.version {
            self.replace(in_use, self.store.directory().await?).await?;
        }
        Ok(in_use.version)
    }

    async fn replace(
        &self,
        in_use: &mut InUse,
        (new, version): (Directory, DirectoryVersion),
    ) -> Result<()> {
        tracing::info!(users = new.users.len(), groups = new.groups.len(), "new directory");
        let update = Update::Replace(blocking(|| IndexedDirectory::new(new.into())).await?.into());
        let directory = self.queue.request(|reply| UpdateDirectory(update, reply)).await?;
        let has_faults = warn_of_faults(&self.board, &self.radio_systems, &directory);
        let earlier = mem::replace(in_use, InUse { directory, version, has_faults });
        blocking(|| drop(earlier)).await
    }

    async fn warn_of_merges(&self) {
        let Ok(merges) = self.store.identity_merges().await else { return };
        let text = format!(
            "The upgrade merged directory entries that were one identity in several spellings ({}). \
             An admin should read Admin, Changes. The next change to the directory clears this.",
            merges.len()
        );
        self.board.warnings.set("identities-merged", (!merges.is_empty()).then_some(text));
    }

    pub(crate) async fn watch(&self) {
        let mut marked = None;
        loop {
            let refreshed = self.refresh(&mut *self.in_use.lock().await).await;
            match refreshed {
                // An import waits for this mark before it reports success.
                Ok(version) if marked != Some(version) => {
                    self.warn_of_merges().await;
                    marked =
                        self.store.mark_directory_applied(version).await.ok().map(|()| version);
                }
                Ok(_) => {}
                Err(error) => tracing::debug!(%error, "the directory cannot be read"),
            }
            sleep(POLL).await;
        }
    }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    spawn_blocking(work).await.map_err(|_| Error::Stopped)
}

/// Says whether there are any.
fn warn_of_faults(board: &Board, radio_systems: &RadioSystems, directory: &Directory) -> bool {
    let faults = radio_systems.faults(directory);
    let text = faults.first().map(|first| match faults.len() - 1 {
        0 => format!("An admin must correct {first}"),
        more => format!("An admin must correct {first}. tocsin check names {more} more."),
    });
    board.warnings.set("radio-numbers", text);
    !faults.is_empty()
}
