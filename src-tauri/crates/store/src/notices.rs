use std::{collections::BTreeMap, sync::Arc};

use iwf::{AlertId, Delivery, EmergencyId, Notice, NoticeHead, NoticeId, Subject, Topic};
use jiff::Timestamp;
use mcptt::{Bodies, Info, Location, UserId};
use serde::Serialize;
use sqlx::SqliteConnection;

use crate::{
    database::Store,
    error::{Error, Result},
    table::{bad_value, parse, parse_optional, row, run, time, word},
};

row!(NoticeRow in "notices" {
    id: i64,
    topic_group: String,
    topic_subject: String,
    topic_user: Option<String>,
    purpose: String,
    alert: Option<i64>,
    info_xml: String,
    location_xml: Option<String>,
});

row!(DeliveryRow in "deliveries" {
    notice: i64,
    member: String,
    progress: String,
    reached_at: Option<i64>,
    give_up_at: Option<i64>,
    failures: u32,
    last_failure: Option<String>,
});

row!(EmergencyNoticeRow in "emergency_notices" {
    notice: i64,
    emergency: i64,
    archived: i32,
});

impl From<&NoticeHead> for NoticeRow {
    fn from(head: &NoticeHead) -> Self {
        let location = head.bodies.location.as_ref().and_then(|location| location.xml.as_deref());
        Self {
            id: head.id.0,
            topic_group: head.topic.group.to_string(),
            topic_subject: word(&head.topic.subject),
            topic_user: match &head.topic.subject {
                Subject::Alert(user) | Subject::Affiliation(user) => Some(user.to_string()),
                _ => None,
            },
            purpose: word(head.purpose),
            alert: head.alert.map(|alert| alert.0),
            info_xml: head.bodies.info.to_xml(),
            location_xml: location.map(str::to_owned),
        }
    }
}

impl TryFrom<NoticeRow> for NoticeHead {
    type Error = Error;

    fn try_from(row: NoticeRow) -> Result<Self> {
        let subject = match (row.topic_subject.as_str(), parse_optional(row.topic_user)?) {
            ("alert", Some(user)) => Subject::Alert(user),
            ("affiliation", Some(user)) => Subject::Affiliation(user),
            ("emergency", None) => Subject::Emergency,
            ("imminent-peril", None) => Subject::ImminentPeril,
            ("adhoc-alert", None) => Subject::AdhocAlert,
            ("participants", None) => Subject::Participants,
            (other, _) => return Err(bad_value(format!("the subject {other}"))),
        };
        Ok(Self {
            id: NoticeId(row.id),
            topic: Topic { group: parse(&row.topic_group)?, subject },
            purpose: parse(&row.purpose)?,
            alert: row.alert.map(AlertId),
            bodies: Arc::new(Bodies {
                info: Info::parse(row.info_xml.as_bytes()).map_err(bad_value)?,
                location: row.location_xml.map(|xml| Location::parse(xml.as_bytes())),
            }),
        })
    }
}

/// Consecutive members with equal deliveries, which is nearly all of a fan-out.
#[derive(Serialize)]
pub(crate) struct Run<'a>(
    i64,
    &'static str,
    Option<i64>,
    Option<i64>,
    u32,
    Option<&'a str>,
    Vec<&'a str>,
);

pub(crate) fn runs(
    notice: NoticeId,
    deliveries: &[(UserId, Delivery)],
) -> impl Iterator<Item = Run<'_>> {
    deliveries.chunk_by(|(_, one), (_, next)| one == next).map(move |alike| {
        let Delivery { progress, reached_at, give_up_at, failures, last_failure } = &alike[0].1;
        let [reached_at, give_up_at] =
            [reached_at, give_up_at].map(|at| at.map(Timestamp::as_millisecond));
        let members = alike.iter().map(|(member, _)| member.as_str()).collect();
        let last_failure = last_failure.as_deref();
        Run(notice.0, progress.into(), reached_at, give_up_at, *failures, last_failure, members)
    })
}

pub(crate) async fn put_runs(db: &mut SqliteConnection, runs: &[Run<'_>]) -> Result<()> {
    let sql = "WITH runs (notice, progress, reached_at, give_up_at, failures, last_failure, members) AS MATERIALIZED (
                   SELECT value->>0, value->>1, value->>2, value->>3, value->>4, value->>5, jsonb_extract(value, '$[6]') FROM jsonb_each(?))
               INSERT INTO deliveries (notice, member, progress, reached_at, give_up_at, failures, last_failure)
               SELECT notice, value, progress, reached_at, give_up_at, failures, last_failure
               FROM runs CROSS JOIN json_each(members) WHERE true
               ON CONFLICT DO UPDATE SET (progress, reached_at, give_up_at, failures, last_failure) =
                   (excluded.progress, excluded.reached_at, excluded.give_up_at, excluded.failures, excluded.last_failure)";
    run(db, sql.into(), runs).await
}

impl DeliveryRow {
    fn read(self) -> Result<(UserId, Delivery)> {
        let delivery = Delivery {
            progress: parse(&self.progress)?,
            reached_at: self.reached_at.map(time).transpose()?,
            give_up_at: self.give_up_at.map(time).transpose()?,
            failures: self.failures,
            last_failure: self.last_failure,
        };
        Ok((parse(&self.member)?, delivery))
    }
}

/// The notices that a restart needs.
pub(crate) async fn load(db: &mut SqliteConnection) -> Result<Vec<Notice>> {
    let sql = "SELECT * FROM notices WHERE purpose NOT IN ('raise', 'cancel')
                   AND NOT EXISTS (SELECT 1 FROM emergency_notices WHERE notice = id AND archived = 1)
               UNION
               SELECT * FROM notices WHERE alert IN (SELECT id FROM alerts WHERE NOT archived)";
    let rows = sqlx::query_as(sql).fetch_all(&mut *db).await?;
    with_deliveries(db, rows).await
}

pub(crate) async fn of_alert(db: &mut SqliteConnection, alert: AlertId) -> Result<Vec<Notice>> {
    let query = sqlx::query_as("SELECT * FROM notices WHERE alert = ?").bind(alert.0);
    let rows = query.fetch_all(&mut *db).await?;
    with_deliveries(db, rows).await
}

/// Which of those tell of which emergency.
pub(crate) async fn load_emergency_links(
    db: &mut SqliteConnection,
) -> Result<Vec<(EmergencyId, NoticeId)>> {
    let sql = "SELECT emergency, notice FROM emergency_notices WHERE archived = 0";
    let rows: Vec<(i64, i64)> = sqlx::query_as(sql).fetch_all(db).await?;
    Ok(rows
        .into_iter()
        .map(|(emergency, notice)| (EmergencyId(emergency), NoticeId(notice)))
        .collect())
}

impl Store {
    /// The notices of an emergency's beginning and end, however old.
    pub async fn emergency_notices(&self, id: EmergencyId) -> Result<Vec<Notice>> {
        let mut db = self.readers.begin().await?;
        let sql = "SELECT notices.* FROM notices JOIN emergency_notices ON notice = id WHERE emergency = $1";
        let rows = sqlx::query_as(sql).bind(id.0).fetch_all(&mut *db).await?;
        with_deliveries(&mut db, rows).await
    }
}

async fn with_deliveries(db: &mut SqliteConnection, rows: Vec<NoticeRow>) -> Result<Vec<Notice>> {
    let mut notices = BTreeMap::new();
    for row in rows {
        notices.insert(row.id, Notice { head: row.try_into()?, deliveries: BTreeMap::new() });
    }
    let ids = serde_json::to_string(&notices.keys().collect::<Vec<_>>()).map_err(bad_value)?;
    let sql = "SELECT * FROM deliveries WHERE notice IN (SELECT value FROM json_each(?))";
    for row in sqlx::query_as::<_, DeliveryRow>(sql).bind(ids).fetch_all(db).await? {
        if let Some(notice) = notices.get_mut(&row.notice) {
            notice.deliveries.extend([row.read()?]);
        }
    }
    Ok(notices.into_values().collect())
}
