//! Importing and exporting the directory.

use std::{
    fs,
    io::{self, IsTerminal, Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use app::{
    config::Config,
    data::{DataDir, DataOption, for_owner},
    import::Plan,
};
use encoding_rs::Encoding;
use roster::{ColumnMeaning, Kind, Options, Unlisted};
use tokio::time::{sleep, timeout};

const MAX_FILE_BYTES: u64 = 256 << 20;
const ENGINE_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct Import {
    /// Remove the users, groups or members that these files do not list
    #[arg(long)]
    replace: bool,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The encoding of files that are not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// The radio system of numbers that name none, such as dmr
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
    /// What a heading means, such as "Call sign=name" or "Remarks=ignore"; it may be repeated
    #[arg(long = "column", value_name = "HEADING=MEANING")]
    columns: Vec<ColumnMeaning>,
    /// Put back what the last import changed
    #[arg(long, conflicts_with_all = ["files", "replace", "encoding", "system", "columns"])]
    undo: bool,
    /// CSV files or workbooks of users, groups and members, or a radio's contact lists
    #[arg(required_unless_present = "undo", value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label(label.as_bytes()).ok_or("there is no such encoding")
}

impl Import {
    fn options(&self, dir: &DataDir) -> Options {
        let config = dir.config().unwrap_or_else(|cause| {
            eprintln!(
                "Warning: the default domain is used, and no radio system is known: {cause:#}"
            );
            Config::default()
        });
        let mut options = Options::default();
        options.unlisted = if self.replace { Unlisted::Remove } else { Unlisted::Keep };
        (options.system, options.columns) = (self.system.clone(), self.columns.clone());
        (options.radio_systems, options.domain) = (config.radio_systems(), config.sip.domain);
        options
    }

    pub async fn run(self, data: &DataOption) -> Result<()> {
        let file = |path: &PathBuf| {
            let name = path.display().to_string();
            let content = read_limited(path).with_context(|| format!("cannot read {name}"))?;
            Ok(roster::File { name, content, legacy_encoding: self.encoding })
        };
        let files = self.files.iter().map(file).collect::<Result<Vec<_>>>()?;
        let dir = data.dir()?;
        let store = if self.undo { dir.existing_store().await? } else { dir.store().await? };
        let progress = |done, rows| show(&format!("{done} of {rows} rows"));
        let plan = match self.undo {
            true => Plan::undo(&store).await,
            false => Plan::import(&store, &files, &self.options(&dir), progress).await,
        };
        show("");
        let plan = plan?;
        let details = plan.changes.lines.iter().filter(|_| self.dry_run);
        let lines = plan.imported.summary.iter().chain(details);
        let report: String = lines.map(|line| line.replace(char::is_control, " ") + "\n").collect();
        if self.dry_run {
            say!("{report}{}", plan.changes);
            store.close().await;
            return Ok(());
        }

        show("Storing");
        let version = plan.apply(&store).await;
        show("");
        let version = version?;
        say!("{report}{}", plan.changes);
        let engine_has_it = async {
            while dir.has_engine()? && store.applied_directory_version().await? < version {
                sleep(Duration::from_millis(20)).await;
            }
            anyhow::Ok(())
        };
        let waited = timeout(ENGINE_TIMEOUT, engine_has_it).await;
        waited.context("the directory is stored, but the running engine has not taken it up")??;
        store.close().await;
        Ok(())
    }
}

/// Progress, on one line of a terminal.
fn show(text: &str) {
    if io::stderr().is_terminal() {
        let _ = write!(io::stderr(), "\r{text:40}\r");
    }
}

fn read_limited(path: &Path) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut content)?;
    ensure!(content.len() as u64 <= MAX_FILE_BYTES, "it is larger than 256 MiB");
    Ok(content)
}

pub async fn export(data: &DataOption, folder: &Path) -> Result<()> {
    let store = data.dir()?.existing_store().await?;
    let (directory, _) = store.directory().await?;
    store.close().await;
    let files = Kind::ALL.map(|kind| (kind, folder.join(format!("{kind}.csv"))));
    for (_, path) in &files {
        ensure!(!path.exists(), "{} exists already", path.display());
    }
    for (kind, path) in files {
        let content = kind.to_csv(&directory)?;
        let written = fs::create_dir_all(folder).and_then(|()| {
            for_owner().write(true).create_new(true).open(&path)?.write_all(&content)
        });
        written.with_context(|| format!("cannot write {}", path.display()))?;
        say!("{}", path.display());
    }
    Ok(())
}
