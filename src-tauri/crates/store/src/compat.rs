//! Released names that have been replaced.
#![allow(deprecated)]

pub use iwf::About;
use iwf::Entry;

#[deprecated(note = "use `HistoryKind`")]
pub use crate::history::HistoryKind as Archive;
use crate::{database::Store, error::Error, history::HistoryRow};

#[deprecated(note = "use `HistoryRow`")]
pub type Past = HistoryRow;

impl Store {
    #[deprecated(note = "use `append_entry`")]
    pub async fn note(&self, entry: &Entry) -> Result<(), Error> {
        self.append_entry(entry).await
    }
}
