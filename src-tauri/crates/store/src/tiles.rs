//! A site's own map, in an MBTiles file.

use std::{collections::HashMap, path::Path};

use sqlx::{
    SqlitePool,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions},
};

use crate::error::{Error, Result};

pub struct Tiles {
    pool: SqlitePool,
    pub max_zoom: u8,
    pub attribution: Option<String>,
}

pub struct Tile {
    pub media_type: &'static str,
    pub image: Vec<u8>,
}

impl Tiles {
    pub async fn open(path: &Path) -> Result<Self> {
        // The advice to restore a backup is for our own database.
        Self::read(path).await.map_err(|error| match error {
            Error::Damaged(cause) => Error::Sql(cause),
            other => other,
        })
    }

    async fn read(path: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new().filename(path).read_only(true);
        let pool = SqlitePoolOptions::new().max_connections(2).connect_with(options).await?;
        let deepest = "SELECT zoom_level, tile_data FROM tiles ORDER BY zoom_level DESC LIMIT 1";
        let sample: Option<(u8, Vec<u8>)> = sqlx::query_as(deepest).fetch_optional(&pool).await?;
        let (max_zoom, _) =
            sample.filter(|(_, image)| media_type(image).is_some()).ok_or(Error::NoPictures)?;

        let metadata =
            sqlx::query_as("SELECT name, CAST(value AS TEXT) FROM metadata").fetch_all(&pool).await;
        let mut metadata: HashMap<String, String> =
            metadata.unwrap_or_default().into_iter().collect();
        Ok(Self { pool, max_zoom, attribution: metadata.remove("attribution") })
    }

    /// `y` counts from the north, as on the web. The file counts from the south.
    pub async fn get(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Tile>> {
        let sql = "SELECT tile_data FROM tiles
                   WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = (1 << ?1) - 1 - ?3";
        let image: Option<Vec<u8>> =
            sqlx::query_scalar(sql).bind(zoom).bind(x).bind(y).fetch_optional(&self.pool).await?;
        Ok(image.and_then(|image| Some(Tile { media_type: media_type(&image)?, image })))
    }
}

fn media_type(image: &[u8]) -> Option<&'static str> {
    match image {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xFF, 0xD8, ..] => Some("image/jpeg"),
        [b'R', b'I', b'F', b'F', ..] => Some("image/webp"),
        _ => None,
    }
}
