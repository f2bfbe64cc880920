//! Released names that have been replaced.
#![allow(deprecated)]

use std::{fs::File, path::Path};

use anyhow::Result;
use store::Store;
use tokio::sync::watch;

use crate::{
    config::{Config, http::Http, map::Map},
    data::DataDir,
    wiring::{http::HttpHandler, server::Server},
};

#[deprecated(note = "use `Server`")]
pub type Station = Server;

#[deprecated(note = "use `HttpHandler`")]
pub type Front = HttpHandler;

impl Server {
    #[deprecated(note = "use `handler`")]
    pub fn front(&self) -> watch::Receiver<Front> {
        self.handler()
    }
}

impl Config {
    #[deprecated(note = "use `engine_config`")]
    pub fn engine_settings(&self) -> Result<engine::Settings> {
        self.engine_config().map(Into::into)
    }
}

impl DataDir {
    #[deprecated(note = "use `lock`")]
    pub async fn claim(&self) -> Result<File> {
        self.lock().await
    }
}

impl Http {
    #[deprecated(note = "use `plain_http_warning`")]
    pub async fn doubt(&self, store: Option<&Store>) -> Result<Option<String>> {
        self.plain_http_warning(store).await
    }
}

impl Map {
    #[deprecated(note = "use `load`")]
    pub async fn open(&self, data: &Path) -> api::Map {
        self.load(data).await.into()
    }
}

impl crate::import::Plan {
    #[deprecated(note = "use `import`")]
    pub async fn new(
        store: &Store,
        files: &[roster::File],
        unlisted: roster::Unlisted,
        progress: impl FnMut(usize, usize),
    ) -> Result<Self> {
        let mut options = roster::Options::default();
        options.unlisted = unlisted;
        Self::import(store, files, &options, progress).await
    }
}
