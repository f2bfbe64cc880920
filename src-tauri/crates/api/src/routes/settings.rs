use axum::{Extension, Json, extract::State};
use serde_json::{Map, Value};
use tokio::sync::oneshot;

use crate::{Api, access::Caller, extract::Body, problem::Error};

/// For whoever owns the configuration, and so can restart the engine.
pub struct SettingsRequest {
    /// The change, and who makes it. With none, the settings are only read.
    pub change: Option<(Map<String, Value>, String)>,
    pub reply: oneshot::Sender<Result<Value, String>>,
}

/// The tables of `tocsin.toml` that a console may change, with their defaults. Secrets are masked.
#[utoipa::path(get, path = "/api/settings", responses((status = OK, body = Object)))]
pub(super) async fn get(State(api): State<Api>) -> Result<Json<Value>, Error> {
    ask(&api, None).await
}

/// Changes the keys that are given, and restarts the engine, which ends the calls that are up. Null
/// restores a default. Settings that the engine cannot start with are refused, and undone.
#[utoipa::path(put, path = "/api/settings", request_body = Object, responses((status = OK, body = Object)))]
pub(super) async fn change(
    State(api): State<Api>,
    Extension(desk): Caller,
    Body(change): Body<Map<String, Value>>,
) -> Result<Json<Value>, Error> {
    ask(&api, Some((change, desk.operator.name.clone()))).await
}

async fn ask(
    api: &Api,
    change: Option<(Map<String, Value>, String)>,
) -> Result<Json<Value>, Error> {
    let owner =
        api.0.settings.as_ref().ok_or_else(|| Error::Conflict("a drill has no settings".into()))?;
    let (reply, answer) = oneshot::channel();
    let _ = owner.send(SettingsRequest { change, reply }).await;
    answer.await.map_err(|_| engine::Error::Stopped)?.map(Json).map_err(Error::Invalid)
}
