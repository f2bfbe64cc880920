//! Checking, backing up and restoring.

use std::{
    collections::BTreeSet,
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use app::{
    config::Config,
    data::{DataDir, DataOption, for_owner},
};
use iwf::{Directory, Entry, SavedState};
use jiff::Timestamp;
use store::{Anchor, Audit, Store};
use tempfile::TempDir;

pub async fn check(data: &DataOption, anchor: Option<&Anchor>) -> Result<()> {
    let dir = data.dir()?;
    ensure!(dir.path().is_dir(), "there is no folder {}", dir.path().display());
    let config = dir.config()?;
    config.tls.for_sip(dir.path())?;
    dir.ensure_database_is_not_lost()?;
    let store = if dir.database().exists() { Some(dir.existing_store().await?) } else { None };
    let http_warning = config.http.plain_http_warning(store.as_ref()).await?;
    say!("Configuration: ok");
    if let Some(warning) = http_warning {
        say!("Warning: {warning}");
    }
    if let api::TileSource::Faulty(cause) = config.map.load(dir.path()).await.tiles {
        let subject = if config.map.has_file() { "the map file " } else { "" };
        say!("Warning: {subject}{cause}");
    }
    let Some(store) = store else {
        ensure!(anchor.is_none(), "there is no database, so no timeline");
        say!("Database: none yet; the first start or import creates it");
        return Ok(());
    };
    let damaged = || format!("{} is damaged; restore a backup", dir.database().display());
    let stored = load_checked(&store).await.with_context(damaged)?;
    say!("Database: ok, {} in the queue", queue_length(&stored));

    let Audit { entries, head, faults } =
        store.audit_timeline(anchor).await.with_context(damaged)?;
    ensure!(faults.is_empty(), "the timeline is not as it was written\n{}", faults.join("\n"));
    say!("Timeline: ok, {entries} entries, anchor {head}");

    let Directory { users, groups } = stored.directory.as_ref();
    let members: usize = groups.values().map(|group| group.members.len()).sum();
    say!("Directory: {} users, {} groups, {members} members", users.len(), groups.len());
    for warning in [store.identity_merges().await?, warnings(&stored.directory, &config)].concat() {
        say!("Warning: {warning}");
    }
    store.close().await;
    Ok(())
}

/// What is legal, but probably not meant.
fn warnings(directory: &Directory, config: &Config) -> Vec<String> {
    let Directory { users, groups } = directory;
    let mut warnings = Vec::new();
    if users.is_empty() {
        warnings.push("the directory is empty, so every alert is refused".into());
    }
    let empty = groups.iter().filter(|(_, group)| group.members.is_empty());
    warnings.extend(empty.map(|(id, _)| format!("the group {id} has no members")));

    let configured = config.radio_systems();
    let systems: BTreeSet<_> = directory.addresses().map(|(_, it, _)| &it.system).collect();
    warnings.extend(systems.iter().filter_map(|system| configured.warning_for(system)));
    warnings.extend(configured.faults(directory));
    warnings
}

pub async fn backup(data: &DataOption, file: &Path) -> Result<()> {
    let copied = Store::back_up_file(&data.dir()?.existing_database()?, file).await;
    copied.with_context(|| format!("cannot back up to {}", file.display()))?;
    say!("Backed up to {}", file.display());
    Ok(())
}

/// The backup is copied and checked first, so that a bad one changes nothing.
pub async fn restore(data: &DataOption, file: &Path) -> Result<()> {
    let dir = data.dir()?;
    let _lock = dir.lock().await.context("stop the engine first")?;
    let scratch = TempDir::new_in(dir.path())?;
    let copy = scratch.path().join("tocsin.db");
    let checked = async {
        ensure!(copy_for_owner(file, &copy)? > 0, "it is empty");
        // A database that an earlier restore set aside may have its latest commits in its log.
        if log_of(file).exists() {
            copy_for_owner(&log_of(file), &log_of(&copy))?;
        }
        let store = Store::open(&copy).await?;
        let stored = load_checked(&store).await;
        let text = "Database restored from a backup".into();
        store.append_entry(&Entry::general(Timestamp::now(), None, "restored", text)).await?;
        store.close().await;
        stored
    };
    let stored = checked.await.with_context(|| format!("{} cannot be restored", file.display()))?;

    keep_owner(&copy, &dir)?;
    let aside = format!("replaced-{}", Timestamp::now().strftime("%Y%m%d-%H%M%S%.3f"));
    for suffix in ["db", "db-wal", "db-shm"] {
        let [old, new] = ["tocsin", &aside].map(|stem| dir.path().join(format!("{stem}.{suffix}")));
        if old.exists() {
            fs::rename(&old, &new)?;
            say!("{} is now {}", old.display(), new.display());
        }
    }
    fs::rename(&copy, dir.database())?;
    say!("Restored, with {} in the queue", queue_length(&stored));
    Ok(())
}

fn log_of(database: &Path) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push("-wal");
    name.into()
}

fn copy_for_owner(from: &Path, to: &Path) -> io::Result<u64> {
    let mut target = for_owner().write(true).create_new(true).open(to)?;
    let bytes = io::copy(&mut fs::File::open(from)?, &mut target)?;
    target.sync_all().map(|()| bytes)
}

/// After a restore by root, the server's own user must still be able to open the database.
fn keep_owner(restored: &Path, dir: &DataDir) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, chown};
        let earlier = dir.database().metadata().or_else(|_| dir.path().metadata())?;
        if restored.metadata()?.uid() == 0 {
            chown(restored, Some(earlier.uid()), Some(earlier.gid()))?;
        }
    }
    Ok(())
}

fn queue_length(stored: &SavedState) -> usize {
    stored.alerts.iter().filter(|alert| alert.is_in_queue()).count()
}

async fn load_checked(store: &Store) -> Result<SavedState> {
    let faults = store.integrity_faults().await?;
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(store.load_state().await?.0)
}
