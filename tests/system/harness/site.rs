//! A data folder, and the commands that work on it.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use sqlx::{Connection, Row, SqliteConnection, sqlite::SqliteConnectOptions};
use tempfile::TempDir;
use tokio::runtime::Runtime;

pub const TOCSIN: &str = env!("CARGO_BIN_EXE_tocsin");

pub fn fixture(name: &str) -> String {
    format!("{}/tests/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub struct Site(TempDir);

impl Site {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With the directory in `tests/directory`.
    pub fn new() -> Self {
        let site = Self::empty();
        let files =
            ["members", "groups", "users"].map(|name| fixture(&format!("directory/{name}.csv")));
        site.run(&["import", &files[0], &files[1], &files[2]]);
        site
    }

    /// Adds a group of members named `m0`, `m1` and so on.
    pub fn with_group_of(self, group: &str, size: usize) -> Self {
        let users = || (0..size).map(|number| super::user(&format!("m{number}")));
        let group = super::group(group);
        self.import(&[
            &format!("id\n{}", users().map(|user| format!("{user}\n")).collect::<String>()),
            &format!("id,emergency\n{group},yes\n"),
            &format!(
                "group,user\n{}",
                users().map(|user| format!("{group},{user}\n")).collect::<String>()
            ),
        ]);
        self
    }

    /// Adds the groups `g0`, `g1` and so on, each with members of its own from `m0` on.
    pub fn with_small_groups(self, count: usize, size: usize) -> Self {
        let (user, group) = (|n| super::user(&format!("m{n}")), |n| super::group(&format!("g{n}")));
        let lines = |count, line: &dyn Fn(usize) -> String| {
            (0..count).map(line).collect::<Vec<_>>().join("\n")
        };
        self.import(&[
            &format!("id,name\n{}", lines(count * size, &|n| format!("{},Unit {n}", user(n)))),
            &format!("id,emergency\n{}", lines(count, &|n| format!("{},yes", group(n)))),
            &format!(
                "group,user\n{}",
                lines(count * size, &|n| format!("{},{}", group(n / size), user(n)))
            ),
        ]);
        self
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        fs::write(&path, content).unwrap();
        path
    }

    pub fn import(&self, contents: &[&str]) {
        let write =
            |(index, content)| self.write(&format!("{index}.csv"), content).display().to_string();
        let files: Vec<_> = contents.iter().enumerate().map(write).collect();
        self.run(
            &["import"].into_iter().chain(files.iter().map(String::as_str)).collect::<Vec<_>>(),
        );
    }

    pub fn token(&self, role: &str, name: &str) -> String {
        self.run(&["token", "--role", role, name]).trim_end().to_owned()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(TOCSIN);
        command
            .arg(arguments[0])
            .arg("--data")
            .arg(self.path())
            .args(&arguments[1..])
            .current_dir(self.path());
        command
    }

    fn output(&self, arguments: &[&str], input: &str) -> Output {
        let mut command = self.command(arguments);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap()
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> String {
        self.run_with_input(arguments, "")
    }

    #[track_caller]
    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> String {
        super::stdout_of(self.output(arguments, input))
    }

    /// The message of a command that must fail, and not by panicking.
    #[track_caller]
    pub fn fail(&self, arguments: &[&str]) -> String {
        let output = self.output(arguments, "");
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{message}");
        message
    }

    pub fn database(&self) -> Database {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let options = SqliteConnectOptions::new()
            .filename(self.path().join("tocsin.db"))
            .create_if_missing(true);
        Database {
            connection: runtime.block_on(SqliteConnection::connect_with(&options)).unwrap(),
            runtime,
        }
    }
}

pub struct Database {
    connection: SqliteConnection,
    runtime: Runtime,
}

impl Database {
    /// The first column of each row, which must be text.
    pub fn run(&mut self, sql: &str) -> Result<Vec<String>, String> {
        let rows = sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).fetch_all(&mut self.connection);
        let rows = self.runtime.block_on(rows).map_err(|error| error.to_string())?;
        Ok(rows.iter().map(|row| row.get(0)).collect())
    }

    /// Gives an empty database the schema of an earlier release.
    pub fn migrate_to(&mut self, version: i64) {
        let migrator = sqlx::migrate!("./migrations");
        self.runtime.block_on(migrator.run_to(version, &mut self.connection)).unwrap();
    }
}
