//! The timeline is every webhook's queue. Only a cursor is stored for each.

use iwf::Entry;

use crate::{chain::EntryRow, database::Store, error::Result};

impl Store {
    /// The last entry that this receiver has taken. A new receiver starts from now.
    pub async fn webhook_cursor(&self, url_digest: &str) -> Result<i64> {
        let sql = "INSERT INTO webhooks VALUES (?, (SELECT last_id FROM chain))
                   ON CONFLICT DO UPDATE SET delivered = delivered RETURNING delivered";
        let mut db = self.begin_write().await?;
        let cursor = sqlx::query_scalar(sql).bind(url_digest).fetch_one(&mut *db).await?;
        db.commit().await?;
        Ok(cursor)
    }

    pub async fn move_webhook_cursor(&self, url_digest: &str, delivered: i64) -> Result<()> {
        let query = sqlx::query("UPDATE webhooks SET delivered = ? WHERE url_digest = ?");
        self.write(query.bind(delivered).bind(url_digest)).await
    }

    /// The next entries, oldest first, with their numbers.
    pub async fn timeline_after(&self, cursor: i64, limit: u32) -> Result<Vec<(i64, Entry)>> {
        let query = sqlx::query_as("SELECT * FROM timeline WHERE id > ? ORDER BY id LIMIT ?");
        let rows = query.bind(cursor).bind(limit).fetch_all(&self.readers).await?;
        rows.into_iter().map(EntryRow::read).collect()
    }
}
