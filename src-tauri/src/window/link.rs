//! The connection to the engine: in this process, or over HTTP for a second desk.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use api::Alarm;
use app::HttpHandler;
use axum::{
    body::{Body, BodyDataStream},
    http::{HeaderMap, HeaderName, Request, Response, StatusCode, header},
};
use futures_util::StreamExt;
use parking_lot::Mutex;
use reqwest::{Client, Url};
use serde::{Deserialize, de::IgnoredAny};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};
use tower::ServiceExt;

/// The engine sends an update every second.
const LOST_AFTER: Duration = Duration::from_millis(2500);
const ABANDON_AFTER: Duration = Duration::from_secs(10);
const RECONNECT: Duration = Duration::from_millis(300);
const READ_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Link {
    engine: Engine,
    /// The sign-in cookie, which the page never sees.
    credentials: Mutex<HeaderMap>,
}

enum Engine {
    Local(watch::Receiver<HttpHandler>),
    /// `last_alarm` is the last alarm and when it came, for as long as someone is signed in.
    Remote {
        client: Client,
        url: Url,
        last_alarm: Mutex<Option<(Alarm, Instant)>>,
    },
}

/// The data of server-sent events, however they are cut up on the way.
pub struct Events {
    chunks: BodyDataStream,
    buffer: Vec<u8>,
}

impl Link {
    pub fn local(handler: watch::Receiver<HttpHandler>) -> Self {
        Self { engine: Engine::Local(handler), credentials: Mutex::default() }
    }

    pub fn remote(url: Url, ca: Option<&Path>) -> Result<Self> {
        ensure!(
            ["http", "https"].contains(&url.scheme()),
            "the address must start with https:// or http://"
        );
        let client = app::tls::http_client(ca)?
            .connect_timeout(LOST_AFTER)
            .read_timeout(READ_TIMEOUT)
            .build()?;
        let engine = Engine::Remote { client, url, last_alarm: Mutex::default() };
        Ok(Self { engine, credentials: Mutex::default() })
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.engine, Engine::Remote { .. })
    }

    /// None if the engine is lost.
    pub fn alarm(&self) -> Option<Alarm> {
        match &self.engine {
            Engine::Local(handler) => {
                let api = handler.borrow().api.clone();
                api.is_engine_alive().then(|| api.alarm(&self.credentials.lock()))
            }
            Engine::Remote { last_alarm, .. } => {
                last_alarm.lock().map_or(Some(Alarm::default()), |(alarm, at)| {
                    (at.elapsed() < LOST_AFTER).then_some(alarm)
                })
            }
        }
    }

    /// Only ever to the engine, whatever `path` says.
    pub async fn call(&self, method: &str, path: &str, body: String) -> Result<Response<Body>> {
        ensure!(path.starts_with('/'), "{path:?} is not a path");
        let credentials = self.credentials.lock().clone();
        let response = match &self.engine {
            Engine::Local(handler) => {
                let mut request =
                    Request::builder().method(method).uri(path).body(Body::from(body))?;
                *request.headers_mut() = credentials;
                let router = handler.borrow().router.clone();
                router.oneshot(request).await?
            }
            Engine::Remote { client, url, .. } => {
                let url = format!("{}{path}", url.origin().ascii_serialization());
                let request = client.request(method.parse()?, url).headers(credentials).body(body);
                Response::from(request.send().await?).map(Body::new)
            }
        };
        let set_cookie = header_text(response.headers(), header::SET_COOKIE);
        if let Some(cookie) = set_cookie.and_then(|set| set.split(';').next()?.parse().ok()) {
            self.credentials.lock().insert(header::COOKIE, cookie);
        }
        Ok(response)
    }

    /// None if nobody is signed in.
    pub async fn events(&self) -> Result<Option<Events>> {
        let response =
            timeout(ABANDON_AFTER, self.call("GET", "/api/events", String::new())).await??;
        if response.status() == StatusCode::UNAUTHORIZED {
            return Ok(None);
        }
        Ok(Some(Events { chunks: response.into_body().into_data_stream(), buffer: Vec::new() }))
    }

    /// Follows a remote engine's alarm by itself, so that the tone does not depend on the page.
    pub async fn follow_alarm(&self) {
        #[derive(Deserialize)]
        struct Update {
            alarm: Alarm,
        }
        let Engine::Remote { last_alarm, .. } = &self.engine else { return };
        loop {
            match self.events().await {
                Ok(Some(mut events)) => {
                    while let Some(Ok(Update { alarm })) =
                        events.next().await.map(|json| serde_json::from_str(&json))
                    {
                        *last_alarm.lock() = Some((alarm, Instant::now()));
                    }
                }
                Ok(None) => *last_alarm.lock() = None,
                Err(_) => {}
            }
            sleep(RECONNECT).await;
        }
    }

    /// What the engine lets its own pages load pictures from.
    pub async fn image_policy(&self) -> Result<String> {
        let response = timeout(LOST_AFTER, self.call("GET", "/", String::new())).await??;
        let policy = header_text(response.headers(), header::CONTENT_SECURITY_POLICY);
        let is_images = |part: &&str| part.trim_start().starts_with("img-src ");
        let images = policy.and_then(|policy| policy.split(';').find(is_images));
        Ok(images.context("it is not Tocsin")?.to_owned())
    }
}

impl Events {
    pub async fn next(&mut self) -> Option<String> {
        let mut searched = 0;
        loop {
            let Some(end) = self.buffer[searched..].iter().position(|&byte| byte == b'\n') else {
                searched = self.buffer.len();
                self.buffer.extend(timeout(ABANDON_AFTER, self.chunks.next()).await.ok()??.ok()?);
                continue;
            };
            let line: Vec<_> = self.buffer.drain(..=searched + end).collect();
            if let Some(data) = line.strip_prefix(b"data: ") {
                // The window hands this to the page as it is, so it must be JSON and nothing else.
                serde_json::from_slice::<IgnoredAny>(data).ok()?;
                return String::from_utf8(data.trim_ascii_end().into()).ok();
            }
            searched = 0;
        }
    }
}

pub fn header_text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
