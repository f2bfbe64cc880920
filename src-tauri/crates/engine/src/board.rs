//! What the desks see. Reading it never involves the driver or the database.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use iwf::{AlertId, Summary};
use parking_lot::Mutex;
use tokio::sync::{Notify, broadcast};

use crate::health::Monitor;

/// A desk that falls further behind takes a new snapshot.
const CHANGES_KEPT: usize = 256;

/// Closed alerts stay on the board for a while, so that the outcome of a cancel can be seen.
const CLOSED_KEPT: usize = 20;

pub struct Board {
    shown: Mutex<Shown>,
    changes: broadcast::Sender<Arc<Change>>,
    pub(crate) monitor: Mutex<Monitor>,
    pub(crate) radio_news: Notify,
}

#[derive(Default)]
struct Shown {
    alerts: BTreeMap<AlertId, Arc<Summary>>,
    closed: VecDeque<AlertId>,
    alarm: Alarm,
}

#[derive(Clone, Debug, Default)]
pub struct Change {
    pub alerts: Vec<Arc<Summary>>,
    /// To be applied after `alerts`.
    pub gone: Vec<AlertId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarm {
    /// The alerts that nobody has acknowledged, and that are not cancelled.
    pub unacknowledged: usize,
    /// Rises each time an alert starts to sound, which ends any silence.
    pub calls: u64,
}

impl Default for Board {
    fn default() -> Self {
        Self {
            shown: Mutex::default(),
            changes: broadcast::channel(CHANGES_KEPT).0,
            monitor: Mutex::default(),
            radio_news: Notify::new(),
        }
    }
}

impl Board {
    /// The open queue, oldest first.
    pub fn queue(&self) -> Vec<Arc<Summary>> {
        self.shown.lock().alerts.values().filter(|s| s.alert.is_in_queue()).cloned().collect()
    }

    pub fn get(&self, id: AlertId) -> Option<Arc<Summary>> {
        self.shown.lock().alerts.get(&id).cloned()
    }

    pub fn alarm(&self) -> Alarm {
        self.shown.lock().alarm
    }

    /// Everything on the board, and every change from exactly then on.
    pub fn subscribe(&self) -> (Change, broadcast::Receiver<Arc<Change>>) {
        let shown = self.shown.lock();
        (
            Change { alerts: shown.alerts.values().cloned().collect(), gone: vec![] },
            self.changes.subscribe(),
        )
    }

    pub(crate) fn show(&self, alerts: Vec<Arc<Summary>>) {
        if alerts.is_empty() {
            return;
        }
        let mut shown = self.shown.lock();
        alerts.iter().for_each(|summary| shown.put(summary));
        let excess = shown.closed.len().saturating_sub(CLOSED_KEPT);
        let gone: Vec<_> = shown.closed.drain(..excess).collect();
        for id in &gone {
            shown.alerts.remove(id);
        }
        let _ = self.changes.send(Arc::new(Change { alerts, gone }));
    }
}

impl Shown {
    fn put(&mut self, summary: &Arc<Summary>) {
        let alert = &summary.alert;
        let earlier = self.alerts.insert(alert.id, Arc::clone(summary));
        let was_sounding = earlier.is_some_and(|earlier| earlier.alert.is_sounding());
        match (was_sounding, alert.is_sounding()) {
            (false, true) => {
                self.alarm.unacknowledged += 1;
                self.alarm.calls += 1;
            }
            (true, false) => self.alarm.unacknowledged -= 1,
            _ => {}
        }
        let is_settled = summary.cancel.as_ref().is_none_or(|cancel| cancel.pending == 0)
            && summary.radios.iter().all(|airing| airing.is_sent);
        if !alert.is_in_queue() && is_settled && !self.closed.contains(&alert.id) {
            self.closed.push_back(alert.id);
        }
    }
}
