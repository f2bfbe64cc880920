//! Adhoc groups, and what they are chosen by: criteria and positions.

use std::collections::BTreeMap;

use iwf::{
    AlertId, Criterion, CriterionName, ENDED_GROUPS_KEPT, Located, Participation, Rule, SavedState,
};
use jiff::Timestamp;
use mcptt::{Position, UserId};
use sqlx::SqliteConnection;

use crate::{
    database::Store,
    error::Result,
    table::{bad_value, parse, row, time},
};

row!(ParticipationRow in "participations" {
    alert: i64,
    user_id: String,
    joined_at: i64,
    left_at: Option<i64>,
    why: String,
});

row!(NamedRow in "named_participants" {
    alert: i64,
    user_id: String,
    server: String,
});

row!(PositionRow in "positions" {
    user_id: String,
    lat: f64,
    lon: f64,
    accuracy_m: Option<f64>,
    at: i64,
});

row!(CriterionRow in "criteria" {
    name: String,
    version: u32,
    rule: Option<String>,
    author: String,
    at: i64,
});

impl ParticipationRow {
    pub fn new(alert: AlertId, (user, participation): &(UserId, Participation)) -> Self {
        Self {
            alert: alert.0,
            user_id: user.to_string(),
            joined_at: participation.joined_at.as_millisecond(),
            left_at: participation.left_at.map(Timestamp::as_millisecond),
            why: participation.why.clone(),
        }
    }

    fn read(self) -> Result<(UserId, Participation)> {
        let (joined_at, left_at) = (time(self.joined_at)?, self.left_at.map(time).transpose()?);
        Ok((parse(&self.user_id)?, Participation { joined_at, left_at, why: self.why }))
    }
}

impl PositionRow {
    pub fn new((user, Located { position, accuracy_m, at }): &(UserId, Located)) -> Self {
        let (lat, lon, at) = (position.lat(), position.lon(), at.as_millisecond());
        Self { user_id: user.to_string(), lat, lon, accuracy_m: *accuracy_m, at }
    }

    fn read(self) -> Result<(UserId, Located)> {
        let position = Position::new(self.lat, self.lon).ok_or_else(|| bad_value("a position"))?;
        let located = Located { position, accuracy_m: self.accuracy_m, at: time(self.at)? };
        Ok((parse(&self.user_id)?, located))
    }
}

impl CriterionRow {
    pub fn new(Criterion { name, version, rule, author, at }: &Criterion) -> Self {
        Self {
            name: name.to_string(),
            version: *version,
            rule: rule.as_ref().map(|rule| rule.to_json().to_string()),
            author: author.clone(),
            at: at.as_millisecond(),
        }
    }

    fn read(self) -> Result<Criterion> {
        let rule = |json: String| Rule::from_json(&parse(&json)?).map_err(bad_value);
        Ok(Criterion {
            name: parse(&self.name)?,
            version: self.version,
            rule: self.rule.map(rule).transpose()?,
            author: self.author,
            at: time(self.at)?,
        })
    }
}

pub(crate) async fn load(db: &mut SqliteConnection, stored: &mut SavedState) -> Result<()> {
    let held =
        "SELECT * FROM participations WHERE alert IN (SELECT id FROM alerts WHERE NOT archived)";
    for row in sqlx::query_as::<_, ParticipationRow>(held).fetch_all(&mut *db).await? {
        let (alert, (user, participation)) = (AlertId(row.alert), row.read()?);
        stored.participations.push((alert, user, participation));
    }

    let named = "SELECT * FROM named_participants WHERE alert IN (SELECT id FROM alerts WHERE archived = 0)";
    for row in sqlx::query_as::<_, NamedRow>(named).fetch_all(&mut *db).await? {
        stored.named.push((AlertId(row.alert), parse(&row.user_id)?, parse(&row.server)?));
    }

    let ended = "SELECT group_id FROM alerts
                 WHERE adhoc_criteria IS NOT NULL AND cancelled_at IS NOT NULL AND refusal IS NULL
                 ORDER BY id DESC LIMIT ?";
    let ended: Vec<String> =
        sqlx::query_scalar(ended).bind(ENDED_GROUPS_KEPT as i64).fetch_all(&mut *db).await?;
    stored.ended_adhoc_groups =
        ended.iter().rev().map(|group| parse(group)).collect::<Result<_, _>>()?;

    let latest =
        "SELECT name, max(version) AS version, rule, author, at FROM criteria GROUP BY name";
    let latest: Vec<CriterionRow> = sqlx::query_as(latest).fetch_all(&mut *db).await?;
    stored.criteria = latest.into_iter().map(CriterionRow::read).collect::<Result<_, _>>()?;

    let positions: Vec<PositionRow> =
        sqlx::query_as("SELECT * FROM positions").fetch_all(db).await?;
    stored.positions = positions.into_iter().map(PositionRow::read).collect::<Result<_, _>>()?;
    Ok(())
}

pub(crate) async fn participations(
    db: &mut SqliteConnection,
    alert: AlertId,
) -> Result<BTreeMap<UserId, Participation>> {
    let query = sqlx::query_as("SELECT * FROM participations WHERE alert = ?").bind(alert.0);
    query.fetch_all(db).await?.into_iter().map(ParticipationRow::read).collect()
}

impl Store {
    /// The last `limit` versions of a criterion, newest first.
    pub async fn criterion_versions(
        &self,
        name: &CriterionName,
        limit: u32,
    ) -> Result<Vec<Criterion>> {
        let query =
            sqlx::query_as("SELECT * FROM criteria WHERE name = ? ORDER BY version DESC LIMIT ?");
        let rows = query.bind(name.to_string()).bind(limit).fetch_all(&self.readers).await?;
        rows.into_iter().map(CriterionRow::read).collect()
    }
}
