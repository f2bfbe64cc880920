use axum::{Json, extract::State};
use serde_json::{Map, Value};
use tokio::sync::oneshot;

use crate::{
    config::SettingsRequest,
    extract::Body,
    guard::Caller,
    problem::{Error, Result},
    state::{ApiState, Shared},
};

/// The tables of `tocsin.toml` that a console may change, with their defaults. Secrets are masked.
#[utoipa::path(get, path = "/api/settings", responses((status = OK, body = Object)))]
pub(super) async fn get(State(api): Shared) -> Result<Json<Value>> {
    ask(&api, None).await
}

/// Changes the keys that are given, and restarts the engine, which ends the calls that are up. Null
/// restores a default. Settings that the engine cannot start with are refused, and undone.
#[utoipa::path(put, path = "/api/settings", request_body = Object, responses((status = OK, body = Object)))]
pub(super) async fn change(
    Caller(api, desk): Caller,
    Body(change): Body<Map<String, Value>>,
) -> Result<Json<Value>> {
    ask(&api, Some((change, desk.name()))).await
}

async fn ask(api: &ApiState, change: Option<(Map<String, Value>, String)>) -> Result<Json<Value>> {
    let in_drill = || Error::Conflict("a drill has no settings".into());
    let owner = api.config.settings.as_ref().ok_or_else(in_drill)?;
    let (reply, answer) = oneshot::channel();
    let _ = owner.send(SettingsRequest { change, reply }).await;
    answer.await.map_err(|_| engine::Error::Stopped)?.map(Json).map_err(Error::Invalid)
}
