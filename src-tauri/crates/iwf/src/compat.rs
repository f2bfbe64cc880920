//! What earlier releases exported and this one has replaced.

#![allow(deprecated)]

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use mcptt::{CallAction, CallOutput, GroupId, LegId, Ports, Position, Psi, UserId};

use crate::{config::DeliveryPolicy, *};

// An enum is re-exported, because `use Alias::*` does not work through a type alias.
#[deprecated = "renamed"]
pub use crate::{
    Attempt as Round, CallCommand as Verb, EndedBy as Ender, FloorControl as Control,
    IncidentId as About, OpenAlerts as ItsAlerts,
};

macro_rules! renamed {
    ($($old:ident => $new:ident),* $(,)?) => {$(
        #[deprecated = concat!("renamed to `", stringify!($new), "`")]
        pub type $old = $new;
    )*};
}

renamed! {
    Airing => TransmissionStatus,
    Burst => FanOut,
    CallNews => CallInfo,
    Cancelling => PendingCancel,
    Farewell => StoredDialog,
    Plan => MediaPlan,
    Remote => RemoteAlert,
    Seat => FloorParticipant,
    Tally => DeliveryCounts,
    Vigil => Escalation,
    Voice => VoiceStream,
}

#[deprecated = "use `Config`"]
#[derive(Clone, Debug)]
pub struct Settings {
    pub controlling: Psi,
    pub participating: Psi,
    /// The participating function of users who name none.
    pub peer: Psi,
    /// The MCPTT ID that operators act under.
    pub dispatcher: UserId,
    /// How long a cancel or a receipt is retried.
    pub retry_period: Duration,
    /// How many alerts may be active. As many again may be refused, and cancelled but unseen.
    pub max_alerts: usize,
    /// How long something may go unanswered before the supervisors are called.
    pub escalate_after: Option<Duration>,
    /// How long an owner may say nothing before being reminded.
    pub remind_after: Option<Duration>,
    /// An older position is stale.
    pub position_max_age: Duration,
    /// How far past a boundary a participant must be to be released.
    pub boundary_m: f64,
    /// How long a cancel waits for another system's receipt.
    pub receipt_patience: Duration,
    /// The radio systems that have a link.
    pub radio_systems: BTreeSet<String>,
    /// Those of them whose link carries calls.
    pub voice_systems: BTreeSet<String>,
    pub calls: CallSettings,
}

#[deprecated = "use `SavedState`"]
#[derive(Clone, Debug, Default)]
pub struct Stored {
    pub directory: Arc<Directory>,
    pub affiliations: Vec<(GroupId, UserId)>,
    /// Those that are on the board.
    pub emergencies: Vec<Emergency>,
    /// The dialogs of the calls that were up.
    pub dialogs: Vec<Farewell>,
    /// The alerts that are in the queue, or about which something is still owed.
    pub alerts: Vec<Alert>,
    /// The notices of those alerts, and all others that are still owed.
    pub notices: Vec<Notice>,
    /// Who came and left, for those alerts.
    pub participations: Vec<(AlertId, UserId, Participation)>,
    /// The adhoc groups that ended last, oldest first.
    pub ended_adhoc_groups: Vec<GroupId>,
    /// The latest version of each criterion.
    pub criteria: Vec<Criterion>,
    pub positions: Vec<(UserId, Located)>,
    pub subscriptions: BTreeMap<(GroupId, UserId), Subscription>,
    /// Oldest first.
    pub transmissions: Vec<Transmission>,
    pub last_alert: AlertId,
    pub last_emergency: EmergencyId,
    pub last_notice: NoticeId,
}

#[deprecated = "use `Batch`"]
#[derive(Debug, Default)]
pub struct Output {
    pub records: Vec<Record>,
    pub effects: Vec<Effect>,
}

#[deprecated = "use `StateChange`"]
#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    Alert(Box<Alert>),
    /// The alert has left the queue and nothing is owed about it, so no restart needs it.
    Archived(AlertId),
    Notice(NoticeHead),
    Deliveries(NoticeId, Vec<(UserId, Delivery)>),
    NoticeForgotten(NoticeId),
    Affiliated(GroupId, UserId),
    Deaffiliated(GroupId, UserId),
    Emergency(Box<Emergency>),
    Dialog(Box<Farewell>),
    DialogEnded(LegId),
    Participations(AlertId, Vec<(UserId, Participation)>),
    Positions(Vec<(UserId, Located)>),
    Criterion(Criterion),
    Subscription(GroupId, UserId, Option<Box<Subscription>>),
    Transmission(Box<Transmission>),
    TransmissionForgotten(TransmissionId),
    Timeline(Entry),
}

#[deprecated = "use `Action`"]
#[derive(Debug)]
pub enum Effect {
    Send(Box<Burst>),
    /// There is something new for the radio links to fetch.
    WakeLinks,
    /// Show this on every desk.
    Show(Arc<Summary>),
    ShowEmergency(Arc<EmergencySummary>),
    /// Report what comes of these to [`Iwf::call_event`](crate::Iwf::call_event).
    Call(Vec<CallAction>),
    Media(Ports, MediaOrder),
}

/// A program that still drives the core through [`Iwf::restore`] gets the retries that it was written for.
const RELEASED_DELIVERY: DeliveryPolicy = DeliveryPolicy {
    longest_wait: Duration::from_secs(30),
    jitter: 0.0,
    retries_unknown_codes: false,
    sends_first_position: false,
    asks_for_users: false,
};

/// `From` for two structs that share these fields.
macro_rules! same_fields {
    ($from:ident => $to:ident { $($field:ident),* } $(+ $more:ident: $value:expr)? $(; $rest:expr)?) => {
        impl From<$from> for $to {
            #[allow(clippy::needless_update)]
            fn from(from: $from) -> Self {
                Self { $($field: from.$field,)* $($more: $value,)? $(..$rest)? }
            }
        }
    };
}

same_fields!(Settings => Config {
    controlling, participating, peer, dispatcher, retry_period, max_alerts, escalate_after,
    remind_after, position_max_age, boundary_m, receipt_patience, radio_systems, voice_systems, calls
} + delivery: DeliveryPolicy::default());
same_fields!(Config => Settings {
    controlling, participating, peer, dispatcher, retry_period, max_alerts, escalate_after,
    remind_after, position_max_age, boundary_m, receipt_patience, radio_systems, voice_systems, calls
});
same_fields!(Stored => SavedState {
    directory, affiliations, emergencies, dialogs, alerts, notices, participations,
    ended_adhoc_groups, criteria, positions, subscriptions, transmissions, last_alert,
    last_emergency, last_notice
}; SavedState::default());
same_fields!(SavedState => Stored {
    directory, affiliations, emergencies, dialogs, alerts, notices, participations,
    ended_adhoc_groups, criteria, positions, subscriptions, transmissions, last_alert,
    last_emergency, last_notice
});

/// Converts between two enums that share these variants. What only the new one has is left out.
macro_rules! same_variants {
    ($old:ident, $new:ident { $($variant:ident $(($($field:ident),*))?),* }
        $($old_other:pat => $to_new:expr, $new_other:pat => $to_old:expr)?) => {
        impl From<$old> for $new {
            fn from(old: $old) -> Self {
                match old {
                    $($old::$variant $(($($field),*))? => Self::$variant $(($($field),*))?,)*
                    $($old_other => $to_new,)?
                }
            }
        }

        impl $old {
            #[allow(unreachable_patterns)]
            fn from_new(new: $new) -> Option<Self> {
                match new {
                    $($new::$variant $(($($field),*))? => Some(Self::$variant $(($($field),*))?),)*
                    $($new_other => Some($to_old),)?
                    _ => None,
                }
            }
        }
    };
}

same_variants!(Record, StateChange {
    Alert(a), Archived(a), Notice(a), Deliveries(a, b), NoticeForgotten(a), Affiliated(a, b),
    Deaffiliated(a, b), Emergency(a), Dialog(a), DialogEnded(a), Participations(a, b), Positions(a),
    Criterion(a), Subscription(a, b, c), Transmission(a), TransmissionForgotten(a), Timeline(a)
});
same_variants!(Effect, Action { Send(a), WakeLinks, Show(a), ShowEmergency(a), Media(a, b) }
    Effect::Call(all) => Action::Call(all.into_iter().map(Into::into).collect()),
    Action::Call(all) => Effect::Call(all.into_iter().filter_map(CallOutput::into_action).collect())
);

impl Signal {
    #[deprecated = "renamed to `call_info`"]
    pub fn call_news(&self) -> Option<&CallInfo> {
        self.call_info()
    }
}

/// Reads that have moved to [`Snapshot`].
macro_rules! moved_to_snapshot {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        #[deprecated = "call it on `Iwf::snapshot()`"]
        pub fn $name(&self, $($argument: $kind),*) -> $result {
            self.snapshot().$name($($argument),*)
        }
    )*};
}

impl Iwf {
    #[deprecated = "use `Iwf::new`"]
    pub fn restore(settings: Settings, stored: Stored, now: Now) -> Self {
        Self::new(Config { delivery: RELEASED_DELIVERY, ..settings.into() }, stored.into(), now)
    }

    #[deprecated = "use `Iwf::take_batch`"]
    pub fn output(&mut self) -> Output {
        let Batch { changes, actions } = self.take_batch();
        Output {
            records: changes.into_iter().filter_map(Record::from_new).collect(),
            effects: actions.into_iter().filter_map(Effect::from_new).collect(),
        }
    }

    #[deprecated = "call it on `Iwf::snapshot()`"]
    pub fn summarise_emergency(&self, emergency: &Emergency) -> EmergencySummary {
        self.emergency_summary(emergency)
    }

    moved_to_snapshot! {
        fn criteria() -> Vec<Criterion>;
        fn vocabulary() -> Vocabulary;
        fn groups() -> Vec<GroupSummary>;
        fn some_position() -> Option<Position>;
        fn neighbours(position: Position, but: &UserId, count: usize) -> Vec<Neighbour>;
        fn located_participants(id: AlertId, most: usize) -> Vec<(UserId, String, Located)>;
        fn preview_criteria(list: &str, origin: Option<Position>) -> Preview;
        fn preview_rule(rule: Rule, origin: Option<Position>) -> Preview;
        fn effects_of_saving(name: &CriterionName, rule: &Rule) -> Vec<EditEffect>;
        fn report(id: AlertId) -> Option<Report>;
        fn report_past(past: &PastAlert) -> Report;
    }
}

impl FanOut {
    #[deprecated = "renamed to `as_template`"]
    pub fn as_circular(&self) -> Option<mcptt::MessageTemplate> {
        self.as_template()
    }
}
