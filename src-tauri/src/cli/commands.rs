use std::{
    collections::BTreeSet,
    fs,
    io::{self, IsTerminal, Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use api::Accounts;
use app::{Launch, Station, config::Config, data::DataOption};
use encoding_rs::Encoding;
use iwf::Directory;
use roster::Unlisted;
use store::Role;
use tokio::time::{sleep, timeout};

const MAX_FILE_BYTES: u64 = 256 << 20;
const ENGINE_PATIENCE: Duration = Duration::from_secs(30);

/// Like `println!`, but a closed pipe is an error and not a panic.
macro_rules! say {
    ($($text:tt)*) => { writeln!(io::stdout(), $($text)*)? };
}

pub async fn serve(data: &DataOption, launch: &Launch) -> Result<()> {
    let mut station = Station::start(data, launch).await?;
    if launch.drill {
        say!("DRILL: a simulated fleet on throw-away data. No real alert arrives here.");
    }
    for address in station.sip_addresses() {
        say!("SIP:     {address}");
    }
    say!("Console: http://{}", station.http_address);
    if station.needs_admin {
        say!(
            "Open the console on this machine to create the admin, or run: tocsin operator --role admin NAME"
        );
    }
    tokio::select! {
        () = app::stop_signal() => {}
        () = station.failure() => bail!("the engine stopped unexpectedly"),
    }
    station.stop().await;
    Ok(())
}

pub async fn import(
    data: &DataOption,
    paths: &[PathBuf],
    legacy_encoding: Option<&'static Encoding>,
    unlisted: Unlisted,
) -> Result<()> {
    let file = |path: &PathBuf| {
        let name = path.display().to_string();
        let content = read_limited(path).with_context(|| format!("cannot read {name}"))?;
        Ok(roster::File { name, content, legacy_encoding })
    };
    let files = paths.iter().map(file).collect::<Result<Vec<_>>>()?;
    let dir = data.dir()?;
    let store = dir.store().await?;
    let (summary, version) = app::import::import(&store, &files, unlisted).await?;
    say!("{}", summary.join("\n"));

    let engine_has_it = async {
        while dir.has_engine()? && store.applied_directory_version().await? < version {
            sleep(Duration::from_millis(20)).await;
        }
        anyhow::Ok(())
    };
    let waited = timeout(ENGINE_PATIENCE, engine_has_it).await;
    waited.context("the directory is stored, but the running engine has not taken it up")??;
    store.close().await;
    Ok(())
}

fn read_limited(path: &Path) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut content)?;
    ensure!(content.len() as u64 <= MAX_FILE_BYTES, "it is larger than 256 MiB");
    Ok(content)
}

pub async fn token(data: &DataOption, role: Role, name: &str) -> Result<()> {
    let store = data.dir()?.store().await?;
    say!("{}", Accounts::new(store.clone()).issue_token(name, role).await?);
    store.close().await;
    Ok(())
}

pub async fn operator(data: &DataOption, role: Role, name: &str) -> Result<()> {
    let password = if io::stdin().is_terminal() {
        let password = rpassword::prompt_password("Password: ")?;
        ensure!(password == rpassword::prompt_password("Again: ")?, "the passwords differ");
        password
    } else {
        io::stdin().lines().next().context("there is no password on standard input")??
    };
    let store = data.dir()?.store().await?;
    Accounts::new(store.clone()).set_operator(name, role, password).await?;
    say!("{name} can now sign in as {role}.");
    store.close().await;
    Ok(())
}

pub async fn check(data: &DataOption) -> Result<()> {
    let dir = data.dir()?;
    ensure!(dir.path().is_dir(), "there is no folder {}", dir.path().display());
    let config = dir.config()?;
    say!("Configuration: ok");
    if let api::Streets::Faulty(cause) = config.map.open(dir.path()).await.streets {
        say!("Warning: the map file {cause}");
    }
    if !dir.database().exists() {
        say!("Database: none yet; the first start or import creates it");
        return Ok(());
    }

    let store = dir.existing_store().await?;
    let damaged = || format!("{} is damaged; restore a backup", dir.database().display());
    let faults = store.integrity_faults().await.with_context(damaged)?;
    ensure!(faults.is_empty(), "{}\n{}", damaged(), faults.join("\n"));
    let (stored, _) = store.load().await.with_context(damaged)?;
    let open = stored.alerts.iter().filter(|alert| alert.is_in_queue()).count();
    say!("Database: ok, {open} in the queue");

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

pub fn openapi() -> Result<()> {
    say!("{}", api::openapi().to_pretty_json()?);
    Ok(())
}
