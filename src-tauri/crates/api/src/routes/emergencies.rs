use axum::{Extension, Json, extract::State};
use iwf::{Declined, EmergencyId, ItsAlerts, Iwf};
use serde::Deserialize;
use store::About;
use utoipa::ToSchema;

use super::alerts::{Grounds, HandOver, Seen, entries};
use crate::{
    Api,
    access::Caller,
    extract::{Body, Path, Query},
    problem::Error,
    views::{alert::TimelineEntry, emergency::Emergency},
};

#[derive(Deserialize, ToSchema)]
pub(super) struct EndEmergency {
    #[serde(flatten)]
    pub grounds: Grounds,
    /// Cancel its alerts too.
    #[serde(default)]
    alerts: bool,
}

impl EndEmergency {
    pub fn its_alerts(&self) -> ItsAlerts {
        if self.alerts { ItsAlerts::AreCancelled } else { ItsAlerts::Stay }
    }
}

/// The board: those in progress, and those whose end nobody has seen, oldest first.
#[utoipa::path(get, path = "/api/emergencies", responses((status = OK, body = Vec<Emergency>)))]
pub(super) async fn list(State(api): State<Api>) -> Json<Vec<Emergency>> {
    Json(api.engine().board().emergencies().iter().map(|summary| summary.as_ref().into()).collect())
}

/// One emergency, in progress or ended.
#[utoipa::path(get, path = "/api/emergencies/{id}", params(("id" = i64, Path)), responses((status = OK, body = Emergency)))]
pub(super) async fn get(
    State(api): State<Api>,
    Path(id): Path<i64>,
) -> Result<Json<Emergency>, Error> {
    find(&api, id).await
}

/// The last 1,000 things that happened to the emergency, oldest first.
#[utoipa::path(get, path = "/api/emergencies/{id}/timeline", params(("id" = i64, Path)),
    responses((status = OK, body = Vec<TimelineEntry>)))]
pub(super) async fn timeline(
    State(api): State<Api>,
    Path(id): Path<i64>,
) -> Result<Json<Vec<TimelineEntry>>, Error> {
    let _ = find(&api, id).await?;
    entries(&api, About::Emergency(EmergencyId(id))).await
}

/// Takes the emergency. The first of two operators wins, and repeating it is harmless.
#[utoipa::path(post, path = "/api/emergencies/{id}/acknowledge", params(("id" = i64, Path), Seen),
    responses((status = OK, body = Emergency)))]
pub(super) async fn acknowledge(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Query(Seen { revision }): Query<Seen>,
) -> Result<Json<Emergency>, Error> {
    act(&api, id, move |iwf, id| iwf.acknowledge_emergency(id, &desk.operator.name, revision)).await
}

/// Ends the emergency, or asks the other end to.
#[utoipa::path(post, path = "/api/emergencies/{id}/end", params(("id" = i64, Path)), request_body = EndEmergency,
    responses((status = OK, body = Emergency)))]
pub(super) async fn end(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<EndEmergency>,
) -> Result<Json<Emergency>, Error> {
    let (alerts, decision) = (request.its_alerts(), request.grounds.decided_at(&desk)?);
    act(&api, id, move |iwf, id| iwf.end_emergency(id, &decision, alerts)).await
}

/// Ends an emergency here only, after the other end has failed to end it.
#[utoipa::path(post, path = "/api/emergencies/{id}/close-here", params(("id" = i64, Path)), request_body = Grounds,
    responses((status = OK, body = Emergency)))]
pub(super) async fn close_here(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(grounds): Body<Grounds>,
) -> Result<Json<Emergency>, Error> {
    let decision = grounds.decided_at(&desk)?;
    act(&api, id, move |iwf, id| iwf.end_emergency_here_only(id, &decision)).await
}

/// Gives the emergency to another operator who is signed in. Its owner may, and so may a supervisor.
#[utoipa::path(post, path = "/api/emergencies/{id}/hand-over", params(("id" = i64, Path)), request_body = HandOver, responses((status = OK, body = Emergency)))]
pub(super) async fn hand_over(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(id): Path<i64>,
    Body(request): Body<HandOver>,
) -> Result<Json<Emergency>, Error> {
    let (authority, to) = request.checked(&api, &desk)?;
    act(&api, id, move |iwf, id| {
        iwf.hand_over(About::Emergency(id), &desk.operator.name, authority, &to)
    })
    .await
}

/// Acts on an emergency that exists, and answers with what it has become.
async fn act(
    api: &Api,
    id: i64,
    action: impl FnOnce(&mut Iwf, EmergencyId) -> Result<(), Declined> + Send + 'static,
) -> Result<Json<Emergency>, Error> {
    let _ = find(api, id).await?;
    api.engine().ask(move |iwf| action(iwf, EmergencyId(id))).await??;
    find(api, id).await
}

pub(crate) async fn find(api: &Api, id: i64) -> Result<Json<Emergency>, Error> {
    let summary = api.engine().emergency(EmergencyId(id)).await?;
    Ok(Json(summary.ok_or(Error::NotFound("emergency"))?.as_ref().into()))
}
