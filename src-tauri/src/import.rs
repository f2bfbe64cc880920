//! Loading directory files into the database.

use anyhow::{Result, anyhow};
use iwf::{Directory, Entry};
use jiff::Timestamp;
use roster::{Changes, File, Imported, Unlisted};
use store::{DirectoryVersion, Store};

/// An import that has been worked out, and not yet stored.
pub struct Plan {
    pub imported: Imported,
    pub changes: Changes,
    from: (Directory, DirectoryVersion),
}

impl Plan {
    pub async fn new(
        store: &Store,
        files: &[File],
        unlisted: Unlisted,
        progress: impl FnMut(usize, usize),
    ) -> Result<Self> {
        let from = store.directory().await?;
        let imported = roster::import(&from.0, files, unlisted, progress)
            .map_err(|problems| anyhow!("nothing was imported\n{problems}"))?;
        Ok(Self { changes: Changes::between(&from.0, &imported.directory), imported, from })
    }

    /// Returns the version that the directory now has.
    pub async fn apply(&self, store: &Store) -> Result<DirectoryVersion> {
        let (text, from) = (self.imported.record(&self.changes), (&self.from.0, self.from.1));
        let entry = Entry::general(Timestamp::now(), None, "directory-imported", text);
        Ok(store.change_directory(from, &self.imported.directory, &entry).await?)
    }
}
