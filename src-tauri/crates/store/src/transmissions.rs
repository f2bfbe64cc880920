use iwf::{AlertId, RequestOutcome, Signal, Target, Transmission, TransmissionId};
use mcptt::Position;
use sqlx::SqliteConnection;

use crate::{
    error::{Error, Result},
    table::{bad_value, parse, parse_optional, row, text, time, word},
};

row!(TransmissionRow in "transmissions" {
    id: i64,
    system: String,
    talkgroup: Option<u32>,
    radio: Option<u32>,
    signal: String,
    request: Option<String>,
    refusal: Option<String>,
    alert: Option<i64>,
    user_id: String,
    name: String,
    group_id: Option<String>,
    lat: Option<f64>,
    lon: Option<f64>,
    at: i64,
    is_sent: bool,
    call: Option<String>,
});

impl From<&Transmission> for TransmissionRow {
    fn from(transmission: &Transmission) -> Self {
        let (talkgroup, radio) = transmission.to.as_talkgroup_or_radio();
        let outcome = transmission.signal.outcome();
        Self {
            id: transmission.id.0,
            system: transmission.system.clone(),
            talkgroup,
            radio,
            signal: word(&transmission.signal),
            request: outcome.map(|outcome| word(outcome.request)),
            refusal: outcome.and_then(|outcome| outcome.refusal.clone()),
            alert: transmission.alert.map(|alert| alert.0),
            user_id: transmission.user.to_string(),
            name: transmission.name.clone(),
            group_id: text(&transmission.group),
            lat: transmission.position.map(Position::lat),
            lon: transmission.position.map(Position::lon),
            at: transmission.at.as_millisecond(),
            is_sent: transmission.is_sent,
            call: transmission.signal.call_info().and_then(|news| serde_json::to_string(news).ok()),
        }
    }
}

impl TryFrom<TransmissionRow> for Transmission {
    type Error = Error;

    fn try_from(row: TransmissionRow) -> Result<Self> {
        let to = row.talkgroup.map(Target::Talkgroup).or(row.radio.map(Target::Radio));
        let news =
            || serde_json::from_str(row.call.as_deref().unwrap_or_default()).map_err(bad_value);
        Ok(Self {
            id: TransmissionId(row.id),
            system: row.system,
            to: to.ok_or_else(|| bad_value("a transmission to nobody"))?,
            signal: match (row.signal.as_str(), parse_optional(row.request)?) {
                ("alarm", None) => Signal::Alarm,
                ("position", None) => Signal::Position,
                ("cancel", None) => Signal::Cancel,
                ("emergency", None) => Signal::Emergency,
                ("end-emergency", None) => Signal::EndEmergency,
                ("imminent-peril", None) => Signal::ImminentPeril,
                ("end-imminent-peril", None) => Signal::EndImminentPeril,
                ("call", None) => Signal::Call(news()?),
                ("hang-up", None) => Signal::HangUp(news()?),
                ("floor", None) => Signal::Floor(news()?),
                ("outcome", Some(request)) => {
                    Signal::Outcome(RequestOutcome { request, refusal: row.refusal })
                }
                (other, _) => return Err(bad_value(format!("the signal {other}"))),
            },
            alert: row.alert.map(AlertId),
            user: parse(&row.user_id)?,
            name: row.name,
            group: parse_optional(row.group_id)?,
            position: row.lat.zip(row.lon).and_then(|(lat, lon)| Position::new(lat, lon)),
            at: time(row.at)?,
            is_sent: row.is_sent,
        })
    }
}

pub(crate) async fn load(db: &mut SqliteConnection) -> Result<Vec<Transmission>> {
    let rows: Vec<TransmissionRow> =
        sqlx::query_as("SELECT * FROM transmissions ORDER BY id").fetch_all(db).await?;
    rows.into_iter().map(Transmission::try_from).collect()
}
