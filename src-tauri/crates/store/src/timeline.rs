use iwf::{Entry, IncidentId};
use sqlx::AssertSqlSafe;

use crate::{
    chain::{self, EntryRow},
    database::Store,
    error::Result,
};

impl Store {
    /// Adds an entry that goes with no other change.
    pub async fn append_entry(&self, entry: &Entry) -> Result<()> {
        chain::commit(self.begin_write().await?, &[entry]).await
    }

    /// The last `limit` entries, oldest first.
    pub async fn timeline(&self, about: IncidentId, limit: u32) -> Result<Vec<Entry>> {
        let (column, id) = match about {
            IncidentId::Alert(id) => ("alert", id.0),
            IncidentId::Emergency(id) => ("emergency", id.0),
        };
        let sql = format!("SELECT * FROM timeline WHERE {column} = ? ORDER BY id DESC LIMIT ?");
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(id).bind(limit);
        let rows: Vec<EntryRow> = query.fetch_all(&self.readers).await?;
        rows.into_iter().rev().map(|row| Ok(row.read()?.1)).collect()
    }

    /// What admins have changed, newest first, from before the entry with this number.
    pub async fn changes(&self, before: Option<i64>, limit: u32) -> Result<Vec<(i64, Entry)>> {
        let sql = "SELECT * FROM timeline
                   WHERE alert IS NULL AND emergency IS NULL AND id < ?
                     AND kind NOT IN ('affiliated', 'deaffiliated', 'delivery', 'undelivered')
                   ORDER BY id DESC LIMIT ?";
        let query = sqlx::query_as(sql).bind(before.unwrap_or(i64::MAX)).bind(limit);
        query.fetch_all(&self.slow_readers).await?.into_iter().map(EntryRow::read).collect()
    }
}
