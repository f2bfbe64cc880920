//! Searching and counting past alerts and emergencies.

use jiff::Timestamp;
use mcptt::text::fold;
use serde_json::json;
use sqlx::{QueryBuilder, Row, Sqlite, SqlitePool};

use crate::{database::Store, error::Result};

/// The upper bounds of the histogram of times to acknowledge.
pub const WAIT_CLASSES_S: [i64; 6] = [5, 10, 20, 30, 60, 120];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HistoryKind {
    #[default]
    Alerts,
    Emergencies,
}

#[derive(Clone, Debug, Default)]
pub struct Search {
    pub archive: HistoryKind,
    /// Part of a name, identity or radio, in any letter case.
    pub unit: Option<String>,
    pub group: Option<String>,
    pub outcome: Option<&'static str>,
    pub from: Option<Timestamp>,
    /// The first moment that is left out.
    pub to: Option<Timestamp>,
}

/// Times are milliseconds since 1970.
#[derive(Debug, sqlx::FromRow)]
pub struct HistoryRow {
    pub id: i64,
    pub raised_at: i64,
    pub user_id: String,
    pub user_name: String,
    pub organisation: Option<String>,
    pub radio: Option<String>,
    pub group_id: Option<String>,
    pub group_name: Option<String>,
    pub outcome: String,
    pub refusal: Option<String>,
    pub presses: Option<u32>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub first_taken: Option<i64>,
    pub acknowledged_by: Option<String>,
    pub closed_at: Option<i64>,
    pub closed_by: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Period {
    pub count: i64,
    pub acknowledged: i64,
    pub total_wait_ms: i64,
    /// How many were acknowledged within each of [`WAIT_CLASSES_S`].
    pub within: Vec<i64>,
}

impl Search {
    fn view(&self) -> &'static str {
        match self.archive {
            HistoryKind::Alerts => "alert_history",
            HistoryKind::Emergencies => "emergency_history",
        }
    }

    fn select_in_period(&self, columns: &str) -> QueryBuilder<Sqlite> {
        let view = self.view();
        let mut sql =
            QueryBuilder::new(format!("SELECT {columns} FROM {view} WHERE raised_at >= "));
        sql.push_bind(self.from.map_or(i64::MIN, Timestamp::as_millisecond));
        sql.push(" AND raised_at < ")
            .push_bind(self.to.map_or(i64::MAX, Timestamp::as_millisecond));
        sql
    }

    async fn select(&self, columns: &str, db: &SqlitePool) -> Result<QueryBuilder<Sqlite>> {
        let mut sql = self.select_in_period(columns);
        if let Some(outcome) = self.outcome {
            sql.push(" AND outcome = ").push_bind(outcome);
        }
        let unit = (&self.unit, &["user_name", "user_id", "radio"][..]);
        for (text, columns) in [unit, (&self.group, &["group_name", "group_id"])] {
            let Some(text) = text.as_deref().map(fold) else { continue };
            let escaped = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
            let unusual = json!(self.unusual_matches(&columns[..2], &text, db).await?).to_string();
            sql.push(" AND (FALSE");
            for column in columns {
                sql.push(format!(" OR {column} LIKE "))
                    .push_bind(format!("%{escaped}%"))
                    .push(" ESCAPE '!'");
                if unusual != "[]" {
                    sql.push(format!(" OR {column} IN (SELECT value FROM json_each("));
                    sql.push_bind(unusual.clone()).push("))");
                }
            }
            sql.push(")");
        }
        Ok(sql)
    }

    /// LIKE folds only ASCII letters, so values with anything else to fold are compared here.
    async fn unusual_matches(
        &self,
        columns: &[&str],
        text: &str,
        db: &SqlitePool,
    ) -> Result<Vec<String>> {
        let is_unusual =
            |column| format!("octet_length({column}) > length({column}) OR {column} LIKE '%  %'");
        let mut sql = self.select_in_period(&format!("DISTINCT {}", columns.join(", ")));
        sql.push(format!(" AND ({})", Vec::from_iter(columns.iter().map(is_unusual)).join(" OR ")));
        let rows: Vec<(Option<String>, Option<String>)> =
            sql.build_query_as().fetch_all(db).await?;
        let values = rows.into_iter().flat_map(|(name, id)| [name, id]).flatten();
        Ok(values.filter(|value| fold(value).contains(text)).collect())
    }
}

impl Store {
    /// Newest first, starting below the time and number in `before`.
    pub async fn history(
        &self,
        search: &Search,
        before: Option<(i64, i64)>,
        limit: u32,
    ) -> Result<Vec<HistoryRow>> {
        let mut search = search.clone();
        // The index takes one upper bound, so it must be the tighter.
        let resume =
            before.and_then(|(at, _)| Timestamp::from_millisecond(at.saturating_add(1)).ok());
        search.to = search.to.into_iter().chain(resume).min();
        let mut sql = search.select("*", &self.slow_readers).await?;
        if let Some((at, id)) = before {
            sql.push(" AND (raised_at <> ").push_bind(at).push(" OR id < ").push_bind(id).push(")");
        }
        sql.push(" ORDER BY raised_at DESC, id DESC LIMIT ").push_bind(limit);
        Ok(sql.build_query_as().fetch_all(&self.slow_readers).await?)
    }

    pub async fn history_period(&self, search: &Search) -> Result<Period> {
        let wait = "max(first_taken - raised_at, 0)";
        let within = WAIT_CLASSES_S
            .map(|s| format!("count(*) FILTER (WHERE first_taken - raised_at <= {s}000)"));
        let columns = format!(
            "count(*), count(first_taken), coalesce(sum({wait}), 0), {}",
            within.join(", ")
        );
        let mut sql = search.select(&columns, &self.slow_readers).await?;
        let row = sql.build().fetch_one(&self.slow_readers).await?;
        let numbers = (0..3 + within.len()).map(|index| row.try_get(index));
        let numbers: Vec<i64> = numbers.collect::<Result<_, _>>()?;
        Ok(Period {
            count: numbers[0],
            acknowledged: numbers[1],
            total_wait_ms: numbers[2],
            within: numbers[3..].into(),
        })
    }
}
