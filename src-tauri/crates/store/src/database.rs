//! Opening, checking and copying the database file.

use std::{
    fs::{self, OpenOptions},
    io,
    path::Path,
    process,
    time::Duration,
};

use sqlx::{
    Connection, Sqlite, SqliteConnection, SqlitePool, Transaction,
    migrate::Migrator,
    query::Query,
    sqlite::{
        SqliteArguments, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions,
        SqliteSynchronous,
    },
};

use crate::{
    chain,
    error::{Error, Result},
};

pub(crate) type Statement<'a> = Query<'a, Sqlite, SqliteArguments>;

static MIGRATOR: Migrator = sqlx::migrate!("../../../migrations");

const READERS: u32 = 4;
const SLOW_READERS: u32 = 1;

/// A larger file takes too long to examine at every start. `tocsin check` examines any.
const EXAMINED_UP_TO_BYTES: u64 = 64 << 20;

/// How long to wait for another process, such as an import, to finish writing.
const LOCK_WAIT: Duration = Duration::from_secs(10);

/// One writer, and a pool of readers that never hold it up.
#[derive(Clone, Debug)]
pub struct Store {
    pub(crate) writer: SqlitePool,
    pub(crate) readers: SqlitePool,
    /// For long reads, so that they neither block the readers nor take more than one core.
    pub(crate) slow_readers: SqlitePool,
}

impl Store {
    /// Opens the database, creating and migrating it as needed.
    pub async fn open(path: &Path) -> Result<Self> {
        create_for_owner(path)?;
        let options = SqliteConnectOptions::new().filename(path).busy_timeout(LOCK_WAIT);
        match examine(&options, path.metadata()?.len()).await {
            // Such as a journal left by a crash, which only a writer can play back.
            Err(Error::Sql(_)) | Ok(()) => {}
            Err(refusal) => return Err(refusal),
        }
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
            .synchronous(SqliteSynchronous::Full)
            // Or a commit of many rows would keep its undo log in a file.
            .pragma("temp_store", "memory")
            .pragma("cache_size", "-8000");
        let writer = pool(1).connect_with(durable).await?;
        MIGRATOR.run(&writer).await?;
        let readers = pool(READERS).connect_with(options.clone().read_only(true)).await?;
        let slow_readers = pool(SLOW_READERS).connect_lazy_with(options.read_only(true));
        let store = Self { writer, readers, slow_readers };
        if chain::has_unsealed(&store.writer).await? {
            chain::commit(store.begin_write().await?, &[]).await?;
        }
        store.respell_identities().await?;
        Ok(store)
    }

    /// Whether this site was in use before plain HTTP to other machines needed a setting.
    pub async fn predates_https(&self) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM allowances WHERE name = 'plain-http')";
        Ok(sqlx::query_scalar(sql).fetch_one(&self.readers).await?)
    }

    /// Closes every connection, which folds the write-ahead log into the file.
    pub async fn close(&self) {
        self.slow_readers.close().await;
        self.readers.close().await;
        self.writer.close().await;
    }

    /// Takes the write lock at once: a transaction that upgrades later cannot wait for it.
    pub(crate) async fn begin_write(&self) -> Result<Transaction<'static, Sqlite>> {
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// Runs a statement that needs no transaction.
    pub(crate) async fn write(&self, statement: Statement<'_>) -> Result<()> {
        Ok(statement.execute(&self.writer).await.map(drop)?)
    }

    /// The faults that SQLite finds in the file.
    pub async fn integrity_faults(&self) -> Result<Vec<String>> {
        let lines: Vec<String> =
            sqlx::query_scalar("PRAGMA integrity_check").fetch_all(&self.readers).await?;
        Ok(lines.into_iter().filter(|line| line != "ok").collect())
    }

    /// Writes a consistent copy to a new or empty file, without holding up the writer.
    pub async fn back_up(&self, target: &Path) -> Result<()> {
        copy(&mut *self.readers.acquire().await?, target).await
    }

    /// The same for a file that is not opened for writing, and so is not migrated.
    pub async fn back_up_file(source: &Path, target: &Path) -> Result<()> {
        let options = SqliteConnectOptions::new().filename(source).busy_timeout(LOCK_WAIT);
        examine(&options, source.metadata()?.len()).await?;
        let mut db = SqliteConnection::connect_with(&options.read_only(true)).await?;
        let copied = copy(&mut db, target).await;
        db.close().await?;
        copied
    }
}

/// Half a backup must not be mistaken for a whole one, so it gets its name last.
async fn copy(db: &mut SqliteConnection, target: &Path) -> Result<()> {
    if target.metadata().is_ok_and(|file| file.len() > 0) {
        return Err(io::Error::other("the file exists already").into());
    }
    let partial = target.with_added_extension(format!("{}.partial", process::id()));
    let name = partial.to_str().ok_or_else(|| io::Error::other("the path is not UTF-8"))?;
    create_for_owner(&partial)?;
    let written = async {
        sqlx::query("VACUUM INTO ?").bind(name).execute(db).await?;
        OpenOptions::new().write(true).open(&partial)?.sync_all()?;
        Ok(fs::rename(&partial, target)?)
    };
    written.await.inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Looks at the file without writing to it, so that one which is refused stays as it was.
async fn examine(options: &SqliteConnectOptions, bytes: u64) -> Result<()> {
    let mut db = SqliteConnection::connect_with(&options.clone().read_only(true)).await?;
    let findings = async {
        let tables: Vec<String> =
            sqlx::query_scalar("SELECT name FROM sqlite_schema").fetch_all(&mut db).await?;
        if !tables.iter().any(|name| name == "_sqlx_migrations") {
            return if tables.is_empty() { Ok(()) } else { Err(Error::Foreign) };
        }
        let version: Option<i64> = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
            .fetch_one(&mut db)
            .await?;
        if version > MIGRATOR.iter().map(|migration| migration.version).max() {
            return Err(Error::TooNew);
        }
        if bytes > EXAMINED_UP_TO_BYTES {
            return Ok(());
        }
        let verdict: String =
            sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&mut db).await?;
        let damage = || Error::Damaged(verdict.lines().last().unwrap_or_default().into());
        (verdict == "ok").then_some(()).ok_or_else(damage)
    };
    let findings = findings.await;
    db.close().await?;
    findings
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
