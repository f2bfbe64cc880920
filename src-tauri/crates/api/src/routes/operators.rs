use axum::{Extension, Json, extract::State, http::StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Api, access::Caller, extract::Body, problem::Error};

#[derive(Serialize, ToSchema)]
pub(super) struct Operator {
    name: String,
    role: Role,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Role {
    Dispatcher,
    Supervisor,
    Admin,
    Gateway,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct NewOperator {
    name: String,
    role: Role,
    password: String,
}

impl From<store::Operator> for Operator {
    fn from(store::Operator { name, role }: store::Operator) -> Self {
        let role = match role {
            store::Role::Dispatcher => Role::Dispatcher,
            store::Role::Supervisor => Role::Supervisor,
            store::Role::Admin => Role::Admin,
            store::Role::Gateway => Role::Gateway,
        };
        Self { name, role }
    }
}

#[utoipa::path(get, path = "/api/operators", responses((status = OK, body = Vec<Operator>)))]
pub(super) async fn list(State(api): State<Api>) -> Result<Json<Vec<Operator>>, Error> {
    Ok(Json(api.engine().store().operators().await?.into_iter().map(Operator::from).collect()))
}

#[utoipa::path(post, path = "/api/operators", request_body = NewOperator,
    responses((status = CREATED, body = Operator)))]
pub(super) async fn add(
    State(api): State<Api>,
    Extension(desk): Caller,
    Body(NewOperator { name, role, password }): Body<NewOperator>,
) -> Result<(StatusCode, Json<Operator>), Error> {
    let role = match role {
        Role::Dispatcher => store::Role::Dispatcher,
        Role::Supervisor => store::Role::Supervisor,
        Role::Admin => store::Role::Admin,
        Role::Gateway => store::Role::Gateway,
    };
    let added = api.0.accounts.add_operator(&name, role, password, &desk.operator.name).await?;
    Ok((StatusCode::CREATED, Json(added.into())))
}
