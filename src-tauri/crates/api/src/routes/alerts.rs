use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use engine::{
    Command,
    OperatorAction::{self, Acknowledge, AddNote, CancelAlert, CloseHereOnly},
};
use iwf::{AlertId, Authority, Decision, IncidentId, Report, Summary};
use mcptt::{GroupId, UserId};
use serde::Deserialize;
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};

use crate::{
    access::desks::Desk,
    extract::{Body, Path, Query},
    guard::Caller,
    problem::{Error, Result},
    state::{ApiState, Shared},
    views::{
        alert::{Alert, Member, Reason, TimelineEntry},
        cap,
    },
};

const CAP_STORAGE_WAIT: Duration = Duration::from_secs(2);
const TIMELINE_ENTRIES: u32 = 1000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Revision {
    /// The revision on the operator's screen. If it has called for attention since, the answer is 409.
    pub revision: Option<u32>,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct NewNote {
    text: String,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = Grounds)]
pub(super) struct CloseRequest {
    reason: Reason,
    note: Option<String>,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct HandOver {
    /// An operator's name.
    to: String,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct TestAlert {
    #[schema(value_type = String)]
    user: UserId,
    #[schema(value_type = String)]
    group: GroupId,
}

impl HandOver {
    /// This desk's authority, and the name of the recipient, who must be signed in.
    pub fn checked(self, api: &ApiState, desk: &Arc<Desk>) -> Result<(Authority, String)> {
        let mut desks = api.desks.connected().into_iter().chain([Arc::clone(desk)]);
        let to = desks.find(|desk| desk.operator.name.eq_ignore_ascii_case(self.to.trim()));
        let to = to.ok_or_else(|| Error::Conflict("that operator is not signed in".into()))?;
        let authority =
            if desk.listener().supervises { Authority::Supervisor } else { Authority::Owner };
        Ok((authority, to.operator.name.clone()))
    }
}

impl CloseRequest {
    pub fn into_decision(self, desk: &Desk) -> Result<Decision> {
        let note = self.note.filter(|note| !note.trim().is_empty());
        let note = note.map(|note| note.parse()).transpose()?;
        Ok(Decision { operator: desk.name(), reason: self.reason.into(), note })
    }
}

/// The open queue, oldest first.
#[utoipa::path(get, path = "/api/alerts", responses((status = OK, body = Vec<Alert>)))]
pub(super) async fn list(State(api): Shared) -> Json<Vec<Alert>> {
    Json(api.engine.board().queue().iter().map(|summary| summary.as_ref().into()).collect())
}

/// One alert, open or closed.
#[utoipa::path(get, path = "/api/alerts/{id}", params(("id" = i64, Path)), responses((status = OK, body = Alert)))]
pub(super) async fn get(State(api): Shared, Path(id): Path<i64>) -> Result<Json<Alert>> {
    Ok(Json(find(&api, id).await?))
}

/// How the alert and its cancel have gone for each member.
#[utoipa::path(get, path = "/api/alerts/{id}/members", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<Member>)))]
pub(super) async fn members(State(api): Shared, Path(id): Path<i64>) -> Result<Json<Vec<Member>>> {
    Ok(Json(report(&api, id).await?.members.into_iter().map(Member::from).collect()))
}

/// The last 1,000 things that happened to the alert, oldest first.
#[utoipa::path(get, path = "/api/alerts/{id}/timeline", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<TimelineEntry>)))]
pub(super) async fn timeline(
    State(api): Shared,
    Path(id): Path<i64>,
) -> Result<Json<Vec<TimelineEntry>>> {
    find(&api, id).await?;
    entries(&api, IncidentId::Alert(AlertId(id))).await
}

pub(super) async fn entries(api: &ApiState, about: IncidentId) -> Result<Json<Vec<TimelineEntry>>> {
    let entries = api.engine.timeline(about, TIMELINE_ENTRIES).await?;
    Ok(Json(entries.into_iter().map(TimelineEntry::from).collect()))
}

/// Takes the alert. The first of two operators wins, and repeating it is harmless.
#[utoipa::path(post, path = "/api/alerts/{id}/acknowledge", params(("id" = i64, Path), Revision),
    responses((status = OK, body = Alert)))]
pub(super) async fn acknowledge(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Query(Revision { revision }): Query<Revision>,
) -> Result<Json<Alert>> {
    act(&api, &desk, id, |id| Acknowledge(IncidentId::Alert(id), revision)).await
}

/// Adds a note to the timeline.
#[utoipa::path(post, path = "/api/alerts/{id}/notes", params(("id" = i64, Path)), request_body = NewNote,
    responses((status = OK, body = Alert)))]
pub(super) async fn add_note(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(NewNote { text }): Body<NewNote>,
) -> Result<Json<Alert>> {
    let note = text.parse()?;
    act(&api, &desk, id, |id| AddNote(id, note)).await
}

/// Cancels the alert for everyone, or closes a refused one. Repeating it sends nothing more.
#[utoipa::path(post, path = "/api/alerts/{id}/cancel", params(("id" = i64, Path)), request_body = CloseRequest,
    responses((status = OK, body = Alert)))]
pub(super) async fn cancel(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(close): Body<CloseRequest>,
) -> Result<Json<Alert>> {
    let decision = close.into_decision(&desk)?;
    act(&api, &desk, id, |id| CancelAlert(id, decision)).await
}

/// Closes an alert here only, after the system that controls its group has not taken the cancel.
#[utoipa::path(post, path = "/api/alerts/{id}/close-here", params(("id" = i64, Path)), request_body = CloseRequest,
    responses((status = OK, body = Alert)))]
pub(super) async fn close_here(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(close): Body<CloseRequest>,
) -> Result<Json<Alert>> {
    let decision = close.into_decision(&desk)?;
    act(&api, &desk, id, |id| CloseHereOnly(IncidentId::Alert(id), decision)).await
}

/// Acts on an alert that exists, and answers with what it has become.
async fn act(
    api: &ApiState,
    desk: &Desk,
    id: i64,
    action: impl FnOnce(AlertId) -> OperatorAction,
) -> Result<Json<Alert>> {
    find(api, id).await?;
    api.act(desk, action(AlertId(id))).await?;
    Ok(Json(find(api, id).await?))
}

/// Gives the alert to another operator who is signed in. Its owner may, and so may a supervisor.
#[utoipa::path(post, path = "/api/alerts/{id}/hand-over", params(("id" = i64, Path)), request_body = HandOver, responses((status = OK, body = Alert)))]
pub(super) async fn hand_over(
    Caller(api, desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<HandOver>,
) -> Result<Json<Alert>> {
    let (authority, to) = request.checked(&api, &desk)?;
    act(&api, &desk, id, |id| OperatorAction::HandOver(IncidentId::Alert(id), authority, to)).await
}

/// The alert as OASIS CAP 1.2.
#[utoipa::path(get, path = "/api/alerts/{id}/cap", params(("id" = i64, Path)), responses((status = OK, body = String, content_type = "application/cap+xml")))]
pub(super) async fn cap(State(api): Shared, Path(id): Path<i64>) -> Result<impl IntoResponse> {
    let alert = &summary(&api, id).await?.alert;
    let status = match api.config.drill {
        Some(_) => "Exercise",
        None if alert.is_test() => "Test",
        None => "Actual",
    };
    // An Update is never wrong, so that is what a storage fault gives.
    let digest = cap::digest(alert, status);
    let stored =
        timeout(CAP_STORAGE_WAIT, api.engine.store().is_first_cap_message(alert.id, &digest));
    let is_first = cap::may_be_first(alert) && matches!(stored.await, Ok(Ok(true)));
    let sequence = if is_first { cap::Sequence::First } else { cap::Sequence::Later };
    let document = cap::document(alert, &api.config.domain, status, sequence);
    Ok(([(CONTENT_TYPE, "application/cap+xml; charset=utf-8")], document))
}

/// Raises a real alert in a user's name. The group's members get it like any other.
#[utoipa::path(post, path = "/api/test-alert", request_body = TestAlert, responses((status = CREATED, body = Alert)))]
pub(super) async fn test(
    Caller(api, desk): Caller,
    Body(TestAlert { user, group }): Body<TestAlert>,
) -> Result<(StatusCode, Json<Alert>)> {
    let raise = |reply| Command::RaiseTestAlert(user, group, desk.name(), reply);
    let id = api.engine.execute(raise).await??;
    Ok((StatusCode::CREATED, Json(find(&api, id.0).await?)))
}

pub(crate) async fn find(api: &ApiState, id: i64) -> Result<Alert> {
    Ok(summary(api, id).await?.as_ref().into())
}

pub(super) async fn summary(api: &ApiState, id: i64) -> Result<Arc<Summary>> {
    match api.engine.board().get(AlertId(id)) {
        Some(summary) => Ok(summary),
        None => Ok(report(api, id).await?.summary.into()),
    }
}

async fn report(api: &ApiState, id: i64) -> Result<Report> {
    api.engine.report(AlertId(id)).await?.ok_or(Error::NotFound("alert"))
}
