//! Checking, backing up and restoring.

use std::{collections::BTreeSet, fs, io, path::Path};

use anyhow::{Context, Result, ensure};
use app::{
    config::Config,
    data::{DataOption, for_owner},
};
use iwf::{Directory, Entry, Stored};
use jiff::Timestamp;
use store::{Anchor, Audit, Store};
use tempfile::TempDir;

pub async fn check(data: &DataOption, anchor: Option<&Anchor>) -> Result<()> {
    let dir = data.dir()?;
    ensure!(dir.path().is_dir(), "there is no folder {}", dir.path().display());
    let config = dir.config()?;
    config.tls.for_sip(dir.path())?;
    let store = if dir.database().exists() { Some(dir.existing_store().await?) } else { None };
    let http_doubt = config.http.doubt(store.as_ref()).await?;
    say!("Configuration: ok");
    if let Some(doubt) = http_doubt {
        say!("Warning: {doubt}");
    }
    if let api::Streets::Faulty(cause) = config.map.open(dir.path()).await.streets {
        say!("Warning: the map file {cause}");
    }
    let Some(store) = store else {
        ensure!(anchor.is_none(), "there is no database, so no timeline");
        say!("Database: none yet; the first start or import creates it");
        return Ok(());
    };
    let damaged = || format!("{} is damaged; restore a backup", dir.database().display());
    let stored = load_whole(&store).await.with_context(damaged)?;
    let open = stored.alerts.iter().filter(|alert| alert.is_in_queue()).count();
    say!("Database: ok, {open} in the queue");

    let Audit { entries, head, faults } =
        store.audit_timeline(anchor).await.with_context(damaged)?;
    ensure!(faults.is_empty(), "the timeline is not as it was written\n{}", faults.join("\n"));
    say!("Timeline: ok, {entries} entries, anchor {head}");

    let Directory { users, groups } = stored.directory.as_ref();
    let members: usize = groups.values().map(|group| group.members.len()).sum();
    say!("Directory: {} users, {} groups, {members} members", users.len(), groups.len());
    for doubt in doubts(&stored.directory, &config) {
        say!("Warning: {doubt}");
    }
    store.close().await;
    Ok(())
}

/// What is legal, but probably not meant.
fn doubts(Directory { users, groups }: &Directory, config: &Config) -> Vec<String> {
    let mut doubts = Vec::new();
    if users.is_empty() {
        doubts.push("the directory is empty, so every alert is refused".into());
    }
    let empty = groups.iter().filter(|(_, group)| group.members.is_empty());
    doubts.extend(empty.map(|(id, _)| format!("the group {id} has no members")));

    let radios = users.values().filter_map(|user| user.radio.as_ref());
    let addresses = radios.chain(groups.values().flat_map(|group| &group.talkgroups));
    let mut systems: BTreeSet<_> = addresses.map(|address| &address.system).collect();
    systems.retain(|system| !config.radio.iter().any(|radio| radio.system() == **system));
    doubts.extend(
        systems.iter().map(|system| format!("the radio system {system} is not configured")),
    );
    doubts
}

pub async fn backup(data: &DataOption, file: &Path) -> Result<()> {
    let store = data.dir()?.existing_store().await?;
    store.back_up(file).await.with_context(|| format!("cannot back up to {}", file.display()))?;
    say!("Backed up to {}", file.display());
    store.close().await;
    Ok(())
}

/// The backup is copied and checked first, so that a bad one changes nothing.
pub async fn restore(data: &DataOption, file: &Path) -> Result<()> {
    let dir = data.dir()?;
    let _lock = dir.claim().await.context("stop the engine first")?;
    let scratch = TempDir::new_in(dir.path())?;
    let copy = scratch.path().join("tocsin.db");
    let checked = async {
        let mut target = for_owner().write(true).create_new(true).open(&copy)?;
        ensure!(io::copy(&mut fs::File::open(file)?, &mut target)? > 0, "it is empty");
        target.sync_all()?;
        drop(target);
        let store = Store::open(&copy).await?;
        let stored = load_whole(&store).await;
        let entry = Entry::general(
            Timestamp::now(),
            None,
            "restored",
            "Database restored from a backup".into(),
        );
        store.note(&entry).await?;
        store.close().await;
        stored
    };
    let stored = checked.await.with_context(|| format!("{} cannot be restored", file.display()))?;

    let aside = format!("replaced-{}", Timestamp::now().strftime("%Y%m%d-%H%M%S%.3f"));
    for suffix in ["db", "db-wal", "db-shm"] {
        let (old, new) = (
            dir.path().join(format!("tocsin.{suffix}")),
            dir.path().join(format!("{aside}.{suffix}")),
        );
        if old.exists() {
            fs::rename(&old, &new)?;
            say!("{} is now {}", old.display(), new.display());
        }
    }
    fs::rename(&copy, dir.database())?;
    say!(
        "Restored, with {} in the queue",
        stored.alerts.iter().filter(|alert| alert.is_in_queue()).count()
    );
    Ok(())
}

async fn load_whole(store: &Store) -> Result<Stored> {
    let faults = store.integrity_faults().await?;
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(store.load().await?.0)
}
