use axum::{Extension, Json, extract::State, http::StatusCode};
use iwf::GroupSummary;
use mcptt::GroupId;
use serde::Serialize;
use utoipa::ToSchema;

use super::emergencies::EndEmergency;
use crate::{
    Api,
    access::Caller,
    extract::{Body, Path},
    problem::Error,
};

#[derive(Serialize, ToSchema)]
pub(super) struct Group {
    id: String,
    name: String,
    adhoc: bool,
    /// Whether the group is in an in-progress emergency. An alert alone is not one.
    emergency: bool,
}

#[utoipa::path(get, path = "/api/groups", responses((status = OK, body = Vec<Group>)))]
pub(super) async fn list(State(api): State<Api>) -> Result<Json<Vec<Group>>, Error> {
    let view = |GroupSummary { id, name, is_adhoc, is_in_emergency }| Group {
        id: id.to_string(),
        name,
        adhoc: is_adhoc,
        emergency: is_in_emergency,
    };
    Ok(Json(api.engine().ask(|iwf| iwf.groups()).await?.into_iter().map(view).collect()))
}

/// Ends the group's in-progress emergency, and tells its members, or asks the system that controls it to.
#[utoipa::path(post, path = "/api/groups/{id}/end-emergency", params(("id" = String, Path)),
    request_body = EndEmergency, responses((status = NO_CONTENT)))]
pub(super) async fn end_emergency(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(group): Path<GroupId>,
    Body(request): Body<EndEmergency>,
) -> Result<StatusCode, Error> {
    let (alerts, decision) = (request.its_alerts(), request.grounds.decided_at(&desk)?);
    api.engine().ask(move |iwf| iwf.end_group_emergency(&group, &decision, alerts)).await??;
    Ok(StatusCode::NO_CONTENT)
}
