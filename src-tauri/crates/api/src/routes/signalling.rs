//! The trace of recent SIP and radio messages, as a ladder or as a pcap file.

use std::sync::Arc;

use axum::{Json, extract::State, response::Response};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use trace::{Direction, Packet, Subject};
use utoipa::{IntoParams, ToSchema};

use super::{alerts, download::download, emergencies};
use crate::{
    extract::{Path, Query},
    problem::{Error, Result},
    state::{ApiState, Shared},
};

const STEPS_PER_PAGE: usize = 200;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Only the dialogs that have this text, such as a member's identity or a Call-ID.
    q: Option<String>,
    /// The default is the first page, and for the whole trace the last.
    skip: Option<usize>,
    /// For the whole trace: the messages that could not be read, newest first.
    #[serde(default)]
    unreadable: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Ladder {
    total: usize,
    skipped: usize,
    /// Up to 200.
    steps: Vec<Step>,
}

#[derive(Serialize, ToSchema)]
struct Step {
    at: Timestamp,
    incoming: bool,
    radio: bool,
    /// The address or the radio system at the other end.
    peer: String,
    /// The user, radio or talkgroup that the exchange is with.
    #[schema(required)]
    party: Option<String>,
    /// The method, the status, or the radio event.
    title: String,
    repeat: bool,
    /// Why it was refused, or could not be read.
    #[schema(required)]
    refusal: Option<String>,
    /// The decoded bodies, as names and values.
    #[schema(value_type = Vec<Vec<String>>)]
    fields: Vec<(&'static str, String)>,
    /// A SIP message as it was on the wire.
    #[schema(required)]
    text: Option<String>,
}

/// The messages of one alert that the trace still holds, in order.
#[utoipa::path(get, path = "/api/alerts/{id}/signalling", params(("id" = i64, Path), Filter), responses((status = OK, body = Ladder)))]
pub(super) async fn of_alert(
    State(api): Shared,
    Path(id): Path<i64>,
    Query(filter): Query<Filter>,
) -> Result<Json<Ladder>> {
    ladder(&api, Some(alert(&api, id).await?), filter).await
}

#[utoipa::path(get, path = "/api/alerts/{id}/signalling.pcap", params(("id" = i64, Path), Filter), responses((status = OK, content_type = "application/vnd.tcpdump.pcap")))]
pub(super) async fn pcap_of_alert(
    State(api): Shared,
    Path(id): Path<i64>,
    Query(filter): Query<Filter>,
) -> Result<Response> {
    pcap(&api, &format!("alert-{id}"), Some(alert(&api, id).await?), filter).await
}

/// The messages of one emergency and its call that the trace still holds, in order.
#[utoipa::path(get, path = "/api/emergencies/{id}/signalling", params(("id" = i64, Path), Filter), responses((status = OK, body = Ladder)))]
pub(super) async fn of_emergency(
    State(api): Shared,
    Path(id): Path<i64>,
    Query(filter): Query<Filter>,
) -> Result<Json<Ladder>> {
    ladder(&api, Some(emergency(&api, id).await?), filter).await
}

#[utoipa::path(get, path = "/api/emergencies/{id}/signalling.pcap", params(("id" = i64, Path), Filter), responses((status = OK, content_type = "application/vnd.tcpdump.pcap")))]
pub(super) async fn pcap_of_emergency(
    State(api): Shared,
    Path(id): Path<i64>,
    Query(filter): Query<Filter>,
) -> Result<Response> {
    pcap(&api, &format!("emergency-{id}"), Some(emergency(&api, id).await?), filter).await
}

/// The whole trace, with normal calls too.
#[utoipa::path(get, path = "/api/signalling", params(Filter), responses((status = OK, body = Ladder)))]
pub(super) async fn of_all(
    State(api): Shared,
    Query(filter): Query<Filter>,
) -> Result<Json<Ladder>> {
    ladder(&api, None, filter).await
}

#[utoipa::path(get, path = "/api/signalling.pcap", params(Filter), responses((status = OK, content_type = "application/vnd.tcpdump.pcap")))]
pub(super) async fn pcap_of_all(
    State(api): Shared,
    Query(filter): Query<Filter>,
) -> Result<Response> {
    pcap(&api, "signalling", None, filter).await
}

async fn alert(api: &ApiState, id: i64) -> Result<Subject> {
    Ok(Subject::Alert(alerts::summary(api, id).await?.alert.clone().into()))
}

async fn emergency(api: &ApiState, id: i64) -> Result<Subject> {
    Ok(Subject::Emergency(emergencies::summary(api, id).await?.emergency.clone().into()))
}

fn select(api: &ApiState, subject: Option<&Subject>, filter: &Filter) -> Vec<Arc<Packet>> {
    let trace = &api.engine.board().trace;
    let all =
        if filter.unreadable && subject.is_none() { trace.unreadable() } else { trace.packets() };
    let text = filter.q.as_deref().map(str::trim).filter(|text| !text.is_empty());
    let text = text.map(|text| Subject::Text(text.into()));
    subject.into_iter().chain(&text).fold(all, |packets, subject| subject.select(&packets))
}

async fn ladder(
    api: &Arc<ApiState>,
    subject: Option<Subject>,
    filter: Filter,
) -> Result<Json<Ladder>> {
    let state = api.clone();
    api.run_blocking(move || {
        let packets = select(&state, subject.as_ref(), &filter);
        let is_live = subject.is_none() && !filter.unreadable;
        let usual = if is_live { packets.len().saturating_sub(STEPS_PER_PAGE) } else { 0 };
        let skipped = filter.skip.unwrap_or(usual).min(packets.len());
        let why =
            if let Some(Subject::Alert(alert)) = &subject { alert.refusal.as_ref() } else { None };
        let steps = trace::steps(&packets, skipped..skipped + STEPS_PER_PAGE);
        let steps = steps.into_iter().map(|step| Step::of(step, why)).collect();
        Json(Ladder { total: packets.len(), skipped, steps })
    })
    .await
}

async fn pcap(
    api: &Arc<ApiState>,
    name: &str,
    subject: Option<Subject>,
    filter: Filter,
) -> Result<Response> {
    let state = api.clone();
    let file =
        api.run_blocking(move || trace::pcap(&select(&state, subject.as_ref(), &filter))).await?;
    let file = file.map_err(Error::unavailable)?;
    Ok(download(&format!("{name}.pcap"), "application/vnd.tcpdump.pcap", file))
}

impl Step {
    /// The standard has no Warning for a sender who is not authorised, so `why` stands in for it.
    fn of(step: trace::Step, why: Option<&String>) -> Self {
        let incoming = step.direction == Direction::In;
        let explain = |refusal: String| match why {
            _ if incoming || refusal != step.title => refusal,
            Some(why) => why.clone(),
            None => "the user is not authorised".into(),
        };
        let refusal = step.refusal.map(explain);
        let trace::Step { at, is_radio: radio, is_repeat: repeat, .. } = step;
        let trace::Step { peer, party, title, fields, text, .. } = step;
        Self { at, incoming, radio, peer, party, refusal, title, repeat, fields, text }
    }
}
