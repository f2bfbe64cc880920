//! Loading directory files into the database.

use anyhow::{Result, anyhow};
use iwf::{Difference, Directory, Entry};
use jiff::Timestamp;
use roster::{Changes, File, Imported, Options};
use store::{ChangeKind, DirectoryChange, DirectoryVersion, Store};

/// An import, or the undoing of one, that has been worked out and not yet stored.
pub struct Plan {
    pub imported: Imported,
    pub changes: Changes,
    from: (Directory, DirectoryVersion),
    kind: ChangeKind,
    entry: Entry,
}

impl Plan {
    pub async fn import(
        store: &Store,
        files: &[File],
        options: &Options,
        progress: impl FnMut(usize, usize),
    ) -> Result<Self> {
        let from = store.directory().await?;
        let imported = (roster::import_files(&from.0, files, options, progress).result)
            .map_err(|problems| anyhow!("nothing was imported\n{problems}"))?;
        let changes = Changes::between(&from.0, &imported.directory);
        let entry =
            Entry::general(Timestamp::now(), None, "directory-imported", imported.record(&changes));
        Ok(Self { imported, changes, from, kind: ChangeKind::Import, entry })
    }

    pub async fn undo(store: &Store) -> Result<Self> {
        let from = store.directory().await?;
        let undone = roster::undo(&from.0, store.last_import().await?.read()?)
            .map_err(|cause| anyhow!(cause))?;
        let entry = Entry::general(Timestamp::now(), None, "import-undone", undone.record());
        let imported =
            Imported { directory: undone.directory, summary: Vec::from_iter(undone.kept) };
        Ok(Self { imported, changes: undone.changes, from, kind: ChangeKind::Undo, entry })
    }

    /// Returns the version that the directory now has.
    pub async fn apply(&self, store: &Store) -> Result<DirectoryVersion> {
        let difference = Difference::between(&self.from.0, &self.imported.directory);
        let change = DirectoryChange::new(&difference, self.kind, self.entry.clone())?;
        Ok(store.save_directory(change, self.from.1).await?)
    }
}
