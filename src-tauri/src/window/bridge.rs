//! The page's commands. Each is a request to the operator API, and roles are checked there.

use std::{io::Write, path::PathBuf, sync::Arc};

use anyhow::{Context, ensure};
use app::data::for_owner;
use axum::{body, http::header};
use futures_util::StreamExt;
use parking_lot::Mutex;
use serde::Serialize;
use tauri::{
    State,
    async_runtime::{self, JoinHandle},
    ipc::{self, Channel, InvokeResponseBody},
};

use crate::link::{Link, header_text};

pub struct Bridge {
    link: Arc<Link>,
    feed: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Serialize)]
pub struct Reply {
    status: u16,
    body: String,
}

impl Bridge {
    pub fn new(link: Arc<Link>) -> Self {
        Self { link, feed: Mutex::default() }
    }

    async fn fetch(
        &self,
        method: &str,
        path: &str,
        body: String,
    ) -> Result<(u16, body::Bytes), String> {
        let (head, body) =
            self.link.call(method, path, body).await.map_err(root_cause)?.into_parts();
        Ok((head.status.as_u16(), body::to_bytes(body, usize::MAX).await.map_err(root_cause)?))
    }

    async fn save(&self, path: &str) -> anyhow::Result<PathBuf> {
        let (head, body) = self.link.call("GET", path, String::new()).await?.into_parts();
        ensure!(head.status.is_success(), "the engine answers {}", head.status);
        let disposition = header_text(&head.headers, header::CONTENT_DISPOSITION);
        let is_plain = |stem: &str| stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        let name = disposition
            .and_then(|value| value.split('"').nth(1)?.split_once('.'))
            .filter(|&(stem, kind)| is_plain(stem) && ["csv", "pcap"].contains(&kind));
        let (stem, kind) = name.context("this is not a file to save")?;

        let folder = dirs::download_dir()
            .filter(|folder| folder.is_dir())
            .or_else(dirs::home_dir)
            .context("there is no home folder")?;
        let suffixes = [String::new()].into_iter().chain((2..).map(|copy| format!("-{copy}")));
        let mut names = suffixes.map(|suffix| folder.join(format!("{stem}{suffix}.{kind}")));
        let target = names.find(|path| !path.exists()).context("there is no free name")?;
        let (mut file, mut chunks) =
            (for_owner().write(true).create_new(true).open(&target)?, body.into_data_stream());
        while let Some(chunk) = chunks.next().await {
            if let Err(error) =
                chunk.map_err(anyhow::Error::from).and_then(|chunk| Ok(file.write_all(&chunk)?))
            {
                // Half a file must not be mistaken for a whole one.
                std::fs::remove_file(&target)?;
                return Err(error);
            }
        }
        Ok(target)
    }
}

fn root_cause(error: impl Into<anyhow::Error>) -> String {
    error.into().root_cause().to_string()
}

#[tauri::command]
pub async fn request(
    bridge: State<'_, Bridge>,
    method: String,
    path: String,
    body: String,
) -> Result<Reply, String> {
    let (status, body) = bridge.fetch(&method, &path, body).await?;
    Ok(Reply { status, body: String::from_utf8_lossy(&body).into_owned() })
}

/// The bytes of a map tile, which are empty if there is none.
#[tauri::command]
pub async fn picture(bridge: State<'_, Bridge>, path: String) -> Result<ipc::Response, String> {
    let (status, bytes) = bridge.fetch("GET", &path, String::new()).await?;
    Ok(ipc::Response::new(if status == 200 { bytes.to_vec() } else { Vec::new() }))
}

/// Saves a download under a new name in the user's own folder for those, and says where.
#[tauri::command]
pub async fn save(bridge: State<'_, Bridge>, path: String) -> Result<PathBuf, String> {
    bridge.save(&path).await.map_err(root_cause)
}

/// Sends the live feed down an ordered channel, in place of any earlier one, and `null` at its end.
#[tauri::command]
pub async fn listen(bridge: State<'_, Bridge>, updates: Channel) -> Result<(), String> {
    let mut events =
        bridge.link.events().await.map_err(root_cause)?.ok_or("nobody is signed in")?;
    let feed = async_runtime::spawn(async move {
        while let Some(json) = events.next().await {
            if updates.send(InvokeResponseBody::Json(json)).is_err() {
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
