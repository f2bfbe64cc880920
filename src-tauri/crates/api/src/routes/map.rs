use axum::{Json, extract::State, http::header, response::IntoResponse};
use iwf::AlertId;
use jiff::Timestamp;
use serde::Serialize;
use store::Tile;
use utoipa::ToSchema;

use crate::{
    config::TileSource,
    extract::Path,
    problem::{Error, Result},
    state::Shared,
    views::{adhoc::Shape, position::Position},
};

const NEIGHBOURS: usize = 5;
const PARTICIPANTS_DRAWN: usize = 500;

#[derive(Serialize, ToSchema)]
pub(super) struct MapSettings {
    /// A URL with `{z}`, `{x}` and `{y}`, if there are streets to show.
    #[schema(required)]
    tiles: Option<String>,
    max_tile_zoom: u8,
    /// Plain text or HTML, from the configuration or the file.
    #[schema(required)]
    attribution: Option<String>,
    /// Why the configured streets cannot be shown.
    #[schema(required)]
    fault: Option<String>,
    #[schema(required)]
    centre: Option<Position>,
}

/// What the map shows around one alert.
#[derive(Default, Serialize, ToSchema)]
pub(super) struct Surroundings {
    /// The five nearest users with a fresh position.
    nearest: Vec<Neighbour>,
    /// Up to 500 participants of an adhoc alert.
    participants: Vec<Pin>,
    shapes: Vec<Shape>,
}

#[derive(Serialize, ToSchema)]
struct Neighbour {
    unit: Pin,
    metres: f64,
    /// From the alert, in degrees clockwise from north.
    bearing: f64,
}

#[derive(Serialize, ToSchema)]
struct Pin {
    id: String,
    name: String,
    position: Position,
    at: Timestamp,
}

impl Pin {
    fn new((id, name, located): (mcptt::UserId, String, iwf::Located)) -> Self {
        Self { id: id.to_string(), name, position: located.position.into(), at: located.at }
    }
}

#[utoipa::path(get, path = "/api/map", responses((status = OK, body = MapSettings)))]
pub(super) async fn settings(State(api): Shared) -> Result<Json<MapSettings>> {
    let map = &api.config.map;
    let somewhere = api.engine.snapshot().await?.some_position();
    let mut settings = MapSettings {
        tiles: None,
        max_tile_zoom: 19,
        attribution: map.attribution.clone(),
        fault: None,
        centre: map.centre.or(somewhere).map(Position::from),
    };
    match &map.tiles {
        TileSource::None => {}
        TileSource::Server(template) => settings.tiles = Some(template.clone()),
        TileSource::Faulty(cause) => settings.fault = Some(cause.clone()),
        TileSource::File(tiles) => {
            settings.tiles = Some("/api/map/tiles/{z}/{x}/{y}".into());
            settings.max_tile_zoom = tiles.max_zoom;
            settings.attribution = settings.attribution.or_else(|| tiles.attribution.clone());
        }
    }
    Ok(Json(settings))
}

/// A picture from the site's MBTiles file.
#[utoipa::path(get, path = "/api/map/tiles/{z}/{x}/{y}",
    params(("z" = u8, Path), ("x" = u32, Path), ("y" = u32, Path)),
    responses((status = OK, content_type = "image/*")))]
pub(super) async fn tile(
    State(api): Shared,
    Path((z, x, y)): Path<(u8, u32, u32)>,
) -> Result<impl IntoResponse> {
    let TileSource::File(tiles) = &api.config.map.tiles else { return Err(Error::NotFound("map")) };
    let Tile { media_type, image } = tiles.get(z, x, y).await?.ok_or(Error::NotFound("tile"))?;
    let caching = (header::CACHE_CONTROL, "private, max-age=3600");
    Ok(([(header::CONTENT_TYPE, media_type), caching], image))
}

/// Who and what is around an alert now. It is empty once the alert is cancelled.
#[utoipa::path(get, path = "/api/alerts/{id}/surroundings", params(("id" = i64, Path)),
    responses((status = OK, body = Surroundings)))]
pub(super) async fn surroundings(
    State(api): Shared,
    Path(id): Path<i64>,
) -> Result<Json<Surroundings>> {
    let id = AlertId(id);
    let Some(summary) =
        api.engine.board().get(id).filter(|summary| summary.alert.cancellation.is_none())
    else {
        return super::alerts::find(&api, id.0).await.map(|_| Json(Surroundings::default()));
    };
    let shapes =
        summary.adhoc.iter().flat_map(|adhoc| Shape::all_of(&adhoc.rule, adhoc.origin)).collect();
    let look = move |state: &iwf::Snapshot| {
        let around = |located: iwf::Located| {
            state.neighbours(located.position, &summary.alert.user, NEIGHBOURS)
        };
        let nearest = summary.alert.position.map(around).unwrap_or_default();
        (nearest, state.located_participants(id, PARTICIPANTS_DRAWN))
    };
    let (nearest, participants) = api.engine.read(look).await?;
    let neighbour = |iwf::Neighbour { id, name, located, metres, bearing }| Neighbour {
        unit: Pin::new((id, name, located)),
        metres: metres.round(),
        bearing: bearing.round() % 360.0,
    };
    let nearest = nearest.into_iter().map(neighbour).collect();
    let participants = participants.into_iter().map(Pin::new).collect();
    Ok(Json(Surroundings { nearest, participants, shapes }))
}
