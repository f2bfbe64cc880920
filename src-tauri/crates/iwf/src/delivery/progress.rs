//! Counting and recording how far each notice has got.

use std::time::Duration;

use super::{Notice, NoticeId, Progress, Sender};
use crate::{
    context::Purpose,
    state::{Directory, EmergencyId, Entry, Event, Members},
};

const NAMES_SHOWN: usize = 3;

/// How far a notice has got.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DeliveryCounts {
    pub total: usize,
    pub reached: usize,
    /// Not reached, and still being tried.
    pub pending: usize,
    /// Not reached, and no longer tried.
    pub failed: usize,
    pub some_pending: Vec<String>,
    pub some_failed: Vec<String>,
}

impl DeliveryCounts {
    pub(crate) fn of(notice: &Notice, directory: &Directory) -> Self {
        let mut counts = Self::default();
        for (member, delivery) in notice.audience() {
            counts.total += 1;
            let (count, names) = match delivery.progress {
                _ if delivery.reached_at.is_some() => (&mut counts.reached, None),
                Progress::Owed => (&mut counts.pending, Some(&mut counts.some_pending)),
                Progress::Failed => (&mut counts.failed, Some(&mut counts.some_failed)),
                _ => continue,
            };
            *count += 1;
            if let Some(names) = names.filter(|names| names.len() < NAMES_SHOWN) {
                names.push(directory.user_name(member));
            }
        }
        counts
    }
}

impl DeliveryCounts {
    fn describe(&self, what: &str, took: Option<Duration>) -> String {
        let mut text = format!("The {what} reached {} of {}", self.reached, Members(self.total));
        text.extend(took.filter(|_| self.reached > 0).map(|t| format!(" in {} ms", t.as_millis())));
        text.extend((self.pending > 0).then(|| format!("; retrying {}", self.pending)));
        text.extend((self.failed > 0).then(|| format!("; failed for {}", self.failed)));
        text
    }
}

impl Sender<'_, '_> {
    /// Stores and shows the outcomes that have come in since the last time.
    pub fn record_progress(&mut self) {
        // A later record of a delivery must never come before an earlier one.
        self.outbox.queue.save_urgent(&mut self.outbox.changes);
        for id in self.outbox.queue.take_moved() {
            let began = self.outbox.queue.finish_first_round(id);
            let emergency = self.count_for_emergency(id);
            let (cx, outbox) = (&mut *self.cx, &mut *self.outbox);
            outbox.changes.deliveries.extend(outbox.queue.take_deliveries(id));
            let Some(notice) = outbox.queue.get(id) else { continue };
            let (purpose, alert, is_settled) =
                (notice.head.purpose, notice.head.alert, notice.is_settled());
            let (what, deliveries) = (purpose.noun(), &notice.deliveries);
            let had_failures = deliveries.values().any(|delivery| delivery.failures > 0);

            if purpose.is_request() {
                // Its procedure has taken the answer.
            } else if matches!(purpose, Purpose::Receipt | Purpose::Release | Purpose::Participants)
            {
                let failed =
                    deliveries.iter().find(|(_, delivery)| delivery.progress == Progress::Failed);
                if let Some((to, Some(why))) =
                    failed.map(|(to, delivery)| (to, &delivery.last_failure))
                {
                    cx.log(
                        alert,
                        None,
                        Event::Undelivered { what, to: &cx.directory.user_name(to), why },
                    );
                }
            } else if (began.is_some() || (is_settled && had_failures)) && !deliveries.is_empty() {
                let last_reached = deliveries.values().filter_map(|d| d.reached_at).max();
                let took =
                    last_reached.zip(began).and_then(|(l, b)| l.duration_since(b).try_into().ok());
                let text = DeliveryCounts::of(notice, cx.directory).describe(what, took);
                cx.log_entry(Entry {
                    alert,
                    emergency,
                    ..Event::Delivery(&text).entry(cx.now.wall, None)
                });
            }

            if is_settled && !purpose.is_history() {
                outbox.queue.forget(id);
                outbox.changes.forgotten.push(id);
            }
            if let Some(alert) = alert.filter(|_| purpose.is_history()) {
                outbox.changes.alerts.insert(alert);
                self.state.adhoc.schedule_lists(alert, cx.now.uptime);
            }
        }
    }

    /// Returns the emergency that the notice tells of.
    fn count_for_emergency(&mut self, id: NoticeId) -> Option<EmergencyId> {
        let outbox = &mut *self.outbox;
        let (emergency, notice) = (*outbox.tracked.get(&id)?, outbox.queue.get(id)?);
        if let Some((_, counts)) =
            outbox.told.get_mut(&emergency).filter(|(latest, _)| *latest == id)
        {
            *counts = DeliveryCounts::of(notice, self.cx.directory);
            outbox.changes.emergencies.insert(emergency);
        }
        if notice.is_settled() {
            outbox.tracked.remove(&id);
        }
        Some(emergency)
    }
}
