//! Opening, checking and copying the database file.

use std::{fs::OpenOptions, io, path::Path, time::Duration};

use sqlx::{
    Sqlite, SqlitePool, Transaction,
    migrate::MigrateError,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

const READERS: u32 = 4;

/// How long to wait for another process, such as an import, to finish writing.
const LOCK_WAIT: Duration = Duration::from_secs(10);

/// One writer, and a pool of readers that never hold it up.
#[derive(Clone, Debug)]
pub struct Store {
    pub(crate) writer: SqlitePool,
    pub(crate) readers: SqlitePool,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Sql(String),
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("a newer version of Tocsin wrote this database; upgrade, or restore a backup")]
    TooNew,
    #[error("the database holds a value that cannot be read: {0}")]
    BadValue(String),
    #[error("the directory was changed meanwhile; try again")]
    DirectoryChanged,
    #[error("it holds no PNG, JPEG or WebP tiles; vector tiles must be rendered first")]
    NoPictures,
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::Database(error) => Self::Sql(error.message().to_owned()),
            other => Self::Sql(other.to_string()),
        }
    }
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(_) => Self::TooNew,
            MigrateError::Execute(error) => error.into(),
            other => Self::Sql(other.to_string()),
        }
    }
}

impl Store {
    /// Opens the database, creating and migrating it as needed.
    pub async fn open(path: &Path) -> Result<Self, Error> {
        create_for_owner(path)?;
        let options = SqliteConnectOptions::new().filename(path).busy_timeout(LOCK_WAIT);
        let pool = |size| {
            SqlitePoolOptions::new()
                .max_connections(size)
                .test_before_acquire(false)
                .idle_timeout(None)
                .max_lifetime(None)
        };
        let durable = options
            .clone()
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full);
        let writer = pool(1).connect_with(durable).await?;
        sqlx::migrate!("../../../migrations").run(&writer).await?;
        Ok(Self { writer, readers: pool(READERS).connect_with(options.read_only(true)).await? })
    }

    /// Closes every connection, which folds the write-ahead log into the file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }

    /// Takes the write lock at once: a transaction that upgrades later cannot wait for it.
    pub(crate) async fn begin_write(&self) -> Result<Transaction<'static, Sqlite>, Error> {
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// The faults that SQLite finds in the file.
    pub async fn integrity_faults(&self) -> Result<Vec<String>, Error> {
        let lines: Vec<String> =
            sqlx::query_scalar("PRAGMA integrity_check").fetch_all(&self.readers).await?;
        Ok(lines.into_iter().filter(|line| line != "ok").collect())
    }

    /// Writes a consistent copy to a new or empty file, without holding up the writer.
    pub async fn back_up(&self, target: &Path) -> Result<(), Error> {
        let name = target.to_str().ok_or_else(|| io::Error::other("the path is not UTF-8"))?;
        if target.metadata().is_ok_and(|file| file.len() > 0) {
            return Err(io::Error::other("the file exists already").into());
        }
        create_for_owner(target)?;
        if let Err(error) = sqlx::query("VACUUM INTO ?").bind(name).execute(&self.readers).await {
            // Half a backup must not be mistaken for a whole one.
            let _ = std::fs::remove_file(target);
            return Err(error.into());
        }
        Ok(OpenOptions::new().write(true).open(target)?.sync_all()?)
    }
}

/// An existing file is left unopened: closing it would drop this process's SQLite locks on it.
fn create_for_owner(path: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}
