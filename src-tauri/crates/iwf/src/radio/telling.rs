//! Telling radios: once for each talkgroup, and one by one only where no talkgroup will do.

use std::collections::BTreeSet;

use mcptt::{GroupId, UserId};

use super::{RadioRequest, RequestOutcome, Signal, Target, Transmission, TransmissionId};
use crate::{Alert, AlertId, Iwf, RadioAddress, Record, closing::Canceller, timeline::Event};

pub(crate) type Targets = BTreeSet<(String, Target)>;

fn itself(radio: &RadioAddress) -> (String, Target) {
    (radio.system.clone(), Target::Radio(radio.number))
}

/// The links' side.
impl Iwf {
    /// The first transmission for a system after `cursor` that has not been sent.
    pub fn next_unsent(
        &self,
        system: &str,
        cursor: Option<TransmissionId>,
    ) -> Option<Transmission> {
        self.airwaves.next_unsent(system, cursor).cloned()
    }

    /// The same, sent or not, for a gateway that resumes.
    pub fn next_transmission(&self, system: &str, cursor: TransmissionId) -> Option<Transmission> {
        self.airwaves.next_after(system, cursor).cloned()
    }

    /// Where a gateway's stream starts: after the last event that it saw, else at what is unsent.
    /// An ID that we never gave comes from before a restore, and is not believed.
    pub fn resume_point(&self, system: &str, last_seen: Option<TransmissionId>) -> TransmissionId {
        let before_unsent =
            || self.airwaves.next_unsent(system, None).map(|first| TransmissionId(first.id.0 - 1));
        let last = self.airwaves.last_id();
        last_seen.filter(|&seen| seen <= last).or_else(before_unsent).unwrap_or(last)
    }

    /// Returns the transmission, unless it was marked before.
    pub fn mark_sent(&mut self, id: TransmissionId) -> Option<Transmission> {
        let transmission = self.airwaves.mark_sent(id)?;
        if transmission.alert.is_some() {
            self.log(transmission.alert, None, Event::Transmitted(&transmission));
        }
        self.records.push(Record::Transmission(Box::new(transmission.clone())));
        Some(transmission)
    }
}

impl Iwf {
    /// The group's talkgroups, and the radios of those users whom none of them reaches.
    pub(crate) fn targets<'a>(
        &self,
        group: Option<&GroupId>,
        users: impl IntoIterator<Item = &'a UserId>,
    ) -> Targets {
        let talkgroups = group
            .and_then(|group| self.directory.groups.get(group))
            .map_or(&[][..], |g| &g.talkgroups);
        let radios =
            users.into_iter().filter_map(|user| self.directory.users.get(user)?.radio.as_ref());
        let unreached = radios.filter(|radio| talkgroups.iter().all(|t| t.system != radio.system));
        let mut targets: Targets =
            talkgroups.iter().map(|t| (t.system.clone(), Target::Talkgroup(t.number))).collect();
        targets.extend(unreached.map(itself));
        targets.retain(|(system, _)| self.settings.radio_systems.contains(system));
        targets
    }

    /// Leaves out the alerting radio, and the talkgroup that heard it.
    pub(crate) fn transmit_alarm(&mut self, id: AlertId, mut targets: Targets) {
        let Some(alert) = self.alerts.get(id) else { return };
        let heard = self
            .airwaves
            .heard_on
            .get(&alert.user)
            .map(|t| (t.system.clone(), Target::Talkgroup(t.number)));
        for origin in heard.into_iter().chain(alert.radio.as_ref().map(itself)) {
            targets.remove(&origin);
        }
        self.transmit(id, &Signal::Alarm, targets);
    }

    /// Goes wherever the alarm went, and back to where it came from.
    pub(crate) fn transmit_cancel(&mut self, alert: &Alert, by: Canceller<'_>) {
        let mut targets = self.airwaves.alarmed(alert.id);
        targets.extend(
            self.targets(alert.group.as_ref(), Some(&alert.user).filter(|&user| !by.is(user))),
        );
        self.transmit(alert.id, &Signal::Cancel, targets);
    }

    pub(crate) fn transmit(&mut self, id: AlertId, signal: &Signal, targets: Targets) {
        let Some(alert) = self.alerts.get(id) else { return };
        for (system, to) in targets {
            let transmission = Transmission {
                alert: Some(id),
                name: alert.user_name.clone(),
                group: alert.group.clone(),
                position: alert.position.map(|located| located.position),
                ..self.draft(system, to, signal.clone(), &alert.user)
            };
            self.airwaves.queue(transmission, &mut self.records);
            self.stale.insert(id);
        }
    }

    pub(crate) fn tell_outcome(
        &mut self,
        user: &UserId,
        request: RadioRequest,
        refusal: Option<String>,
    ) {
        if let Some(radio) = self.directory.users.get(user).and_then(|user| user.radio.clone()) {
            self.tell_radio_outcome(&radio, user, RequestOutcome { request, refusal });
        }
    }

    pub(super) fn tell_radio_outcome(
        &mut self,
        radio: &RadioAddress,
        user: &UserId,
        outcome: RequestOutcome,
    ) {
        if self.settings.radio_systems.contains(&radio.system) {
            let transmission = self.draft(
                radio.system.clone(),
                Target::Radio(radio.number),
                Signal::Outcome(outcome),
                user,
            );
            self.airwaves.queue(transmission, &mut self.records);
        }
    }

    pub(super) fn draft(
        &self,
        system: String,
        to: Target,
        signal: Signal,
        user: &UserId,
    ) -> Transmission {
        Transmission {
            id: TransmissionId::default(),
            system,
            to,
            signal,
            alert: None,
            user: user.clone(),
            name: self.directory.user_name(user),
            group: None,
            position: None,
            at: self.now.wall,
            is_sent: false,
        }
    }

    pub(crate) fn count_unlinked<'a>(&self, users: impl IntoIterator<Item = &'a UserId>) -> usize {
        let radios =
            users.into_iter().filter_map(|user| self.directory.users.get(user)?.radio.as_ref());
        radios.filter(|radio| !self.settings.radio_systems.contains(&radio.system)).count()
    }
}
