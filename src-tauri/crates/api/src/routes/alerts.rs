use std::sync::Arc;

use axum::{
    Extension, Json,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use iwf::{AlertId, Authority, Decision, Iwf, Note, Report, Summary};
use mcptt::{GroupId, UserId};
use serde::Deserialize;
use store::About;
use utoipa::{IntoParams, ToSchema};

use crate::{
    Api,
    access::{Caller, Desk},
    extract::{Body, Path, Query},
    problem::Error,
    views::{
        self,
        alert::{Alert, Member, Reason, TimelineEntry},
    },
};

const TIMELINE_ENTRIES: u32 = 1000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Seen {
    /// The revision on the operator's screen. If it has called for attention since, the answer is 409.
    pub revision: Option<u32>,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct NewNote {
    text: String,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Grounds {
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
    /// What this desk may hand over, and to whom. Nothing is given to an empty chair.
    pub fn checked(self, api: &Api, desk: &Arc<Desk>) -> Result<(Authority, String), Error> {
        let mut desks = api.0.desks.watching().into_iter().chain([Arc::clone(desk)]);
        let to = desks.find(|desk| desk.operator.name.eq_ignore_ascii_case(self.to.trim()));
        let to = to.ok_or_else(|| Error::Conflict("that operator is not signed in".into()))?;
        let authority =
            if desk.listener().supervises { Authority::Supervisor } else { Authority::Owner };
        Ok((authority, to.operator.name.clone()))
    }
}

impl Grounds {
    pub fn decided_at(self, desk: &Desk) -> Result<Decision, Error> {
        let note = self
            .note
            .filter(|note| !note.trim().is_empty())
            .map(|note| note.parse())
            .transpose()?;
        Ok(Decision { operator: desk.operator.name.clone(), reason: self.reason.into(), note })
    }
}

/// The open queue, oldest first.
#[utoipa::path(get, path = "/api/alerts", responses((status = OK, body = Vec<Alert>)))]
pub(super) async fn list(State(api): State<Api>) -> Json<Vec<Alert>> {
    Json(api.engine().board().queue().iter().map(|summary| summary.as_ref().into()).collect())
}

/// One alert, open or closed.
#[utoipa::path(get, path = "/api/alerts/{id}", params(("id" = i64, Path)), responses((status = OK, body = Alert)))]
pub(super) async fn get(State(api): State<Api>, Path(id): Path<i64>) -> Result<Json<Alert>, Error> {
    Ok(Json(find(&api, AlertId(id)).await?))
}

/// How the alert and its cancel have gone for each member.
#[utoipa::path(get, path = "/api/alerts/{id}/members", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<Member>)))]
pub(super) async fn members(
    State(api): State<Api>,
    Path(id): Path<i64>,
) -> Result<Json<Vec<Member>>, Error> {
    Ok(Json(report(&api, AlertId(id)).await?.members.into_iter().map(Member::from).collect()))
}

/// The last 1,000 things that happened to the alert, oldest first.
#[utoipa::path(get, path = "/api/alerts/{id}/timeline", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<TimelineEntry>)))]
pub(super) async fn timeline(
    State(api): State<Api>,
    Path(id): Path<i64>,
) -> Result<Json<Vec<TimelineEntry>>, Error> {
    find(&api, AlertId(id)).await?;
    entries(&api, About::Alert(AlertId(id))).await
}

pub(super) async fn entries(api: &Api, about: About) -> Result<Json<Vec<TimelineEntry>>, Error> {
    let entries = api.engine().timeline(about, TIMELINE_ENTRIES).await?;
    Ok(Json(entries.into_iter().map(TimelineEntry::from).collect()))
}

/// Takes the alert. The first of two operators wins, and repeating it is harmless.
#[utoipa::path(post, path = "/api/alerts/{id}/acknowledge", params(("id" = i64, Path), Seen),
    responses((status = OK, body = Alert)))]
pub(super) async fn acknowledge(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Query(Seen { revision }): Query<Seen>,
) -> Result<Json<Alert>, Error> {
    act(&api, id, move |iwf, id| Ok(iwf.acknowledge(id, &desk.operator.name, revision)?)).await
}

/// Adds a note to the timeline.
#[utoipa::path(post, path = "/api/alerts/{id}/notes", params(("id" = i64, Path)), request_body = NewNote,
    responses((status = OK, body = Alert)))]
pub(super) async fn add_note(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(NewNote { text }): Body<NewNote>,
) -> Result<Json<Alert>, Error> {
    let note: Note = text.parse()?;
    act(&api, id, move |iwf, id| {
        iwf.add_note(id, &desk.operator.name, &note);
        Ok(())
    })
    .await
}

/// Cancels the alert for everyone, or closes a refused one. Repeating it sends nothing more.
#[utoipa::path(post, path = "/api/alerts/{id}/cancel", params(("id" = i64, Path)), request_body = Grounds,
    responses((status = OK, body = Alert)))]
pub(super) async fn cancel(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(grounds): Body<Grounds>,
) -> Result<Json<Alert>, Error> {
    let decision = grounds.decided_at(&desk)?;
    act(&api, id, move |iwf, id| {
        iwf.cancel_alert(id, &decision);
        Ok(())
    })
    .await
}

/// Closes an alert here only, after the system that controls its group has not taken the cancel.
#[utoipa::path(post, path = "/api/alerts/{id}/close-here", params(("id" = i64, Path)), request_body = Grounds,
    responses((status = OK, body = Alert)))]
pub(super) async fn close_here(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(grounds): Body<Grounds>,
) -> Result<Json<Alert>, Error> {
    let decision = grounds.decided_at(&desk)?;
    act(&api, id, move |iwf, id| Ok(iwf.close_here_only(id, &decision)?)).await
}

/// Acts on an alert that exists, and answers with what it has become.
async fn act(
    api: &Api,
    id: i64,
    action: impl FnOnce(&mut Iwf, AlertId) -> Result<(), Error> + Send + 'static,
) -> Result<Json<Alert>, Error> {
    let id = AlertId(id);
    find(api, id).await?;
    api.engine().ask(move |iwf| action(iwf, id)).await??;
    Ok(Json(find(api, id).await?))
}

/// Gives the alert to another operator who is signed in. Its owner may, and so may a supervisor.
#[utoipa::path(post, path = "/api/alerts/{id}/hand-over", params(("id" = i64, Path)), request_body = HandOver, responses((status = OK, body = Alert)))]
pub(super) async fn hand_over(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<HandOver>,
) -> Result<Json<Alert>, Error> {
    let (authority, to) = request.checked(&api, &desk)?;
    act(&api, id, move |iwf, id| {
        Ok(iwf.hand_over(About::Alert(id), &desk.operator.name, authority, &to)?)
    })
    .await
}

/// The alert as OASIS CAP 1.2.
#[utoipa::path(get, path = "/api/alerts/{id}/cap", params(("id" = i64, Path)), responses((status = OK, body = String, content_type = "application/cap+xml")))]
pub(super) async fn cap(
    State(api): State<Api>,
    Path(id): Path<i64>,
) -> Result<impl IntoResponse, Error> {
    let status = if api.0.drill.is_some() { "Exercise" } else { "Actual" };
    let document =
        views::cap::document(&summary(&api, AlertId(id)).await?.alert, &api.0.domain, status);
    Ok(([(CONTENT_TYPE, "application/cap+xml; charset=utf-8")], document))
}

/// Raises a real alert in a user's name. The group's members get it like any other.
#[utoipa::path(post, path = "/api/test-alert", request_body = TestAlert, responses((status = CREATED, body = Alert)))]
pub(super) async fn test(
    State(api): State<Api>,
    Extension(desk): Caller,
    Body(TestAlert { user, group }): Body<TestAlert>,
) -> Result<(StatusCode, Json<Alert>), Error> {
    let id = api
        .engine()
        .ask(move |iwf| iwf.raise_test_alert(&user, &group, &desk.operator.name))
        .await??;
    Ok((StatusCode::CREATED, Json(find(&api, id).await?)))
}

pub(crate) async fn find(api: &Api, id: AlertId) -> Result<Alert, Error> {
    Ok(summary(api, id).await?.as_ref().into())
}

pub(super) async fn summary(api: &Api, id: AlertId) -> Result<Arc<Summary>, Error> {
    match api.engine().board().get(id) {
        Some(summary) => Ok(summary),
        None => Ok(report(api, id).await?.summary.into()),
    }
}

async fn report(api: &Api, id: AlertId) -> Result<Report, Error> {
    api.engine().report(id).await?.ok_or(Error::NotFound("alert"))
}
