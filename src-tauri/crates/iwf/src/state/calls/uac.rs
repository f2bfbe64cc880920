//! The requests that we send on a leg, and their responses.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    mem,
    time::Duration,
};

use mcptt::{
    Addressee, Bodies, CallAction, CallAnswer, CallMethod, CallOutput, Info, LegId, LegRequest,
    Offer, Outcome, Psi, Refresher, UserId,
};

use super::{
    Calls,
    call::{Call, ReleaseCause, Role},
    leg::{Leg, PendingRequest, Phase, Reason, StoredDialog, dialog_key},
};
use crate::{
    condition::Condition,
    config::Config,
    floor::{CallId, user_of},
    state::{AlertId, Directory, Scope, Ticket, client_id},
};

/// After this many 491s a request has failed.
const MAX_GLARES: u32 = 5;

/// Whether a leg can take a request now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LegState {
    /// Its first INVITE is about to go.
    New,
    Ringing,
    Free,
    Busy,
    /// It waits after a 491.
    BackingOff,
}

/// A request of ours that has had its final response. Its leg and its call may be gone.
#[derive(Debug)]
pub(crate) struct LegRequestSent {
    pub leg: LegId,
    pub call: CallId,
    pub scope: Scope,
    pub is_controlling: bool,
    /// The user at the far end, and the party that they are in the call.
    pub far_end: UserId,
    pub party: UserId,
    pub request: PendingRequest,
    /// After a 491 or a 422, it is written anew.
    pub will_repeat: bool,
    pub was_first: bool,
    /// Set if the leg cannot go on.
    pub release: Option<ReleaseCause>,
}

impl Calls {
    /// Adds a party by INVITE, which carries what is owed to them.
    pub fn invite(&mut self, call: CallId, user: &UserId, session_s: u32) {
        self.add_leg(call, user, session_s);
    }

    pub fn call_of(&self, leg: LegId) -> Option<&Call> {
        self.get(self.legs.get(&leg)?.call)
    }

    pub fn state_of(&self, leg: LegId) -> LegState {
        let Some(leg) = self.legs.get(&leg) else { return LegState::Ringing };
        let is_free =
            matches!(leg.phase, Phase::Idle) && leg.request.is_none() && leg.info.is_none();
        match (leg.is_up(), is_free) {
            (false, true) => LegState::New,
            (false, false) => LegState::Ringing,
            (true, true) => LegState::Free,
            (true, false) if matches!(leg.phase, Phase::BackingOff(_)) => LegState::BackingOff,
            (true, false) => LegState::Busy,
        }
    }

    /// The legs that may have become free, or have something new to be told.
    pub fn ready_legs(&self) -> Vec<LegId> {
        self.ready.iter().copied().collect()
    }

    /// Has each leg there compared with the state.
    pub fn recheck(&mut self, scope: &Scope) {
        let legs: Vec<_> = self.within(scope).flat_map(Call::legs).map(|(_, leg)| leg).collect();
        self.ready.extend(legs);
    }

    pub fn stated_on(&self, leg: LegId) -> Option<Condition> {
        self.legs.get(&leg)?.stated
    }

    pub fn note_stated(&mut self, leg: LegId, condition: Option<Condition>) {
        self.legs.get_mut(&leg).into_iter().for_each(|leg| leg.stated = condition);
    }

    pub fn note_stated_to(&mut self, scope: &Scope, party: &UserId, condition: Condition) {
        if let Some(leg) = self.controlled(scope).and_then(|call| call.leg_of(party)) {
            self.note_stated(leg, Some(condition));
        }
    }

    /// The parties who left before they had acknowledged a 200.
    pub fn take_unconfirmed(&mut self) -> Vec<(Scope, UserId)> {
        mem::take(&mut self.unacknowledged)
    }

    /// Gives a free leg its next request.
    pub fn send(
        &mut self,
        id: LegId,
        reason: Reason,
        bodies: Bodies,
        ticket: Option<Ticket>,
        alert: Option<AlertId>,
    ) {
        if let Some(leg) = self.legs.get_mut(&id) {
            leg.request = Some(PendingRequest { reason, bodies: Some(bodies), ticket, alert });
            self.ready.insert(id);
        }
    }

    /// Whether this radio's request for an emergency is in flight.
    pub fn is_upgrading(&self, call: &Call, user: &UserId) -> bool {
        let mut requests = call.legs().filter_map(|(_, leg)| self.legs.get(&leg)?.request.as_ref());
        requests.any(|request| matches!(&request.reason, Reason::Upgrade(of) if of == user))
    }

    /// Sends the next request of each leg that is idle.
    pub fn send_pending(
        &mut self,
        config: &Config,
        directory: &Directory,
        server_of: impl Fn(&UserId) -> Psi,
        condition_of: impl Fn(&Scope) -> Condition,
    ) {
        for id in mem::take(&mut self.ready) {
            if let Some(leg) = self.legs.get_mut(&id).filter(|leg| matches!(leg.phase, Phase::Idle))
                && let Some(call) = self.all.get(&leg.call)
                && let Some(request) =
                    leg.next_request(call, config, directory, &server_of, condition_of(&call.scope))
            {
                self.changes.dialogs.extend(leg.is_up().then(|| (id, Some(leg.stored()))));
                self.changes.actions.push(match call.answer_mode.filter(|_| !leg.is_up()) {
                    Some(mode) => CallOutput::Invite(id, request.into(), mode),
                    None => CallAction::Send(id, request.into()).into(),
                });
            }
        }
    }

    /// Takes a response on a leg that is gone.
    pub fn take_late_answer(
        &mut self,
        id: LegId,
        method: CallMethod,
        answer: &CallAnswer,
    ) -> Option<LegRequestSent> {
        if method == CallMethod::Bye {
            self.changes.dialogs.push((id, None));
            return None;
        }
        if let Some((cancelled, dialog)) = self.cancelled.remove(&id).zip(answer.dialog.clone()) {
            self.send_bye(StoredDialog { dialog, ..cancelled });
        }
        self.orphans.remove(&id)
    }

    /// `None` if the leg is gone.
    pub fn take_answer(
        &mut self,
        id: LegId,
        answer: &CallAnswer,
        now: Duration,
    ) -> Option<LegRequestSent> {
        let leg = self.legs.get_mut(&id).filter(|l| matches!(l.phase, Phase::AwaitingResponse))?;
        let (call, was_first) = (leg.call, !leg.is_up());
        let mut sent = leg.take_request(self.all.get(&call)?)?;
        leg.phase = Phase::Idle;
        if leg.will_send_again(answer, now) {
            let PendingRequest { reason, bodies, .. } = &sent.request;
            leg.needs_refresh |= bodies.is_none();
            leg.info = bodies
                .clone()
                .filter(|_| *reason == Reason::Info)
                .map(|it| it.info)
                .or(leg.info.take());
            sent.will_repeat = true;
            self.reschedule(id);
            return Some(sent);
        }
        leg.glares = 0;
        leg.note_answer(&sent.request, answer);
        if let Some(dialog) = &answer.dialog {
            self.by_dialog.insert(dialog_key(dialog), id);
            leg.dialog = Some(dialog.clone());
            leg.remote = answer.sdp.clone().or(leg.remote.take());
            let seconds = answer.session_expires.map_or(leg.session.seconds, |e| e.seconds);
            let refresher = answer.session_expires.and_then(|expires| expires.refresher);
            leg.session.restart(seconds, refresher.unwrap_or(Refresher::Uac), now);
            self.changes.dialogs.push((id, Some(leg.stored())));
            self.changes.calls.insert(call);
        }
        // RFC 3261 12.2.1.2
        let release = match answer.outcome {
            Outcome::Rejected { status, .. } if was_first => Some(ReleaseCause::Refused(status)),
            Outcome::Accepted if leg.remote.is_none() => Some(ReleaseCause::Refused(488)),
            Outcome::TimedOut | Outcome::Rejected { status: 481, .. } => Some(ReleaseCause::Lost),
            Outcome::Unsent(_) if was_first => Some(ReleaseCause::Lost),
            _ => None,
        };
        self.reschedule(id);
        Some(LegRequestSent { release, was_first, ..sent })
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.timers.first().map(|&(due, _)| due)
    }

    /// Runs the first timer. Returns the party, if its session has expired.
    pub fn run_timer(&mut self, now: Duration) -> Option<(CallId, UserId)> {
        let is_due = |due: &mut Duration| *due <= now;
        let (_, id) = self.timers.pop_first()?;
        let leg = self.legs.get_mut(&id)?;
        if leg.session.ends_at.take_if(is_due).is_some() {
            return Some((leg.call, leg.user.clone()));
        }
        if matches!(leg.phase, Phase::BackingOff(until) if until <= now) {
            leg.phase = Phase::Idle;
        }
        // 6.3.3.1.9
        leg.needs_refresh |= leg.session.refresh_at.take_if(is_due).is_some();
        self.reschedule(id);
        None
    }
}

impl Leg {
    pub fn take_request(&mut self, call: &Call) -> Option<LegRequestSent> {
        Some(LegRequestSent {
            leg: self.id,
            call: call.id,
            scope: call.scope.clone(),
            is_controlling: call.role == Role::Controlling,
            far_end: user_of(&self.user),
            party: self.user.clone(),
            request: self.request.take()?,
            will_repeat: false,
            was_first: false,
            release: None,
        })
    }

    /// A notification that the dialog has refused is not sent in it again.
    fn note_answer(&mut self, request: &PendingRequest, answer: &CallAnswer) {
        let is_told = request.reason == Reason::Notification || answer.outcome == Outcome::Accepted;
        let Some(Bodies { info, .. }) = request.bodies.as_ref().filter(|_| is_told) else { return };
        for condition in [Condition::Emergency, Condition::ImminentPeril] {
            match condition.indicated_in(info) {
                Some(true) => self.stated = Some(condition),
                Some(false) if self.stated.is_none_or(|it| it == condition) => {
                    self.stated = Some(Condition::Normal)
                }
                _ => {}
            }
        }
    }

    fn next_request(
        &mut self,
        call: &Call,
        config: &Config,
        directory: &Directory,
        server_of: impl Fn(&UserId) -> Psi,
        condition: Condition,
    ) -> Option<LegRequest> {
        if let Some(mut info) = self.info.take() {
            info.emergency.take_if(|_| condition != Condition::Emergency);
            self.request = Some(PendingRequest::new(Reason::Info, Bodies::from(info)));
        } else if mem::take(&mut self.needs_refresh) || self.dialog.is_none() {
            let bodies = self.dialog.is_none().then(Bodies::default);
            self.request.get_or_insert(PendingRequest::new(Reason::Plain, bodies));
        }
        let PendingRequest { reason, mut bodies, .. } = self.request.clone()?;
        (self.phase, self.cseq) = (Phase::AwaitingResponse, self.cseq + 1);
        let to = match (&self.dialog, &call.role) {
            (Some(dialog), _) => Addressee::Dialog(dialog.clone()),
            (_, Role::Controlling) => Addressee::Service(server_of(&self.user)),
            (_, Role::Participating { controller, .. }) => Addressee::Service(controller.clone()),
        };
        let (mut method, mut offer) = (CallMethod::Info, None);
        if reason != Reason::Info {
            // 6.2.8.1.2, 6.3.3.1.19
            let level = match reason {
                Reason::Upgrade(_) => Condition::Emergency,
                Reason::End => Condition::Normal,
                _ => condition,
            };
            let priority = &config.calls.priorities[level as usize];
            (method, offer) =
                (CallMethod::Invite, Some(self.offer(call, directory, &reason, priority)));
            bodies =
                bodies.map(|b| Bodies { info: addressed(b.info, call, &user_of(&self.user)), ..b });
        }
        let (cseq, asserted_identity) = (self.cseq, self.identity.clone());
        Some(LegRequest { method, to, cseq, asserted_identity, bodies, offer })
    }

    fn offer(&mut self, call: &Call, directory: &Directory, why: &Reason, priority: &str) -> Offer {
        let upgrader = if let Reason::Upgrade(user) = why { Some(user) } else { None };
        // 106.4
        let mut sdp = self.local.clone();
        if let Some(floor) = &mut sdp.floor {
            floor.has_implicit_request = upgrader.is_some_and(|user| call.wants_floor(user));
        }
        // 106.3.2.1.9 1)
        let listed = match &call.scope {
            Scope::Private(_) => upgrader.map(|_| self.user.clone().into()),
            Scope::Group(group) => {
                let is_trusted = directory.groups.get(group).is_some_and(|g| g.trusted_temporary);
                let is_request =
                    call.role != Role::Controlling && (upgrader.is_some() || self.dialog.is_none());
                (is_trusted && is_request).then(|| group.clone().into())
            }
        };
        Offer {
            sdp: self.describe(sdp),
            contact: call.contact(),
            resource_priority: priority.into(),
            session_expires_s: self.session.seconds,
            min_session_expires_s: self.session.min_seconds,
            listed,
        }
    }

    fn will_send_again(&mut self, answer: &CallAnswer, now: Duration) -> bool {
        let Outcome::Rejected { status, .. } = &answer.outcome else { return false };
        self.glares += 1;
        match (status, answer.min_session_expires_s, &self.dialog) {
            _ if self.glares > MAX_GLARES => return false,
            // RFC 3261 14.1. The two ends' ranges differ, so a hash does for a random choice.
            (491, _, Some(dialog)) => {
                let mut hasher = DefaultHasher::new();
                (&dialog.call_id, self.cseq).hash(&mut hasher);
                let (least, spread) = if self.is_ours { (210, 190) } else { (0, 200) };
                self.phase = Phase::BackingOff(
                    now + Duration::from_millis((least + hasher.finish() % spread) * 10),
                );
            }
            // RFC 4028 7.3
            (422, Some(least), _) if least > self.session.seconds => {
                (self.session.seconds, self.session.min_seconds) = (least, least);
            }
            _ => return false,
        }
        true
    }
}

/// Adds what says which call an INVITE is about, and whom it is from and for.
fn addressed(info: Info, call: &Call, to: &UserId) -> Info {
    let (session_type, group) = (Some(call.kind), call.scope.group().cloned());
    match &call.role {
        Role::Controlling => Info {
            client_id: None,
            session_type,
            request_uri: Some(to.clone().into()),
            calling_user: info.calling_user.or_else(|| Some(call.caller.clone())),
            calling_group: group,
            ..info
        },
        Role::Participating { user, .. } => Info {
            session_type,
            request_uri: Some(group.map_or_else(|| to.clone().into(), Into::into)),
            calling_user: info.calling_user.or_else(|| Some(user.clone())),
            calling_group: None,
            criteria: None,
            client_id: Some(client_id(user)),
            ..info
        },
    }
}
