use axum::{Json, extract::State};
use iwf::Located;
use jiff::Timestamp;
use mcptt::UserId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Api, extract::Body, problem::Error, views::alert::Position};

/// The engine takes this many at a time, and alerts get their turn in between.
const AT_A_TIME: usize = 100;

#[derive(Deserialize, ToSchema)]
pub(super) struct PositionReport {
    #[schema(value_type = String)]
    user: UserId,
    #[serde(flatten)]
    fix: Fix,
}

#[derive(Deserialize, ToSchema)]
pub(crate) struct Fix {
    lat: f64,
    lon: f64,
    accuracy_m: Option<f64>,
    /// When it was taken. The default is now.
    time: Option<Time>,
}

#[derive(Deserialize, ToSchema)]
#[serde(
    untagged,
    expecting = "time is neither RFC 3339 text with an offset nor seconds since 1970"
)]
enum Time {
    Text(Timestamp),
    Seconds(f64),
}

#[derive(Serialize, ToSchema)]
pub(super) struct PositionsTaken {
    accepted: usize,
    /// The users who are not in the directory.
    unknown: Vec<String>,
}

impl Fix {
    pub fn located(self, now: Timestamp) -> Result<Located, Error> {
        let Self { lat, lon, accuracy_m, time } = self;
        if accuracy_m.is_some_and(|metres| metres < 0.0) {
            return Err(Error::Invalid("accuracy_m is negative".into()));
        }
        let at = match time {
            None => now,
            Some(Time::Text(at)) => at,
            Some(Time::Seconds(seconds)) => Timestamp::from_millisecond((seconds * 1000.0) as i64)
                .map_err(|_| Error::Invalid("time is not in seconds since 1970".into()))?,
        };
        Ok(Located { position: Position { lat, lon }.try_into()?, accuracy_m, at })
    }
}

/// Takes positions. If one is malformed, none is taken. They are stored a little later.
#[utoipa::path(post, path = "/api/positions", request_body = Vec<PositionReport>,
    responses((status = OK, body = PositionsTaken)))]
pub(super) async fn report(
    State(api): State<Api>,
    Body(reports): Body<Vec<PositionReport>>,
) -> Result<Json<PositionsTaken>, Error> {
    let now = Timestamp::now();
    let read = |(index, PositionReport { user, fix })| match fix.located(now) {
        Ok(located) => Ok((user, located)),
        Err(cause) => Err(Error::Invalid(format!("item {index}: {cause}"))),
    };
    let positions = reports.into_iter().enumerate().map(read).collect::<Result<Vec<_>, _>>()?;

    let mut unknown = Vec::new();
    for some in positions.chunks(AT_A_TIME).map(<[_]>::to_vec) {
        unknown.extend(
            api.engine().ask(|iwf| iwf.report_positions(some)).await?.iter().map(UserId::to_string),
        );
    }
    Ok(Json(PositionsTaken { accepted: positions.len() - unknown.len(), unknown }))
}
