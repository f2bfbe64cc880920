//! What one role says to another, or to delivery. `machine/messages.rs` routes each.

use std::{collections::BTreeSet, sync::Arc};

use mcptt::{CallAnswer, GroupId, Incoming, Info, Location, Psi, SessionType, UserId};

use super::{indication::Indication, purpose::Purpose};
use crate::{
    floor::CallId,
    state::{
        AdhocGroup, AlertId, Canceller, EmergencyId, IncidentId, Located, PendingRequest,
        RadioAddress, RadioParty, RadioRequest, ReleaseCause, RequestOutcome, Scope, Signal,
        Targets, Topic,
    },
};

#[derive(Debug)]
pub(crate) enum Message {
    Notify(Box<Notify>),
    Transmit(Transmit),
    /// The response goes to the radio that it came from, if any.
    Request(Box<LocalRequest>, Option<RadioOrigin>),
    /// With the position that came with the press.
    Pressed(AlertId, Option<Located>),
    Position(UserId, Located),
    /// These users have moved, gone stale or changed their affiliations.
    Moved(Vec<UserId>),
    /// 12.1A.3.4, with the received location and the participants from before this press.
    SelectParticipants(AlertId, Option<Location>, BTreeSet<UserId>),
    /// 9.2.2.2.13
    CompleteAffiliation(UserId, GroupId),
    AffiliationChanged(UserId, GroupId),
    /// A call or an emergency has begun there, or a call has ended for this cause.
    CallsChanged(Scope, Option<ReleaseCause>),
    RequestEnded(Box<EndedRequest>),
    /// Its owner has acted on it.
    OwnerActive(IncidentId),
}

/// What is to be sent over SIP.
#[derive(Debug)]
pub(crate) enum Notify {
    /// A request that is written already.
    Request(Topic, Purpose, Option<AlertId>, Info, Vec<UserId>),
    /// With the received location, and `emergency-ind` if it came in a call.
    Alert(AlertId, Option<Location>, Option<bool>),
    AlertPosition(AlertId, Location),
    AlertCancel(AlertCancel),
    /// To the other members: this user has declared the group's condition.
    Declaration(GroupId, UserId),
    /// To the declarer, if an older notification in flight would undo the declaration.
    Correction(GroupId, UserId),
    Condition(GroupId, Vec<UserId>),
    /// To those who have left the group, or were never told of the emergency.
    EndForOthers(EmergencyId, Canceller),
    End(EmergencyId, Canceller),
    AdhocAlert(AlertId, Option<Location>, Vec<UserId>),
    AdhocRelease(AlertId, Vec<UserId>),
    AdhocCancel(AlertId, Arc<AdhocGroup>, Canceller),
    Subscriber(UserId, GroupId),
    /// Stops the requests to another system about an alert.
    Withdraw(AlertId),
    WithdrawTopic(Topic, UserId),
    /// Goes ahead unless an earlier request for the alert is still owed.
    UnlessOwed(AlertId, Box<Notify>),
    Controller(Topic, Purpose, Option<AlertId>, mcptt::Bodies, Psi),
}

#[derive(Clone, Debug)]
pub(crate) struct AlertCancel {
    pub by: Canceller,
    pub owner: UserId,
    pub group: GroupId,
    pub originated_by: Option<UserId>,
    pub alert: Option<AlertId>,
    /// The emergency that has ended with it.
    pub ended: Option<EmergencyId>,
}

/// What radios are to be told.
#[derive(Debug)]
pub(crate) enum Transmit {
    /// To the alert's group.
    GroupAlarm(AlertId),
    Alarm(AlertId, Targets),
    /// To those of them that have not had it.
    FirstAlarm(AlertId, Targets),
    Position(AlertId),
    Cancel(AlertId, Canceller),
    /// The cancel, to these only.
    Release(AlertId, Targets),
    /// About this user's emergency or imminent peril.
    Condition(Scope, UserId, Signal),
    Call(Scope, UserId, Signal, Targets),
    Outcome(RadioAddress, UserId, RequestOutcome),
}

/// A request to the controlling or the participating role, from a radio or an operator.
#[derive(Debug)]
pub(crate) enum LocalRequest {
    /// For our own controlling function.
    Message(Incoming),
    /// An alert for another system's.
    RemoteAlert(Psi, Incoming),
    /// Its position has come since.
    RemotePosition(AlertId, Location),
    Invite(Scope, SessionType, RadioParty, Incoming, Indication),
    Reinvite(Scope, Incoming, Indication),
    CancelAlert(AlertId, Canceller),
    EndEmergency(EmergencyId, Canceller),
}

#[derive(Clone, Debug)]
pub(crate) struct RadioOrigin {
    pub radio: RadioAddress,
    pub user: UserId,
    pub request: RadioRequest,
    pub last_position: Option<Located>,
    pub upon_success: Vec<FollowUp>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum FollowUp {
    Confirm(RadioRequest),
    /// Tells the radio whether its alert was cancelled with the emergency.
    ReportCancel,
    Connect(CallId),
    Talk(CallId),
}

/// A request on a leg has had its final response, or the leg is gone. The call may be gone too.
#[derive(Debug)]
pub(crate) struct EndedRequest {
    pub call: CallId,
    pub scope: Scope,
    pub caller: UserId,
    pub far_end: UserId,
    pub request: PendingRequest,
    pub answer: CallAnswer,
}

impl LocalRequest {
    pub fn message(&self) -> Option<&Incoming> {
        match self {
            Self::Message(message) | Self::RemoteAlert(_, message) => Some(message),
            Self::Invite(.., message, _) | Self::Reinvite(_, message, _) => Some(message),
            _ => None,
        }
    }
}

impl From<Notify> for Message {
    fn from(notify: Notify) -> Self {
        Self::Notify(notify.into())
    }
}

impl From<Transmit> for Message {
    fn from(transmit: Transmit) -> Self {
        Self::Transmit(transmit)
    }
}

impl From<LocalRequest> for Message {
    fn from(request: LocalRequest) -> Self {
        Self::Request(request.into(), None)
    }
}
