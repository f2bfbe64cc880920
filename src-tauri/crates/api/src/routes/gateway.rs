//! The link for any radio system whose vendor's gateway can talk JSON.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode},
    response::{
        IntoResponse, Sse,
        sse::{Event, KeepAlive},
    },
};
use futures_util::{StreamExt, stream};
use iwf::{RadioAddress, TransmissionId};
use tokio::time::sleep;

use crate::{
    extract::{Body, Path},
    guard::{Caller, text},
    problem::{Error, Result},
    state::{ApiState, Shared},
    views::gateway::{FromRadio, ToRadio},
};

/// How soon a stream ends once its token is revoked.
const RECHECK: Duration = Duration::from_secs(1);

/// Shows the link as up for as long as a gateway listens.
struct Listener {
    api: Arc<ApiState>,
    system: String,
    /// Cloned once for each listener.
    count: Arc<()>,
}

impl Drop for Listener {
    fn drop(&mut self) {
        if Arc::strong_count(&self.count) <= 2 {
            self.api.set_gateway_down(&self.system);
        }
    }
}

fn gateway<'a>(api: &'a ApiState, system: &str) -> Result<(&'a String, &'a Arc<()>)> {
    let found = api.gateways.get_key_value(&system.to_ascii_lowercase());
    found.ok_or(Error::NotFound("gateway system"))
}

/// Takes one event from a radio, and answers once it is stored. Its outcome comes on the stream.
#[utoipa::path(post, path = "/api/radio/{system}/events", params(("system" = String, Path)),
    request_body = FromRadio, responses((status = NO_CONTENT)))]
pub(super) async fn take(
    State(api): Shared,
    Path(system): Path<String>,
    body: Result<Body<FromRadio>>,
) -> Result<StatusCode> {
    let system = gateway(&api, &system)?.0.clone();
    let add_fault = |cause: String| api.engine.board().monitor.add_radio_fault(&system, cause);
    let event = body.and_then(|Body(event)| {
        match (
            event.doubt(&system, &api.engine.directory.radio_systems),
            event.unknown_position_key(),
        ) {
            (Some(doubt), _) if event.is_routine() => return Err(Error::Invalid(doubt)),
            (Some(doubt), _) => add_fault(doubt),
            (None, Some(key)) => {
                add_fault(format!("a position with {key:?} and no \"time\" was taken as fresh"))
            }
            (None, None) => {}
        }
        event.read()
    });
    let (number, event) = event.inspect_err(|cause| add_fault(cause.to_string()))?;
    api.engine.radio_links.submit(RadioAddress { system, number }, event).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// What radios are to be told, from `Last-Event-ID` on, or else from the first thing not yet sent.
#[utoipa::path(get, path = "/api/radio/{system}/events",
    params(("system" = String, Path), ("Last-Event-ID" = Option<i64>, Header)),
    responses((status = OK, body = ToRadio, content_type = "text/event-stream")))]
pub(super) async fn stream(
    Caller(api, desk): Caller,
    Path(system): Path<String>,
    headers: HeaderMap,
) -> Result<impl IntoResponse> {
    let (system, count) = gateway(&api, &system)?;
    let listener = Listener { api: api.clone(), system: system.clone(), count: Arc::clone(count) };
    api.engine.board().monitor.set_radio_link(system, Ok("gateway listening".into()));

    let last_seen =
        text(&headers, "last-event-id").and_then(|id| id.parse().ok().map(TransmissionId));
    let start = api.engine.radio_links.resume_point(system, last_seen).await?;
    let events = stream::unfold((listener, start), |(listener, cursor)| async move {
        let links = &listener.api.engine.radio_links;
        let transmission = links.next_transmission(&listener.system, cursor).await;
        let id = transmission.id;
        links.mark_sent(id).await;
        let event = Event::default().id(id.0.to_string()).json_data(ToRadio::from(transmission));
        Some((event, (listener, id)))
    });
    // The comment flushes the headers through any proxy.
    let events = stream::iter([Ok(Event::default().comment("ready"))]).chain(events).take_until(
        async move {
            while api.engine.is_alive() && api.desks.is_still_valid(&desk, &headers).await {
                sleep(RECHECK).await;
            }
        },
    );
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())))
}
