//! Changing the directory in use, and picking up one that another process has imported.

use std::{sync::Arc, time::Duration};

use iwf::{Directory, Entry};
use store::DirectoryVersion;
use tokio::{task::spawn_blocking, time::sleep};

use crate::{Engine, Error};

/// SQLite tells nobody of a change, so the version is polled.
const POLL: Duration = Duration::from_millis(200);

pub(crate) type InUse = (Arc<Directory>, DirectoryVersion);

impl Engine {
    pub async fn directory(&self) -> Arc<Directory> {
        Arc::clone(&self.directory.lock().await.0)
    }

    /// Stores the directory that `change` makes of the current one, and returns once it is in use.
    pub async fn change_directory<T: Send + 'static, E: From<Error> + Send + 'static>(
        &self,
        change: impl FnOnce(&Directory) -> Result<(Directory, Entry, T), E> + Send + 'static,
    ) -> Result<T, E> {
        let mut in_use = self.directory.lock().await;
        self.refresh(&mut in_use).await?;
        let old = Arc::clone(&in_use.0);
        let (new, entry, result) =
            spawn_blocking(move || change(&old)).await.map_err(|_| Error::Stopped)??;
        let version = self.store().change_directory((&in_use.0, in_use.1), &new, &entry).await;
        self.adopt(&mut in_use, (new, version.map_err(Error::from)?)).await?;
        Ok(result)
    }

    async fn refresh(&self, in_use: &mut InUse) -> Result<DirectoryVersion, Error> {
        if self.store().saved_directory_version().await? != in_use.1 {
            self.adopt(in_use, self.store().directory().await?).await?;
        }
        Ok(in_use.1)
    }

    async fn adopt(
        &self,
        in_use: &mut InUse,
        (directory, version): (Directory, DirectoryVersion),
    ) -> Result<(), Error> {
        tracing::info!(
            users = directory.users.len(),
            groups = directory.groups.len(),
            "new directory"
        );
        let directory = Arc::new(directory);
        let for_iwf = Arc::clone(&directory);
        self.ask(|iwf| iwf.replace_directory(for_iwf)).await?;
        *in_use = (directory, version);
        Ok(())
    }

    pub(crate) async fn watch_directory(&self) {
        let mut marked = None;
        loop {
            let refreshed = self.refresh(&mut *self.directory.lock().await).await;
            match refreshed {
                // An import waits for this mark before it reports success.
                Ok(version) if marked != Some(version) => {
                    marked =
                        self.store().mark_directory_applied(version).await.ok().map(|()| version);
                }
                Ok(_) => {}
                Err(error) => tracing::debug!(%error, "the directory cannot be read"),
            }
            sleep(POLL).await;
        }
    }
}
