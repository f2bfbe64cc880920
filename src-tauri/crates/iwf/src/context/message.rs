//! What one role says to another, or to delivery. `machine/messages.rs` routes each.

use std::collections::BTreeSet;

use mcptt::{GroupId, Incoming, Info, Psi, SessionType, UserId};

use super::{indication::Indication, purpose::Purpose};
use crate::{
    floor::CallId,
    state::{
        AlertId, Canceller, EmergencyId, IncidentId, Located, RadioAddress, RadioParty,
        RadioRequest, ReleaseCause, RequestOutcome, Scope, Signal, Targets, Topic,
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
    /// 12.1A.3.4, with the participants from before this press.
    SelectParticipants(AlertId, BTreeSet<UserId>),
    /// These users have joined or left an adhoc group that has a call or an emergency.
    ParticipantsMoved(GroupId, Vec<UserId>),
    /// 9.2.2.2.13
    CompleteAffiliation(UserId, GroupId),
    AffiliationChanged(UserId, GroupId),
    /// A call or an emergency has begun there, or a call has ended for this cause.
    CallsChanged(Scope, Option<ReleaseCause>),
    /// Its owner has acted on it.
    OwnerActive(IncidentId),
}

/// What is to be sent over SIP, and does not follow from the state.
#[derive(Debug)]
pub(crate) enum Notify {
    Receipt(Topic, Option<AlertId>, Box<Info>, UserId),
    Subscriber(UserId, GroupId),
    /// To this controlling function.
    Publish(UserId, GroupId, Purpose, Psi),
    /// Our radios that meet the criteria of its adhoc group, to this controlling function.
    UserList(GroupId, Vec<UserId>, Psi),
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
    /// An alert to this user, whose private call has failed.
    PrivateAlert(UserId, Incoming),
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

impl LocalRequest {
    /// Where the call is, if it is a call's request.
    pub fn scope(&self) -> Option<&Scope> {
        if let Self::Invite(scope, ..) | Self::Reinvite(scope, ..) = self {
            Some(scope)
        } else {
            None
        }
    }

    pub fn message(&self) -> Option<&Incoming> {
        match self {
            Self::Message(message)
            | Self::RemoteAlert(_, message)
            | Self::PrivateAlert(_, message) => Some(message),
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
