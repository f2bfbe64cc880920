//! Leaving a call, and ending one (6.3.8).

use std::time::Duration;

use mcptt::{CallAction, CallAnswer, Outcome, Refusal, SessionType, UserId};

use super::{
    Call, CallId, Farewell, Party, Role, Why,
    leg::{Phase, key_of},
};
use crate::{Condition, Iwf, Record, Scope, timeline::Event};

/// No dialog shows that a call of radios alone is still wanted, so it ends after this much silence.
const RADIO_SILENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parting {
    HungUp,
    /// The caller gave up before anyone answered.
    GaveUp,
    /// Our INVITE got this status.
    Refused(u16),
    /// The other end has stopped answering.
    Lost,
    /// The same user has called again.
    Replaced,
    NoLongerAffiliated,
    /// An emergency call needed its ports.
    PreEmpted,
    Silence,
}

impl Parting {
    pub fn words(self) -> &'static str {
        match self {
            Self::HungUp => "the other end hung up",
            Self::GaveUp => "the caller gave up",
            Self::Refused(_) => "the other end did not take the call",
            Self::Lost => "the other end does not answer",
            Self::Replaced => "a new call took its place",
            Self::NoLongerAffiliated => "a user is no longer affiliated",
            Self::PreEmpted => "an emergency call needed its place",
            Self::Silence => "nobody has talked for five minutes",
        }
    }

    /// For a caller who is still waiting.
    fn refusal(self, kind: SessionType) -> Refusal {
        match self {
            Self::GaveUp | Self::Replaced | Self::HungUp => Refusal::Terminated,
            Self::Refused(status @ (403 | 404 | 486 | 488 | 600..))
                if kind == SessionType::Private =>
            {
                Refusal::Declined(status)
            }
            Self::PreEmpted => Refusal::NoPorts,
            _ => Refusal::Unavailable,
        }
    }
}

impl Iwf {
    /// Takes a party out, and ends the call if that leaves too few.
    pub(crate) fn leave_call(&mut self, id: CallId, user: &UserId, parting: Parting) {
        let Some(call) = self.calls.get(id).filter(|call| call.parties.contains_key(user)) else {
            return;
        };
        let (scope, is_of_two) = (
            call.scope.clone(),
            call.kind == SessionType::Private || call.role != Role::Controlling,
        );
        let had_joined = self.calls.joined(call).any(|joined| joined == user);
        // Hanging up ends a private emergency. A call that fails leaves it for a supervisor (ours).
        if call.kind == SessionType::Private && parting == Parting::HungUp && !call.is_ringing {
            self.confirm_ending(&scope, user);
        }
        self.remove_party(id, user, parting);

        let Some(call) = self.calls.get(id) else { return };
        let keeps_it_up = |party: &Party| match party {
            Party::Leg(leg) => self.calls.leg(*leg).is_some_and(|leg| leg.dialog.is_some()),
            Party::Radio(radio) => radio.is_active,
        };
        // Someone in an emergency is not hung up on for being alone (ours).
        let needs_two = call.kind == SessionType::Prearranged
            && (call.is_ringing || (had_joined && self.condition_of(&scope) == Condition::Normal));
        if is_of_two
            || !call.parties.values().any(keeps_it_up)
            || (needs_two && call.parties.len() < 2)
        {
            self.end_call(id, parting);
        }
    }

    pub(crate) fn end_call(&mut self, id: CallId, parting: Parting) {
        let Some(call) = self.calls.get(id) else { return };
        let (scope, users): (_, Vec<_>) =
            (call.scope.clone(), call.parties.keys().cloned().collect());
        // Only the one who hung up is owed no BYE, and that party has gone.
        let for_the_rest = if parting == Parting::HungUp { Parting::GaveUp } else { parting };
        self.air_end(id, parting);
        users.iter().for_each(|user| self.remove_party(id, user, for_the_rest));
        if let Some(call) = self.calls.all.remove(&id) {
            self.give_back(call.ports);
        }
        self.calls.touch(&scope);
        if let Some(emergency) =
            self.emergencies.of(&scope).filter(|_| self.calls.within(&scope).next().is_none())
        {
            self.log_emergency(emergency.id, None, Event::CallEnded { why: parting.words() });
        }
        self.note_call_state(&scope);
    }

    pub(super) fn remove_party(&mut self, id: CallId, user: &UserId, parting: Parting) {
        let Some(call) = self.calls.edit(id) else { return };
        let (kind, party) = (call.kind, call.parties.remove(user));
        let mut leg = match party {
            Some(Party::Leg(leg)) => self.calls.legs.remove(&leg),
            Some(Party::Radio(_)) if parting != Parting::Replaced => {
                return self.air_leaving(id, user, parting);
            }
            _ => None,
        };
        let Some(leg) = &mut leg else { return };
        if let Some(dialog) = &leg.dialog {
            self.calls.by_dialog.remove(&key_of(dialog));
        }
        if let Some(due) = leg.due {
            self.calls.timers.remove(&(due, leg.id));
        }
        match &leg.phase {
            Phase::Ringing(acceptance) => {
                self.calls.by_request.remove(&acceptance.request);
                self.respond(acceptance.request, parting.refusal(kind));
            }
            Phase::Asking if leg.dialog.is_none() => {
                self.calls.cancelled.insert(leg.id, leg.farewell());
                self.calls.actions.push(CallAction::Cancel(leg.id));
            }
            _ if leg.dialog.is_none() => {}
            _ if parting == Parting::HungUp => self.records.push(Record::DialogEnded(leg.id)),
            &Phase::AwaitingAck { request, is_first: true } => {
                drop(self.calls.unconfirmed.insert(request, leg.farewell()))
            }
            _ => self.send_bye(leg.farewell()),
        }
        if let (Phase::Asking, Some(Why::Notice(ticket))) =
            (&leg.phase, leg.errands.front().map(|e| &e.why))
        {
            self.calls.telling.insert(leg.id, ticket.clone());
            leg.errands.pop_front();
        }
        let unsent = CallAnswer::from(Outcome::Unsent(parting.words().into()));
        leg.errands.drain(..).for_each(|errand| self.finish_errand(id, user, errand, &unsent));
    }

    /// The dialog stays in storage until its BYE has been answered.
    pub(super) fn send_bye(&mut self, farewell: Farewell) {
        self.calls.actions.push(CallAction::Send(farewell.leg, Box::new(farewell.into_bye())));
    }

    /// A restart ends every call, since its floor and its pending requests are lost.
    pub(crate) fn end_calls_after_restart(&mut self, dialogs: Vec<Farewell>) {
        // Session identities and a gateway's call numbers must not come round again.
        self.calls.last_call = CallId(self.now.wall.as_millisecond());
        self.calls.last_leg = dialogs.iter().map(|farewell| farewell.leg).max().unwrap_or_default();
        dialogs.into_iter().for_each(|farewell| self.send_bye(farewell));
        self.air_restart();
    }

    /// Takes out whoever is no longer affiliated to a group whose call they are in.
    pub(crate) fn release_the_unaffiliated(&mut self, is_meant: impl Fn(&UserId, &Scope) -> bool) {
        let mut leaving = Vec::new();
        for call in self.calls.iter().filter(|call| call.role == Role::Controlling) {
            let Some(group) = call.scope.group() else { continue };
            let gone = call
                .parties
                .keys()
                .filter(|user| is_meant(user, &call.scope) && !self.is_affiliated(user, group));
            leaving.extend(gone.map(|user| (call.id, user.clone())));
        }
        leaving
            .iter()
            .for_each(|(call, user)| self.leave_call(*call, user, Parting::NoLongerAffiliated));
    }

    fn silent_calls(&self) -> impl Iterator<Item = (Duration, CallId)> {
        let is_silent = |call: &&Call| call.talker.is_none() && call.legs().next().is_none();
        self.calls.iter().filter(is_silent).map(|call| (call.quiet_since + RADIO_SILENCE, call.id))
    }

    pub(crate) fn next_silence_limit(&self) -> Option<Duration> {
        self.silent_calls().map(|(due, _)| due).min()
    }

    pub(crate) fn end_silent_call(&mut self) {
        if let Some((_, call)) = self.silent_calls().min() {
            self.end_call(call, Parting::Silence);
        }
    }
}
