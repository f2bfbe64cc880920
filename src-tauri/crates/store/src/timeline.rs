use iwf::{AlertId, EmergencyId, Entry};
use sqlx::SqliteConnection;

use crate::{
    Error, Store,
    table::{put, row, time},
};

row!(EntryRow in "timeline" {
    at: i64,
    alert: Option<i64>,
    emergency: Option<i64>,
    actor: Option<String>,
    kind: String,
    text: String,
});

impl From<&Entry> for EntryRow {
    fn from(entry: &Entry) -> Self {
        let Entry { at, alert, emergency, actor, kind, text } = entry.clone();
        Self {
            at: at.as_millisecond(),
            alert: alert.map(|alert| alert.0),
            emergency: emergency.map(|id| id.0),
            actor,
            kind,
            text,
        }
    }
}

impl TryFrom<EntryRow> for Entry {
    type Error = Error;

    fn try_from(
        EntryRow { at, alert, emergency, actor, kind, text }: EntryRow,
    ) -> Result<Self, Error> {
        Ok(Self {
            at: time(at)?,
            alert: alert.map(AlertId),
            emergency: emergency.map(EmergencyId),
            actor,
            kind,
            text,
        })
    }
}

pub(crate) async fn append(db: &mut SqliteConnection, entry: &Entry) -> Result<(), Error> {
    put(db, &[EntryRow::from(entry)]).await
}

/// What has a timeline of its own.
#[derive(Clone, Copy, Debug)]
pub enum About {
    Alert(AlertId),
    Emergency(EmergencyId),
}

impl About {
    pub fn covers(self, entry: &Entry) -> bool {
        match self {
            Self::Alert(id) => entry.alert == Some(id),
            Self::Emergency(id) => entry.emergency == Some(id),
        }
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
        let query = sqlx::query_as::<_, EntryRow>(sql).bind(id).bind(limit);
        query.fetch_all(&self.readers).await?.into_iter().rev().map(Entry::try_from).collect()
    }
}
