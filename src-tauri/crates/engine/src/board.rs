//! What the desks see. Reading it never involves the driver or the database.

use std::sync::Arc;

use iwf::{AlertId, EmergencyId, EmergencySummary, Summary};
use parking_lot::Mutex;
use tokio::sync::{Notify, broadcast};

use crate::{health::Monitor, rows::Rows};

/// A desk that falls further behind takes a new snapshot.
const CHANGES_KEPT: usize = 256;

pub struct Board {
    shown: Mutex<Shown>,
    changes: broadcast::Sender<Arc<Change>>,
    pub(crate) monitor: Mutex<Monitor>,
    pub(crate) radio_news: Notify,
}

#[derive(Default)]
struct Shown {
    alerts: Rows<Summary>,
    emergencies: Rows<EmergencySummary>,
    alarm: Alarm,
}

#[derive(Clone, Debug, Default)]
pub struct Change {
    pub alerts: Vec<Arc<Summary>>,
    /// To be applied after `alerts`.
    pub gone: Vec<AlertId>,
    pub emergencies: Vec<Arc<EmergencySummary>>,
    pub emergencies_gone: Vec<EmergencyId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarm {
    /// The open alerts and emergencies that nobody has acknowledged.
    pub unacknowledged: usize,
    /// Rises each time one of them starts to sound, which ends any silence.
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
        self.shown.lock().alerts.iter().filter(|s| s.alert.is_in_queue()).cloned().collect()
    }

    pub fn get(&self, id: AlertId) -> Option<Arc<Summary>> {
        self.shown.lock().alerts.get(id)
    }

    /// Those in progress, and those whose end nobody has seen, oldest first.
    pub fn emergencies(&self) -> Vec<Arc<EmergencySummary>> {
        self.shown
            .lock()
            .emergencies
            .iter()
            .filter(|s| s.emergency.is_on_board())
            .cloned()
            .collect()
    }

    pub fn emergency(&self, id: EmergencyId) -> Option<Arc<EmergencySummary>> {
        self.shown.lock().emergencies.get(id)
    }

    pub fn alarm(&self) -> Alarm {
        self.shown.lock().alarm
    }

    /// Everything on the board, and every change from exactly then on.
    pub fn subscribe(&self) -> (Change, broadcast::Receiver<Arc<Change>>) {
        let shown = self.shown.lock();
        let (alerts, emergencies) =
            (shown.alerts.iter().cloned().collect(), shown.emergencies.iter().cloned().collect());
        (Change { alerts, emergencies, ..Change::default() }, self.changes.subscribe())
    }

    pub(crate) fn show(&self, alerts: Vec<Arc<Summary>>, emergencies: Vec<Arc<EmergencySummary>>) {
        if alerts.is_empty() && emergencies.is_empty() {
            return;
        }
        let shown = &mut *self.shown.lock();
        let gone = shown.alerts.put(&alerts, &mut shown.alarm);
        let emergencies_gone = shown.emergencies.put(&emergencies, &mut shown.alarm);
        let _ = self.changes.send(Arc::new(Change { alerts, gone, emergencies, emergencies_gone }));
    }
}
