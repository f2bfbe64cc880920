use std::collections::BTreeMap;

use iwf::Located;
use jiff::Timestamp;
use serde::{Deserialize, Serialize, de::IgnoredAny};
use utoipa::ToSchema;

use crate::problem::{Error, Result};

const MAX_KEY_CHARS: usize = 50;

#[derive(Serialize, Deserialize, ToSchema)]
pub(crate) struct Position {
    pub lat: f64,
    pub lon: f64,
}

#[derive(Deserialize, ToSchema)]
pub(crate) struct Fix {
    lat: f64,
    lon: f64,
    accuracy_m: Option<f64>,
    /// When it was taken. The default is now.
    time: Option<Time>,
    #[serde(flatten)]
    #[schema(ignore, value_type = Object)]
    unknown: BTreeMap<String, IgnoredAny>,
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

/// Six decimals are a tenth of a metre, which is finer than any source.
pub(crate) fn round(degrees: f64) -> f64 {
    (degrees * 1e6).round() / 1e6
}

impl From<mcptt::Position> for Position {
    fn from(position: mcptt::Position) -> Self {
        Self { lat: round(position.lat()), lon: round(position.lon()) }
    }
}

impl TryFrom<Position> for mcptt::Position {
    type Error = Error;

    fn try_from(Position { lat, lon }: Position) -> Result<Self> {
        Self::new(lat, lon)
            .ok_or_else(|| Error::Invalid("lat must be within ±90, and lon within ±180".into()))
    }
}

impl Fix {
    /// The keys that were passed over in a position which counts as fresh for want of `time`.
    pub fn unknown_keys(&self) -> impl Iterator<Item = String> {
        let keys = self.unknown.keys().filter(|_| self.time.is_none());
        keys.map(|key| key.chars().take(MAX_KEY_CHARS).collect())
    }

    /// Refuses a position that seems to say when it was taken, under another key.
    pub fn check_time_key(&self) -> Result<()> {
        let is_about_time = |key: &String| {
            let key = key.to_lowercase();
            let mut words = key.split(['_', '-']);
            ["time", "date", "stamp", "epoch", "utc"].iter().any(|word| key.contains(word))
                || words.any(|word| ["t", "ts", "tst", "at", "when", "age"].contains(&word))
        };
        self.unknown_keys().find(is_about_time).map_or(Ok(()), |key| {
            Err(Error::Invalid(format!(
                "{key:?} is not a key of a position; say when it was taken as \"time\""
            )))
        })
    }

    pub fn located(self, now: Timestamp) -> Result<Located> {
        let Self { lat, lon, accuracy_m, time, .. } = self;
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
