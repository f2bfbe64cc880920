use iwf::{CancelReason, Cancellation, DeliveryCounts, MemberReport, Progress, Summary};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::position::Position;

#[derive(Serialize, ToSchema)]
pub(crate) struct Alert {
    id: i64,
    user: String,
    user_name: String,
    #[schema(required)]
    organisation: Option<String>,
    #[schema(required)]
    group: Option<String>,
    #[schema(required)]
    group_name: Option<String>,
    /// The other user, for an alert in a private call.
    #[schema(required)]
    to: Option<String>,
    /// False once cancelled, or if refused.
    active: bool,
    /// An admin raised it as a test, and its user has not pressed since.
    test: bool,
    /// False once it is cancelled and someone has seen that.
    in_queue: bool,
    /// Rises each time the alert calls for attention.
    revision: u32,
    raised_at: Timestamp,
    pressed_at: Timestamp,
    presses: u32,
    #[schema(required)]
    acknowledged_by: Option<String>,
    /// Why it prompts its owner, or the supervisors.
    #[schema(required)]
    prompt: Option<Prompt>,
    #[schema(required)]
    first_acknowledged_at: Option<Timestamp>,
    /// Why nobody else was told.
    #[schema(required)]
    refusal: Option<String>,
    #[schema(required)]
    position: Option<Position>,
    #[schema(required)]
    position_accuracy_m: Option<f64>,
    #[schema(required)]
    position_at: Option<Timestamp>,
    /// Why the latest press gave no position, if it tried to.
    #[schema(required)]
    position_fault: Option<String>,
    delivery: Delivery,
    unreached: Unreached,
    #[schema(required)]
    cancel: Option<Cancel>,
    #[schema(required)]
    adhoc: Option<Adhoc>,
    /// The user's radio, such as `dmr:2345678`.
    #[schema(required)]
    radio: Option<String>,
    /// The last transmission to each talkgroup or radio that is told of the alert.
    radios: Vec<TransmissionStatus>,
    /// Set if another system controls the group.
    #[schema(required)]
    remote: Option<Remote>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Prompt {
    Reminder,
    HandedOver,
    Escalated,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Airing)]
struct TransmissionStatus {
    system: String,
    /// Such as `talkgroup 9`.
    to: String,
    cancel: bool,
    /// No link can know that it arrived.
    sent: bool,
}

#[derive(Serialize, ToSchema)]
struct Remote {
    controller: String,
    /// The MEA state: `no-alert`, `confirm-pending`, `initiated` or `cancel-pending`.
    state: &'static str,
    /// Who has asked that system to cancel.
    #[schema(required)]
    cancel_asked_by: Option<String>,
    /// What has gone wrong with the latest request.
    #[schema(required)]
    fault: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Adhoc {
    /// As they were asked for.
    criteria: String,
    #[schema(required)]
    information: Option<String>,
    /// 0 once the group has ended.
    taking_part: usize,
    /// What the dispatcher should know, such as that nobody matches or a criterion is unknown.
    warnings: Vec<String>,
}

/// Counts the MCPTT users to be told.
#[derive(Serialize, ToSchema)]
pub(super) struct Delivery {
    reached: usize,
    total: usize,
}

/// The members who have not been reached, and the first few of their names.
#[derive(Serialize, ToSchema)]
pub(super) struct Unreached {
    pending: usize,
    pending_names: Vec<String>,
    failed: usize,
    failed_names: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Cancel {
    at: Timestamp,
    by: String,
    /// Null when the cancel came from the network.
    #[schema(required)]
    reason: Option<Reason>,
    delivery: Delivery,
    unreached: Unreached,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Reason {
    FalseAlarm,
    Resolved,
    Test,
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Member {
    id: String,
    name: String,
    #[schema(required)]
    alert: Option<Attempt>,
    #[schema(required)]
    cancel: Option<Attempt>,
    /// Set in an adhoc alert.
    #[schema(required)]
    participation: Option<Participation>,
}

#[derive(Serialize, ToSchema)]
pub(crate) struct EmergencyMember {
    id: String,
    name: String,
    #[schema(required)]
    emergency: Option<Attempt>,
    #[schema(required)]
    end: Option<Attempt>,
}

#[derive(Serialize, ToSchema)]
struct Participation {
    joined_at: Timestamp,
    #[schema(required)]
    left_at: Option<Timestamp>,
    why: String,
}

/// How one message to one member has gone.
#[derive(Serialize, ToSchema)]
struct Attempt {
    /// Of the latest press.
    state: AttemptState,
    /// The member has left the group since, and is no longer tried.
    left: bool,
    /// When the member first accepted it.
    #[schema(required)]
    reached_at: Option<Timestamp>,
    failures: u32,
    #[schema(required)]
    last_failure: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum AttemptState {
    Reached,
    Pending,
    Failed,
    Withdrawn,
}

#[derive(Serialize, ToSchema)]
pub(crate) struct TimelineEntry {
    at: Timestamp,
    /// An operator's name or a user's identity; null for Tocsin itself.
    #[schema(required)]
    actor: Option<String>,
    kind: String,
    text: String,
}

impl From<&Summary> for Alert {
    fn from(Summary { alert, raise, cancel, adhoc, radios }: &Summary) -> Self {
        let status = |status: &iwf::TransmissionStatus| TransmissionStatus {
            system: status.system.clone(),
            to: status.to.to_string(),
            cancel: status.is_cancel,
            sent: status.is_sent,
        };
        Self {
            id: alert.id.0,
            user: alert.user.to_string(),
            user_name: alert.user_name.clone(),
            organisation: alert.organisation.clone(),
            group: alert.group.as_ref().map(ToString::to_string),
            group_name: alert.group_name.clone(),
            to: alert.to.as_ref().map(ToString::to_string),
            active: alert.is_active(),
            test: alert.is_test(),
            in_queue: alert.is_in_queue(),
            revision: alert.revision,
            raised_at: alert.raised_at,
            pressed_at: alert.pressed_at,
            presses: alert.presses,
            acknowledged_by: alert.attention.owner().map(Into::into),
            prompt: alert.vigil.prompt.map(Prompt::from),
            first_acknowledged_at: alert.vigil.first_taken,
            refusal: alert.refusal.clone(),
            position: alert.position.map(|located| located.position.into()),
            position_accuracy_m: alert.position.and_then(|located| located.accuracy_m),
            position_at: alert.position.map(|located| located.at),
            position_fault: alert.position_fault.clone(),
            delivery: raise.into(),
            unreached: raise.into(),
            radio: alert.radio.as_ref().map(ToString::to_string),
            radios: radios.iter().map(status).collect(),
            remote: alert.remote.clone().map(
                |iwf::RemoteAlert { controller, state, fault, cancelling }| Remote {
                    controller: controller.to_string(),
                    state: state.into(),
                    cancel_asked_by: cancelling.map(|cancelling| cancelling.by),
                    fault,
                },
            ),
            adhoc: alert.adhoc.clone().map(|iwf::AdhocRequest { criteria, information }| Adhoc {
                criteria,
                information,
                taking_part: adhoc.as_ref().map_or(0, |group| group.taking_part),
                warnings: adhoc.as_ref().map(|group| group.doubts.clone()).unwrap_or_default(),
            }),
            cancel: alert.cancellation.as_ref().map(|done| Cancel::new(done, cancel.as_ref())),
        }
    }
}

impl From<iwf::Prompt> for Prompt {
    fn from(prompt: iwf::Prompt) -> Self {
        match prompt {
            iwf::Prompt::Reminder => Self::Reminder,
            iwf::Prompt::HandedOver => Self::HandedOver,
            iwf::Prompt::Escalated => Self::Escalated,
        }
    }
}

impl Cancel {
    pub fn new(
        Cancellation { at, by, reason }: &Cancellation,
        told: Option<&DeliveryCounts>,
    ) -> Self {
        let told = &told.cloned().unwrap_or_default();
        let (by, reason) = (by.clone(), reason.map(Reason::from));
        Self { at: *at, by, reason, delivery: told.into(), unreached: told.into() }
    }
}

impl From<&DeliveryCounts> for Delivery {
    fn from(tally: &DeliveryCounts) -> Self {
        Self { reached: tally.reached, total: tally.total }
    }
}

impl From<&DeliveryCounts> for Unreached {
    fn from(tally: &DeliveryCounts) -> Self {
        Self {
            pending: tally.pending,
            pending_names: tally.some_pending.clone(),
            failed: tally.failed,
            failed_names: tally.some_failed.clone(),
        }
    }
}

impl From<CancelReason> for Reason {
    fn from(reason: CancelReason) -> Self {
        match reason {
            CancelReason::FalseAlarm => Self::FalseAlarm,
            CancelReason::Resolved => Self::Resolved,
            CancelReason::Test => Self::Test,
        }
    }
}

impl From<Reason> for CancelReason {
    fn from(reason: Reason) -> Self {
        match reason {
            Reason::FalseAlarm => Self::FalseAlarm,
            Reason::Resolved => Self::Resolved,
            Reason::Test => Self::Test,
        }
    }
}

impl From<MemberReport> for Member {
    fn from(MemberReport { id, name, raise, cancel, participation }: MemberReport) -> Self {
        Self {
            id: id.to_string(),
            name,
            alert: raise.map(Attempt::from),
            cancel: cancel.map(Attempt::from),
            participation: participation.map(|iwf::Participation { joined_at, left_at, why }| {
                Participation { joined_at, left_at, why }
            }),
        }
    }
}

impl From<MemberReport> for EmergencyMember {
    fn from(MemberReport { id, name, raise, cancel, .. }: MemberReport) -> Self {
        let (emergency, end) = (raise.map(Attempt::from), cancel.map(Attempt::from));
        Self { id: id.to_string(), name, emergency, end }
    }
}

impl From<iwf::Delivery> for Attempt {
    fn from(
        iwf::Delivery { progress, reached_at, failures, last_failure, .. }: iwf::Delivery,
    ) -> Self {
        let state = match progress {
            Progress::Delivered => AttemptState::Reached,
            Progress::Owed => AttemptState::Pending,
            Progress::Failed => AttemptState::Failed,
            _ if reached_at.is_some() => AttemptState::Reached,
            Progress::Withdrawn | Progress::Released => AttemptState::Withdrawn,
        };
        Self { state, left: progress == Progress::Released, reached_at, failures, last_failure }
    }
}

impl From<iwf::Entry> for TimelineEntry {
    fn from(iwf::Entry { at, actor, kind, text, .. }: iwf::Entry) -> Self {
        Self { at, actor, kind, text }
    }
}
