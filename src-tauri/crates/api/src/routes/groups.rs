use axum::{Extension, Json, extract::State, http::StatusCode};
use iwf::GroupSummary;
use mcptt::GroupId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::alerts::Grounds;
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

#[derive(Deserialize, ToSchema)]
pub(super) struct EndEmergency {
    #[serde(flatten)]
    grounds: Grounds,
    /// Cancel the group's alerts too.
    #[serde(default)]
    alerts: bool,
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

/// Ends the group's in-progress emergency, and tells its members.
#[utoipa::path(post, path = "/api/groups/{id}/end-emergency", params(("id" = String, Path)),
    request_body = EndEmergency, responses((status = NO_CONTENT)))]
pub(super) async fn end_emergency(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(group): Path<GroupId>,
    Body(EndEmergency { grounds, alerts }): Body<EndEmergency>,
) -> Result<StatusCode, Error> {
    let decision = grounds.decided_at(&desk)?;
    let end = if alerts { iwf::Iwf::end_emergency_and_alerts } else { iwf::Iwf::end_emergency };
    api.engine().ask(move |iwf| end(iwf, &group, &decision)).await??;
    Ok(StatusCode::NO_CONTENT)
}
