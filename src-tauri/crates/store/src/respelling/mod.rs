//! Gives the identities that earlier versions stored their one spelling, and merges the rows that
//! then collide. The timeline is only added to, so its hash chain holds.
//!
//! Identities inside stored XML and JSON are left, because they get their spelling when read.

mod directory;
mod incidents;

use iwf::Entry;
use jiff::Timestamp;
use sqlx::{AssertSqlSafe, SqliteConnection};

use self::directory::spelling;
use crate::{chain, database::Store, error::Result};

/// A column of identities.
struct Column {
    table: &'static str,
    name: &'static str,
    /// If it is part of the table's key: the other part, and when the row `old` is a better one to
    /// keep than the row that has the new spelling already.
    key: Option<(Option<&'static str>, &'static str)>,
}

const fn plain(table: &'static str, name: &'static str) -> Column {
    Column { table, name, key: None }
}

const fn key(
    table: &'static str,
    name: &'static str,
    other_part: Option<&'static str>,
    old_is_better: &'static str,
) -> Column {
    Column { table, name, key: Some((other_part, old_is_better)) }
}

const ALWAYS_AFFILIATED: &str = "old.membership = 'always-affiliated'";
const STILL_SUBSCRIBED: &str = "old.is_ending < subscriptions.is_ending";

const COLUMNS: &[Column] = &[
    key("members", "group_id", Some("user_id"), ALWAYS_AFFILIATED),
    key("members", "user_id", Some("group_id"), ALWAYS_AFFILIATED),
    key("affiliations", "group_id", Some("user_id"), "FALSE"),
    key("affiliations", "user_id", Some("group_id"), "FALSE"),
    key("subscriptions", "group_id", Some("user_id"), STILL_SUBSCRIBED),
    key("subscriptions", "user_id", Some("group_id"), STILL_SUBSCRIBED),
    key("positions", "user_id", None, "old.at > positions.at"),
    key("participations", "user_id", Some("alert"), "old.left_at IS NULL"),
    key(
        "deliveries",
        "member",
        Some("notice"),
        "old.progress IN ('owed', 'delivered') AND deliveries.progress <> 'owed'",
    ),
    plain("alerts", "user_id"),
    plain("alerts", "group_id"),
    plain("alerts", "to_user"),
    plain("emergencies", "group_id"),
    plain("emergencies", "first_user"),
    plain("emergencies", "second_user"),
    plain("emergencies", "initiator"),
    plain("notices", "topic_group"),
    plain("notices", "topic_user"),
    plain("transmissions", "user_id"),
    plain("transmissions", "group_id"),
];

impl Store {
    /// Runs once, in one transaction.
    pub(crate) async fn respell_identities(&self) -> Result<()> {
        let pending = "SELECT name FROM pending_upgrades WHERE name = 'identities'";
        if sqlx::query(pending).fetch_optional(&self.readers).await?.is_none() {
            return Ok(());
        }
        let (mut db, now) = (self.begin_write().await?, Timestamp::now());
        let done = sqlx::query("DELETE FROM pending_upgrades WHERE name = 'identities'");
        if done.execute(&mut *db).await?.rows_affected() == 0 {
            return Ok(());
        }
        let merges = directory::merge(&mut db).await?;
        for report in &merges {
            let keep = sqlx::query("INSERT INTO identity_merges VALUES ($1)");
            keep.bind(report).execute(&mut *db).await?;
        }
        let mut is_respelt = false;
        for column in COLUMNS {
            is_respelt |= column.respell(&mut db).await?;
        }
        let entry = |text| Entry::general(now, None, "identities-merged", text);
        let mut entries: Vec<_> = merges.into_iter().map(entry).collect();
        if is_respelt {
            entries.extend(incidents::merge(&mut db, now).await?);
        }
        chain::commit(db, &Vec::from_iter(&entries)).await
    }

    /// The users and groups that an upgrade has merged, unless the directory was changed since.
    pub async fn identity_merges(&self) -> Result<Vec<String>> {
        let query = sqlx::query_scalar("SELECT report FROM identity_merges ORDER BY report");
        Ok(query.fetch_all(&self.readers).await?)
    }
}

impl Column {
    /// Says whether any row changed.
    async fn respell(&self, db: &mut SqliteConnection) -> Result<bool> {
        let Self { table, name, key } = self;
        let all = format!("SELECT DISTINCT {name} FROM {table} WHERE {name} IS NOT NULL");
        let all: Vec<String> = sqlx::query_scalar(AssertSqlSafe(all)).fetch_all(&mut *db).await?;
        let changed: Vec<_> = all.into_iter().filter(|old| spelling(old) != *old).collect();
        if changed.is_empty() {
            return Ok(false);
        }
        // Without it, each identity would cost a scan of the table.
        let index = format!("CREATE INDEX respelling ON {table} ({name})");
        sqlx::query(AssertSqlSafe(index)).execute(&mut *db).await?;
        let mut steps = Vec::new();
        if let Some((other_part, old_is_better)) = key {
            let same = other_part.map_or("TRUE".into(), |it| format!("old.{it} = {table}.{it}"));
            let delete = |loser, winner, condition| {
                format!(
                    "DELETE FROM {table} WHERE {name} = {loser} AND EXISTS (SELECT 1 FROM {table} AS old
                     WHERE old.{name} = {winner} AND {same} AND {condition})"
                )
            };
            steps.extend([delete("$2", "$1", *old_is_better), delete("$1", "$2", "TRUE")]);
        }
        steps.push(format!("UPDATE {table} SET {name} = $2 WHERE {name} = $1"));
        for old in &changed {
            for sql in &steps {
                let step = sqlx::query(AssertSqlSafe(sql.as_str())).bind(old).bind(spelling(old));
                step.execute(&mut *db).await?;
            }
        }
        sqlx::query("DROP INDEX respelling").execute(db).await?;
        Ok(true)
    }
}
