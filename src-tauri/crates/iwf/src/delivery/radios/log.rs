//! The numbered log of what radios are to be told. Links fetch from it when they can send.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
};

use imbl::OrdMap;
use jiff::Timestamp;
use mcptt::{GroupId, Position, UserId};

use crate::state::{AlertId, CallInfo, RadioAddress, Signal, Target, Targets};

/// Beyond this the oldest is dropped, and a gateway cannot resume from before it.
const LOG_LENGTH: usize = 50_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TransmissionId(pub i64);

/// Something that radios are to be told. A link can say that it was sent, never that it arrived.
#[derive(Clone, Debug, PartialEq)]
pub struct Transmission {
    pub id: TransmissionId,
    pub system: String,
    pub to: Target,
    pub signal: Signal,
    pub alert: Option<AlertId>,
    /// Whose alert or request it is about.
    pub user: UserId,
    pub name: String,
    pub group: Option<GroupId>,
    pub position: Option<Position>,
    pub at: Timestamp,
    pub is_sent: bool,
}

/// The last thing that one talkgroup or radio was, or is to be, told about an alert.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TransmissionStatus {
    pub system: String,
    pub to: Target,
    pub is_cancel: bool,
    pub is_sent: bool,
}

/// The last transmission about one alert, for each system and target.
type LatestByTarget = BTreeMap<(String, Target), Transmission>;

#[derive(Debug, Default)]
pub(crate) struct TransmissionLog {
    log: BTreeMap<TransmissionId, Transmission>,
    unsent: BTreeSet<(String, TransmissionId)>,
    latest: OrdMap<AlertId, Arc<LatestByTarget>>,
    /// In order. `Err` is one that has left the log.
    changes: Vec<Result<Transmission, TransmissionId>>,
}

impl TransmissionLog {
    /// Hangs up each call that was announced, and never hung up, before the restart.
    pub fn restore(
        stored: Vec<Transmission>,
        is_held: impl Fn(AlertId) -> bool,
        now: Timestamp,
    ) -> Self {
        let (mut log, mut open) = (Self::default(), BTreeMap::new());
        for transmission in stored {
            let key = |info: &CallInfo| (info.call, transmission.system.clone(), transmission.to);
            match &transmission.signal {
                Signal::Call(info) => open.insert(key(info), transmission.clone()),
                Signal::HangUp(info) => open.remove(&key(info)),
                _ => None,
            };
            log.put(transmission);
        }
        log.changes.clear();
        log.latest = log.latest.into_iter().filter(|&(alert, _)| is_held(alert)).collect();
        for ((call, system, to), announced) in open {
            let cause = Some("Tocsin restarted".into());
            let signal = Signal::HangUp(CallInfo { call, cause, ..CallInfo::default() });
            log.queue(
                &Transmission { signal, at: now, is_sent: false, ..announced },
                [(system, to)],
            );
        }
        log
    }

    /// A copy of the statuses, which costs nothing to make.
    pub fn snapshot(&self) -> Self {
        Self { latest: self.latest.clone(), ..Self::default() }
    }

    /// An unsent transmission to the same target about the same alert is replaced.
    pub(super) fn queue(
        &mut self,
        draft: &Transmission,
        targets: impl IntoIterator<Item = (String, Target)>,
    ) {
        for target in targets {
            let (id, (system, to)) = (TransmissionId(self.last_id().0 + 1), target.clone());
            let mut new = Transmission { id, system, to, ..draft.clone() };
            let earlier = new.alert.and_then(|alert| self.latest.get(&alert)?.get(&target));
            if let Some(unsent) = earlier.filter(|earlier| !earlier.is_sent) {
                if (&unsent.signal, &new.signal) == (&Signal::Alarm, &Signal::Position) {
                    new.signal = Signal::Alarm;
                }
                self.forget(unsent.id);
            }
            self.put(new);
            if self.log.len() > LOG_LENGTH {
                // The talk on one link must not push out an alarm that waits for another.
                let mut older_half = self.log.values().take(LOG_LENGTH / 2);
                let spent = older_half.find(|t| t.is_sent || t.signal.call_info().is_some());
                let oldest = spent.or(self.log.values().next()).map(|t| t.id);
                oldest.into_iter().for_each(|id| self.forget(id));
            }
        }
    }

    fn put(&mut self, new: Transmission) {
        if !new.is_sent {
            self.unsent.insert((new.system.clone(), new.id));
        }
        if let Some(alert) = new.alert {
            let latest = Arc::make_mut(self.latest.entry(alert).or_default());
            latest.insert((new.system.clone(), new.to), new.clone());
        }
        self.changes.push(Ok(new.clone()));
        self.log.insert(new.id, new);
    }

    fn forget(&mut self, id: TransmissionId) {
        if let Some(transmission) = self.log.remove(&id) {
            self.stop_waiting_for(&transmission);
            self.changes.push(Err(id));
        }
    }

    fn stop_waiting_for(&mut self, Transmission { id, system, to, alert, .. }: &Transmission) {
        self.unsent.remove(&(system.clone(), *id));
        let latest = alert.and_then(|alert| self.latest.get_mut(&alert)).map(Arc::make_mut);
        let latest = latest.and_then(|latest| latest.get_mut(&(system.clone(), *to)));
        latest.into_iter().for_each(|latest| latest.is_sent |= latest.id == *id);
    }

    /// Returns the transmission, unless it was marked before.
    pub fn mark_sent(&mut self, id: TransmissionId) -> Option<Transmission> {
        let transmission = self.log.get_mut(&id).filter(|transmission| !transmission.is_sent)?;
        transmission.is_sent = true;
        let sent = transmission.clone();
        self.stop_waiting_for(&sent);
        self.changes.push(Ok(sent.clone()));
        Some(sent)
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

    /// An ID that we never gave comes from before a restore, and is not believed.
    pub fn resume_point(&self, system: &str, last_seen: Option<TransmissionId>) -> TransmissionId {
        let before_unsent =
            || self.next_unsent(system, None).map(|first| TransmissionId(first.id.0 - 1));
        last_seen
            .filter(|&seen| seen <= self.last_id())
            .or_else(before_unsent)
            .unwrap_or(self.last_id())
    }

    fn last_id(&self) -> TransmissionId {
        self.log.keys().next_back().copied().unwrap_or_default()
    }

    pub fn statuses(&self, alert: AlertId) -> impl Iterator<Item = TransmissionStatus> {
        let latest = self.latest.get(&alert).into_iter().flat_map(|latest| latest.values());
        latest.map(|Transmission { system, to, signal, is_sent, .. }| TransmissionStatus {
            system: system.clone(),
            to: *to,
            is_cancel: *signal == Signal::Cancel,
            is_sent: *is_sent,
        })
    }

    /// The talkgroups and radios that have the alert, or will have.
    pub fn alarmed(&self, alert: AlertId) -> Targets {
        self.statuses(alert).filter(|it| !it.is_cancel).map(|it| (it.system, it.to)).collect()
    }

    /// Whether a link has sent this radio the alarm. A position is queued only after its alarm has gone.
    pub fn has_alarmed(&self, alert: AlertId, radio: &RadioAddress) -> bool {
        let target = (radio.system.clone(), Target::Radio(radio.number));
        let latest = self.latest.get(&alert).and_then(|latest| latest.get(&target));
        latest.is_some_and(|it| {
            it.signal == Signal::Position || (it.signal == Signal::Alarm && it.is_sent)
        })
    }

    pub fn release(&mut self, alert: AlertId) {
        self.latest.remove(&alert);
    }

    pub fn take_changes(&mut self) -> Vec<Result<Transmission, TransmissionId>> {
        mem::take(&mut self.changes)
    }
}
