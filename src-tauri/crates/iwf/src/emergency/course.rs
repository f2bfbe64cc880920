//! What every procedure does when an emergency begins, is joined, or ends.

use std::time::Duration;

use mcptt::{GroupId, UserId};

use super::{CallState, Condition, Emergency, EmergencyId, Scope, register::Deadline};
use crate::{
    Attention, Cancellation, Iwf, Meg, Megc, Record, Signal, Vigil, closing::Canceller,
    states::Step, timeline::Event,
};

impl Iwf {
    /// What holds now. Another system's group is as that system last confirmed.
    pub(crate) fn condition_of(&self, scope: &Scope) -> Condition {
        let holds = |e: &&Emergency| e.controller.is_none() || e.state != Meg::ConfirmPending;
        self.emergencies.of(scope).filter(holds).map_or(Condition::Normal, |e| e.condition)
    }

    pub(crate) fn is_in_emergency(&self, group: &GroupId) -> bool {
        self.condition_of(&group.into()) == Condition::Emergency
    }

    /// What this user has declared there, and was not refused.
    pub(crate) fn standing_of(&self, user: &UserId, scope: &Scope) -> Condition {
        let emergency = self.emergencies.of(scope).filter(|e| e.declared.contains_key(user));
        emergency.map_or(Condition::Normal, |emergency| emergency.condition)
    }

    /// The user's own MCPTT emergency state. A refusal leaves it set, as an open refused alert.
    pub(crate) fn has_emergency_state(&self, user: &UserId) -> bool {
        let has_declared =
            |e: &Emergency| e.condition == Condition::Emergency && e.declared.contains_key(user);
        self.alerts.open_of(user).next().is_some() || self.emergencies.ongoing().any(has_declared)
    }

    /// A group of ours always has room for its one emergency.
    pub(crate) fn has_room_for_emergency(&self, scope: &Scope) -> bool {
        self.emergencies.of(scope).is_some()
            || self.emergencies.ongoing_count() < self.settings.max_alerts
    }

    /// A user declares a condition, which is `Asked` of another or `Granted`. Says whether that is
    /// news. An emergency overrides an imminent peril, and never the other way round.
    pub(crate) fn declare(
        &mut self,
        scope: &Scope,
        user: &UserId,
        condition: Condition,
        step: Step,
    ) -> bool {
        let mut emergency = match self.emergencies.of(scope).cloned() {
            Some(graver) if graver.condition > condition => return false,
            Some(same) if same.condition == condition => same,
            lesser => self.begin(scope, user, condition, lesser),
        };
        let (id, earlier) =
            (emergency.id, emergency.declared.get(user).copied().unwrap_or_default());
        let is_news = earlier == Megc::Capable;
        if is_news && !emergency.declared.is_empty() {
            let unit = self.directory.user_name(user);
            self.log_emergency(id, Some(user.as_str()), Event::EmergencyJoined { unit: &unit });
        }
        if is_news && emergency.attention != Attention::Wanted {
            emergency.call_for_attention();
        }
        emergency.state = emergency.state.after(step);
        emergency.declared.insert(user.clone(), earlier.after(step));
        self.emergencies.put(emergency);
        self.calls.touch(scope);
        // Older news that is still on its way would undo what the user has just been granted.
        if let Some(group) = scope.group().filter(|group| self.may_be_misled(group, user)) {
            self.tell_condition(group, vec![user.clone()]);
        }
        if step == Step::Granted && earlier != Megc::Granted {
            let signal = if condition == Condition::Emergency {
                Signal::Emergency
            } else {
                Signal::ImminentPeril
            };
            self.transmit_condition(scope, user, &signal);
        }
        is_news
    }

    fn begin(
        &mut self,
        scope: &Scope,
        user: &UserId,
        condition: Condition,
        peril: Option<Emergency>,
    ) -> Emergency {
        let name = match (scope.group(), scope.other_than(user)) {
            (Some(group), _) => self.directory.group_name(group),
            (None, other) => self.private_call_name(other.unwrap_or(user)),
        };
        let emergency = Emergency {
            id: peril.as_ref().map_or_else(|| self.emergencies.next_id(), |peril| peril.id),
            scope: scope.clone(),
            name,
            condition,
            overrode_peril: peril.is_some(),
            initiator: user.clone(),
            initiator_name: self.directory.user_name(user),
            since: self.now.wall,
            controller: scope.group().and_then(|group| self.controller_of(group)),
            state: Meg::NoEmergency,
            declared: Default::default(),
            call: if self.calls.within(scope).next().is_some() {
                CallState::Up
            } else {
                CallState::None
            },
            ending: None,
            fault: None,
            ended: None,
            attention: Attention::Wanted,
            vigil: Vigil::default(),
            revision: peril.as_ref().map_or(1, |peril| peril.revision + 1),
            departed: peril.map(|peril| peril.departed).unwrap_or_default(),
        };
        let event = Event::EmergencyBegan {
            condition,
            unit: &emergency.initiator_name,
            group: &emergency.name,
        };
        self.log_emergency(emergency.id, Some(user.as_str()), event);
        self.start_tng2(&emergency);
        emergency
    }

    pub(crate) fn private_call_name(&self, other: &UserId) -> String {
        format!("Private call with {}", self.directory.user_name(other))
    }

    /// 6.3.3.1.16. It is off unless the group sets a time (ours).
    pub(crate) fn start_tng2(&mut self, emergency: &Emergency) {
        let group = emergency.scope.group().and_then(|group| self.directory.groups.get(group));
        let runs = emergency.controller.is_none() && emergency.condition == Condition::Emergency;
        let key = (emergency.id, Deadline::Tng2);
        match group
            .and_then(|group| group.emergency_timeout_s)
            .filter(|&seconds| runs && seconds > 0)
        {
            Some(seconds) => {
                let elapsed =
                    self.now.wall.duration_since(emergency.since).try_into().unwrap_or_default();
                let left = Duration::from_secs(seconds.into()).saturating_sub(elapsed);
                self.emergencies.deadlines.insert(key, self.now.uptime + left)
            }
            None => self.emergencies.deadlines.remove(&key),
        };
    }

    /// 6.2.8.1.5, 6.2.8.3.5: a radio's request was not granted.
    pub(crate) fn withdraw_declaration(&mut self, scope: &Scope, user: &UserId, why: &str) {
        let Some(mut emergency) = self.emergencies.of(scope).cloned() else { return };
        let state = emergency.declared.remove(user).unwrap_or_default().after(Step::Refused);
        emergency.declared.extend((state != Megc::Capable).then(|| (user.clone(), state)));
        // Another radio's request may be pending, or the emergency may have been on before.
        if emergency.declared.is_empty() && emergency.ending.is_none() {
            emergency.state = emergency.state.after(Step::Refused);
        } else if emergency.declared.values().all(|&state| state == Megc::Granted) {
            emergency.state = emergency.state.after(Step::Granted);
        }
        let unit = self.directory.user_name(user);
        self.log_emergency(emergency.id, None, Event::EmergencyRefused { unit: &unit, why });
        if emergency.state == Meg::NoEmergency {
            // The dispatcher gets it as a refused alert.
            emergency.ended =
                Some(Cancellation { at: self.now.wall, by: "a refusal".into(), reason: None });
            if emergency.attention == Attention::Wanted {
                emergency.attention = Attention::Missed;
            }
        }
        self.emergencies.put(emergency);
        self.calls.touch(scope);
    }

    /// Clears the state, and the cache of who declared it. The timeline keeps who did it.
    pub(crate) fn clear_emergency(&mut self, scope: &Scope, by: Canceller<'_>) {
        let Some(mut emergency) = self.emergencies.of(scope).cloned() else { return };
        let (name, at, reason) = (self.name_of(by), self.now.wall, by.reason());
        let event = Event::EmergencyEnded {
            condition: emergency.condition,
            by: &name,
            group: &emergency.name,
            reason,
        };
        self.log_emergency(emergency.id, by.actor(), event);
        match by {
            Canceller::Operator(..) if emergency.attention != Attention::Wanted => {}
            Canceller::Operator(..) => {
                emergency.attention = Attention::Given { by: name.clone(), at }
            }
            // An emergency never vanishes from under its owner.
            _ => emergency.call_for_attention(),
        }
        emergency.state = emergency.state.after(Step::Cancelled);
        emergency.declared.values_mut().for_each(|state| *state = state.after(Step::Cancelled));
        emergency.ended = Some(Cancellation { at, by: name, reason });
        emergency.fault = None;
        self.emergencies.told.remove(&emergency.id);
        self.emergencies.put(emergency.clone());
        self.calls.touch(scope);

        let is_emergency = emergency.condition == Condition::Emergency;
        let signal = if is_emergency { Signal::EndEmergency } else { Signal::EndImminentPeril };
        self.transmit_condition(scope, &emergency.initiator, &signal);
        self.tell_stragglers(&emergency, by);

        let is_unseen = |e: &&Emergency| e.ended.is_some() && e.attention == Attention::Wanted;
        let is_full = self.emergencies.ended_count() > self.settings.max_alerts;
        let oldest = is_full.then(|| self.emergencies.iter().find(is_unseen).cloned()).flatten();
        if let Some(oldest) = oldest {
            self.log_emergency(oldest.id, None, Event::Missed);
            self.emergencies.put(Emergency { attention: Attention::Missed, ..oldest });
        }
    }

    /// Keeps the board true to whether the emergency has a call.
    pub(crate) fn note_call_state(&mut self, scope: &Scope) {
        let is_up = self.calls.within(scope).next().is_some();
        self.emergencies.change(scope, |emergency| match emergency.call {
            _ if is_up => emergency.call = CallState::Up,
            CallState::Up => emergency.call = CallState::Ended,
            _ => {}
        });
    }

    /// Calls do not outlive a restart, so neither does a request that one was carrying.
    pub(crate) fn resume_emergencies(&mut self) {
        for emergency in self.emergencies.ongoing().cloned().collect::<Vec<_>>() {
            let scope = &emergency.scope;
            if emergency.call == CallState::Up {
                self.log_emergency(
                    emergency.id,
                    None,
                    Event::CallEnded { why: "Tocsin restarted" },
                );
                self.emergencies
                    .change(scope, |emergency| emergency.call = CallState::EndedByRestart);
            }
            if emergency.is_being_ended() {
                self.await_end_receipt(emergency.id);
            }
            for (user, _) in
                emergency.declared.iter().filter(|&(_, &state)| state == Megc::Requested)
            {
                self.fail_upgrade(scope, user, None, "Tocsin restarted before it was answered");
            }
        }
    }

    pub(crate) fn log_emergency(&mut self, id: EmergencyId, actor: Option<&str>, event: Event<'_>) {
        let entry = event.entry(self.now.wall, None, actor);
        self.records.push(Record::Timeline(crate::Entry { emergency: Some(id), ..entry }));
        self.emergencies.stale.insert(id);
    }
}
