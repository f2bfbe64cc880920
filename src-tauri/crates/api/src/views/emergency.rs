use iwf::{AlertId, Condition, EmergencySummary, Meg, Named};
use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::alert::{Cancel, Delivery, Prompt, Unreached};

/// An in-progress emergency or imminent peril, of a group or of a private call.
#[derive(Serialize, ToSchema)]
pub(crate) struct Emergency {
    id: i64,
    imminent_peril: bool,
    /// Null for a private call.
    #[schema(required)]
    group: Option<String>,
    /// The other user of a private call.
    #[schema(required)]
    to: Option<String>,
    /// Of the group, or of the private call.
    name: String,
    initiator: String,
    initiator_name: String,
    since: Timestamp,
    /// False once it has ended.
    active: bool,
    /// False once it has ended and someone has seen that.
    on_board: bool,
    /// Rises each time it calls for attention.
    revision: u32,
    #[schema(required)]
    acknowledged_by: Option<String>,
    /// Why it prompts its owner, or the supervisors.
    #[schema(required)]
    prompt: Option<Prompt>,
    #[schema(required)]
    first_acknowledged_at: Option<Timestamp>,
    /// The MEG, MEPP or MIG state: `no-emergency`, `in-progress`, `cancel-pending` or `confirm-pending`.
    state: &'static str,
    /// Set if another system controls the group.
    #[schema(required)]
    controller: Option<String>,
    /// The first 200 of those who have declared it.
    declared_by: Vec<Party>,
    call: Call,
    /// The first 200 of the alerts that are open there.
    alerts: Vec<OpenAlert>,
    /// The delivery of its end if it has ended, and otherwise of its beginning.
    delivery: Delivery,
    unreached: Unreached,
    /// A request to end it, which the other end has not agreed to.
    #[schema(required)]
    ending: Option<Ending>,
    #[schema(required)]
    end: Option<Cancel>,
}

#[derive(Serialize, ToSchema)]
struct Party {
    id: String,
    name: String,
}

#[derive(Serialize, ToSchema)]
struct Call {
    /// `none`, `up`, `ended` or `ended-by-restart`.
    state: &'static str,
    /// In another system's group, only our own radios count.
    joined: usize,
    /// The first 200 of them.
    parties: Vec<Party>,
    #[schema(required)]
    talker: Option<Party>,
}

#[derive(Serialize, ToSchema)]
struct OpenAlert {
    id: i64,
    user_name: String,
}

#[derive(Serialize, ToSchema)]
struct Ending {
    by: String,
    /// Why it has failed. Null while it is pending.
    #[schema(required)]
    fault: Option<String>,
}

impl From<&Named> for Party {
    fn from(Named { id, name }: &Named) -> Self {
        Self { id: id.to_string(), name: name.clone() }
    }
}

impl From<&EmergencySummary> for Emergency {
    fn from(summary: &EmergencySummary) -> Self {
        let EmergencySummary { emergency, declared, ending_by, call, alerts, told } = summary;
        let (call, tally) = (call.as_ref(), &told.clone().unwrap_or_default());
        let ending_by = ending_by.clone().filter(|_| emergency.state != Meg::NoEmergency);
        let open_alert = |(AlertId(id), user_name)| OpenAlert { id, user_name };
        Self {
            id: emergency.id.0,
            imminent_peril: emergency.condition == Condition::ImminentPeril,
            group: emergency.scope.group().map(ToString::to_string),
            to: emergency.scope.other_than(&emergency.initiator).map(ToString::to_string),
            name: emergency.name.clone(),
            initiator: emergency.initiator.to_string(),
            initiator_name: emergency.initiator_name.clone(),
            since: emergency.since,
            active: emergency.ended.is_none(),
            on_board: emergency.is_on_board(),
            revision: emergency.revision,
            acknowledged_by: emergency.attention.owner().map(Into::into),
            prompt: emergency.vigil.prompt.map(Prompt::from),
            first_acknowledged_at: emergency.vigil.first_taken,
            state: emergency.state.into(),
            controller: emergency.controller.as_ref().map(ToString::to_string),
            declared_by: declared.iter().map(Party::from).collect(),
            call: Call {
                state: emergency.call.into(),
                joined: call.map_or(0, |call| call.joined),
                parties: call.iter().flat_map(|call| &call.some_joined).map(Party::from).collect(),
                talker: call.and_then(|call| call.talker.as_ref()).map(Party::from),
            },
            alerts: alerts.iter().cloned().map(open_alert).collect(),
            delivery: tally.into(),
            unreached: tally.into(),
            ending: ending_by.map(|by| Ending { by, fault: emergency.fault.clone() }),
            end: emergency.ended.as_ref().map(|end| Cancel::new(end, told.as_ref())),
        }
    }
}
