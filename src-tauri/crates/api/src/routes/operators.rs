//! Operators, tokens, and the record of what admins have changed.

use axum::{Json, extract::State, http::StatusCode};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    extract::{Body, Path, Query},
    guard::Caller,
    problem::Result,
    state::Shared,
    views::{
        alert::TimelineEntry,
        operator::{Operator, Role},
    },
};

const CHANGES_PER_PAGE: u32 = 200;

#[derive(Deserialize, ToSchema)]
pub(super) struct NewOperator {
    name: String,
    role: Role,
    password: String,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct OperatorChange {
    role: Role,
    /// A new one signs the operator out everywhere.
    password: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Token {
    id: String,
    #[serde(flatten)]
    holder: Operator,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct NewToken {
    name: String,
    role: Role,
}

#[derive(Serialize, ToSchema)]
pub(super) struct IssuedToken {
    /// It cannot be shown again.
    token: String,
}

#[derive(Serialize, ToSchema)]
pub(super) struct RecordedChange {
    id: i64,
    #[serde(flatten)]
    entry: TimelineEntry,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Before {
    /// The `id` that the last page ended with.
    before: Option<i64>,
}

#[utoipa::path(get, path = "/api/operators", responses((status = OK, body = Vec<Operator>)))]
pub(super) async fn list(State(api): Shared) -> Result<Json<Vec<Operator>>> {
    Ok(Json(api.engine.store().operators().await?.into_iter().map(Operator::from).collect()))
}

#[utoipa::path(post, path = "/api/operators", request_body = NewOperator, responses((status = CREATED, body = Operator)))]
pub(super) async fn add(
    Caller(api, desk): Caller,
    Body(NewOperator { name, role, password }): Body<NewOperator>,
) -> Result<(StatusCode, Json<Operator>)> {
    let added =
        api.accounts.add_operator(&name, role.into(), password, &desk.operator.name).await?;
    Ok((StatusCode::CREATED, Json(added.into())))
}

/// The only admin stays one.
#[utoipa::path(put, path = "/api/operators/{name}", params(("name" = String, Path)), request_body = OperatorChange, responses((status = OK, body = Operator)))]
pub(super) async fn change(
    Caller(api, desk): Caller,
    Path(name): Path<String>,
    Body(OperatorChange { role, password }): Body<OperatorChange>,
) -> Result<Json<Operator>> {
    let changed = api.accounts.change_operator(&name, role.into(), password, &desk.operator.name);
    Ok(Json(changed.await?.into()))
}

#[utoipa::path(delete, path = "/api/operators/{name}", params(("name" = String, Path)), responses((status = NO_CONTENT)))]
pub(super) async fn remove(
    Caller(api, desk): Caller,
    Path(name): Path<String>,
) -> Result<StatusCode> {
    api.accounts.remove_operator(&name, &desk.operator.name).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[utoipa::path(get, path = "/api/tokens", responses((status = OK, body = Vec<Token>)))]
pub(super) async fn tokens(State(api): Shared) -> Result<Json<Vec<Token>>> {
    let view =
        |store::Token { id, holder, created_at }| Token { id, holder: holder.into(), created_at };
    Ok(Json(api.engine.store().tokens().await?.into_iter().map(view).collect()))
}

#[utoipa::path(post, path = "/api/tokens", request_body = NewToken, responses((status = CREATED, body = IssuedToken)))]
pub(super) async fn issue_token(
    Caller(api, desk): Caller,
    Body(NewToken { name, role }): Body<NewToken>,
) -> Result<(StatusCode, Json<IssuedToken>)> {
    let token = api.accounts.issue_token(&name, role.into(), Some(&desk.operator.name)).await?;
    Ok((StatusCode::CREATED, Json(IssuedToken { token })))
}

/// The token's open streams end within a second.
#[utoipa::path(delete, path = "/api/tokens/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub(super) async fn revoke_token(
    Caller(api, desk): Caller,
    Path(id): Path<String>,
) -> Result<StatusCode> {
    api.accounts.revoke_tokens(&id, Some(&desk.operator.name)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Changes to the directory, criteria, operators, tokens and settings: 200 at a time, newest first.
#[utoipa::path(get, path = "/api/changes", params(Before), responses((status = OK, body = Vec<RecordedChange>)))]
pub(super) async fn changes(
    State(api): Shared,
    Query(Before { before }): Query<Before>,
) -> Result<Json<Vec<RecordedChange>>> {
    let entries = api.engine.store().changes(before, CHANGES_PER_PAGE).await?;
    Ok(Json(
        entries.into_iter().map(|(id, entry)| RecordedChange { id, entry: entry.into() }).collect(),
    ))
}
