//! What is known of each radio, and the log of what radios are to be told.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use mcptt::{GroupId, UserId};

use super::{Airing, Signal, Target, Transmission, TransmissionId};
use crate::{AlertId, Directory, RadioAddress, Record};

/// Beyond this the oldest is dropped, and a gateway cannot resume from before it.
const LOG_LENGTH: usize = 50_000;

/// The last thing queued about one alert, for each system and target.
type LatestByTarget = BTreeMap<(String, Target), (TransmissionId, Signal)>;

#[derive(Debug, Default)]
pub(crate) struct Airwaves {
    pub users: HashMap<RadioAddress, UserId>,
    pub groups: HashMap<RadioAddress, GroupId>,
    pub last_used: HashMap<UserId, GroupId>,
    /// The talkgroup that heard each user's latest alarm from the radio itself.
    pub heard_on: HashMap<UserId, RadioAddress>,
    /// Users whose alarm has gone out ahead of its position.
    pub awaiting_fix: HashSet<UserId>,
    /// Numbers the requests that radios make of our own controlling function.
    pub requests: u64,
    log: BTreeMap<TransmissionId, Transmission>,
    unsent: BTreeSet<(String, TransmissionId)>,
    latest: BTreeMap<AlertId, LatestByTarget>,
    pub has_news: bool,
}

impl Airwaves {
    pub fn restore(log: Vec<Transmission>, is_held: impl Fn(AlertId) -> bool) -> Self {
        let mut airwaves = Self::default();
        log.into_iter().for_each(|transmission| airwaves.insert(transmission));
        airwaves.latest.retain(|&alert, _| is_held(alert));
        airwaves
    }

    pub fn index(&mut self, directory: &Directory) {
        let users =
            directory.users.iter().filter_map(|(id, user)| Some((user.radio.clone()?, id.clone())));
        let groups = directory
            .groups
            .iter()
            .flat_map(|(id, g)| g.talkgroups.iter().map(|t| (t.clone(), id.clone())));
        (self.users, self.groups) = (users.collect(), groups.collect());
    }

    /// What was still waiting to be said to the same target about the same alert is withdrawn.
    pub fn queue(&mut self, mut transmission: Transmission, records: &mut Vec<Record>) {
        transmission.id =
            TransmissionId(self.log.last_key_value().map_or(1, |(last, _)| last.0 + 1));
        let target = (transmission.system.clone(), transmission.to);
        let earlier =
            transmission.alert.and_then(|alert| self.latest.get(&alert)?.get(&target)).cloned();
        if let Some((id, signal)) = earlier.filter(|(id, _)| !self.is_sent(&target.0, *id)) {
            if (signal, &transmission.signal) == (Signal::Alarm, &Signal::Position) {
                transmission.signal = Signal::Alarm;
            }
            self.forget(id, records);
        }
        records.push(Record::Transmission(Box::new(transmission.clone())));
        self.insert(transmission);
        if self.log.len() > LOG_LENGTH {
            // The talk on one link must not push out an alarm that waits for another.
            let mut older_half = self.log.values().take(LOG_LENGTH / 2);
            let spent =
                older_half.find(|t| t.is_sent || t.signal.call_news().is_some()).map(|t| t.id);
            spent
                .or(self.log.keys().next().copied())
                .into_iter()
                .for_each(|id| self.forget(id, records));
        }
    }

    pub fn log(&self) -> impl Iterator<Item = &Transmission> {
        self.log.values()
    }

    fn insert(&mut self, transmission: Transmission) {
        let Transmission { id, system, to, signal, alert, is_sent, .. } = transmission.clone();
        if !is_sent {
            self.unsent.insert((system.clone(), id));
            self.has_news = true;
        }
        if let Some(alert) = alert {
            self.latest.entry(alert).or_default().insert((system, to), (id, signal));
        }
        self.log.insert(id, transmission);
    }

    fn forget(&mut self, id: TransmissionId, records: &mut Vec<Record>) {
        if let Some(transmission) = self.log.remove(&id) {
            self.unsent.remove(&(transmission.system, id));
            records.push(Record::TransmissionForgotten(id));
        }
    }

    fn is_sent(&self, system: &str, id: TransmissionId) -> bool {
        !self.unsent.contains(&(system.to_owned(), id))
    }

    /// Returns the transmission, unless it was marked before.
    pub fn mark_sent(&mut self, id: TransmissionId) -> Option<Transmission> {
        let transmission = self.log.get_mut(&id).filter(|transmission| !transmission.is_sent)?;
        transmission.is_sent = true;
        self.unsent.remove(&(transmission.system.clone(), id));
        Some(transmission.clone())
    }

    pub fn next_unsent(
        &self,
        system: &str,
        after: Option<TransmissionId>,
    ) -> Option<&Transmission> {
        let from =
            (system.to_owned(), TransmissionId(after.map_or(0, |id| id.0.saturating_add(1))));
        self.log.get(&self.unsent.range(from..).next().filter(|(found, _)| found == system)?.1)
    }

    pub fn next_after(&self, system: &str, after: TransmissionId) -> Option<&Transmission> {
        let later = self.log.range(TransmissionId(after.0.saturating_add(1))..);
        later
            .map(|(_, transmission)| transmission)
            .find(|transmission| transmission.system == system)
    }

    pub fn last_id(&self) -> TransmissionId {
        self.log.keys().next_back().copied().unwrap_or_default()
    }

    pub fn airings(&self, alert: AlertId) -> impl Iterator<Item = Airing> {
        self.latest.get(&alert).into_iter().flatten().map(|((system, to), (id, signal))| Airing {
            system: system.clone(),
            to: *to,
            is_cancel: *signal == Signal::Cancel,
            is_sent: self.is_sent(system, *id),
        })
    }

    /// The talkgroups and radios that have the alert, or will have.
    pub fn alarmed(&self, alert: AlertId) -> BTreeSet<(String, Target)> {
        self.airings(alert)
            .filter(|airing| !airing.is_cancel)
            .map(|airing| (airing.system, airing.to))
            .collect()
    }

    pub fn release(&mut self, alert: AlertId) {
        self.latest.remove(&alert);
    }
}
