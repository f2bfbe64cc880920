use axum::{Json, extract::State};
use engine::Rejection;
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{problem::Result, state::Shared, views::health::Health};

/// SIP messages from one address that were rejected for one cause.
#[derive(Serialize, ToSchema)]
pub(super) struct Rejected {
    last_at: Timestamp,
    source: String,
    /// Null if it was too broken to be answered.
    #[schema(required)]
    status: Option<u16>,
    cause: String,
    count: u64,
}

/// 200 once SIP and HTTP are ready, and for as long as the engine runs.
#[utoipa::path(get, path = "/healthz", responses((status = OK, body = String)))]
pub(super) async fn ready(State(api): Shared) -> Result<&'static str> {
    api.engine.is_alive().then_some("ok\n").ok_or_else(|| engine::Error::Stopped.into())
}

/// What the health strip shows.
#[utoipa::path(get, path = "/api/health", responses((status = OK, body = Health)))]
pub(super) async fn get(State(api): Shared) -> Json<Health> {
    Json(Health::of(&api))
}

/// The last 100 kinds of SIP message that were rejected, newest first.
#[utoipa::path(get, path = "/api/rejected", responses((status = OK, body = Vec<Rejected>)))]
pub(super) async fn rejected(State(api): Shared) -> Json<Vec<Rejected>> {
    let view = |Rejection { last, at, count }| Rejected {
        last_at: at,
        source: last.source.to_string(),
        status: last.status,
        cause: last.cause,
        count,
    };
    Json(api.engine.board().monitor.rejections().into_iter().map(view).collect())
}
