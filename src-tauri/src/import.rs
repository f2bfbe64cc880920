//! Loading directory files into the database.

use anyhow::{Result, anyhow};
use iwf::Entry;
use jiff::Timestamp;
use roster::{File, Unlisted};
use store::{DirectoryVersion, Store};

/// Returns what each file held, and the version that the directory now has.
pub async fn import(
    store: &Store,
    files: &[File],
    unlisted: Unlisted,
) -> Result<(Vec<String>, DirectoryVersion)> {
    let (current, version) = store.directory().await?;
    let imported = roster::import(&current, files, unlisted)
        .map_err(|problems| anyhow!("nothing was imported\n{problems}"))?;
    let entry = Entry {
        at: Timestamp::now(),
        alert: None,
        emergency: None,
        actor: None,
        kind: "directory-imported".into(),
        text: format!("Directory imported from {}", imported.summary.join("; ")),
    };
    let version = store.change_directory((&current, version), &imported.directory, &entry).await?;
    Ok((imported.summary, version))
}
