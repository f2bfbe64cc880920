//! The trainer's panel. Outside a drill these routes answer 404.

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::SET_COOKIE},
};
use mcptt::UserId;
use serde::{Deserialize, Serialize};
use store::Role;
use utoipa::ToSchema;

use super::desk::SignedIn;
use crate::{
    drill::{DrillControl, Order, Unit},
    extract::{Body, Path},
    problem::{Error, Result},
    state::{ApiState, Shared},
    views::operator::Operator,
};

#[derive(Serialize, ToSchema)]
pub(super) struct Fleet {
    core_up: bool,
    units: Vec<Unit>,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct CoreSwitch {
    up: bool,
}

fn running(api: &ApiState) -> Result<&dyn DrillControl> {
    api.config.drill.as_deref().ok_or(Error::NotFound("drill"))
}

/// Takes the next free desk, with no account.
#[utoipa::path(post, path = "/api/drill/join", responses((status = OK, body = Operator)))]
pub(super) async fn join(State(api): Shared) -> Result<SignedIn> {
    running(&api)?;
    let trainee = |number| store::Operator { name: format!("Desk {number}"), role: Role::Admin };
    let (operator, cookie) = api.desks.admit_guest(trainee)?;
    Ok(([(SET_COOKIE, cookie)], Json(operator.into())))
}

#[utoipa::path(get, path = "/api/drill", responses((status = OK, body = Fleet)))]
pub(super) async fn get(State(api): Shared) -> Result<Json<Fleet>> {
    let drill = running(&api)?;
    Ok(Json(Fleet { core_up: drill.is_core_up(), units: drill.units() }))
}

#[utoipa::path(post, path = "/api/drill/units/{id}", params(("id" = String, Path)), request_body = Order,
    responses((status = NO_CONTENT)))]
pub(super) async fn order(
    State(api): Shared,
    Path(unit): Path<UserId>,
    Body(order): Body<Order>,
) -> Result<StatusCode> {
    let is_known = running(&api)?.order(&unit, order);
    is_known.then_some(StatusCode::NO_CONTENT).ok_or(Error::NotFound("unit"))
}

#[utoipa::path(put, path = "/api/drill/core", request_body = CoreSwitch, responses((status = NO_CONTENT)))]
pub(super) async fn set_core(
    State(api): Shared,
    Body(CoreSwitch { up }): Body<CoreSwitch>,
) -> Result<StatusCode> {
    let switch = if up { DrillControl::start_core } else { DrillControl::stop_core };
    switch(running(&api)?);
    Ok(StatusCode::NO_CONTENT)
}
