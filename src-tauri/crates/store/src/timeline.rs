use iwf::{About, AlertId, EmergencyId, Entry};

use crate::{
    Error, Store,
    table::{row, time},
};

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
    pub fn read(self) -> Result<(i64, Entry), Error> {
        let Self { id, at, alert, emergency, actor, kind, text, .. } = self;
        let (alert, emergency) = (alert.map(AlertId), emergency.map(EmergencyId));
        Ok((id, Entry { at: time(at)?, alert, emergency, actor, kind, text }))
    }
}

impl Store {
    /// The last `limit` entries, oldest first.
    pub async fn timeline(&self, about: About, limit: u32) -> Result<Vec<Entry>, Error> {
        let (sql, id) = match about {
            About::Alert(id) => {
                ("SELECT * FROM timeline WHERE alert = ? ORDER BY id DESC LIMIT ?", id.0)
            }
            About::Emergency(id) => {
                ("SELECT * FROM timeline WHERE emergency = ? ORDER BY id DESC LIMIT ?", id.0)
            }
        };
        let rows = sqlx::query_as::<_, EntryRow>(sql).bind(id).bind(limit).fetch_all(&self.readers);
        rows.await?.into_iter().rev().map(|row| Ok(row.read()?.1)).collect()
    }

    /// What admins have changed, newest first, from before the entry with this number.
    pub async fn changes(
        &self,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<(i64, Entry)>, Error> {
        let sql = "SELECT * FROM timeline
                   WHERE alert IS NULL AND emergency IS NULL AND id < ?
                     AND kind NOT IN ('affiliated', 'deaffiliated', 'delivery', 'undelivered')
                   ORDER BY id DESC LIMIT ?";
        let query = sqlx::query_as(sql).bind(before.unwrap_or(i64::MAX)).bind(limit);
        query.fetch_all(&self.searchers).await?.into_iter().map(EntryRow::read).collect()
    }
}
