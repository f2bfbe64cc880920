use axum::{Json, extract::State, http::StatusCode};
use engine::Command;
use iwf::AdhocRequest;
use serde::Deserialize;
use utoipa::ToSchema;

use super::alerts::find;
use crate::{
    extract::Body,
    guard::Caller,
    problem::{Error, Result},
    state::Shared,
    views::{adhoc::Preview, alert::Alert, position::Position},
};

#[derive(Deserialize, ToSchema)]
pub(super) struct NewAdhocAlert {
    position: Position,
    /// Names of criteria and inline tests, separated by commas. Empty means `default`.
    #[serde(default)]
    criteria: String,
    /// Free text for the participants.
    information: Option<String>,
}

impl NewAdhocAlert {
    fn read(self) -> Result<(mcptt::Position, AdhocRequest)> {
        let Self { position, criteria, information } = self;
        let longest = mcptt::Info::MAX_TEXT_CHARS;
        if information.iter().chain([&criteria]).any(|text| text.chars().count() > longest) {
            return Err(Error::Invalid(format!(
                "criteria and information may each have {longest} characters"
            )));
        }
        let information = information.filter(|text| !text.trim().is_empty());
        Ok((position.try_into()?, AdhocRequest { criteria, information }))
    }
}

/// Raises an adhoc alert at a point, under the `dispatcher` identity.
#[utoipa::path(post, path = "/api/adhoc", request_body = NewAdhocAlert, responses((status = CREATED, body = Alert)))]
pub(super) async fn raise(
    Caller(api, desk): Caller,
    Body(new): Body<NewAdhocAlert>,
) -> Result<(StatusCode, Json<Alert>)> {
    let (position, request) = new.read()?;
    let raise = |reply| Command::RaiseAdhocAlert(position, request, desk.name(), reply);
    let id = api.engine.execute(raise).await??;
    Ok((StatusCode::CREATED, Json(find(&api, id.0).await?)))
}

/// Who such an alert would reach. Nothing is sent.
#[utoipa::path(post, path = "/api/adhoc/preview", request_body = NewAdhocAlert, responses((status = OK, body = Preview)))]
pub(super) async fn preview(
    State(api): Shared,
    Body(new): Body<NewAdhocAlert>,
) -> Result<Json<Preview>> {
    let (position, request) = new.read()?;
    let origin = Some(position);
    let preview = api.engine.read(move |state| state.preview_criteria(&request.criteria, origin));
    Ok(Json(Preview::new(preview.await?, origin)))
}
