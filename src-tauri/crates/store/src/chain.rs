//! The timeline's rows, which form a hash chain.

use std::{fmt, str::FromStr};

use iwf::{AlertId, EmergencyId, Entry};
use serde_json::json;
use sha2::{Digest, Sha256};
use sqlx::{Sqlite, SqliteConnection, SqlitePool, Transaction};

use crate::{
    error::Result,
    table::{put, row, run, time},
};

const SEALED_AT_A_TIME: u32 = 10_000;

row!(EntryRow in "timeline" {
    id: i64,
    at: i64,
    alert: Option<i64>,
    emergency: Option<i64>,
    actor: Option<String>,
    kind: String,
    text: String,
    hash: Option<String>,
});

impl EntryRow {
    pub fn unsealed(id: i64, entry: &Entry) -> Self {
        let Entry { at, alert, emergency, actor, kind, text } = entry.clone();
        let (alert, emergency) = (alert.map(|id| id.0), emergency.map(|id| id.0));
        Self { id, at: at.as_millisecond(), alert, emergency, actor, kind, text, hash: None }
    }

    /// The entry, with its number.
    pub fn read(self) -> Result<(i64, Entry)> {
        let Self { id, at, alert, emergency, actor, kind, text, .. } = self;
        let (alert, emergency) = (alert.map(AlertId), emergency.map(EmergencyId));
        Ok((id, Entry { at: time(at)?, alert, emergency, actor, kind, text }))
    }
}

/// An entry's number and hash. A copy kept elsewhere verifies all entries up to that one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Anchor {
    pub id: i64,
    pub(crate) hash: String,
}

impl Anchor {
    pub(crate) fn next(&self, row: &EntryRow) -> Self {
        let EntryRow { id, at, alert, emergency, actor, kind, text, .. } = row;
        let sealed = json!([self.hash, id, at, alert, emergency, actor, kind, text]);
        Self { id: *id, hash: hex::encode(Sha256::digest(sealed.to_string())) }
    }
}

pub(crate) async fn has_unsealed(db: &SqlitePool) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT 1 FROM timeline WHERE id > (SELECT last_id FROM chain))";
    Ok(sqlx::query_scalar(sql).fetch_one(db).await?)
}

/// Ends a write transaction with the entries that record it.
pub(crate) async fn commit(mut db: Transaction<'_, Sqlite>, entries: &[&Entry]) -> Result<()> {
    append(&mut db, entries).await?;
    Ok(db.commit().await?)
}

/// Runs within a write transaction. Entries that an earlier version wrote are sealed first.
pub(crate) async fn append(db: &mut SqliteConnection, entries: &[&Entry]) -> Result<()> {
    let sql = "SELECT last_id, last_hash, (SELECT coalesce(max(id), 0) FROM timeline) FROM chain";
    let (id, hash, newest): (_, _, i64) = sqlx::query_as(sql).fetch_one(&mut *db).await?;
    let mut head = Anchor { id, hash };
    while head.id < newest {
        head = seal_after(db, head).await?;
    }
    let seal = |entry: &&Entry| {
        let row = EntryRow::unsealed(head.id + 1, entry);
        head = head.next(&row);
        EntryRow { hash: Some(head.hash.clone()), ..row }
    };
    put(db, &entries.iter().map(seal).collect::<Vec<_>>()).await?;
    let query = sqlx::query("UPDATE chain SET last_id = ?, last_hash = ?");
    Ok(query.bind(head.id).bind(head.hash).execute(db).await.map(drop)?)
}

async fn seal_after(db: &mut SqliteConnection, mut head: Anchor) -> Result<Anchor> {
    let query = sqlx::query_as("SELECT * FROM timeline WHERE id > ? ORDER BY id LIMIT ?");
    let rows: Vec<EntryRow> =
        query.bind(head.id).bind(SEALED_AT_A_TIME).fetch_all(&mut *db).await?;
    let seal = |row| {
        head = head.next(row);
        (head.id, head.hash.clone())
    };
    let sql = "UPDATE timeline SET hash = seals.value->>1 FROM json_each(?) AS seals
               WHERE timeline.id = seals.value->>0 AND hash IS NULL";
    run(db, sql.into(), &rows.iter().map(seal).collect::<Vec<_>>()).await?;
    Ok(head)
}

impl fmt::Display for Anchor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.id, self.hash)
    }
}

impl FromStr for Anchor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(id, hash): (&str, &str)| {
            Some(Self { id: id.parse().ok()?, hash: hash.to_ascii_lowercase() })
        };
        text.trim()
            .split_once(':')
            .and_then(read)
            .ok_or("an anchor is NUMBER:HASH, as an earlier check printed it")
    }
}
