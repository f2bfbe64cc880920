//! Calls: who is in each, and the SIP dialogs that join them to it.
//!
//! What a call's requests mean for an emergency is under `controlling` and `participating`.

mod answering;
mod asked;
mod asking;
mod leg;
mod media;
mod release;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    net::SocketAddr,
    time::Duration,
};

pub(crate) use answering::{acceptable_offer, check_session_interval};
pub(crate) use asked::Asked;
pub use leg::Farewell;
pub(crate) use leg::{Errand, Leg, Why};
use mcptt::{
    CallAction, CallEvent, CallRequest, LegId, Ports, Psi, RequestId, Sdp, SessionType, UserId,
};
pub use media::CallSettings;
pub(crate) use release::Parting;
use serde::{Deserialize, Serialize};

use crate::{Iwf, MediaOrder, Scope, Ticket, radio::Targets};

/// Also the number in the call's session identity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CallId(pub i64);

#[derive(Debug)]
pub(crate) struct Call {
    pub id: CallId,
    pub kind: SessionType,
    pub scope: Scope,
    pub role: Role,
    pub caller: UserId,
    /// The caller has no answer until someone else joins.
    pub is_ringing: bool,
    pub ports: Ports,
    /// What we offer to those whom we invite.
    pub offer: Sdp,
    pub parties: BTreeMap<UserId, Party>,
    pub talker: Option<UserId>,
    /// The talkgroups and radios that have been told of the call.
    pub aired: Targets,
    /// The users of a private call whose alert it has carried, and not yet that alert's cancel.
    pub alerted: BTreeSet<UserId>,
    quiet_since: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    Controlling,
    /// One radio user's session with another system, whose identity names the other party.
    Participating {
        user: UserId,
        controller: Psi,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Party {
    Leg(LegId),
    Radio(OnRadio),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OnRadio {
    /// The gateway's RTP address.
    pub media: Option<SocketAddr>,
    /// It has called or talked, and was not merely answered for. Only such a radio keeps a call up.
    pub is_active: bool,
    pub wants_floor: bool,
}

/// Someone who asks to be in a call.
#[derive(Clone, Copy)]
pub(crate) enum Caller<'a> {
    Sip(&'a CallRequest, &'a Sdp),
    Radio(OnRadio),
}

#[derive(Debug, Default)]
pub(crate) struct Calls {
    all: BTreeMap<CallId, Call>,
    last_call: CallId,
    legs: BTreeMap<LegId, Leg>,
    last_leg: LegId,
    /// By Call-ID and our tag.
    by_dialog: HashMap<(String, String), LegId>,
    by_request: HashMap<RequestId, LegId>,
    timers: BTreeSet<(Duration, LegId)>,
    /// Legs that may have something to send.
    ready: BTreeSet<LegId>,
    /// Legs that are gone, and owe a BYE if their INVITE is accepted after all.
    cancelled: BTreeMap<LegId, Farewell>,
    /// Legs that are gone, and owe a BYE once their 2xx has its ACK (RFC 3261 15).
    unconfirmed: HashMap<RequestId, Farewell>,
    /// Legs that are gone, with a notice still on its way. Nothing may overtake it.
    telling: BTreeMap<LegId, Ticket>,
    /// Calls whose plan is out of date.
    changed: BTreeSet<CallId>,
    /// Bound, and kept for the next call.
    spare_ports: Option<Ports>,
    actions: Vec<CallAction>,
    orders: Vec<(Ports, MediaOrder)>,
}

impl Calls {
    pub fn get(&self, id: CallId) -> Option<&Call> {
        self.all.get(&id)
    }

    /// Any change may alter the call's plan.
    pub fn edit(&mut self, id: CallId) -> Option<&mut Call> {
        self.changed.insert(id);
        self.all.get_mut(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Call> {
        self.all.values()
    }

    /// The one call that we control there, or each radio's call in another system's group.
    pub fn within<'a>(&'a self, scope: &Scope) -> impl Iterator<Item = &'a Call> {
        self.iter().filter(move |call| call.scope == *scope)
    }

    pub fn controlled(&self, scope: &Scope) -> Option<&Call> {
        self.within(scope).find(|call| call.role == Role::Controlling)
    }

    pub fn touch(&mut self, scope: &Scope) {
        let calls: Vec<_> = self.within(scope).map(|call| call.id).collect();
        self.changed.extend(calls);
    }

    /// The users who are in the call, and not merely invited.
    pub fn joined<'a>(&'a self, call: &'a Call) -> impl Iterator<Item = &'a UserId> {
        let has_joined = move |party: &Party| match party {
            Party::Leg(leg) => {
                call.role == Role::Controlling && self.legs.get(leg).is_some_and(Leg::is_up)
            }
            Party::Radio(_) => true,
        };
        call.parties.iter().filter(move |(_, party)| has_joined(party)).map(|(user, _)| user)
    }
}

impl Call {
    pub fn legs(&self) -> impl Iterator<Item = (&UserId, LegId)> {
        self.parties.keys().filter_map(|user| Some((user, self.leg_of(user)?)))
    }

    pub fn leg_of(&self, user: &UserId) -> Option<LegId> {
        if let Party::Leg(leg) = self.parties.get(user)? { Some(*leg) } else { None }
    }

    pub fn radio(&self, user: &UserId) -> Option<OnRadio> {
        if let Party::Radio(radio) = self.parties.get(user)? { Some(*radio) } else { None }
    }
}

impl Iwf {
    /// Takes what has happened in a call's SIP. Responses come out as effects.
    pub fn call_event(&mut self, event: CallEvent) {
        match event {
            CallEvent::Requested(request) => self.take_call_request(&request),
            CallEvent::Cancelled(request) => self.take_cancel_request(request),
            CallEvent::Acknowledged(request) => self.end_wait_for_ack(request, None),
            CallEvent::NeverAcknowledged(request) => {
                self.end_wait_for_ack(request, Some(Parting::Lost))
            }
            CallEvent::Answered(leg, method, answer) => self.take_call_answer(leg, method, &answer),
        }
    }

    pub fn call_count(&self) -> usize {
        self.calls.all.len()
    }
}
