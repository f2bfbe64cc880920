//! The trainer's panel. Outside a drill these routes answer 404.

use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::SET_COOKIE},
};
use drill::Drill;
use mcptt::UserId;
use serde::{Deserialize, Serialize};
use store::Role;
use utoipa::ToSchema;

use super::desk::SignedIn;
use crate::{
    Api,
    extract::{Body, Path},
    problem::Error,
    views::operator::Operator,
};

#[derive(Serialize, ToSchema)]
pub(super) struct Fleet {
    core_up: bool,
    units: Vec<Unit>,
}

#[derive(Serialize, ToSchema)]
struct Unit {
    id: String,
    name: &'static str,
    group: &'static str,
    #[schema(required)]
    remark: Option<&'static str>,
    reachable: bool,
    alerting: bool,
    in_call: bool,
    /// Whether its handset shows the group as in an emergency.
    emergency: bool,
    /// The other units whose alerts its handset shows.
    shows: Vec<String>,
    /// Such as `dmr`, for a unit that has a radio and no MCPTT handset.
    #[schema(required)]
    radio: Option<&'static str>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Order {
    Press,
    PressAdhoc,
    EmergencyCall,
    Cancel,
    Garble,
    LoseCoverage,
    RegainCoverage,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct CoreSwitch {
    up: bool,
}

fn running(api: &Api) -> Result<&Drill, Error> {
    api.0.drill.as_ref().ok_or(Error::NotFound("drill"))
}

/// Takes the next free desk, with no account.
#[utoipa::path(post, path = "/api/drill/join", responses((status = OK, body = Operator)))]
pub(super) async fn join(State(api): State<Api>) -> Result<SignedIn, Error> {
    running(&api)?;
    let trainee = |number| store::Operator { name: format!("Desk {number}"), role: Role::Admin };
    let (operator, cookie) = api.0.desks.admit_guest(trainee)?;
    Ok(([(SET_COOKIE, cookie)], Json(operator.into())))
}

#[utoipa::path(get, path = "/api/drill", responses((status = OK, body = Fleet)))]
pub(super) async fn get(State(api): State<Api>) -> Result<Json<Fleet>, Error> {
    let drill = running(&api)?;
    let view = |drill::Unit {
                    id,
                    name,
                    group,
                    remark,
                    is_reachable,
                    is_alerting,
                    is_in_call,
                    shows_emergency,
                    shows,
                    radio,
                }| Unit {
        id: id.to_string(),
        name,
        group,
        remark,
        reachable: is_reachable,
        alerting: is_alerting,
        in_call: is_in_call,
        emergency: shows_emergency,
        shows,
        radio,
    };
    Ok(Json(Fleet {
        core_up: drill.is_core_up(),
        units: drill.units().into_iter().map(view).collect(),
    }))
}

#[utoipa::path(post, path = "/api/drill/units/{id}", params(("id" = String, Path)), request_body = Order,
    responses((status = NO_CONTENT)))]
pub(super) async fn order(
    State(api): State<Api>,
    Path(unit): Path<UserId>,
    Body(order): Body<Order>,
) -> Result<StatusCode, Error> {
    let order = match order {
        Order::Press => drill::Order::Press,
        Order::PressAdhoc => drill::Order::PressAdhoc,
        Order::EmergencyCall => drill::Order::EmergencyCall,
        Order::Cancel => drill::Order::Cancel,
        Order::Garble => drill::Order::Garble,
        Order::LoseCoverage => drill::Order::LoseCoverage,
        Order::RegainCoverage => drill::Order::RegainCoverage,
    };
    running(&api)?.order(&unit, order).map_err(|_| Error::NotFound("unit"))?;
    Ok(StatusCode::NO_CONTENT)
}

#[utoipa::path(put, path = "/api/drill/core", request_body = CoreSwitch, responses((status = NO_CONTENT)))]
pub(super) async fn set_core(
    State(api): State<Api>,
    Body(CoreSwitch { up }): Body<CoreSwitch>,
) -> Result<StatusCode, Error> {
    let switch = if up { Drill::start_core } else { Drill::stop_core };
    switch(running(&api)?);
    Ok(StatusCode::NO_CONTENT)
}
