//! The `[map]` table of the configuration.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use api::{MapConfig, TileSource};
use mcptt::Position;
use serde::Deserialize;
use store::Tiles;

use super::value::is_token;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Map {
    mbtiles: Option<PathBuf>,
    tile_server: Option<String>,
    attribution: Option<String>,
    centre: Option<[f64; 2]>,
}

impl Map {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!(
            self.mbtiles.is_none() || self.tile_server.is_none(),
            "set map.mbtiles or map.tile_server, not both"
        );
        if let Some(template) = &self.tile_server {
            let has_places =
                template.contains("{z}") && template.contains("{x}") && template.contains("y}");
            ensure!(
                has_places && self.tile_origin().is_some(),
                "map.tile_server: {template:?} is not like https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
            );
        }
        ensure!(
            self.centre.is_none() || self.centre().is_some(),
            "map.centre is [latitude, longitude]"
        );
        Ok(())
    }

    pub fn has_file(&self) -> bool {
        self.mbtiles.is_some()
    }

    fn centre(&self) -> Option<Position> {
        self.centre.and_then(|[lat, lon]| Position::new(lat, lon))
    }

    fn tile_origin(&self) -> Option<String> {
        let (scheme, rest) = self.tile_server.as_ref()?.split_once("://")?;
        let (host, _) = rest.split_once('/')?;
        let is_host = is_token(host, "-.:");
        (is_host && ["http", "https"].contains(&scheme)).then(|| format!("{scheme}://{host}"))
    }

    /// The part of a content security policy that lets a page show the tiles.
    pub fn image_policy(&self) -> String {
        format!("img-src 'self' blob: data: {}", self.tile_origin().unwrap_or_default())
    }

    /// A map that cannot be used is shown as a fault, and stops nothing.
    pub async fn load(&self, data: &Path) -> MapConfig {
        let mut map = MapConfig::default();
        map.tiles = match (&self.mbtiles, &self.tile_server) {
            (Some(file), _) => match Tiles::open(&data.join(file)).await {
                Ok(tiles) => TileSource::File(tiles),
                Err(cause) => {
                    TileSource::Faulty(format!("{} cannot be used: {cause}", file.display()))
                }
            },
            (None, Some(template)) => match unfillable(template) {
                Some(name) => TileSource::Faulty(format!(
                    "map.tile_server cannot be used: the map cannot fill {{{name}}}; write its value in its place"
                )),
                None => TileSource::Server(template.clone()),
            },
            (None, None) => TileSource::None,
        };
        (map.attribution, map.centre) = (self.attribution.clone(), self.centre());
        map
    }
}

/// The first placeholder that is not one of Leaflet's own.
fn unfillable(template: &str) -> Option<&str> {
    let mut names = template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
    names.find(|name| !["z", "x", "y", "-y", "r", "s"].contains(name))
}
