//! The requests that we send on a leg, and their answers.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    mem,
    time::Duration,
};

use mcptt::{
    Addressee, Bodies, CallAction, CallAnswer, CallMethod, Contact, Identity, Info, LegId,
    LegRequest, Offer, Outcome, Refresher, UserId,
};

use super::{
    Call, CallId, Errand, Leg, Parting, Role, Why,
    leg::{Phase, key_of},
};
use crate::{Condition, Iwf, NoticeHead, Purpose, Record, Scope, Ticket, participating::client_id};

/// After this many 491s an errand has failed.
const MAX_COLLISIONS: u32 = 5;

impl Iwf {
    /// Adds a party by INVITE, which carries the leg's first errand if it is given one in time.
    pub(crate) fn invite(&mut self, call: CallId, user: &UserId) -> Option<LegId> {
        let identity = self.identity_in(self.calls.get(call)?);
        self.calls.add_leg(call, user, identity, self.settings.calls.session_s).map(|leg| leg.id)
    }

    pub(super) fn identity_in(&self, call: &Call) -> Identity {
        match &call.role {
            Role::Controlling => self.settings.controlling.clone().into(),
            Role::Participating { user, .. } => user.clone().into(),
        }
    }

    /// 6.3.3.1.6: takes the tickets of those who are in the group's call, and tells them there.
    pub(crate) fn tell_in_call(&mut self, head: &NoticeHead, tickets: &mut Vec<Ticket>) {
        if head.claim().is_none() || head.purpose == Purpose::Receipt {
            return;
        }
        let Some(call) = self.calls.controlled(&Scope::from(&head.topic.group)) else { return };
        let mut bodies = Bodies::clone(&head.bodies);
        // 6.3.3.1.17 wants `alert-ind` beside an `emergency-ind` that is true.
        bodies.info.alert =
            bodies.info.alert.or(bodies.info.emergency.filter(|&on| on).map(|_| false));
        let mut carried = Vec::new();
        tickets.retain(|ticket| {
            let leg = call
                .leg_of(&ticket.member)
                .filter(|_| self.outbox.is_untried(head.id, &ticket.member));
            carried.extend(leg.map(|leg| (leg, ticket.clone())));
            leg.is_none()
        });
        for (leg, ticket) in carried {
            self.calls.give(leg, Errand::new(Why::Notice(ticket), bodies.clone()));
        }
    }

    /// Sends the next errand of each leg that is free.
    pub(super) fn dispatch_errands(&mut self) {
        for id in mem::take(&mut self.calls.ready) {
            let Some(mut leg) = self.calls.legs.remove(&id) else { continue };
            if let Some(request) = self.next_request(&mut leg) {
                self.records.extend(leg.is_up().then(|| Record::Dialog(leg.farewell().into())));
                self.calls.actions.push(CallAction::Send(id, Box::new(request)));
            }
            self.calls.legs.insert(id, leg);
        }
    }

    fn next_request(&self, leg: &mut Leg) -> Option<LegRequest> {
        let call = self.calls.get(leg.call).filter(|_| matches!(leg.phase, Phase::Free))?;
        if leg.errands.is_empty() && leg.dialog.is_none() {
            leg.errands.push_back(Errand::new(Why::Plain, Bodies::default()));
        }
        let Errand { why, bodies, .. } = leg.errands.front()?.clone();
        (leg.phase, leg.cseq) = (Phase::Asking, leg.cseq + 1);
        let server = || match &call.role {
            Role::Controlling => self.server_of(&leg.user),
            Role::Participating { controller, .. } => controller.clone(),
        };
        let request = LegRequest {
            method: CallMethod::Info,
            to: leg.dialog.clone().map_or_else(|| Addressee::Service(server()), Addressee::Dialog),
            cseq: leg.cseq,
            asserted_identity: leg.identity.clone(),
            bodies,
            offer: None,
        };
        if why == Why::Info {
            return Some(request);
        }
        let bodies = request.bodies.map(|Bodies { info, location }| Bodies {
            info: addressed(info, call, &leg.user),
            location,
        });
        Some(LegRequest {
            method: CallMethod::Invite,
            offer: Some(self.offer(call, leg, &why)),
            bodies,
            ..request
        })
    }

    fn offer(&self, call: &Call, leg: &mut Leg, why: &Why) -> Offer {
        let upgrader = if let Why::Upgrade { user, .. } = why { Some(user) } else { None };
        // 106.4
        let mut sdp = leg.local.clone();
        if let Some(floor) = &mut sdp.floor {
            floor.has_implicit_request =
                upgrader.and_then(|user| call.radio(user)).is_some_and(|radio| radio.wants_floor);
        }
        // 6.2.8.1.2, 6.3.3.1.19
        let level = match why {
            Why::Upgrade { .. } => Condition::Emergency,
            Why::End { .. } => Condition::Normal,
            _ => self.condition_of(&call.scope),
        };
        // 106.3.2.1.9 1)
        let listed = match &call.scope {
            Scope::Private(_) => upgrader.map(|_| leg.user.clone().into()),
            Scope::Group(group) => {
                let is_trusted =
                    self.directory.groups.get(group).is_some_and(|group| group.trusted_temporary);
                let is_request =
                    call.role != Role::Controlling && (upgrader.is_some() || leg.dialog.is_none());
                (is_trusted && is_request).then(|| group.clone().into())
            }
        };
        Offer {
            sdp: leg.describe(sdp),
            contact: Contact { session: call.id.0, is_focus: call.role == Role::Controlling },
            resource_priority: self.settings.calls.resource_priority(level).into(),
            session_expires_s: leg.session.seconds,
            min_session_expires_s: leg.session.min_seconds,
            listed,
        }
    }

    pub(super) fn take_call_answer(&mut self, id: LegId, method: CallMethod, answer: &CallAnswer) {
        if method == CallMethod::Bye {
            return self.records.push(Record::DialogEnded(id));
        }
        if let Some(ticket) = self.calls.telling.remove(&id) {
            self.settle_from_call(ticket, answer);
        }
        if let Some(farewell) = self.calls.cancelled.remove(&id)
            && let Some(dialog) = answer.dialog.clone()
        {
            return self.send_bye(super::Farewell { dialog, ..farewell });
        }
        let now = self.now.uptime;
        let Some(leg) =
            self.calls.legs.get_mut(&id).filter(|leg| matches!(leg.phase, Phase::Asking))
        else {
            return;
        };
        let (call, was_up) = (leg.call, leg.is_up());
        leg.phase = Phase::Free;
        if leg.will_ask_again(answer, now) {
            return self.calls.reschedule(id);
        }
        if let Some(dialog) = &answer.dialog {
            self.calls.by_dialog.insert(key_of(dialog), id);
            leg.dialog = Some(dialog.clone());
            leg.remote = answer.sdp.clone().or(leg.remote.take());
            let (seconds, refresher) = answer
                .session_expires
                .map_or((leg.session.seconds, None), |e| (e.seconds, e.refresher));
            leg.session.restart(seconds, refresher.unwrap_or(Refresher::Uac), now);
            self.records.push(Record::Dialog(leg.farewell().into()));
            self.calls.changed.insert(call);
        }
        // RFC 3261 12.2.1.2
        let parting = match answer.outcome {
            Outcome::Rejected { status, .. } if !was_up => Some(Parting::Refused(status)),
            Outcome::Accepted if leg.remote.is_none() => Some(Parting::Refused(488)),
            Outcome::TimedOut | Outcome::Rejected { status: 481, .. } => Some(Parting::Lost),
            Outcome::Unsent(_) if !was_up => Some(Parting::Lost),
            _ => None,
        };
        let (errand, user) = (leg.errands.pop_front(), leg.user.clone());
        self.calls.reschedule(id);
        errand.into_iter().for_each(|errand| self.finish_errand(call, &user, errand, answer));
        match parting {
            Some(parting) => self.leave_call(call, &user, parting),
            None if !was_up => self.connect_caller(call),
            None => {}
        }
    }

    pub(super) fn finish_errand(
        &mut self,
        call: CallId,
        far_end: &UserId,
        errand: Errand,
        answer: &CallAnswer,
    ) {
        match errand.why {
            Why::Info
                if errand.bodies.is_some_and(|bodies| bodies.info.emergency == Some(true)) =>
            {
                self.take_back_if_ended(call, far_end)
            }
            Why::Plain | Why::Info => {}
            Why::Notice(ticket) => self.settle_from_call(ticket, answer),
            Why::Upgrade { user, alert } => self.take_answer_to_upgrade(call, &user, alert, answer),
            Why::End { alert } => self.take_answer_to_end(call, alert, answer),
        }
    }

    /// However the call fails, a MESSAGE is tried next.
    fn settle_from_call(&mut self, ticket: Ticket, answer: &CallAnswer) {
        match answer.outcome {
            Outcome::Accepted => self.settle(ticket, &Outcome::Accepted),
            _ => self.settle(ticket, &Outcome::Unsent("not reached in the call".into())),
        }
    }

    pub(crate) fn next_leg_timer(&self) -> Option<Duration> {
        self.calls.timers.first().map(|&(due, _)| due)
    }

    pub(crate) fn pass_leg_timer(&mut self) {
        let is_due = |due: &mut Duration| *due <= self.now.uptime;
        let Some(leg) =
            self.calls.timers.pop_first().and_then(|(_, id)| self.calls.legs.get_mut(&id))
        else {
            return;
        };
        let (id, call, user) = (leg.id, leg.call, leg.user.clone());
        if leg.session.ends_at.take_if(is_due).is_some() {
            return self.leave_call(call, &user, Parting::Lost);
        }
        if matches!(&mut leg.phase, Phase::BackingOff(until) if *until <= self.now.uptime) {
            leg.phase = Phase::Free;
        }
        // 6.3.3.1.9
        if leg.session.refresh_at.take_if(is_due).is_some() {
            leg.errands.push_back(Errand::new(Why::Plain, None));
        }
        self.calls.reschedule(id);
    }
}

impl Leg {
    fn will_ask_again(&mut self, answer: &CallAnswer, now: Duration) -> bool {
        let (Outcome::Rejected { status, .. }, Some(errand)) =
            (&answer.outcome, self.errands.front_mut())
        else {
            return false;
        };
        errand.collisions += 1;
        match (status, answer.min_session_expires_s, &self.dialog) {
            _ if errand.collisions > MAX_COLLISIONS => return false,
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
