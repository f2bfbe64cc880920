//! The timeline as a hash chain: appending to it, and checking it.

use std::{fmt, str::FromStr};

use futures_util::TryStreamExt;
use iwf::Entry;
use serde_json::json;
use sha2::{Digest, Sha256};
use sqlx::SqliteConnection;

use crate::{
    Error, Store,
    table::{put, run},
    timeline::EntryRow,
};

const SEALED_AT_A_TIME: u32 = 10_000;
const MAX_FAULTS: usize = 20;

/// An entry's number and hash. Kept somewhere else, it vouches for all entries up to that one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Anchor {
    pub id: i64,
    hash: String,
}

pub struct Audit {
    pub entries: u64,
    pub head: Anchor,
    pub faults: Vec<String>,
}

impl Anchor {
    fn next(
        &self,
        EntryRow { id, at, alert, emergency, actor, kind, text, .. }: &EntryRow,
    ) -> Self {
        let sealed = json!([self.hash, id, at, alert, emergency, actor, kind, text]);
        Self { id: *id, hash: hex::encode(Sha256::digest(sealed.to_string())) }
    }
}

/// Runs within a write transaction. Entries that an earlier version wrote are sealed first.
pub(crate) async fn append(db: &mut SqliteConnection, entries: &[&Entry]) -> Result<(), Error> {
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

async fn seal_after(db: &mut SqliteConnection, mut head: Anchor) -> Result<Anchor, Error> {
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

impl Store {
    /// Adds an entry that goes with no other change.
    pub async fn note(&self, entry: &Entry) -> Result<(), Error> {
        let mut db = self.begin_write().await?;
        append(&mut db, &[entry]).await?;
        Ok(db.commit().await?)
    }

    pub(crate) async fn seal_timeline(&self) -> Result<(), Error> {
        let sql = "SELECT EXISTS (SELECT 1 FROM timeline WHERE id > (SELECT last_id FROM chain))";
        if sqlx::query_scalar(sql).fetch_one(&self.writer).await? {
            let mut db = self.begin_write().await?;
            append(&mut db, &[]).await?;
            db.commit().await?;
        }
        Ok(())
    }

    /// Follows the chain from end to end, and through `anchor` if there is one.
    pub async fn audit_timeline(&self, anchor: Option<&Anchor>) -> Result<Audit, Error> {
        let mut db = self.searchers.begin().await?;
        let ends = sqlx::query_as("SELECT base_id, base_hash, last_id, last_hash FROM chain");
        let (id, hash, last_id, last_hash) = ends.fetch_one(&mut *db).await?;
        let (mut reached, head) = (Anchor { id, hash }, Anchor { id: last_id, hash: last_hash });
        let (base_id, mut is_anchored) = (id, anchor.is_none_or(|anchor| *anchor == reached));
        let (mut entries, mut faults) = (0, Vec::new());

        let sealed =
            sqlx::query_as::<_, EntryRow>("SELECT * FROM timeline WHERE id <= ? ORDER BY id");
        let mut rows = sealed.bind(head.id).fetch(&mut *db);
        while let Some(row) = rows.try_next().await? {
            let stored = Anchor { id: row.id, hash: row.hash.clone().unwrap_or_default() };
            if reached.next(&row) != stored && faults.len() < MAX_FAULTS {
                faults.push(
                    removal(reached.id, row.id)
                        .unwrap_or_else(|| format!("entry {} was altered", row.id)),
                );
            }
            is_anchored |= anchor == Some(&stored);
            (reached, entries) = (stored, entries + 1);
        }
        if reached != head {
            faults.push(
                removal(reached.id, head.id.saturating_add(1))
                    .unwrap_or_else(|| format!("entry {} was altered", head.id)),
            );
        }
        faults.extend(anchor.filter(|_| !is_anchored).map(|Anchor { id, .. }| match id {
            id if *id < base_id => {
                format!("the anchor cannot be checked: retention has removed entry {id}")
            }
            id => format!("the entries up to {id} are not those that the anchor was taken from"),
        }));
        Ok(Audit { entries, head, faults })
    }
}

/// What is missing between two entries.
fn removal(before: i64, after: i64) -> Option<String> {
    match after.saturating_sub(before) {
        ..=1 => None,
        2 => Some(format!("entry {} was removed", before + 1)),
        _ => Some(format!("entries {} to {} were removed", before + 1, after - 1)),
    }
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
