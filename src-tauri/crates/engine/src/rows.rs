//! The rows of one kind on the board, and their part in the tone.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use iwf::{AlertId, EmergencyId, EmergencySummary, Summary};

use crate::Alarm;

/// Closed rows stay for a while, so that the outcome of a cancel can be seen.
const CLOSED_KEPT: usize = 20;

pub(crate) trait Row {
    type Id: Copy + Ord;

    fn id(&self) -> Self::Id;
    /// The revision that is sounding, if it is.
    fn sounding(&self) -> Option<u32>;
    fn is_closed(&self) -> bool;
}

pub(crate) struct Rows<R: Row> {
    rows: BTreeMap<R::Id, Arc<R>>,
    closed: VecDeque<R::Id>,
}

impl<R: Row> Default for Rows<R> {
    fn default() -> Self {
        Self { rows: BTreeMap::new(), closed: VecDeque::new() }
    }
}

impl<R: Row> Rows<R> {
    pub fn get(&self, id: R::Id) -> Option<Arc<R>> {
        self.rows.get(&id).cloned()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<R>> {
        self.rows.values()
    }

    /// Returns the closed rows that these have pushed out.
    pub fn put(&mut self, rows: &[Arc<R>], alarm: &mut Alarm) -> Vec<R::Id> {
        for row in rows {
            let earlier =
                self.rows.insert(row.id(), Arc::clone(row)).and_then(|earlier| earlier.sounding());
            alarm.unacknowledged += usize::from(row.sounding().is_some());
            alarm.unacknowledged -= usize::from(earlier.is_some());
            alarm.calls += u64::from(row.sounding() > earlier);
            if row.is_closed() && !self.closed.contains(&row.id()) {
                self.closed.push_back(row.id());
            }
        }
        let gone: Vec<_> =
            self.closed.drain(..self.closed.len().saturating_sub(CLOSED_KEPT)).collect();
        gone.iter().for_each(|id| drop(self.rows.remove(id)));
        gone
    }
}

impl Row for Summary {
    type Id = AlertId;

    fn id(&self) -> AlertId {
        self.alert.id
    }

    fn sounding(&self) -> Option<u32> {
        self.alert.is_sounding().then_some(self.alert.revision)
    }

    fn is_closed(&self) -> bool {
        !self.alert.is_in_queue()
            && self.cancel.as_ref().is_none_or(|cancel| cancel.pending == 0)
            && self.radios.iter().all(|airing| airing.is_sent)
    }
}

impl Row for EmergencySummary {
    type Id = EmergencyId;

    fn id(&self) -> EmergencyId {
        self.emergency.id
    }

    fn sounding(&self) -> Option<u32> {
        self.emergency.is_sounding().then_some(self.emergency.revision)
    }

    fn is_closed(&self) -> bool {
        self.is_closed()
    }
}
