//! The data folder: `tocsin.toml`, `tocsin.db`, and the lock that keeps a second engine out.

use std::{
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use api::SetUpCode;
use store::Store;
use tempfile::NamedTempFile;

use crate::config::{Config, file::TEMPLATE};

/// An empty file, which says that the folder has had a database.
const USED_MARK: &str = "tocsin.used";

#[derive(Clone, Debug, Default, clap::Args)]
pub struct DataOption {
    /// The folder with tocsin.toml and tocsin.db [default: the platform's data folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub data: Option<PathBuf>,
}

pub struct DataDir(PathBuf);

impl DataOption {
    pub fn dir(&self) -> Result<DataDir> {
        let usual = || dirs::data_local_dir().map(|dir| dir.join("tocsin"));
        let path = self.data.clone().or_else(usual);
        path.map(DataDir).context("there is no home folder; pass --data")
    }
}

impl DataDir {
    pub fn at(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn database(&self) -> PathBuf {
        self.0.join("tocsin.db")
    }

    pub fn config_file(&self) -> PathBuf {
        self.0.join("tocsin.toml")
    }

    /// Creates the folder and a commented configuration, where they are missing.
    pub fn prepare(&self) -> Result<()> {
        let mut folder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        let written = folder.recursive(true).create(&self.0).and_then(|()| {
            match for_owner().write(true).create_new(true).open(self.config_file()) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
                opened => opened?.write_all(TEMPLATE.as_bytes()),
            }
        });
        written.with_context(|| format!("cannot set up {}", self.0.display()))
    }

    /// The configuration, or the defaults if there is no file.
    pub fn config(&self) -> Result<Config> {
        let path = self.config_file();
        let config = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Config::default()),
            read => read.map_err(Into::into).and_then(|bytes| Config::parse(&bytes)),
        };
        config.with_context(|| path.display().to_string())
    }

    pub(crate) fn config_text(&self) -> Result<String> {
        let bytes = fs::read(self.config_file()).context("cannot read tocsin.toml")?;
        Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
    }

    /// A file that is on the disk, and can take the configuration's place in one step.
    pub(crate) fn stage_config(&self, text: &str) -> Result<NamedTempFile> {
        let mut file = NamedTempFile::new_in(&self.0).context("cannot write tocsin.toml")?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        Ok(file)
    }

    /// Opens the database, and sets the folder up first if need be.
    pub async fn store(&self) -> Result<Store> {
        self.prepare()?;
        self.ensure_database_is_not_lost()?;
        let path = self.database();
        let store =
            Store::open(&path).await.with_context(|| format!("cannot open {}", path.display()))?;
        // On a disk that takes no writes, a later start leaves the mark.
        let _ = for_owner().write(true).create_new(true).open(self.0.join(USED_MARK));
        Ok(store)
    }

    /// A folder that has had a database never becomes a new site by accident.
    pub fn ensure_database_is_not_lost(&self) -> Result<()> {
        let has_content = |file: &Path| file.metadata().is_ok_and(|file| file.len() > 0);
        let was_used =
            self.0.join(USED_MARK).exists() || has_content(&self.0.join("tocsin.db-wal"));
        ensure!(
            !was_used || has_content(&self.database()),
            "{} is missing or empty, but this folder has been in use; restore a backup, or to start a new \
             site move {USED_MARK} and tocsin.db-wal away",
            self.database().display()
        );
        Ok(())
    }

    pub async fn existing_store(&self) -> Result<Store> {
        self.existing_database()?;
        self.store().await
    }

    pub fn existing_database(&self) -> Result<PathBuf> {
        self.ensure_database_is_not_lost()?;
        ensure!(self.database().exists(), "there is no database in {}", self.0.display());
        Ok(self.database())
    }

    /// Replaces the one-time code of an earlier start, with none if the site has its admin.
    pub(crate) fn renew_set_up_code(&self, needs_admin: bool) -> Result<Option<SetUpCode>> {
        let file = self.0.join("set-up-code");
        if !needs_admin {
            let _ = fs::remove_file(file);
            return Ok(None);
        }
        let code = SetUpCode::generate(file)?;
        // It is printed too, so a full disk need not stop the start.
        if let Err(error) = code.save() {
            tracing::warn!(%error, "cannot write the file set-up-code");
        }
        Ok(Some(code))
    }

    /// Locks the folder for one engine, until the file is dropped or the process dies.
    pub async fn lock(&self) -> Result<File> {
        self.prepare()?;
        let lock = self.lock_file()?;
        // `has_engine` holds the lock for an instant.
        for _ in 0..10 {
            match lock.try_lock() {
                Ok(()) => return Ok(lock),
                Err(TryLockError::WouldBlock) => {
                    tokio::time::sleep(Duration::from_millis(20)).await
                }
                Err(TryLockError::Error(error)) => {
                    bail!("cannot lock {}: {error}", self.0.display())
                }
            }
        }
        bail!("another Tocsin engine is already running on {}", self.0.display())
    }

    pub fn has_engine(&self) -> Result<bool> {
        Ok(matches!(self.lock_file()?.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    fn lock_file(&self) -> Result<File> {
        let path = self.0.join("tocsin.lock");
        let file = for_owner().create(true).truncate(false).read(true).write(true).open(&path);
        file.with_context(|| format!("cannot open {}", path.display()))
    }
}

/// Options that create a file which only its owner can read.
pub fn for_owner() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}
