use std::collections::BTreeMap;

use iwf::{Emergency, EmergencyId, EndedBy, Scope};
use serde_json::json;
use sqlx::SqliteConnection;

use crate::{
    database::Store,
    error::{Error, Result},
    incident_columns::{attention, attention_columns, cancellation, vigil},
    table::{bad_value, parse, parse_optional, row, text, time, word},
};

row!(EmergencyRow in "emergencies" {
    id: i64,
    group_id: Option<String>,
    first_user: Option<String>,
    second_user: Option<String>,
    name: String,
    condition: String,
    overrode_peril: bool,
    initiator: String,
    initiator_name: String,
    since: i64,
    controller: Option<String>,
    state: String,
    declared: String,
    departed: String,
    call: String,
    ending_by: Option<String>,
    ending_reason: Option<String>,
    fault: Option<String>,
    ended_at: Option<i64>,
    ended_by: Option<String>,
    end_reason: Option<String>,
    acknowledged_at: Option<i64>,
    acknowledged_by: Option<String>,
    missed: bool,
    revision: u32,
    prompt: Option<String>,
    first_taken: Option<i64>,
});

impl From<&Emergency> for EmergencyRow {
    fn from(emergency: &Emergency) -> Self {
        let [first_user, second_user] = match &emergency.scope {
            Scope::Private(users) => users.each_ref().map(|user| Some(user.to_string())),
            Scope::Group(_) => [None, None],
        };
        let (ending_by, ending_reason) = match &emergency.ending {
            Some(EndedBy::Operator(name, reason)) => (Some(name.clone()), Some(word(reason))),
            Some(EndedBy::Radio(user)) => (Some(user.to_string()), None),
            None => (None, None),
        };
        let declared = emergency.declared.iter().map(|(user, state)| (user.as_str(), word(state)));
        let departed = emergency.departed.iter().map(|user| user.as_str());
        let (acknowledged_by, acknowledged_at, missed) = attention_columns(&emergency.attention);
        let ended = emergency.ended.as_ref();
        Self {
            id: emergency.id.0,
            group_id: emergency.scope.group().map(ToString::to_string),
            first_user,
            second_user,
            name: emergency.name.clone(),
            condition: word(emergency.condition),
            overrode_peril: emergency.overrode_peril,
            initiator: emergency.initiator.to_string(),
            initiator_name: emergency.initiator_name.clone(),
            since: emergency.since.as_millisecond(),
            controller: text(&emergency.controller),
            state: word(emergency.state),
            declared: json!(declared.collect::<BTreeMap<_, _>>()).to_string(),
            departed: json!(departed.collect::<Vec<_>>()).to_string(),
            call: word(emergency.call),
            ending_by,
            ending_reason,
            fault: emergency.fault.clone(),
            ended_at: ended.map(|ended| ended.at.as_millisecond()),
            ended_by: ended.map(|ended| ended.by.clone()),
            end_reason: ended.and_then(|ended| ended.reason).map(word),
            acknowledged_at,
            acknowledged_by,
            missed,
            revision: emergency.revision,
            prompt: emergency.vigil.prompt.map(word),
            first_taken: emergency.vigil.first_taken.map(|at| at.as_millisecond()),
        }
    }
}

impl TryFrom<EmergencyRow> for Emergency {
    type Error = Error;

    fn try_from(row: EmergencyRow) -> Result<Self> {
        let declared: BTreeMap<String, String> =
            serde_json::from_str(&row.declared).map_err(bad_value)?;
        let departed: Vec<String> = serde_json::from_str(&row.departed).map_err(bad_value)?;
        let declared = declared.iter().map(|(user, state)| Ok((parse(user)?, parse(state)?)));
        Ok(Self {
            id: EmergencyId(row.id),
            scope: match (row.group_id, row.first_user.zip(row.second_user)) {
                (Some(group), _) => Scope::Group(parse(&group)?),
                (None, Some((one, other))) => Scope::private(&parse(&one)?, &parse(&other)?),
                (None, None) => return Err(bad_value("an emergency among nobody")),
            },
            name: row.name,
            condition: parse(&row.condition)?,
            overrode_peril: row.overrode_peril,
            initiator: parse(&row.initiator)?,
            initiator_name: row.initiator_name,
            since: time(row.since)?,
            controller: parse_optional(row.controller)?,
            state: parse(&row.state)?,
            declared: declared.collect::<Result<_>>()?,
            departed: departed.iter().map(|user| parse(user)).collect::<Result<_, _>>()?,
            call: parse(&row.call)?,
            ending: match (row.ending_by, parse_optional(row.ending_reason)?) {
                (Some(name), Some(reason)) => Some(EndedBy::Operator(name, reason)),
                (user, _) => parse_optional(user)?.map(EndedBy::Radio),
            },
            fault: row.fault,
            ended: cancellation(row.ended_by, row.ended_at, row.end_reason)?,
            attention: attention((row.acknowledged_by, row.acknowledged_at, row.missed))?,
            revision: row.revision,
            vigil: vigil(row.prompt, row.first_taken)?,
        })
    }
}

pub(crate) async fn load(db: &mut SqliteConnection) -> Result<Vec<Emergency>> {
    let sql = "SELECT * FROM emergencies
               WHERE ended_at IS NULL OR (acknowledged_at IS NULL AND NOT missed)
                   OR id IN (SELECT emergency FROM emergency_notices WHERE archived = 0)
               ORDER BY id";
    let rows: Vec<EmergencyRow> = sqlx::query_as(sql).fetch_all(db).await?;
    rows.into_iter().map(Emergency::try_from).collect()
}

impl Store {
    /// Any emergency, however old.
    pub async fn emergency(&self, id: EmergencyId) -> Result<Option<Emergency>> {
        let query = sqlx::query_as::<_, EmergencyRow>("SELECT * FROM emergencies WHERE id = ?");
        query.bind(id.0).fetch_optional(&self.readers).await?.map(Emergency::try_from).transpose()
    }
}
