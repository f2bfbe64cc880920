//! Carries the page's requests to the operator API, in-process. Roles are checked there.

use std::sync::Arc;

use api::{Alarm, Api};
use axum::{
    Router,
    body::{self, Body},
    http::{HeaderMap, Request, Response, header},
};
use futures_util::StreamExt;
use parking_lot::Mutex;
use serde::Serialize;
use tauri::{
    State,
    async_runtime::{self, JoinHandle},
    ipc::{self, Channel, InvokeResponseBody},
};
use tower::ServiceExt;

pub struct Bridge {
    api: Api,
    router: Router,
    /// The sign-in cookie, which the page never sees.
    credentials: Mutex<HeaderMap>,
    feed: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Serialize)]
pub struct Reply {
    status: u16,
    body: String,
}

impl Bridge {
    pub fn new(api: Api) -> Self {
        Self { router: api.router(), api, credentials: Mutex::default(), feed: Mutex::default() }
    }

    pub fn alarm(&self) -> Alarm {
        self.api.alarm(&self.credentials.lock())
    }

    pub fn is_engine_alive(&self) -> bool {
        self.api.is_engine_alive()
    }

    async fn call(&self, method: &str, path: &str, body: String) -> Result<Response<Body>, String> {
        let request = Request::builder().method(method).uri(path).body(Body::from(body));
        let mut request = request.map_err(|error| error.to_string())?;
        *request.headers_mut() = self.credentials.lock().clone();
        let Ok(response) = self.router.clone().oneshot(request).await;
        if let Some(cookie) = response.headers().get(header::SET_COOKIE) {
            self.credentials.lock().insert(header::COOKIE, cookie.clone());
        }
        Ok(response)
    }
}

#[tauri::command]
pub async fn request(
    bridge: State<'_, Arc<Bridge>>,
    method: String,
    path: String,
    body: String,
) -> Result<Reply, String> {
    let (head, body) = bridge.call(&method, &path, body).await?.into_parts();
    let body = body::to_bytes(body, usize::MAX).await.map_err(|error| error.to_string())?;
    Ok(Reply { status: head.status.as_u16(), body: String::from_utf8_lossy(&body).into_owned() })
}

/// The bytes of a map tile, which are empty if there is none.
#[tauri::command]
pub async fn picture(
    bridge: State<'_, Arc<Bridge>>,
    path: String,
) -> Result<ipc::Response, String> {
    let (head, body) = bridge.call("GET", &path, String::new()).await?.into_parts();
    let bytes = body::to_bytes(body, usize::MAX).await.ok().filter(|_| head.status.is_success());
    Ok(ipc::Response::new(bytes.unwrap_or_default().to_vec()))
}

/// Sends the live feed down an ordered channel, in place of any earlier one, and `null` at its end.
#[tauri::command]
pub async fn listen(bridge: State<'_, Arc<Bridge>>, updates: Channel) -> Result<(), String> {
    let response = bridge.call("GET", "/api/events", String::new()).await?;
    let feed = async_runtime::spawn(async move {
        let mut events = response.into_body().into_data_stream();
        // In-process, each chunk is one whole event.
        while let Some(Ok(event)) = events.next().await {
            let event = String::from_utf8_lossy(&event);
            let Some(json) = event.lines().find_map(|line| line.strip_prefix("data: ")) else {
                break;
            };
            if updates.send(InvokeResponseBody::Json(json.to_owned())).is_err() {
                return;
            }
        }
        let _ = updates.send(InvokeResponseBody::Json("null".into()));
    });
    if let Some(earlier) = bridge.feed.lock().replace(feed) {
        earlier.abort();
    }
    Ok(())
}
