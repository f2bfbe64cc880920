use std::sync::Arc;

use axum::{Json, extract::State};
use engine::OperatorAction::{self, Acknowledge, CloseHereOnly};
use iwf::{EmergencyId, EmergencySummary, IncidentId, OpenAlerts};
use serde::Deserialize;
use utoipa::ToSchema;

use super::alerts::{CloseRequest, HandOver, Revision, entries};
use crate::{
    access::desks::Desk,
    extract::{Body, Path, Query},
    guard::Caller,
    problem::{Error, Result},
    state::{ApiState, Shared},
    views::{
        alert::{EmergencyMember, TimelineEntry},
        emergency::Emergency,
    },
};

#[derive(Deserialize, ToSchema)]
pub(super) struct EndEmergency {
    #[serde(flatten)]
    pub close: CloseRequest,
    /// Cancel its alerts too.
    #[serde(default)]
    alerts: bool,
}

impl EndEmergency {
    pub fn open_alerts(&self) -> OpenAlerts {
        if self.alerts { OpenAlerts::AreCancelled } else { OpenAlerts::Stay }
    }
}

/// The board: those in progress, and those whose end nobody has seen, oldest first.
#[utoipa::path(get, path = "/api/emergencies", responses((status = OK, body = Vec<Emergency>)))]
pub(super) async fn list(State(api): Shared) -> Json<Vec<Emergency>> {
    Json(api.engine.board().emergencies().iter().map(|summary| summary.as_ref().into()).collect())
}

/// One emergency, in progress or ended.
#[utoipa::path(get, path = "/api/emergencies/{id}", params(("id" = i64, Path)), responses((status = OK, body = Emergency)))]
pub(super) async fn get(State(api): Shared, Path(id): Path<i64>) -> Result<Json<Emergency>> {
    Ok(Json(find(&api, id).await?))
}

/// How the news of the emergency and of its end has gone for each member.
#[utoipa::path(get, path = "/api/emergencies/{id}/members", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<EmergencyMember>)))]
pub(super) async fn members(
    State(api): Shared,
    Path(id): Path<i64>,
) -> Result<Json<Vec<EmergencyMember>>> {
    let report =
        api.engine.emergency_report(EmergencyId(id)).await?.ok_or(Error::NotFound("emergency"))?;
    Ok(Json(report.members.into_iter().map(EmergencyMember::from).collect()))
}

/// The last 1,000 things that happened to the emergency, oldest first.
#[utoipa::path(get, path = "/api/emergencies/{id}/timeline", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<TimelineEntry>)))]
pub(super) async fn timeline(
    State(api): Shared,
    Path(id): Path<i64>,
) -> Result<Json<Vec<TimelineEntry>>> {
    find(&api, id).await?;
    entries(&api, IncidentId::Emergency(EmergencyId(id))).await
}

/// Takes the emergency. The first of two operators wins, and repeating it is harmless.
#[utoipa::path(post, path = "/api/emergencies/{id}/acknowledge", params(("id" = i64, Path), Revision),
    responses((status = OK, body = Emergency)))]
pub(super) async fn acknowledge(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Query(Revision { revision }): Query<Revision>,
) -> Result<Json<Emergency>> {
    act(&api, &desk, id, |id| Acknowledge(IncidentId::Emergency(id), revision)).await
}

/// Ends the emergency, or asks the other end to.
#[utoipa::path(post, path = "/api/emergencies/{id}/end", params(("id" = i64, Path)), request_body = EndEmergency,
    responses((status = OK, body = Emergency)))]
pub(super) async fn end(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<EndEmergency>,
) -> Result<Json<Emergency>> {
    let (alerts, decision) = (request.open_alerts(), request.close.into_decision(&desk)?);
    act(&api, &desk, id, |id| OperatorAction::EndEmergency(id, decision, alerts)).await
}

/// Ends an emergency here only, after the other end has failed to end it.
#[utoipa::path(post, path = "/api/emergencies/{id}/close-here", params(("id" = i64, Path)), request_body = CloseRequest,
    responses((status = OK, body = Emergency)))]
pub(super) async fn close_here(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(close): Body<CloseRequest>,
) -> Result<Json<Emergency>> {
    let decision = close.into_decision(&desk)?;
    act(&api, &desk, id, |id| CloseHereOnly(IncidentId::Emergency(id), decision)).await
}

/// Gives the emergency to another operator who is signed in. Its owner may, and so may a supervisor.
#[utoipa::path(post, path = "/api/emergencies/{id}/hand-over", params(("id" = i64, Path)), request_body = HandOver, responses((status = OK, body = Emergency)))]
pub(super) async fn hand_over(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<HandOver>,
) -> Result<Json<Emergency>> {
    let (authority, to) = request.checked(&api, &desk)?;
    act(&api, &desk, id, |id| OperatorAction::HandOver(IncidentId::Emergency(id), authority, to))
        .await
}

/// Acts on an emergency that exists, and answers with what it has become.
async fn act(
    api: &ApiState,
    desk: &Desk,
    id: i64,
    action: impl FnOnce(EmergencyId) -> OperatorAction,
) -> Result<Json<Emergency>> {
    find(api, id).await?;
    api.act(desk, action(EmergencyId(id))).await?;
    Ok(Json(find(api, id).await?))
}

pub(crate) async fn find(api: &ApiState, id: i64) -> Result<Emergency> {
    Ok(summary(api, id).await?.as_ref().into())
}

pub(super) async fn summary(api: &ApiState, id: i64) -> Result<Arc<EmergencySummary>> {
    api.engine.emergency(EmergencyId(id)).await?.ok_or(Error::NotFound("emergency"))
}
