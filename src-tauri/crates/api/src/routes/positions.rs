use std::collections::BTreeSet;

use axum::{Json, extract::State};
use engine::Command;
use jiff::Timestamp;
use mcptt::UserId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    extract::Body,
    problem::{Error, Result},
    state::Shared,
    views::position::Fix,
};

/// The engine takes this many at a time, so that alerts are handled in between.
const CHUNK_SIZE: usize = 100;

#[derive(Deserialize, ToSchema)]
pub(super) struct PositionReport {
    #[schema(value_type = String)]
    user: UserId,
    #[serde(flatten)]
    fix: Fix,
}

#[derive(Serialize, ToSchema)]
pub(super) struct PositionsTaken {
    accepted: usize,
    /// The users who are not in the directory.
    unknown: Vec<String>,
    /// Unknown keys of positions that had no `time`, and so count as taken now. Left out if none.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    #[schema(required = false)]
    ignored_keys: BTreeSet<String>,
}

/// Takes positions. If one is malformed, none is taken. They are stored a little later.
#[utoipa::path(post, path = "/api/positions", request_body = Vec<PositionReport>,
    responses((status = OK, body = PositionsTaken)))]
pub(super) async fn report(
    State(api): Shared,
    Body(reports): Body<Vec<PositionReport>>,
) -> Result<Json<PositionsTaken>> {
    let now = Timestamp::now();
    let ignored_keys = reports.iter().flat_map(|report| report.fix.unknown_keys()).collect();
    let read = |(index, PositionReport { user, fix }): (usize, _)| match fix
        .check_time_key()
        .and_then(|()| fix.located(now))
    {
        Ok(located) => Ok((user, located)),
        Err(cause) => Err(Error::Invalid(format!("item {index}: {cause}"))),
    };
    let positions = reports.into_iter().enumerate().map(read).collect::<Result<Vec<_>, _>>()?;

    let mut unknown = Vec::new();
    for some in positions.chunks(CHUNK_SIZE).map(<[_]>::to_vec) {
        let users = api.engine.execute(|reply| Command::ReportPositions(some, reply)).await?;
        unknown.extend(users.iter().map(UserId::to_string));
    }
    Ok(Json(PositionsTaken { accepted: positions.len() - unknown.len(), unknown, ignored_keys }))
}
