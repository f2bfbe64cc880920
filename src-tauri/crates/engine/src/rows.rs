//! The rows of one kind on the board, and what they add to the alarm.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use iwf::{AlertId, EmergencyId, EmergencySummary, Prompt, Summary};

/// Closed rows stay for a while, so that the outcome of a cancel can be seen.
const CLOSED_KEPT: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarm {
    /// The open alerts and emergencies that nobody has acknowledged.
    pub unacknowledged: usize,
    /// Those that have an owner, and prompt this listener.
    pub prompted: usize,
    /// Rises each time one of them starts to sound, which ends any silence.
    pub calls: u64,
}

/// The operator at a desk.
#[derive(Clone, Copy)]
pub struct Listener<'a> {
    pub name: &'a str,
    pub supervises: bool,
}

pub(crate) trait Row {
    type Id: Copy + Ord;

    fn id(&self) -> Self::Id;
    /// The revision that is sounding, if it is.
    fn sounding(&self) -> Option<u32>;
    fn is_closed(&self) -> bool;
    /// With the owner, if there is one.
    fn prompt(&self) -> Option<(Prompt, Option<&str>)>;
}

/// The alarm that all desks share, and a sequence number for each demand for attention.
#[derive(Default)]
pub(crate) struct AlarmCounter {
    pub common: Alarm,
    calls: u64,
}

pub(crate) struct Rows<R: Row> {
    rows: BTreeMap<R::Id, Arc<R>>,
    closed: VecDeque<R::Id>,
    /// With the sequence number of each prompt.
    prompted: BTreeMap<R::Id, u64>,
}

impl<R: Row> Default for Rows<R> {
    fn default() -> Self {
        Self { rows: BTreeMap::new(), closed: VecDeque::new(), prompted: BTreeMap::new() }
    }
}

impl<R: Row> Rows<R> {
    pub fn get(&self, id: R::Id) -> Option<Arc<R>> {
        self.rows.get(&id).cloned()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<R>> {
        self.rows.values()
    }

    /// Adds the rows that prompt this listener.
    pub fn add_prompts(&self, listener: Listener<'_>, alarm: &mut Alarm) {
        for (id, &call) in &self.prompted {
            let Some((prompt, owner)) = self.rows.get(id).and_then(|row| row.prompt()) else {
                continue;
            };
            let is_owner = owner.is_some_and(|owner| owner.eq_ignore_ascii_case(listener.name));
            if is_owner || (prompt == Prompt::Escalated && listener.supervises) {
                alarm.prompted += usize::from(owner.is_some());
                alarm.calls = alarm.calls.max(call);
            }
        }
    }

    /// Returns the closed rows that these have pushed out.
    pub fn put(
        &mut self,
        rows: &[Arc<R>],
        AlarmCounter { common, calls }: &mut AlarmCounter,
    ) -> Vec<R::Id> {
        for row in rows {
            let earlier = self.rows.insert(row.id(), Arc::clone(row));
            let was_sounding = earlier.as_ref().and_then(|earlier| earlier.sounding());
            common.unacknowledged += usize::from(row.sounding().is_some());
            common.unacknowledged -= usize::from(was_sounding.is_some());
            *calls += 1;
            if row.sounding() > was_sounding {
                common.calls = *calls;
            }
            if row.prompt().is_none() {
                self.prompted.remove(&row.id());
            } else if row.prompt() != earlier.as_ref().and_then(|earlier| earlier.prompt()) {
                self.prompted.insert(row.id(), *calls);
            }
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

    fn prompt(&self) -> Option<(Prompt, Option<&str>)> {
        Some((self.alert.vigil.prompt?, self.alert.attention.owner()))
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

    fn prompt(&self) -> Option<(Prompt, Option<&str>)> {
        Some((self.emergency.vigil.prompt?, self.emergency.attention.owner()))
    }

    fn sounding(&self) -> Option<u32> {
        self.emergency.is_sounding().then_some(self.emergency.revision)
    }

    fn is_closed(&self) -> bool {
        self.is_closed()
    }
}
