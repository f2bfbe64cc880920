//! Released names that have been replaced.
#![allow(deprecated)]

pub use iwf::About;
use iwf::{Difference, Directory, Entry, Record, StateChange, Stored};

#[deprecated(note = "use `HistoryKind`")]
pub use crate::history::HistoryKind as Archive;
use crate::{
    database::Store,
    directory::DirectoryVersion,
    directory_change::{ChangeKind, DirectoryChange},
    error::Error,
    history::HistoryRow,
};

#[deprecated(note = "use `HistoryRow`")]
pub type Past = HistoryRow;

impl Store {
    #[deprecated(note = "use `add_sign_in_with_hash`")]
    pub async fn add_sign_in(
        &self,
        digest: &str,
        operator: &str,
        at: jiff::Timestamp,
    ) -> Result<(), Error> {
        let query =
            sqlx::query("INSERT INTO sign_ins VALUES (?, ?, ?)").bind(digest).bind(operator);
        self.write(query.bind(at.as_millisecond())).await
    }

    #[deprecated(note = "use `commit_changes`")]
    pub async fn commit(&self, records: &[&Record]) -> Result<(), Error> {
        let changes: Vec<StateChange> =
            records.iter().map(|&record| record.clone().into()).collect();
        self.commit_changes(&changes.iter().collect::<Vec<_>>()).await
    }

    #[deprecated(note = "use `load_state`")]
    pub async fn load(&self) -> Result<(Stored, DirectoryVersion), Error> {
        self.load_state().await.map(|(state, version)| (state.into(), version))
    }

    #[deprecated(note = "use `append_entry`")]
    pub async fn note(&self, entry: &Entry) -> Result<(), Error> {
        self.append_entry(entry).await
    }
}

impl Store {
    #[deprecated(note = "use `save_directory`")]
    pub async fn change_directory(
        &self,
        (old, version): (&Directory, DirectoryVersion),
        new: &Directory,
        entry: &Entry,
    ) -> Result<DirectoryVersion, Error> {
        let difference = Difference::between(old, new);
        let change = DirectoryChange::new(&difference, ChangeKind::Edit, entry.clone())?;
        self.save_directory(change, version).await
    }
}
