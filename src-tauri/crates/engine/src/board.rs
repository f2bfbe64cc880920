//! What the desks see. Reading it never involves the driver or the database.

use std::sync::Arc;

use iwf::{AlertId, EmergencyId, EmergencySummary, Summary};
use parking_lot::Mutex;
use tokio::sync::{Notify, broadcast};
use trace::Trace;

use crate::{
    health::HealthMonitor,
    rows::{Alarm, AlarmCounter, Listener, Rows},
    warnings::Warnings,
};

/// A desk that falls further behind takes a new snapshot.
const CHANGES_KEPT: usize = 256;

pub struct Board {
    shown: Mutex<Shown>,
    changes: broadcast::Sender<Arc<Change>>,
    pub(crate) new_transmissions: Notify,
    pub monitor: HealthMonitor,
    pub warnings: Warnings,
    pub trace: Arc<Trace>,
}

#[derive(Default)]
struct Shown {
    alerts: Rows<Summary>,
    emergencies: Rows<EmergencySummary>,
    counter: AlarmCounter,
}

#[derive(Clone, Debug, Default)]
pub struct Change {
    pub alerts: Vec<Arc<Summary>>,
    /// To be applied after `alerts`.
    pub gone: Vec<AlertId>,
    pub emergencies: Vec<Arc<EmergencySummary>>,
    pub emergencies_gone: Vec<EmergencyId>,
}

impl Change {
    /// Merges a later change into this one.
    pub fn absorb(&mut self, later: &Self) {
        self.gone.retain(|id| later.alerts.iter().all(|row| row.alert.id != *id));
        self.emergencies_gone
            .retain(|id| later.emergencies.iter().all(|row| row.emergency.id != *id));
        self.alerts.extend(later.alerts.iter().cloned());
        self.gone.extend(&later.gone);
        self.emergencies.extend(later.emergencies.iter().cloned());
        self.emergencies_gone.extend(&later.emergencies_gone);
    }
}

impl Board {
    pub(crate) fn new(trace: Arc<Trace>) -> Self {
        Self {
            shown: Mutex::default(),
            changes: broadcast::channel(CHANGES_KEPT).0,
            monitor: HealthMonitor::new(Arc::clone(&trace)),
            warnings: Warnings::default(),
            new_transmissions: Notify::new(),
            trace,
        }
    }

    /// The open queue, oldest first.
    pub fn queue(&self) -> Vec<Arc<Summary>> {
        self.shown.lock().alerts.iter().filter(|s| s.alert.is_in_queue()).cloned().collect()
    }

    pub fn get(&self, id: AlertId) -> Option<Arc<Summary>> {
        self.shown.lock().alerts.get(id)
    }

    /// Those in progress, and those whose end nobody has seen, oldest first.
    pub fn emergencies(&self) -> Vec<Arc<EmergencySummary>> {
        let shown = self.shown.lock();
        shown.emergencies.iter().filter(|s| s.emergency.is_on_board()).cloned().collect()
    }

    pub fn emergency(&self, id: EmergencyId) -> Option<Arc<EmergencySummary>> {
        self.shown.lock().emergencies.get(id)
    }

    pub fn alarm(&self, listener: Option<Listener<'_>>) -> Alarm {
        let shown = self.shown.lock();
        let mut alarm = shown.counter.common;
        if let Some(listener) = listener {
            shown.alerts.add_prompts(listener, &mut alarm);
            shown.emergencies.add_prompts(listener, &mut alarm);
        }
        alarm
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
        let gone = shown.alerts.put(&alerts, &mut shown.counter);
        let emergencies_gone = shown.emergencies.put(&emergencies, &mut shown.counter);
        let _ = self.changes.send(Arc::new(Change { alerts, gone, emergencies, emergencies_gone }));
    }
}
