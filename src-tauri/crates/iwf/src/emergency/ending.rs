//! What operators and timers do to an emergency, and waiting for another end to confirm it.

use std::time::Duration;

use super::{Emergency, EmergencyId, Ender, Scope, register::Deadline};
use crate::{
    About, Attention, Decision, Declined, Iwf, RadioRequest, closing::Canceller, states::Step,
    timeline::Event,
};
use mcptt::{GroupId, UserId};

/// What becomes of the open alerts when a supervisor ends an emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ItsAlerts {
    Stay,
    AreCancelled,
}

impl Iwf {
    /// As [`acknowledge`](Self::acknowledge) does for an alert.
    pub fn acknowledge_emergency(
        &mut self,
        id: EmergencyId,
        operator: &str,
        seen: Option<u32>,
    ) -> Result<(), Declined> {
        let Some(emergency) = self.emergencies.get(id).filter(|e| e.attention == Attention::Wanted)
        else {
            self.reaffirm(About::Emergency(id), operator);
            return Ok(());
        };
        if seen.is_some_and(|revision| revision != emergency.revision) {
            return Err(Declined::Changed);
        }
        let attention = Attention::Given { by: operator.to_owned(), at: self.now.wall };
        self.restand(About::Emergency(id), attention, None);
        self.log_emergency(id, Some(operator), Event::Acknowledged { by: operator });
        Ok(())
    }

    pub fn end_group_emergency(
        &mut self,
        group: &GroupId,
        decision: &Decision,
        alerts: ItsAlerts,
    ) -> Result<(), Declined> {
        match self.emergencies.of(&group.into()) {
            Some(emergency) => self.end_emergency(emergency.id, decision, alerts),
            None if self.directory.groups.contains_key(group) => Err(Declined::NotInEmergency),
            None => Err(Declined::UnknownGroup),
        }
    }

    pub fn end_emergency(
        &mut self,
        id: EmergencyId,
        decision: &Decision,
        alerts: ItsAlerts,
    ) -> Result<(), Declined> {
        let emergency = self.emergencies.get(id).filter(|e| e.ended.is_none()).cloned();
        let emergency = emergency.ok_or(Declined::NotInEmergency)?;
        self.note_decision(id, decision)?;
        let (scope, by) = (&emergency.scope, decision.canceller());
        let alerts = if alerts == ItsAlerts::AreCancelled {
            self.alerts.active_within(scope)
        } else {
            Vec::new()
        };
        // A private call's alert is cancelled by the request that ends its emergency.
        let (before, after): (Vec<_>, Vec<_>) =
            alerts.into_iter().partition(|alert| alert.group.is_none());
        before.iter().for_each(|alert| self.cancel_alert(alert.id, decision));
        match scope {
            _ if emergency.is_being_ended() => {}
            Scope::Private(_) => self.ask_to_end_private_emergency(scope, by, None),
            Scope::Group(_) if emergency.controller.is_some() => {
                self.ask_controller_to_end(&emergency, by)
            }
            Scope::Group(group) => self.end_condition(group, by),
        }
        after.iter().for_each(|alert| self.cancel_alert(alert.id, decision));
        Ok(())
    }

    /// For a supervisor, when the other end would not end it (ours).
    pub fn end_emergency_here_only(
        &mut self,
        id: EmergencyId,
        decision: &Decision,
    ) -> Result<(), Declined> {
        let failed = self.emergencies.get(id).filter(|e| e.ended.is_none() && e.fault.is_some());
        let Emergency { scope, state, .. } = failed.cloned().ok_or(Declined::NoFailedCancel)?;
        self.note_decision(id, decision)?;
        self.log_emergency(
            id,
            Some(&decision.operator),
            Event::EndedHereOnly { by: &decision.operator },
        );
        self.clear_emergency(&scope, decision.canceller());
        // The record keeps that the other end never agreed.
        if let Some(ended) = self.emergencies.get(id).cloned() {
            self.emergencies.put(Emergency { state, ..ended });
        }
        Ok(())
    }

    fn note_decision(
        &mut self,
        id: EmergencyId,
        Decision { operator: by, note, .. }: &Decision,
    ) -> Result<(), Declined> {
        if let Some(note) = note {
            self.log_emergency(id, Some(by), Event::Note { by, text: note.as_str() });
        }
        self.acknowledge_emergency(id, by, None)
    }

    /// MEG 3, until the other end answers.
    pub(crate) fn begin_ending(&mut self, scope: &Scope, by: Canceller<'_>) {
        let Some(id) = self.emergencies.of(scope).map(|emergency| emergency.id) else { return };
        self.log_emergency(
            id,
            by.actor(),
            Event::EndAsked { by: &self.name_of(by), reason: by.reason() },
        );
        let ending = match by {
            Canceller::Operator(name, reason) => Ender::Operator(name.into(), reason),
            _ => Ender::Radio(self.identity_of(by)),
        };
        self.emergencies.change(scope, |emergency| {
            emergency.state = emergency.state.after(Step::CancelAsked);
            (emergency.ending, emergency.fault) = (Some(ending), None);
        });
    }

    /// The other end says that it is over. Whoever asked for that has ended it, else `teller`.
    pub(crate) fn confirm_ending(&mut self, scope: &Scope, teller: &UserId) {
        let Some(emergency) = self.emergencies.of(scope).cloned() else { return };
        self.stop_asking_to_end(&emergency);
        let by = match &emergency.ending {
            Some(Ender::Operator(name, reason)) => Canceller::Operator(name, *reason),
            Some(Ender::Radio(user)) if emergency.is_being_ended() => Canceller::User(user),
            _ => Canceller::User(teller),
        };
        self.clear_emergency(scope, by);
        if let Some(Ender::Radio(user)) = &emergency.ending {
            self.tell_outcome(user, RadioRequest::EndEmergency, None);
        }
    }

    /// Back to MEG 2. A confirmation that comes after all still ends it.
    pub(crate) fn fail_ending(&mut self, scope: &Scope, why: &str) {
        let Some(emergency) = self.emergencies.of(scope).filter(|e| e.is_being_ended()).cloned()
        else {
            return;
        };
        self.emergencies.deadlines.remove(&(emergency.id, Deadline::Receipt));
        self.log_emergency(emergency.id, None, Event::EndFailed { why });
        if let Some(Ender::Radio(user)) = &emergency.ending {
            self.tell_outcome(user, RadioRequest::EndEmergency, Some(why.into()));
        }
        self.emergencies.change(scope, |emergency| {
            emergency.state = emergency.state.after(Step::CancelRefused);
            emergency.fault = Some(why.into());
        });
    }

    pub(crate) fn await_end_receipt(&mut self, id: EmergencyId) {
        self.emergencies
            .deadlines
            .insert((id, Deadline::Receipt), self.now.uptime + self.settings.receipt_patience);
    }

    pub(crate) fn next_emergency_deadline(&self) -> Option<Duration> {
        self.emergencies.deadlines.values().min().copied()
    }

    pub(crate) fn pass_emergency_deadlines(&mut self) {
        let passed = self.emergencies.deadlines.extract_if(.., |_, due| *due <= self.now.uptime);
        for ((id, deadline), _) in passed.collect::<Vec<_>>() {
            match (deadline, self.emergencies.get(id).map(|emergency| emergency.scope.clone())) {
                // 6.3.3.1.16: as if it were cancelled. The alerts and the call stay.
                (Deadline::Tng2, Some(Scope::Group(group))) => {
                    self.end_condition(&group, Canceller::Tocsin("the group's time limit"));
                }
                (Deadline::Receipt, Some(scope)) => {
                    self.fail_ending(&scope, "no confirmation came")
                }
                _ => {}
            }
        }
    }
}
