use axum::{Json, extract::State, http::StatusCode};
use engine::OperatorAction;
use iwf::GroupSummary;
use mcptt::GroupId;
use serde::Serialize;
use utoipa::ToSchema;

use super::emergencies::EndEmergency;
use crate::{
    extract::{Body, Path},
    guard::Caller,
    problem::Result,
    state::Shared,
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
pub(super) async fn list(State(api): Shared) -> Result<Json<Vec<Group>>> {
    let view = |GroupSummary { id, name, is_adhoc, is_in_emergency }| Group {
        id: id.to_string(),
        name,
        adhoc: is_adhoc,
        emergency: is_in_emergency,
    };
    Ok(Json(api.engine.read(iwf::Snapshot::groups).await?.into_iter().map(view).collect()))
}

/// Ends the group's in-progress emergency, and tells its members, or asks the system that controls it to.
#[utoipa::path(post, path = "/api/groups/{id}/end-emergency", params(("id" = String, Path)),
    request_body = EndEmergency, responses((status = NO_CONTENT)))]
pub(super) async fn end_emergency(
    Caller(api, desk): Caller,
    Path(id): Path<GroupId>,
    Body(request): Body<EndEmergency>,
) -> Result<StatusCode> {
    let (alerts, decision) = (request.open_alerts(), request.close.into_decision(&desk)?);
    api.act(&desk, OperatorAction::EndGroupEmergency(id, decision, alerts)).await?;
    Ok(StatusCode::NO_CONTENT)
}
