use axum::{Json, extract::State, http::StatusCode};
use engine::Command;
use iwf::{AreaFile, CriterionName, EditEffect, Rule};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::import::Upload;
use crate::{
    extract::{Body, Path, Query, RawBody},
    guard::Caller,
    problem::{Error, Result},
    state::Shared,
    views::{adhoc::Preview, position::Position},
};

pub(super) const MAX_AREA_BODY_BYTES: usize = 12 << 20;
const VERSIONS: u32 = 100;

#[derive(Serialize, ToSchema)]
pub(super) struct Criterion {
    name: String,
    version: u32,
    /// Null for a version that removed the criterion.
    #[schema(required)]
    rule: Option<Value>,
    author: String,
    at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Edit {
    rule: Value,
    /// The version that this edit began from, or 0 for a new criterion. If another has been saved
    /// since, the answer is 409. Without it, the edit wins.
    base_version: Option<u32>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Base {
    base_version: Option<u32>,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Trial {
    rule: Value,
    /// Where the alerting user would be.
    origin: Option<Position>,
    /// The name that it would be saved under.
    name: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct TrialResult {
    preview: Preview,
    /// The open alerts that saving it would change.
    open_alerts: Vec<Effect>,
}

#[derive(Serialize, ToSchema)]
struct Effect {
    alert: i64,
    user_name: String,
    joining: usize,
    leaving: usize,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Vocabulary {
    tags: Vec<String>,
    organisations: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct LoadedArea {
    /// A GeoJSON Polygon or MultiPolygon, for a rule's `area`.
    area: Value,
    /// What was left out or simplified.
    notes: Vec<String>,
}

impl From<iwf::Criterion> for Criterion {
    fn from(iwf::Criterion { name, version, rule, author, at }: iwf::Criterion) -> Self {
        Self { name: name.to_string(), version, rule: rule.as_ref().map(Rule::to_json), author, at }
    }
}

#[utoipa::path(get, path = "/api/criteria", responses((status = OK, body = Vec<Criterion>)))]
pub(super) async fn list(State(api): Shared) -> Result<Json<Vec<Criterion>>> {
    Ok(Json(api.engine.snapshot().await?.criteria().into_iter().map(Criterion::from).collect()))
}

/// The last 100 versions, newest first. To restore one, save its rule again.
#[utoipa::path(get, path = "/api/criteria/{name}/versions", params(("name" = String, Path)),
    responses((status = OK, body = Vec<Criterion>)))]
pub(super) async fn versions(
    State(api): Shared,
    Path(name): Path<String>,
) -> Result<Json<Vec<Criterion>>> {
    let versions = api.engine.store().criterion_versions(&name.parse()?, VERSIONS).await?;
    Ok(Json(versions.into_iter().map(Criterion::from).collect()))
}

/// Saves a new version. Open alerts that use the criterion follow it at once.
#[utoipa::path(put, path = "/api/criteria/{name}", params(("name" = String, Path)), request_body = Edit,
    responses((status = OK, body = Criterion)))]
pub(super) async fn save(
    Caller(api, desk): Caller,
    Path(name): Path<String>,
    Body(Edit { rule, base_version }): Body<Edit>,
) -> Result<Json<Criterion>> {
    let (name, rule) = (name.parse()?, Rule::from_json(&rule)?);
    let save = |reply| Command::SaveCriterion(name, Some(rule), base_version, desk.name(), reply);
    Ok(Json(api.engine.execute(save).await??.into()))
}

/// Removes a criterion. Its versions are kept.
#[utoipa::path(delete, path = "/api/criteria/{name}", params(("name" = String, Path), Base),
    responses((status = NO_CONTENT)))]
pub(super) async fn remove(
    Caller(api, desk): Caller,
    Path(name): Path<String>,
    Query(Base { base_version }): Query<Base>,
) -> Result<StatusCode> {
    let (name, by) = (name.parse()?, desk.name());
    api.engine
        .execute(|reply| Command::SaveCriterion(name, None, base_version, by, reply))
        .await??;
    Ok(StatusCode::NO_CONTENT)
}

/// Who a rule would choose now, and what saving it would do. Nothing is changed.
#[utoipa::path(post, path = "/api/rules/trial", request_body = Trial, responses((status = OK, body = TrialResult)))]
pub(super) async fn trial(
    State(api): Shared,
    Body(Trial { rule, origin, name }): Body<Trial>,
) -> Result<Json<TrialResult>> {
    let (rule, origin) = (Rule::from_json(&rule)?, origin.map(TryInto::try_into).transpose()?);
    let name: Option<CriterionName> = name.and_then(|name| name.parse().ok());
    let trial = move |state: &iwf::Snapshot| {
        let effects = name.map(|name| state.effects_of_saving(&name, &rule)).unwrap_or_default();
        (state.preview_rule(rule, origin), effects)
    };
    let (preview, effects) = api.engine.read(trial).await?;
    let effect = |EditEffect { alert, user_name, joining, leaving }| Effect {
        alert: alert.0,
        user_name,
        joining,
        leaving,
    };
    let open_alerts = effects.into_iter().map(effect).collect();
    Ok(Json(TrialResult { preview: Preview::new(preview, origin), open_alerts }))
}

/// Reads a GeoJSON, KML or KMZ file, and simplifies its polygons to fit a rule. Nothing is changed.
#[utoipa::path(post, path = "/api/rules/area", request_body = Upload, responses((status = OK, body = LoadedArea)))]
pub(super) async fn read_area(State(api): Shared, body: RawBody) -> Result<Json<LoadedArea>> {
    let read = move || {
        let text = roster::text_of(&body.parse::<Upload>()?.content()?);
        let file = text.and_then(|text| AreaFile::read(&text)).map_err(Error::Invalid)?;
        Ok(Json(LoadedArea { area: file.geojson, notes: file.notes }))
    };
    api.run_blocking(read).await?
}

/// The tags and organisations in the directory.
#[utoipa::path(get, path = "/api/rules/vocabulary", responses((status = OK, body = Vocabulary)))]
pub(super) async fn vocabulary(State(api): Shared) -> Result<Json<Vocabulary>> {
    let iwf::Vocabulary { tags, organisations } =
        api.engine.read(iwf::Snapshot::vocabulary).await?;
    let [tags, organisations] = [tags, organisations].map(Vec::from_iter);
    Ok(Json(Vocabulary { tags, organisations }))
}
