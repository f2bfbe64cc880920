//! The interworking function: its state, and the procedures that change it.
//!
//! Clause numbers from 100 up are those of the IWF procedures in 3GPP TR 24.883, and the others
//! those of TS 24.379. "Ours" marks a ruling that `docs/conformance.md` lists.

// From the highest layer to the lowest. Each uses only those below it.
mod machine;
mod output;

mod procedures;

mod delivery;
mod triage;
mod views;

mod context;
mod state;

mod condition;
mod config;
mod criteria;
mod floor;
mod geo;

mod compat;

#[allow(deprecated)]
pub use compat::*;
pub use condition::Condition;
pub use config::{CallSettings, Config, Now};
pub use context::Purpose;
pub use criteria::{AreaFile, BadRule, Rule};
pub use delivery::{
    Attempt, Delivery, DeliveryCounts, FanOut, Notice, NoticeHead, NoticeId, Progress,
    Transmission, TransmissionId, TransmissionStatus,
};
pub use floor::{
    CallId, Floor, FloorControl, FloorEvent, FloorLink, FloorOutput, FloorParticipant, MediaOrder,
    MediaPlan, VoiceStream,
};
pub use machine::Iwf;
pub use output::{Action, Batch, SavedState, StateChange};
pub use procedures::operator::{Decision, Note, end_emergency::OpenAlerts, ownership::Authority};
pub use state::{
    AddressKind, AdhocRequest, Alarm, Alert, AlertId, Attention, CallCommand, CallInfo, CallOrder,
    CallState, CancelReason, Cancellation, Criterion, CriterionName, Declined, Difference,
    Directory, ENDED_GROUPS_KEPT, Emergency, EmergencyId, EndedBy, Entry, Escalation, FloorState,
    Group, IncidentId, IndexedDirectory, Located, Mea, Meg, Megc, Membership, Participation,
    PendingCancel, Prompt, RadioAddress, RadioEvent, RadioRequest, RadioStandard, RadioSystems,
    RemoteAlert, RequestOutcome, Right, Rights, Scope, Signal, StoredDialog, Subject, Subscription,
    Target, Ticket, Topic, User,
};
pub use views::{
    Snapshot,
    adhoc::{AdhocReport, EditEffect, Match, Neighbour, Preview, Vocabulary},
    alert::{MemberReport, PastAlert, Report, Summary},
    emergency::{CallReport, EmergencyReport, EmergencySummary, GroupSummary, Named},
};
