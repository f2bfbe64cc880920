//! Changing the directory in use, and picking up one that another process has imported.

use std::{sync::Arc, time::Duration};

use iwf::{Directory, Entry, Iwf};
use store::{DirectoryVersion, Store};
use tokio::{sync::Mutex, task::spawn_blocking, time::sleep};

use crate::{
    board::Board,
    error::{Error, Result},
    queue::{DeferredReply, Execute, Queue, Reply, defer},
};

/// SQLite has no change notification, so the version is polled.
const POLL: Duration = Duration::from_millis(200);

type InUse = (Arc<Directory>, DirectoryVersion);

/// Keeps the IWF's directory equal to the stored one.
pub struct DirectorySync {
    pub(crate) in_use: Mutex<InUse>,
    pub(crate) store: Store,
    pub(crate) queue: Queue,
    pub(crate) board: Arc<Board>,
}

struct ReplaceDirectory(Arc<Directory>, Reply<()>);

impl Execute for ReplaceDirectory {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply {
        iwf.replace_directory(self.0);
        defer(self.1, ())
    }
}

impl DirectorySync {
    pub async fn get(&self) -> Arc<Directory> {
        Arc::clone(&self.in_use.lock().await.0)
    }

    /// Stores the directory that `change` makes of the current one, and returns once it is in use.
    pub async fn change<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        change: impl FnOnce(&Directory) -> Result<(Directory, Entry, T), E> + Send + 'static,
    ) -> Result<T, E> {
        let mut in_use = self.in_use.lock().await;
        self.refresh(&mut in_use).await?;
        let old = Arc::clone(&in_use.0);
        let (new, entry, result) =
            spawn_blocking(move || change(&old)).await.map_err(|_| Error::Stopped)??;
        let version = self.store.change_directory((&in_use.0, in_use.1), &new, &entry).await;
        self.apply(&mut in_use, (new, version.map_err(Error::from)?)).await?;
        Ok(result)
    }

    async fn refresh(&self, in_use: &mut InUse) -> Result<DirectoryVersion> {
        if self.store.saved_directory_version().await? != in_use.1 {
            self.apply(in_use, self.store.directory().await?).await?;
        }
        Ok(in_use.1)
    }

    async fn apply(&self, in_use: &mut InUse, new: (Directory, DirectoryVersion)) -> Result<()> {
        let (directory, version) = (Arc::new(new.0), new.1);
        let (users, groups) = (directory.users.len(), directory.groups.len());
        tracing::info!(users, groups, "new directory");
        self.queue.request(|reply| ReplaceDirectory(Arc::clone(&directory), reply)).await?;
        *in_use = (directory, version);
        Ok(())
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
