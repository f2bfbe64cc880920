//! Past alerts and emergencies: searched, counted and exported.

use axum::{Json, body::Body, extract::State, response::Response};
use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use roster::escape_formula;
use serde::{Deserialize, Serialize};
use store::{HistoryKind, Search, WAIT_CLASSES_S};
use strum::IntoStaticStr;
use utoipa::{IntoParams, ToSchema};

use super::download::{CSV, download};
use crate::{
    extract::Query,
    problem::{Error, Result},
    state::Shared,
    views::position::round,
};

const ROWS_PER_PAGE: u32 = 100;
const ROWS_EXPORTED_AT_A_TIME: u32 = 1000;
const MAX_PERIODS: usize = 400;
const MAX_TEXT_CHARS: usize = 512;
const HEADINGS: &str = "\u{FEFF}id,raised_at,user,user_name,organisation,radio,group,group_name,outcome,refusal,\
    presses,lat,lon,first_acknowledged_at,seconds_to_acknowledge,acknowledged_by,closed_at,closed_by\r\n";

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Search emergencies in place of alerts.
    #[serde(default)]
    emergencies: bool,
    /// Part of a name, identity or radio, in any letter case.
    unit: Option<String>,
    group: Option<String>,
    #[param(inline)]
    outcome: Option<Outcome>,
    from: Option<Timestamp>,
    /// The first moment that is left out.
    to: Option<Timestamp>,
    /// The `next` of the page before.
    before: Option<String>,
    /// For the summary: where its periods start and end, in milliseconds since 1970, with commas.
    edges: Option<String>,
}

/// `cancelled` is from the network. The last three are an operator's reasons.
#[derive(Clone, Copy, Deserialize, IntoStaticStr, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
enum Outcome {
    Open,
    Refused,
    Cancelled,
    FalseAlarm,
    Resolved,
    Test,
}

#[derive(Serialize, ToSchema)]
pub(super) struct HistoryPage {
    /// Up to 100, newest first.
    rows: Vec<HistoryRow>,
    #[schema(required)]
    next: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Past)]
struct HistoryRow {
    id: i64,
    raised_at: Option<Timestamp>,
    user: String,
    user_name: String,
    organisation: Option<String>,
    radio: Option<String>,
    group: Option<String>,
    group_name: Option<String>,
    outcome: String,
    refusal: Option<String>,
    presses: Option<u32>,
    lat: Option<f64>,
    lon: Option<f64>,
    first_acknowledged_at: Option<Timestamp>,
    seconds_to_acknowledge: Option<f64>,
    acknowledged_by: Option<String>,
    closed_at: Option<Timestamp>,
    closed_by: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct HistorySummary {
    periods: Vec<Period>,
    wait_classes_s: Vec<i64>,
}

#[derive(Serialize, ToSchema)]
struct Period {
    count: i64,
    acknowledged: i64,
    total_wait_s: f64,
    /// How many were first acknowledged within each of `wait_classes_s`.
    within: Vec<i64>,
}

impl Filter {
    fn search(&self) -> Search {
        let text = |text: &Option<String>| {
            Some(text.as_ref()?.trim().chars().take(MAX_TEXT_CHARS).collect::<String>())
                .filter(|text| !text.is_empty())
        };
        Search {
            archive: if self.emergencies { HistoryKind::Emergencies } else { HistoryKind::Alerts },
            unit: text(&self.unit),
            group: text(&self.group),
            outcome: self.outcome.map(Into::into),
            from: self.from,
            to: self.to,
        }
    }
}

impl HistoryRow {
    /// `text` is applied to whatever a user may have written.
    fn of(row: store::HistoryRow, text: fn(&str) -> String) -> Self {
        let time = |at: Option<i64>| Timestamp::from_millisecond(at?).ok();
        let optional = |cell: Option<String>| cell.as_deref().map(text);
        Self {
            id: row.id,
            raised_at: time(Some(row.raised_at)),
            user: text(&row.user_id),
            user_name: text(&row.user_name),
            organisation: optional(row.organisation),
            radio: optional(row.radio),
            group: optional(row.group_id),
            group_name: optional(row.group_name),
            outcome: row.outcome,
            refusal: optional(row.refusal),
            presses: row.presses,
            lat: row.lat.map(round),
            lon: row.lon.map(round),
            first_acknowledged_at: time(row.first_taken),
            seconds_to_acknowledge: row
                .first_taken
                .map(|at| (at - row.raised_at).max(0) as f64 / 1000.0),
            acknowledged_by: optional(row.acknowledged_by),
            closed_at: time(row.closed_at),
            closed_by: optional(row.closed_by),
        }
    }
}

#[utoipa::path(get, path = "/api/history", params(Filter), responses((status = OK, body = HistoryPage)))]
pub(super) async fn search(
    State(api): Shared,
    Query(filter): Query<Filter>,
) -> Result<Json<HistoryPage>> {
    let cursor =
        |text: &str| text.split_once('.').and_then(|(at, id)| at.parse().ok().zip(id.parse().ok()));
    let before = filter.before.as_deref().map(|text| {
        cursor(text).ok_or_else(|| Error::Invalid("before is not the next of a page".into()))
    });
    let (search, before) = (filter.search(), before.transpose()?);
    let mut rows = api.engine.store().history(&search, before, ROWS_PER_PAGE + 1).await?;
    let has_more = rows.len() > ROWS_PER_PAGE as usize;
    rows.truncate(ROWS_PER_PAGE as usize);
    let next =
        rows.last().filter(|_| has_more).map(|last| format!("{}.{}", last.raised_at, last.id));
    let rows = rows.into_iter().map(|row| HistoryRow::of(row, str::to_owned)).collect();
    Ok(Json(HistoryPage { rows, next }))
}

/// Counts and times to acknowledge: between each two `edges`, or else for the whole search.
#[utoipa::path(get, path = "/api/history/summary", params(Filter), responses((status = OK, body = HistorySummary)))]
pub(super) async fn summary(
    State(api): Shared,
    Query(filter): Query<Filter>,
) -> Result<Json<HistorySummary>> {
    let edge = |text: &str| Some(Some(Timestamp::from_millisecond(text.parse().ok()?).ok()?));
    let is_valid = |edges: &Vec<_>| edges.len() <= MAX_PERIODS + 1 && edges.is_sorted();
    let edges = match &filter.edges {
        None => Some(vec![filter.from, filter.to]),
        Some(list) => list.split(',').map(edge).collect::<Option<_>>().filter(is_valid),
    };
    let edges =
        edges.ok_or_else(|| Error::Invalid("edges must be up to 401 rising times".into()))?;
    let mut periods = Vec::new();
    for ends in edges.windows(2) {
        let search = Search { from: ends[0], to: ends[1], ..filter.search() };
        let store::Period { count, acknowledged, total_wait_ms, within } =
            api.engine.store().history_period(&search).await?;
        let total_wait_s = total_wait_ms as f64 / 1000.0;
        periods.push(Period { count, acknowledged, total_wait_s, within });
    }
    Ok(Json(HistorySummary { periods, wait_classes_s: WAIT_CLASSES_S.into() }))
}

/// One row for each alert, newest first. Text that could be taken for a formula has an apostrophe.
#[utoipa::path(get, path = "/api/history.csv", params(Filter), responses((status = OK, body = String, content_type = "text/csv")))]
pub(super) async fn export(State(api): Shared, Query(filter): Query<Filter>) -> Response {
    let pages =
        stream::try_unfold((api, filter.search(), None), |(api, search, before)| async move {
            let rows = api.engine.store().history(&search, before, ROWS_EXPORTED_AT_A_TIME).await?;
            let Some(last) = rows.last().map(|last| (last.raised_at, last.id)) else {
                return Ok(None);
            };
            let text = api.run_blocking(|| to_csv(rows)).await?.map_err(Error::unavailable)?;
            Ok::<_, Error>(Some((text, (api, search, Some(last)))))
        });
    let file = stream::iter([Ok(Vec::from(HEADINGS))]).chain(pages);
    download("history.csv", CSV, Body::from_stream(file))
}

fn to_csv(rows: Vec<store::HistoryRow>) -> csv::Result<Vec<u8>> {
    let mut builder = csv::WriterBuilder::new();
    let mut file =
        builder.has_headers(false).terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| file.serialize(HistoryRow::of(row, escape_formula)))?;
    Ok(file.into_inner().map_err(|error| error.into_error())?)
}
