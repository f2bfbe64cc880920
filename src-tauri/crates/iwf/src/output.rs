//! What the IWF asks of the world, and what it needs back after a restart.

use std::{collections::BTreeMap, sync::Arc};

use mcptt::{CallOutput, GroupId, LegId, Ports, Psi, UserId};

use crate::{
    delivery::{Delivery, FanOut, Notice, NoticeHead, NoticeId, Transmission, TransmissionId},
    floor::MediaOrder,
    state::{
        Alert, AlertId, Criterion, Directory, Emergency, EmergencyId, Entry, Located,
        Participation, StoredDialog, Subscription,
    },
    views::{alert::Summary, emergency::EmergencySummary},
};

/// Commit the changes as one transaction, and only then perform the actions.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Batch {
    pub changes: Vec<StateChange>,
    pub actions: Vec<Action>,
}

/// A change to the [`SavedState`], or a line of the timeline.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum StateChange {
    Alert(Box<Alert>),
    /// The alert has left the queue and nothing is owed about it, so no restart needs it.
    Archived(AlertId),
    Notice(NoticeHead),
    Deliveries(NoticeId, Vec<(UserId, Delivery)>),
    NoticeForgotten(NoticeId),
    Affiliated(GroupId, UserId),
    Deaffiliated(GroupId, UserId),
    Emergency(Box<Emergency>),
    Dialog(Box<StoredDialog>),
    DialogEnded(LegId),
    Participations(AlertId, Vec<(UserId, Participation)>),
    /// This participating function has named these participants.
    Named(AlertId, Psi, Vec<UserId>),
    Positions(Vec<(UserId, Located)>),
    Criterion(Criterion),
    Subscription(GroupId, UserId, Option<Box<Subscription>>),
    Transmission(Box<Transmission>),
    TransmissionForgotten(TransmissionId),
    Timeline(Entry),
    /// This notice tells of this emergency, and stays in its history.
    EmergencyNotice(EmergencyId, NoticeId),
    /// The emergency has left the board and nothing is owed about it, so no restart needs it.
    EmergencyArchived(EmergencyId),
    /// The user has been seen with this MCPTT client ID.
    Client(UserId, String),
}

#[derive(Debug)]
#[non_exhaustive]
pub enum Action {
    Send(Box<FanOut>),
    /// There is something new for the radio links to fetch.
    WakeLinks,
    /// Show this on every desk.
    Show(Arc<Summary>),
    ShowEmergency(Arc<EmergencySummary>),
    /// Report what comes of these to [`Iwf::call_input`](crate::Iwf::call_input).
    Call(Vec<CallOutput>),
    Media(Ports, MediaOrder),
}

/// All that the IWF needs to carry on after a restart.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SavedState {
    pub directory: Arc<Directory>,
    pub affiliations: Vec<(GroupId, UserId)>,
    /// Those that are on the board, or whose notices are not archived.
    pub emergencies: Vec<Emergency>,
    /// The dialogs of the calls that were up.
    pub dialogs: Vec<StoredDialog>,
    /// The alerts that are in the queue, or about which something is still owed.
    pub alerts: Vec<Alert>,
    /// The notices of those alerts, and all others that are still owed.
    pub notices: Vec<Notice>,
    /// Who came and left, for those alerts.
    pub participations: Vec<(AlertId, UserId, Participation)>,
    /// Those of them whom another participating function has named.
    pub named: Vec<(AlertId, UserId, Psi)>,
    /// The adhoc groups that ended last, oldest first.
    pub ended_adhoc_groups: Vec<GroupId>,
    /// The latest version of each criterion.
    pub criteria: Vec<Criterion>,
    pub positions: Vec<(UserId, Located)>,
    pub subscriptions: BTreeMap<(GroupId, UserId), Subscription>,
    /// Oldest first.
    pub transmissions: Vec<Transmission>,
    /// Which of the notices tell of those emergencies.
    pub emergency_notices: Vec<(EmergencyId, NoticeId)>,
    pub clients: Vec<(UserId, String)>,
    pub last_alert: AlertId,
    pub last_emergency: EmergencyId,
    pub last_notice: NoticeId,
}
