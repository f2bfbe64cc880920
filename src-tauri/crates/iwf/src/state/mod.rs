//! What the IWF knows. Each collection keeps its own rules and notes its own changes.

mod adhoc_groups;
mod affiliations;
mod alerts;
mod annex_g;
mod attention;
mod calls;
mod cancellation;
mod catalogue;
mod clients;
mod declined;
mod directory;
mod emergencies;
mod incident;
mod population;
mod positions;
mod radios;
mod scope;
mod subscriptions;
mod timeline;
mod topic;

pub(crate) use self::{
    adhoc_groups::{AdhocGroup, AdhocGroups, Attendance, Movement, origin_of},
    affiliations::{AdhocMembers, AdhocMemberships, Affiliations},
    alerts::{Alerts, REFRESH},
    annex_g::Transition,
    calls::{Call, Calls, LegRequestSent, LegState, Party, RadioParty, Reason, ReleaseCause, Role},
    cancellation::Canceller,
    catalogue::{Catalogue, ResolvedCriteria},
    clients::Clients,
    declined::MAX_NOTE_CHARS,
    emergencies::{Emergencies, EmergencyTimer, Upgrade},
    incident::Ownership,
    population::Population,
    positions::PositionIndex,
    radios::{Radios, Targets, client_id, with_current_client_id},
    subscriptions::Subscriptions,
    timeline::{Event, Members},
};
pub use self::{
    adhoc_groups::{ENDED_GROUPS_KEPT, Participation},
    alerts::{AdhocRequest, Alert, AlertId, PendingCancel, RemoteAlert},
    annex_g::{Mea, Meg, Megc},
    attention::{Attention, Escalation, Prompt},
    calls::StoredDialog,
    cancellation::{CancelReason, Cancellation},
    catalogue::{Criterion, CriterionName},
    declined::Declined,
    directory::{
        AddressKind, Difference, Directory, Group, IndexedDirectory, Membership, RadioAddress,
        RadioStandard, RadioSystems, Right, Rights, User,
    },
    emergencies::{CallState, Emergency, EmergencyId, EndedBy},
    incident::IncidentId,
    positions::Located,
    radios::{
        Alarm, CallCommand, CallInfo, CallOrder, FloorState, RadioEvent, RadioRequest,
        RequestOutcome, Signal, Target,
    },
    scope::Scope,
    subscriptions::Subscription,
    timeline::Entry,
    topic::{Subject, Ticket, Topic},
};

/// A procedure is never lent this, only the collections that it needs.
#[derive(Debug)]
pub(crate) struct State {
    pub alerts: Alerts,
    pub emergencies: Emergencies,
    pub calls: Calls,
    pub affiliations: Affiliations,
    pub subscriptions: Subscriptions,
    pub adhoc: AdhocGroups,
    pub catalogue: Catalogue,
    pub positions: PositionIndex,
    pub radios: Radios,
    pub clients: Clients,
}
