//! One emergency alert: whether it is active on the network, and whether a user has taken it.

use crate::state::client_id;
use jiff::Timestamp;
use mcptt::{GroupId, Incoming, Info, Location, Method, Psi, UserId};

use crate::state::{
    Attention, CancelReason, Cancellation, Escalation, Located, Mea, RadioAddress, Scope,
    Transition,
};

/// In place of the transaction of a re-INVITE that only refreshes its session.
pub(crate) const REFRESH: &str = "refresh";

/// In place of the transaction of the latest press, once the user has taken that back.
const WITHDRAWN: &str = "withdrawn";

/// In place of the transaction of an admin's test alert.
const TEST: &str = "test";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AlertId(pub i64);

/// Names are kept as they were when the alert was raised, whatever the directory says later.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub id: AlertId,
    pub user: UserId,
    pub user_name: String,
    pub organisation: Option<String>,
    pub group: Option<GroupId>,
    pub group_name: Option<String>,
    /// Set in place of the group if it was raised in a private call with this user.
    pub to: Option<UserId>,
    /// Set if it is an adhoc group alert.
    pub adhoc: Option<AdhocRequest>,
    /// Set if the user is homed in the IWF.
    pub radio: Option<RadioAddress>,
    /// Set if another system controls the group, or a radio has asked it of a private call.
    pub remote: Option<RemoteAlert>,
    pub raised_at: Timestamp,
    pub pressed_at: Timestamp,
    pub presses: u32,
    /// The request of the latest press, so that its retransmission is known after a restart.
    pub transaction: String,
    pub position: Option<Located>,
    /// Reason the latest press gave no position, if it tried to.
    pub position_fault: Option<String>,
    /// Reason nobody else was told.
    pub refusal: Option<String>,
    pub cancellation: Option<Cancellation>,
    pub attention: Attention,
    pub vigil: Escalation,
    /// Counts the times that the alert has called for attention.
    pub revision: u32,
}

/// What the initiator asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AdhocRequest {
    pub criteria: String,
    pub information: Option<String>,
}

/// Our side of an alert that another system controls.
#[derive(Clone, Debug, PartialEq)]
pub struct RemoteAlert {
    pub controller: Psi,
    pub state: Mea,
    /// What has gone wrong with the latest request.
    pub fault: Option<String>,
    /// The cancel that a receipt may yet confirm.
    pub cancelling: Option<PendingCancel>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PendingCancel {
    pub by: String,
    /// An operator gives a reason; the radio gives none.
    pub reason: Option<CancelReason>,
}

impl RemoteAlert {
    pub(crate) fn new(controller: Psi, state: Mea) -> Self {
        Self { controller, state, fault: None, cancelling: None }
    }

    /// Also clears the fault of the last request.
    pub(crate) fn step(&mut self, step: Transition) {
        (self.state, self.fault) = (self.state.after(step), None);
    }
}

impl From<&Info> for AdhocRequest {
    fn from(info: &Info) -> Self {
        Self {
            criteria: info.criteria.clone().unwrap_or_default(),
            information: info.information.clone(),
        }
    }
}

impl Alert {
    pub fn is_active(&self) -> bool {
        self.refusal.is_none() && self.cancellation.is_none()
    }

    /// Whether an admin raised it as a test, and its user has not pressed since.
    pub fn is_test(&self) -> bool {
        self.transaction == TEST
    }

    pub(crate) fn mark_as_test(&mut self) {
        self.transaction = TEST.into();
    }

    pub fn is_in_queue(&self) -> bool {
        self.cancellation.is_none() || self.attention == Attention::Wanted
    }

    pub fn is_sounding(&self) -> bool {
        self.cancellation.is_none() && self.attention == Attention::Wanted
    }

    pub fn scope(&self) -> Option<Scope> {
        let private = || Some(Scope::private(&self.user, self.to.as_ref()?));
        self.group.as_ref().map(Scope::from).or_else(private)
    }

    /// Who answers what is asked about it, in a dispatcher's words.
    pub(crate) fn other_end(&self) -> &'static str {
        if self.to.is_some() { "other end of the call" } else { "system that controls the group" }
    }

    pub(crate) fn call_for_attention(&mut self) {
        (self.attention, self.vigil.prompt) = (Attention::Wanted, None);
        self.revision += 1;
    }

    /// Whether it is active, and waits in this state for the other end.
    pub(crate) fn is_pending(&self, state: Mea) -> bool {
        self.is_active() && self.remote.as_ref().is_some_and(|remote| remote.state == state)
    }

    /// The group, and the indication that suits this kind of alert.
    pub(crate) fn indication(&self, value: Option<bool>) -> Info {
        let (alert, adhoc_alert) = if self.adhoc.is_some() { (None, value) } else { (value, None) };
        Info {
            request_uri: self.group.clone().map(Into::into),
            alert,
            adhoc_alert,
            ..Info::default()
        }
    }

    /// Whether it is active, and nobody has asked another system to cancel it.
    pub(crate) fn stands(&self) -> bool {
        self.is_active() && self.remote.as_ref().is_none_or(|remote| remote.cancelling.is_none())
    }

    /// Whether a request only repeats the latest press. The transaction layer absorbs
    /// retransmissions, but forgets them in a restart.
    pub(crate) fn was_pressed_by(&self, request: &Incoming) -> bool {
        request.transaction == REFRESH
            || (request.method != Method::Local && self.transaction == request.transaction)
    }

    /// Whether it was refused, and its user has cancelled it since. It stays for the dispatcher.
    pub(crate) fn is_withdrawn(&self) -> bool {
        self.transaction == WITHDRAWN
    }

    pub(crate) fn withdraw(&mut self) {
        self.transaction = WITHDRAWN.into();
    }

    /// An operator's names the alert, since a receipt need not name the group.
    pub(crate) fn cancel_client_id(&self) -> String {
        match self.remote.as_ref().and_then(|remote| remote.cancelling.as_ref()?.reason) {
            Some(_) => format!("urn:tocsin:cancel:{}", self.id.0),
            None => client_id(&self.user),
        }
    }

    /// Counts a press. An earlier position stays, with its age, until a better one comes.
    pub(crate) fn press(&mut self, transaction: &str, location: Option<&Location>, now: Timestamp) {
        self.presses = self.presses.saturating_add(1);
        self.pressed_at = now;
        transaction.clone_into(&mut self.transaction);
        self.position_fault = location.and_then(|location| location.fix.clone().err());
        self.position = Located::in_body(location, now).or(self.position);
        if self.attention != Attention::Wanted {
            self.call_for_attention();
        }
    }
}
