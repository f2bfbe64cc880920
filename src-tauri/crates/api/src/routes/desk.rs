//! Signing in and out, the live feed, and silencing.

use std::time::Duration;

use axum::{
    Extension, Json,
    extract::State,
    http::{HeaderMap, HeaderName, StatusCode, header::SET_COOKIE},
    response::{IntoResponse, Sse, sse::Event},
};
use engine::OperatorAction;
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use utoipa::ToSchema;

use crate::{
    access::{accounts::Verified, desks::Silence},
    extract::Body,
    guard::{Caller, Source},
    live::{self, Alarm, Update},
    problem::{Error, Result},
    requester::Requester,
    state::{ApiState, Shared},
    views::operator::Operator,
};

const SILENCE: Duration = Duration::from_secs(30);

pub(super) type SignedIn = ([(HeaderName, String); 1], Json<Operator>);

#[derive(Serialize, ToSchema)]
pub(super) struct Desk {
    /// Null until someone signs in.
    #[schema(required)]
    operator: Option<Operator>,
    /// True until the first admin has been created.
    needs_set_up: bool,
    /// Whether creating them from here takes the one-time code.
    needs_code: bool,
    drill: bool,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Credentials {
    name: String,
    password: String,
}

#[derive(Deserialize, ToSchema)]
pub(super) struct SetUp {
    name: String,
    password: String,
    /// The one-time code that the server printed.
    code: Option<String>,
}

/// Who is signed in here, and what a console needs to know before anyone is.
#[utoipa::path(get, path = "/api/desk", responses((status = OK, body = Desk)))]
pub(super) async fn current(
    State(api): Shared,
    requester: Requester,
    headers: HeaderMap,
) -> Result<Json<Desk>> {
    let operator = api.desks.authenticate(&headers).await?.map(|desk| desk.operator.clone().into());
    let drill = api.config.drill.is_some();
    let needs_set_up = operator.is_none() && !drill && !api.accounts.has_admin().await?;
    let needs_code = needs_set_up && requester.needs_code(&api).await;
    Ok(Json(Desk { operator, needs_set_up, needs_code, drill }))
}

/// Signs in, and sets the cookie.
#[utoipa::path(post, path = "/api/desk", request_body = Credentials, responses((status = OK, body = Operator)))]
pub(super) async fn sign_in(
    State(api): Shared,
    source: Source,
    Body(Credentials { name, password }): Body<Credentials>,
) -> Result<SignedIn> {
    let source = source.map(|Extension(peer)| peer.ip().to_canonical());
    api.throttle.spend(source, &name).map_err(|wait| Error::Throttled(wait.as_secs() + 1))?;
    let Some(operator) = api.accounts.verify(&name, password).await? else {
        tracing::warn!(source = source.map(tracing::field::display), "sign-in refused");
        return Err(Error::WrongPassword);
    };
    api.throttle.refund(source, &name);
    open_desk(&api, operator).await
}

/// Creates the first admin and signs them in. It works once, and takes the one-time code.
#[utoipa::path(post, path = "/api/set-up", request_body = SetUp, responses((status = OK, body = Operator)))]
pub(super) async fn set_up(
    State(api): Shared,
    requester: Requester,
    Body(SetUp { name, password, code }): Body<SetUp>,
) -> Result<SignedIn> {
    let expected = api.config.set_up_code.as_ref();
    let has_code = expected.zip(code).is_some_and(|(expected, code)| expected.matches(&code));
    if !has_code && requester.needs_code(&api).await {
        return Err(Error::WrongSetUpCode);
    }
    let admin = api.accounts.add_first_admin(&name, password).await?;
    expected.into_iter().for_each(|code| code.remove_file());
    open_desk(&api, admin).await
}

async fn open_desk(api: &ApiState, verified: Verified) -> Result<SignedIn> {
    let operator = verified.operator.clone();
    let cookie = api.desks.sign_in(verified).await?;
    Ok(([(SET_COOKIE, cookie)], Json(operator.into())))
}

/// Signs out.
#[utoipa::path(delete, path = "/api/desk", responses((status = NO_CONTENT)))]
pub(super) async fn sign_out(State(api): Shared, headers: HeaderMap) -> Result<impl IntoResponse> {
    Ok((StatusCode::NO_CONTENT, [(SET_COOKIE, api.desks.sign_out(&headers).await?)]))
}

/// Server-sent events: a snapshot, then every change, and an update each second in any case.
#[utoipa::path(get, path = "/api/events",
    responses((status = OK, body = Update, content_type = "text/event-stream")))]
pub(super) async fn events(Caller(api, desk): Caller, headers: HeaderMap) -> impl IntoResponse {
    let events = live::updates(api, desk, headers)
        .map(|u| Event::default().id(u.seq.to_string()).json_data(u));
    // Keeps nginx from holding alerts back in its buffer.
    ([("x-accel-buffering", "no")], Sse::new(events))
}

/// Silences this desk for 30 s, or until the next new alert. It acknowledges nothing.
#[utoipa::path(post, path = "/api/desk/silence", responses((status = OK, body = Alarm)))]
pub(super) async fn silence(Caller(api, desk): Caller) -> Result<Json<Alarm>> {
    let board = api.engine.board();
    let calls = board.alarm(Some(desk.listener())).calls;
    desk.silence.send_replace(Some(Silence { until: Instant::now() + SILENCE, calls }));
    api.act(&desk, OperatorAction::Silence(SILENCE)).await?;
    Ok(Json(Alarm::at(Some(&desk), board)))
}
