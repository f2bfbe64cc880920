//! Delivery in a call. A dialog has its own confirmed condition, which follows the state too.

use std::time::Duration;

use mcptt::{Bodies, Identity, Info, LegId, Location, UserId};

use super::{Sender, emergencies::stated_in, fan_out::Attempt, notice::NoticeHead};
use crate::{
    condition::Condition,
    context::Purpose,
    state::{
        AlertId, Call, LegState, Mea, Meg, Reason, Role, Scope, Subject, Ticket, Topic, Upgrade,
    },
};

/// How long a notice waits for a phone that rings, or for a dialog that is busy.
const CALL_PATIENCE: Duration = Duration::from_millis(500);

/// A group's condition waits out a 491, which takes up to 4 s (RFC 3261 14.1). An alert does not.
const GLARE_PATIENCE: Duration = Duration::from_millis(4500);

pub(super) enum Carrier {
    Leg(LegId),
    Message,
    Wait,
}

impl Sender<'_, '_> {
    /// An INVITE can speak of an alert only beside `emergency-ind` (6.3.3.1.17).
    pub(super) fn carrier(
        &mut self,
        ticket: &Ticket,
        head: &NoticeHead,
        has_companion: bool,
    ) -> Carrier {
        let Some(leg) = self.leg_for(ticket, head, has_companion) else { return Carrier::Message };
        let Some(entry) = self.outbox.outstanding.get_mut(ticket).filter(|it| !it.avoids_call)
        else {
            return Carrier::Message;
        };
        let state = self.state.calls.state_of(leg);
        let is_of_alert = matches!(ticket.topic.subject, Subject::Alert(_));
        let patience = if state == LegState::BackingOff && !is_of_alert {
            GLARE_PATIENCE
        } else {
            CALL_PATIENCE
        };
        match state {
            LegState::Free => Carrier::Leg(leg),
            LegState::New if head.purpose.is_call_for_help() => Carrier::Leg(leg),
            // A request for an alert never waits.
            LegState::Busy | LegState::BackingOff if head.purpose != Purpose::AlertRequest => {
                let limit = *entry.call_limit.get_or_insert(self.cx.now.uptime + patience);
                self.outbox.call_limits.insert((limit, ticket.clone()));
                Carrier::Wait
            }
            _ => Carrier::Message,
        }
    }

    fn leg_for(
        &self,
        Ticket { topic, member }: &Ticket,
        head: &NoticeHead,
        has_companion: bool,
    ) -> Option<LegId> {
        let calls = &self.state.calls;
        calls.iter().next()?;
        match (head.purpose, &topic.subject) {
            (Purpose::AlertRequest | Purpose::CancelRequest, Subject::Alert(user)) => {
                let call = calls.with_radio(&(&topic.group).into(), user)?;
                let (_, leg) = call.legs().next()?;
                let is_raise = head.purpose == Purpose::AlertRequest;
                let is_own =
                    head.alert.is_some() && head.bodies.info.calling_user.as_ref() == Some(user);
                let (_, holds) = stated_in(&self.request_on(leg, call)?.1)?;
                (is_own && holds == is_raise).then_some(leg)
            }
            (_, Subject::Alert(user)) if self.is_private(head) => {
                let scope = Scope::private(user, &Identity::clone(&topic.group).into());
                let call = calls.within(&scope).next()?;
                let leg = call.leg_of(member)?;
                let holds = match self.request_on(leg, call) {
                    Some((_, info)) => info.emergency == Some(true),
                    None => {
                        self.state.emergencies.of(&scope).is_some_and(|it| !it.is_being_ended())
                    }
                };
                let has_declared =
                    self.state.emergencies.declared_by(user, &scope) == Condition::Emergency;
                (if head.purpose == Purpose::Raise { holds && has_declared } else { !holds })
                    .then_some(leg)
            }
            (Purpose::EmergencyBegin | Purpose::EmergencyEnd, _) => {
                calls.controlled(&(&topic.group).into())?.leg_of(member)
            }
            _ if has_companion => calls.controlled(&(&topic.group).into())?.leg_of(member),
            _ => None,
        }
    }

    /// What a radio or a supervisor wants to ask of the far end of this leg.
    fn request_on(&self, leg: LegId, call: &Call) -> Option<(Reason, Info)> {
        let emergency = self.state.emergencies.of(&call.scope)?;
        let details = self.state.emergencies.details_of(emergency.id)?;
        let is_waiting = |(user, upgrade): &(&UserId, &Upgrade)| {
            **upgrade == Upgrade::Wanted && call.radio(user).is_some()
        };
        if let Some((user, _)) = details.upgrades.iter().find(is_waiting) {
            // 106.3.2.1.9 1), 106.2.8.3.2 2). For 3) and 4), the text leaves `alert-ind` out while an alert
            // is open, which 6.3.3.1.17 refuses.
            let info = Info {
                calling_user: Some(user.clone()),
                emergency: Some(true),
                alert: Some(false),
                ..Info::default()
            };
            return Some((Reason::Upgrade(user.clone()), info));
        }
        // 110.1.1.2.1.4 1), with 106.2.8.1.3.
        let by = details
            .actor
            .clone()
            .filter(|_| details.ending_on.contains(&leg) && emergency.is_being_ended())?;
        Some((
            Reason::End,
            Info { calling_user: Some(by), emergency: Some(false), ..Info::default() },
        ))
    }

    /// 6.3.3.1.6, 111.1.1.4.5 3), 5), 7).
    pub(super) fn send_in_call(&mut self, leg: LegId, ticket: Ticket, head: &NoticeHead) {
        let Some(call) = self.state.calls.call_of(leg) else { return };
        let Bodies { mut info, location } = Bodies::clone(&head.bodies);
        let mut reason = Reason::Notification;
        if self.is_private(head) || head.purpose.is_request() {
            reason = self.request_on(leg, call).map_or(reason, |(reason, _)| reason);
            info.emergency = Some(head.purpose.is_call_for_help());
        }
        // 6.3.3.1.17 wants `alert-ind` beside an `emergency-ind` that is true.
        info.alert = info.alert.or(info.emergency.filter(|&holds| holds).map(|_| false));
        if self.state.calls.state_of(leg) == LegState::New {
            let limit = self.cx.now.uptime + CALL_PATIENCE;
            self.outbox
                .outstanding
                .get_mut(&ticket)
                .into_iter()
                .for_each(|it| it.call_limit = Some(limit));
            self.outbox.call_limits.insert((limit, ticket.clone()));
        }
        self.give(leg, reason, Bodies { info, location }, Some((ticket, head.alert)));
    }

    /// Sends what the dialog has yet to confirm, if no notice has taken it along.
    pub(super) fn follow_leg(&mut self, leg: LegId) {
        let state = self.state.calls.state_of(leg);
        let Some(call) = self
            .state
            .calls
            .call_of(leg)
            .filter(|_| matches!(state, LegState::New | LegState::Free))
        else {
            return;
        };
        if let Some((reason, mut info)) = self.request_on(leg, call) {
            let mut location = None;
            match &reason {
                // The last step of 106.3.2.1.9: the location goes with or without an alert.
                Reason::Upgrade(user) => {
                    location =
                        self.state.positions.last(user).map(|at| Location::report(at.to_fix()))
                }
                _ if self.private_cancel_in(call).is_some() => info.alert = Some(false),
                _ => {}
            }
            return self.give(leg, reason, Bodies { info, location }, None);
        }
        if call.role != Role::Controlling {
            return;
        }
        let emergency = self.state.emergencies.of(&call.scope);
        let (now, stated) =
            (self.state.emergencies.condition_of(&call.scope), self.state.calls.stated_on(leg));
        let is_undecided =
            emergency.is_some_and(|it| it.is_being_ended() || it.state == Meg::ConfirmPending);
        let (user, info) = match (stated, emergency) {
            _ if stated == Some(now) || is_undecided => return,
            (Some(over), _) if over > now => {
                (self.ender_in(&call.scope), over.indication(Some(false)))
            }
            (_, Some(emergency)) => {
                let far_end = call.legs().find(|&(_, it)| it == leg).map(|(user, _)| user);
                let other = emergency
                    .declared
                    .keys()
                    .find(|&user| call.scope.group().is_none() && Some(user) != far_end);
                let alert = (now == Condition::Emergency).then_some(false);
                (
                    other.unwrap_or(&emergency.initiator).clone(),
                    Info { alert, ..now.indication(Some(true)) },
                )
            }
            (_, None) => (self.ender_in(&call.scope), Condition::Emergency.indication(Some(false))),
        };
        self.give(
            leg,
            Reason::Notification,
            Info { calling_user: Some(user), ..info }.into(),
            None,
        );
    }

    fn ender_in(&self, scope: &Scope) -> UserId {
        let latest = self.state.emergencies.latest_in(scope).pop();
        let details = latest.and_then(|id| self.state.emergencies.details_of(id));
        details.and_then(|it| it.actor.clone()).unwrap_or_else(|| self.cx.config.dispatcher.clone())
    }

    /// The radio's alert in a private call, if it has asked to cancel that with the emergency.
    fn private_cancel_in(&self, call: &Call) -> Option<AlertId> {
        let mut alerts =
            self.state.alerts.active_in(&call.scope).filter(|_| call.scope.group().is_none());
        alerts.find(|alert| alert.is_pending(Mea::CancelPending)).map(|alert| alert.id)
    }

    fn give(
        &mut self,
        leg: LegId,
        reason: Reason,
        bodies: Bodies,
        notice: Option<(Ticket, Option<AlertId>)>,
    ) {
        let Some(call) = self.state.calls.call_of(leg) else { return };
        let (ticket, alert) = notice.unzip();
        let alert = match reason {
            Reason::End if call.scope.group().is_none() => {
                self.private_cancel_in(call).filter(|_| ticket.is_none())
            }
            _ => alert.flatten(),
        };
        if let (Reason::Upgrade(user), Some(id)) =
            (&reason, self.state.emergencies.of(&call.scope).map(|it| it.id))
        {
            self.state.emergencies.details(id).upgrades.insert(user.clone(), Upgrade::Sent);
        }
        self.state.calls.send(leg, reason, bodies, ticket, alert);
    }

    /// These legs are free, so what waited for one can go.
    pub(super) fn release_held_by(&mut self, legs: &[LegId]) {
        if !legs.is_empty() {
            let held =
                self.outbox.call_limits.iter().map(|(_, ticket)| (Attempt::First, ticket.clone()));
            self.outbox.ready.extend(held);
        }
        for (scope, user) in self.state.calls.take_unconfirmed() {
            // The 200 to their request may never have arrived.
            for said in [true, false].map(|holds| (Condition::Emergency, holds)) {
                scope.group().into_iter().for_each(|group| self.correct(group, &user, said));
            }
        }
    }

    /// The call has had its time, so a MESSAGE goes. An INVITE that still rings confirms nothing.
    pub fn expire_call_limits(&mut self) {
        while let Some((limit, ticket)) =
            self.outbox.call_limits.first().filter(|it| it.0 <= self.cx.now.uptime).cloned()
        {
            self.outbox.call_limits.pop_first();
            let entry =
                self.outbox.outstanding.get_mut(&ticket).filter(|it| it.call_limit == Some(limit));
            let Some(entry) = entry else { continue };
            let companion: Option<Topic> =
                entry.in_flight.as_ref().and_then(|sent| sent.companion.clone());
            for topic in companion.into_iter().chain([ticket.topic]) {
                let ticket = Ticket { topic, member: ticket.member.clone() };
                if let Some(entry) = self.outbox.outstanding.get_mut(&ticket) {
                    entry.may_have_raise |= entry.in_flight.take().is_some();
                    (entry.call_limit, entry.avoids_call) = (None, true);
                    self.outbox.ready.push((Attempt::First, ticket));
                }
            }
        }
    }
}
