use iwf::{AdhocRequest, Alert, AlertId, Located, PastAlert, PendingCancel, RemoteAlert};
use mcptt::Position;
use sqlx::SqliteConnection;

use crate::{
    adhoc,
    database::Store,
    error::{Error, Result},
    incident_columns::{attention, attention_columns, cancellation, vigil},
    notices,
    table::{parse, parse_optional, row, text, time, word},
};

row!(AlertRow in "alerts" {
    id: i64,
    user_id: String,
    user_name: String,
    organisation: Option<String>,
    group_id: Option<String>,
    group_name: Option<String>,
    raised_at: i64,
    pressed_at: i64,
    presses: u32,
    last_request: String,
    lat: Option<f64>,
    lon: Option<f64>,
    accuracy_m: Option<f64>,
    located_at: Option<i64>,
    position_fault: Option<String>,
    refusal: Option<String>,
    cancelled_at: Option<i64>,
    cancelled_by: Option<String>,
    cancel_reason: Option<String>,
    acknowledged_at: Option<i64>,
    acknowledged_by: Option<String>,
    missed: bool,
    revision: u32,
    adhoc_criteria: Option<String>,
    adhoc_information: Option<String>,
    radio: Option<String>,
    remote_controller: Option<String>,
    remote_state: Option<String>,
    remote_fault: Option<String>,
    remote_cancel_by: Option<String>,
    remote_cancel_reason: Option<String>,
    to_user: Option<String>,
    prompt: Option<String>,
    first_taken: Option<i64>,
});

impl From<&Alert> for AlertRow {
    fn from(alert: &Alert) -> Self {
        let (cancellation, remote) = (alert.cancellation.as_ref(), alert.remote.as_ref());
        let cancelling = remote.and_then(|remote| remote.cancelling.as_ref());
        let (acknowledged_by, acknowledged_at, missed) = attention_columns(&alert.attention);
        Self {
            id: alert.id.0,
            user_id: alert.user.to_string(),
            user_name: alert.user_name.clone(),
            organisation: alert.organisation.clone(),
            group_id: text(&alert.group),
            group_name: alert.group_name.clone(),
            raised_at: alert.raised_at.as_millisecond(),
            pressed_at: alert.pressed_at.as_millisecond(),
            presses: alert.presses,
            last_request: alert.transaction.clone(),
            lat: alert.position.map(|located| located.position.lat()),
            lon: alert.position.map(|located| located.position.lon()),
            accuracy_m: alert.position.and_then(|located| located.accuracy_m),
            located_at: alert.position.map(|located| located.at.as_millisecond()),
            position_fault: alert.position_fault.clone(),
            refusal: alert.refusal.clone(),
            cancelled_at: cancellation.map(|c| c.at.as_millisecond()),
            cancelled_by: cancellation.map(|c| c.by.clone()),
            cancel_reason: cancellation.and_then(|c| c.reason).map(word),
            acknowledged_at,
            acknowledged_by,
            missed,
            to_user: text(&alert.to),
            revision: alert.revision,
            prompt: alert.vigil.prompt.map(word),
            first_taken: alert.vigil.first_taken.map(|at| at.as_millisecond()),
            radio: text(&alert.radio),
            remote_controller: remote.map(|remote| remote.controller.to_string()),
            remote_state: remote.map(|remote| word(remote.state)),
            remote_fault: remote.and_then(|remote| remote.fault.clone()),
            remote_cancel_by: cancelling.map(|cancelling| cancelling.by.clone()),
            remote_cancel_reason: cancelling.and_then(|c| c.reason).map(word),
            adhoc_criteria: alert.adhoc.as_ref().map(|adhoc| adhoc.criteria.clone()),
            adhoc_information: alert.adhoc.as_ref().and_then(|adhoc| adhoc.information.clone()),
        }
    }
}

impl TryFrom<AlertRow> for Alert {
    type Error = Error;

    fn try_from(row: AlertRow) -> Result<Self> {
        let position = row.lat.zip(row.lon).and_then(|(lat, lon)| Position::new(lat, lon));
        let located = |(position, at)| Located { position, accuracy_m: row.accuracy_m, at };
        let reason = parse_optional(row.remote_cancel_reason)?;
        let cancelling = row.remote_cancel_by.map(|by| PendingCancel { by, reason });
        let remote = parse_optional(row.remote_controller)?.zip(parse_optional(row.remote_state)?);
        Ok(Self {
            id: AlertId(row.id),
            user: parse(&row.user_id)?,
            user_name: row.user_name,
            organisation: row.organisation,
            group: parse_optional(row.group_id)?,
            group_name: row.group_name,
            raised_at: time(row.raised_at)?,
            pressed_at: time(row.pressed_at)?,
            presses: row.presses,
            transaction: row.last_request,
            position: position.zip(row.located_at.map(time).transpose()?).map(located),
            position_fault: row.position_fault,
            refusal: row.refusal,
            cancellation: cancellation(row.cancelled_by, row.cancelled_at, row.cancel_reason)?,
            attention: attention((row.acknowledged_by, row.acknowledged_at, row.missed))?,
            to: parse_optional(row.to_user)?,
            revision: row.revision,
            vigil: vigil(row.prompt, row.first_taken)?,
            radio: parse_optional(row.radio)?,
            remote: remote.map(|(controller, state)| RemoteAlert {
                controller,
                state,
                fault: row.remote_fault,
                cancelling,
            }),
            adhoc: row
                .adhoc_criteria
                .map(|criteria| AdhocRequest { criteria, information: row.adhoc_information }),
        })
    }
}

pub(crate) async fn load(db: &mut SqliteConnection) -> Result<Vec<Alert>> {
    let rows: Vec<AlertRow> =
        sqlx::query_as("SELECT * FROM alerts WHERE NOT archived ORDER BY id").fetch_all(db).await?;
    rows.into_iter().map(Alert::try_from).collect()
}

impl Store {
    /// Any alert, however old.
    pub async fn alert(&self, id: AlertId) -> Result<Option<PastAlert>> {
        let mut db = self.readers.begin().await?;
        let query = sqlx::query_as::<_, AlertRow>("SELECT * FROM alerts WHERE id = ?").bind(id.0);
        let Some(row) = query.fetch_optional(&mut *db).await? else { return Ok(None) };
        Ok(Some(PastAlert {
            alert: row.try_into()?,
            notices: notices::of_alert(&mut db, id).await?,
            attendance: adhoc::participations(&mut db, id).await?,
        }))
    }
}
