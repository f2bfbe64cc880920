use iwf::{AlertId, Entry};
use sqlx::SqliteConnection;

use crate::{
    Error, Store,
    table::{put, row, time},
};

row!(EntryRow in "timeline" {
    at: i64,
    alert: Option<i64>,
    actor: Option<String>,
    kind: String,
    text: String,
});

impl From<&Entry> for EntryRow {
    fn from(entry: &Entry) -> Self {
        let Entry { at, alert, actor, kind, text } = entry.clone();
        Self { at: at.as_millisecond(), alert: alert.map(|alert| alert.0), actor, kind, text }
    }
}

impl TryFrom<EntryRow> for Entry {
    type Error = Error;

    fn try_from(EntryRow { at, alert, actor, kind, text }: EntryRow) -> Result<Self, Error> {
        Ok(Self { at: time(at)?, alert: alert.map(AlertId), actor, kind, text })
    }
}

pub(crate) async fn append(db: &mut SqliteConnection, entry: &Entry) -> Result<(), Error> {
    put(db, &[EntryRow::from(entry)]).await
}

impl Store {
    /// The last `limit` entries about an alert, oldest first.
    pub async fn timeline(&self, alert: AlertId, limit: u32) -> Result<Vec<Entry>, Error> {
        let sql = "SELECT * FROM timeline WHERE alert = ? ORDER BY id DESC LIMIT ?";
        let query = sqlx::query_as::<_, EntryRow>(sql).bind(alert.0).bind(limit);
        query.fetch_all(&self.readers).await?.into_iter().rev().map(Entry::try_from).collect()
    }
}
