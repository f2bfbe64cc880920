//! The requests that we send on a leg, and their responses.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    mem,
    time::Duration,
};

use mcptt::{
    Addressee, Bodies, CallAction, CallAnswer, CallMethod, Contact, Info, LegId, LegRequest, Offer,
    Outcome, Refresher, UserId,
};

use super::{
    Calls,
    call::{Call, ReleaseCause, Role},
    leg::{Leg, PendingRequest, Phase, Reason, StoredDialog, dialog_key},
};
use crate::{
    condition::Condition,
    config::Config,
    floor::CallId,
    state::{Directory, Scope, Ticket, client_id},
};

/// After this many 491s a request has failed.
const MAX_GLARES: u32 = 5;

/// What a response means for its leg.
pub(crate) struct LegAnswer {
    pub call: CallId,
    pub far_end: UserId,
    pub request: Option<PendingRequest>,
    pub was_first: bool,
    /// Set if the leg cannot go on.
    pub release: Option<ReleaseCause>,
}

impl Calls {
    /// Adds a party by INVITE, which carries the leg's first request if that is queued in time.
    pub fn invite(&mut self, call: CallId, user: &UserId, session_s: u32) {
        self.add_leg(call, user, session_s);
    }

    pub fn queue(&mut self, id: LegId, reason: Reason, bodies: impl Into<Bodies>) {
        if let Some(leg) = self.legs.get_mut(&id) {
            leg.pending.push_back(PendingRequest::new(reason, bodies.into()));
            self.ready.insert(id);
        }
    }

    /// The requests that the legs of a call have yet to finish.
    pub fn pending(&self, call: CallId) -> impl Iterator<Item = &Reason> {
        let legs = self.get(call).into_iter().flat_map(Call::legs);
        let legs = legs.filter_map(|(_, leg)| self.legs.get(&leg));
        legs.flat_map(|leg| &leg.pending).map(|request| &request.reason)
    }

    /// Sends the next request of each leg that is idle.
    pub fn send_pending(
        &mut self,
        config: &Config,
        directory: &Directory,
        condition_of: impl Fn(&Scope) -> Condition,
    ) {
        for id in mem::take(&mut self.ready) {
            if let Some(leg) = self.legs.get_mut(&id).filter(|leg| matches!(leg.phase, Phase::Idle))
                && let Some(call) = self.all.get(&leg.call)
                && let Some(request) =
                    leg.next_request(call, config, directory, condition_of(&call.scope))
            {
                self.changes.dialogs.extend(leg.is_up().then(|| (id, Some(leg.stored()))));
                self.changes.actions.push(CallAction::Send(id, Box::new(request)));
            }
        }
    }

    /// Takes a response on a leg that is gone. Returns the notification that it answers, if any.
    pub fn take_late_answer(
        &mut self,
        id: LegId,
        method: CallMethod,
        answer: &CallAnswer,
    ) -> Option<Ticket> {
        if method == CallMethod::Bye {
            self.changes.dialogs.push((id, None));
            return None;
        }
        if let Some((cancelled, dialog)) = self.cancelled.remove(&id).zip(answer.dialog.clone()) {
            self.send_bye(StoredDialog { dialog, ..cancelled });
        }
        self.notifying.remove(&id)
    }

    /// `None` if the leg is gone, or will send the same request again.
    pub fn take_answer(
        &mut self,
        id: LegId,
        answer: &CallAnswer,
        now: Duration,
    ) -> Option<LegAnswer> {
        let leg = self.legs.get_mut(&id).filter(|l| matches!(l.phase, Phase::AwaitingResponse))?;
        let (call, was_first) = (leg.call, !leg.is_up());
        leg.phase = Phase::Idle;
        if leg.will_send_again(answer, now) {
            self.reschedule(id);
            return None;
        }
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
        let (request, far_end) = (leg.pending.pop_front(), leg.user.clone());
        self.reschedule(id);
        Some(LegAnswer { call, far_end, request, was_first, release })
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
        if leg.session.refresh_at.take_if(is_due).is_some() {
            leg.pending.push_back(PendingRequest::new(Reason::Plain, None));
        }
        self.reschedule(id);
        None
    }
}

impl Leg {
    fn next_request(
        &mut self,
        call: &Call,
        config: &Config,
        directory: &Directory,
        condition: Condition,
    ) -> Option<LegRequest> {
        if self.pending.is_empty() && self.dialog.is_none() {
            self.pending.push_back(PendingRequest::new(Reason::Plain, Bodies::default()));
        }
        let PendingRequest { reason, mut bodies, .. } = self.pending.front()?.clone();
        (self.phase, self.cseq) = (Phase::AwaitingResponse, self.cseq + 1);
        let to = match (&self.dialog, &call.role) {
            (Some(dialog), _) => Addressee::Dialog(dialog.clone()),
            (_, Role::Controlling) => Addressee::Service(directory.server_of(&self.user, config)),
            (_, Role::Participating { controller, .. }) => Addressee::Service(controller.clone()),
        };
        let (mut method, mut offer) = (CallMethod::Info, None);
        if reason != Reason::Info {
            // 6.2.8.1.2, 6.3.3.1.19
            let level = match reason {
                Reason::Upgrade { .. } => Condition::Emergency,
                Reason::End { .. } => Condition::Normal,
                _ => condition,
            };
            let priority = &config.calls.priorities[level as usize];
            (method, offer) =
                (CallMethod::Invite, Some(self.offer(call, directory, &reason, priority)));
            bodies = bodies.map(|b| Bodies { info: addressed(b.info, call, &self.user), ..b });
        }
        let (cseq, asserted_identity) = (self.cseq, self.identity.clone());
        Some(LegRequest { method, to, cseq, asserted_identity, bodies, offer })
    }

    fn offer(&mut self, call: &Call, directory: &Directory, why: &Reason, priority: &str) -> Offer {
        let upgrader = if let Reason::Upgrade { user, .. } = why { Some(user) } else { None };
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
            contact: Contact { session: call.id.0, is_focus: call.role == Role::Controlling },
            resource_priority: priority.into(),
            session_expires_s: self.session.seconds,
            min_session_expires_s: self.session.min_seconds,
            listed,
        }
    }

    fn will_send_again(&mut self, answer: &CallAnswer, now: Duration) -> bool {
        let (Outcome::Rejected { status, .. }, Some(request)) =
            (&answer.outcome, self.pending.front_mut())
        else {
            return false;
        };
        request.glares += 1;
        match (status, answer.min_session_expires_s, &self.dialog) {
            _ if request.glares > MAX_GLARES => return false,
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
            session_type,
            request_uri: Some(to.clone().into()),
            calling_user: info.calling_user.or_else(|| Some(call.caller.clone())),
            calling_group: group,
            ..info
        },
        Role::Participating { user, .. } => Info {
            session_type,
            request_uri: group.map(Into::into),
            calling_user: Some(user.clone()),
            client_id: Some(client_id(user)),
            ..info
        },
    }
}
