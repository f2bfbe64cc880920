//! The link for any radio system whose vendor's gateway can talk JSON.

use std::{sync::Arc, time::Duration};

use axum::{
    Extension,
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
    Api,
    access::Caller,
    extract::{Body, Path},
    problem::Error,
    views::gateway::{FromRadio, ToRadio},
};

/// How soon a stream ends once its token is revoked.
const RECHECK: Duration = Duration::from_secs(1);

/// Shows the link as up for as long as a gateway listens.
struct Listener {
    api: Api,
    system: String,
    /// Cloned once for each listener.
    count: Arc<()>,
}

impl Drop for Listener {
    fn drop(&mut self) {
        if Arc::strong_count(&self.count) <= 2 {
            self.api.show_unheard(&self.system);
        }
    }
}

impl Api {
    pub(crate) fn show_unheard(&self, system: &str) {
        self.engine().board().note_radio_link(system, Err("no gateway is listening".into()));
    }

    fn gateway(&self, system: &str) -> Result<(&String, &Arc<()>), Error> {
        self.0
            .gateways
            .get_key_value(&system.to_ascii_lowercase())
            .ok_or(Error::NotFound("gateway system"))
    }
}

/// Takes one event from a radio, and answers once it is stored. Its outcome comes on the stream.
#[utoipa::path(post, path = "/api/radio/{system}/events", params(("system" = String, Path)),
    request_body = FromRadio, responses((status = NO_CONTENT)))]
pub(super) async fn take(
    State(api): State<Api>,
    Path(system): Path<String>,
    body: Result<Body<FromRadio>, Error>,
) -> Result<StatusCode, Error> {
    let system = api.gateway(&system)?.0.clone();
    let event = body.and_then(|Body(event)| event.read());
    let (number, event) = event
        .inspect_err(|cause| api.engine().board().note_radio_fault(&system, cause.to_string()))?;
    api.engine().hear(RadioAddress { system, number }, event).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// What radios are to be told, from `Last-Event-ID` on, or else from the first thing not yet sent.
#[utoipa::path(get, path = "/api/radio/{system}/events",
    params(("system" = String, Path), ("Last-Event-ID" = Option<i64>, Header)),
    responses((status = OK, body = ToRadio, content_type = "text/event-stream")))]
pub(super) async fn stream(
    State(api): State<Api>,
    Extension(desk): Caller,
    Path(system): Path<String>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Error> {
    let (system, count) = api.gateway(&system)?;
    let listener = Listener { api: api.clone(), system: system.clone(), count: Arc::clone(count) };
    api.engine().board().note_radio_link(system, Ok("gateway listening".into()));

    let last_seen = headers
        .get("last-event-id")
        .and_then(|id| id.to_str().ok()?.parse().ok())
        .map(TransmissionId);
    let system = system.clone();
    let start = api.engine().ask(move |iwf| iwf.resume_point(&system, last_seen)).await?;
    let events = stream::unfold((listener, start), |(listener, cursor)| async move {
        let engine = listener.api.engine();
        let transmission = engine.next_transmission(&listener.system, cursor).await;
        let id = transmission.id;
        engine.mark_sent(id).await;
        Some((
            Event::default().id(id.0.to_string()).json_data(ToRadio::from(transmission)),
            (listener, id),
        ))
    });
    // The comment sends the headers on their way through any proxy.
    let events = stream::iter([Ok(Event::default().comment("ready"))]).chain(events).take_until(
        async move {
            while api.is_engine_alive() && api.0.desks.is_still(&desk, &headers).await {
                sleep(RECHECK).await;
            }
        },
    );
    Ok(([("x-accel-buffering", "no")], Sse::new(events).keep_alive(KeepAlive::default())))
}
