//! Calls: who is in each, and the dialog (leg) that joins each MCPTT party to it.
//!
//! What a call's requests mean for an emergency is under `procedures`.

mod call;
mod leg;
mod uac;
mod uas;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    mem,
    sync::Arc,
    time::Duration,
};

pub(crate) use call::{Call, Party, RadioParty, ReleaseCause, Role};
pub(crate) use leg::Reason;
pub use leg::StoredDialog;
use leg::{Leg, Phase, dialog_key};
use mcptt::{CallAction, CallOutput, LegId, Ports, RequestId, Sdp, UserId};
pub(crate) use uac::{LegRequestSent, LegState};

use super::Scope;
use crate::{
    condition::Condition,
    config::Now,
    floor::{CallId, MediaOrder, user_of},
};

/// No dialog shows that a call of radios alone is still wanted, so it ends after this much silence.
const RADIO_SILENCE: Duration = Duration::from_secs(300);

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
    cancelled: BTreeMap<LegId, StoredDialog>,
    /// Legs that are gone, and owe a BYE once their 2xx has its ACK (RFC 3261 15).
    unconfirmed: HashMap<RequestId, StoredDialog>,
    /// Legs that are gone, with a request still in flight, which nothing may overtake.
    orphans: BTreeMap<LegId, LegRequestSent>,
    unacknowledged: Vec<(Scope, UserId)>,
    /// Bound, and kept for the next call.
    spare_ports: Option<Ports>,
    changes: CallChanges,
}

#[derive(Debug, Default)]
pub(crate) struct CallChanges {
    /// Calls whose media plan is out of date.
    pub calls: BTreeSet<CallId>,
    /// Where a call has ended or its talker has changed.
    pub scopes: BTreeSet<Scope>,
    /// `None` once the dialog has ended.
    pub dialogs: Vec<(LegId, Option<StoredDialog>)>,
    pub actions: Vec<CallOutput>,
    pub orders: Vec<(Ports, MediaOrder)>,
}

impl Calls {
    /// A restart ends every call, since its floor and its pending requests are lost.
    pub fn restore(dialogs: Vec<StoredDialog>, now: Now) -> Self {
        // Session identities and a gateway's call numbers must not come round again.
        let last_call = CallId(now.wall.as_millisecond());
        let last_leg = dialogs.iter().map(|dialog| dialog.leg).max().unwrap_or_default();
        let mut calls = Self { last_call, last_leg, ..Self::default() };
        dialogs.into_iter().for_each(|dialog| calls.send_bye(dialog));
        calls
    }

    pub fn get(&self, id: CallId) -> Option<&Call> {
        self.all.get(&id)
    }

    pub fn edit(&mut self, id: CallId) -> Option<&mut Call> {
        self.changes.calls.insert(id);
        self.all.get_mut(&id)
    }

    pub fn edit_radio(&mut self, id: CallId, user: &UserId, change: impl FnOnce(&mut RadioParty)) {
        if let Some(Party::Radio(radio)) = self.edit(id).and_then(|call| call.parties.get_mut(user))
        {
            change(radio);
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Call> {
        self.all.values()
    }

    /// The one call that we control there, or each radio's call in another system's group.
    pub fn within<'a>(&'a self, scope: &Scope) -> impl Iterator<Item = &'a Call> {
        self.iter().filter(move |call| call.scope == *scope)
    }

    pub fn controlled(&self, scope: &Scope) -> Option<&Call> {
        self.within(scope).find(|call| call.role == Role::Controlling)
    }

    pub fn with_radio(&self, scope: &Scope, user: &UserId) -> Option<&Call> {
        self.within(scope).find(|call| call.radio(user).is_some())
    }

    /// Has the media plan of each call there made again.
    pub fn replan(&mut self, scope: &Scope) {
        let calls: Vec<_> = self.within(scope).map(|call| call.id).collect();
        self.changes.calls.extend(calls);
    }

    /// The users who are in the call, and not merely invited.
    pub fn joined<'a>(&'a self, call: &'a Call) -> impl Iterator<Item = &'a UserId> {
        let has_joined = move |party: &Party| match party {
            Party::Leg(leg) => call.role == Role::Controlling && self.is_up(*leg),
            Party::Radio(_) => true,
        };
        call.parties.iter().filter(move |(_, party)| has_joined(party)).map(|(user, _)| user)
    }

    /// Whether a party has a dialog, or is a radio that has called or talked.
    pub fn has_active_party(&self, call: &Call) -> bool {
        call.parties.values().any(|party| match party {
            Party::Leg(leg) => self.legs.get(leg).is_some_and(|leg| leg.dialog.is_some()),
            Party::Radio(radio) => radio.is_active,
        })
    }

    pub fn is_up(&self, leg: LegId) -> bool {
        self.legs.get(&leg).is_some_and(Leg::is_up)
    }

    pub fn leg_count(&self) -> usize {
        self.legs.len()
    }

    /// The far end's SDP and ours, once the leg is up.
    pub fn media_of(&self, leg: LegId) -> Option<(&Sdp, &Sdp)> {
        let leg = self.legs.get(&leg).filter(|leg| leg.is_up())?;
        Some((leg.remote.as_ref()?, &leg.local))
    }

    pub fn wants_ports(&self) -> bool {
        self.spare_ports.is_none()
    }

    pub fn offer_ports(&mut self, ports: Ports) {
        self.spare_ports = Some(ports);
    }

    /// Adds a call, if there are ports for it.
    pub fn open(&mut self, make: impl FnOnce(CallId, Ports) -> Call) -> Option<CallId> {
        let ports = self.spare_ports.take()?;
        self.last_call.0 += 1;
        self.all.insert(self.last_call, make(self.last_call, ports));
        Some(self.last_call)
    }

    /// Removes a call that has no parties left, and gives its ports back.
    pub fn close(&mut self, id: CallId) {
        let Some(Call { ports, scope, .. }) = self.all.remove(&id) else { return };
        self.changes.orders.retain(|(of, _)| *of != ports);
        let is_kept = *self.spare_ports.get_or_insert(ports) == ports;
        let order = if is_kept { MediaOrder::Plan(Arc::default()) } else { MediaOrder::Close };
        self.changes.orders.push((ports, order));
        self.replan(&scope);
        self.changes.scopes.insert(scope);
    }

    pub fn order_media(&mut self, call: CallId, order: MediaOrder) {
        self.changes.orders.extend(self.all.get(&call).map(|call| (call.ports, order)));
    }

    pub fn stop_talking(&mut self, call: CallId, radio: &UserId) {
        self.edit_radio(call, radio, |radio| radio.wants_floor = false);
        self.order_media(call, MediaOrder::StopTalking(radio.clone()));
    }

    pub fn set_talker(&mut self, id: CallId, talker: Option<UserId>, now: Duration) {
        let Some(call) = self.all.get_mut(&id) else { return };
        (call.talker, call.quiet_since) = (talker.as_ref().map(user_of), now);
        let scope = call.scope.clone();
        if call.role != Role::Controlling {
            self.replan(&scope);
        }
        self.changes.scopes.insert(scope);
    }

    /// The first call of radios alone to end for silence, and when it does.
    pub fn next_silence_limit(&self) -> Option<(Duration, CallId)> {
        let is_silent = |call: &&Call| call.talker.is_none() && call.legs().next().is_none();
        self.iter().filter(is_silent).map(|call| (call.quiet_since + RADIO_SILENCE, call.id)).min()
    }

    pub fn take_changes(&mut self) -> CallChanges {
        mem::take(&mut self.changes)
    }

    /// Ends a leg in the way that its phase needs.
    pub fn drop_leg(&mut self, id: LegId, cause: ReleaseCause) {
        let Some(mut leg) = self.legs.remove(&id) else { return };
        if let Some(dialog) = &leg.dialog {
            self.by_dialog.remove(&dialog_key(dialog));
        }
        if let Some(due) = leg.due {
            self.timers.remove(&(due, id));
        }
        match (&leg.phase, self.all.get(&leg.call)) {
            (Phase::Ringing(acceptance), Some(call)) => {
                self.by_request.remove(&acceptance.request);
                self.respond(acceptance.request, cause.refusal(call.kind));
            }
            (Phase::AwaitingResponse, _) if leg.dialog.is_none() => {
                self.cancelled.insert(id, leg.stored());
                self.changes.actions.push(CallAction::Cancel(id).into());
            }
            _ if leg.dialog.is_none() => {}
            _ if cause == ReleaseCause::HungUp => self.changes.dialogs.push((id, None)),
            (&Phase::AwaitingAck { request, is_first: true }, _) => {
                self.unconfirmed.insert(request, leg.stored());
            }
            _ => self.send_bye(leg.stored()),
        }
        let Some(call) = self.all.get(&leg.call) else { return };
        if matches!(leg.phase, Phase::AwaitingAck { .. }) && cause == ReleaseCause::Lost {
            let has_changed = leg.stated != Some(Condition::Normal)
                || !matches!(leg.phase, Phase::AwaitingAck { is_first: true, .. });
            self.unacknowledged
                .extend(has_changed.then(|| (call.scope.clone(), user_of(&leg.user))));
        }
        self.orphans.extend(leg.take_request(call).map(|sent| (id, sent)));
    }

    /// The dialog stays in storage until its BYE has been answered.
    fn send_bye(&mut self, dialog: StoredDialog) {
        self.changes.actions.push(CallAction::Send(dialog.leg, Box::new(dialog.into_bye())).into());
    }

    fn add_leg(&mut self, call: CallId, user: &UserId, session_s: u32) -> Option<&mut Leg> {
        self.last_leg.0 += 1;
        let id = self.last_leg;
        let call = self.edit(call)?;
        call.parties.insert(user.clone(), Party::Leg(id));
        let leg = Leg::new(id, call, user, session_s);
        self.ready.insert(id);
        Some(self.legs.entry(id).or_insert(leg))
    }

    /// Call it after any change to a leg's phase or timers.
    fn reschedule(&mut self, id: LegId) {
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let back_off = if let Phase::BackingOff(until) = leg.phase { Some(until) } else { None };
        let due =
            [back_off, leg.session.refresh_at, leg.session.ends_at].into_iter().flatten().min();
        if let Some(earlier) = mem::replace(&mut leg.due, due) {
            self.timers.remove(&(earlier, id));
        }
        self.timers.extend(due.map(|due| (due, id)));
        self.ready.insert(id);
    }
}
