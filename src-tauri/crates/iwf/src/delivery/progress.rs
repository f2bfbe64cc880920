//! Recording how far each notice has got, in storage and in the timeline.

use std::{collections::BTreeSet, mem, time::Duration};

use mcptt::UserId;

use super::{
    Sender,
    notice::{Delivery, DeliveryCounts, Key, NoticeId, Progress},
};
use crate::{
    context::Purpose,
    state::{Entry, Event, IncidentId, Members},
};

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
        self.outbox.save_urgent();
        for id in mem::take(&mut self.outbox.moved) {
            self.outbox.save_deliveries(id);
            self.log_progress(id);
            let key = self.outbox.tracking.get(&id).and_then(|tracking| tracking.key);
            self.outbox.changes.incidents.extend(key.map(Key::incident));
            if let Some(Key::Alert(alert, Purpose::Raise)) = key {
                self.state.adhoc.schedule_lists(alert, self.cx.now.uptime);
            }
            if key.is_none() && self.outbox.get(id).is_some_and(|notice| notice.is_settled()) {
                self.outbox.changes.forgotten.push(id);
                self.outbox.remove(id);
            }
        }
    }

    /// A desk is about to be shown these incidents, so the record must have whom it shows as reached.
    pub fn record_confirmations(
        &mut self,
        shown: &BTreeSet<IncidentId>,
    ) -> Vec<(NoticeId, Vec<(UserId, Delivery)>)> {
        for id in self.outbox.newly_confirmed(shown) {
            self.outbox.save_deliveries(id);
            self.log_progress(id);
        }
        mem::take(&mut self.outbox.changes.deliveries)
    }

    /// There is an entry when everyone has answered or failed once, and another once the retries are over.
    fn log_progress(&mut self, id: NoticeId) -> Option<()> {
        let (notice, tracking) =
            (self.outbox.notices.all.get(&id)?, self.outbox.tracking.get_mut(&id)?);
        let (purpose, alert, cx) = (notice.head.purpose, notice.head.alert, &mut *self.cx);
        let began = tracking.first_round.take_if(|_| notice.owed().all(|(_, it)| it.failures > 0));
        let is_last = tracking.owes_entry && notice.is_settled();
        tracking.owes_entry &= !is_last;
        // A request's procedure has taken its response.
        if (began.is_none() && !is_last) || purpose.is_request() || notice.deliveries.is_empty() {
            return None;
        }
        let what = notice.head.user_list().map_or(purpose.noun(), |_| "search for participants");
        if matches!(purpose, Purpose::Receipt | Purpose::Release | Purpose::Participants) {
            let (to, failed) =
                notice.deliveries.iter().find(|(_, it)| it.progress == Progress::Failed)?;
            let (to, why) = (&cx.directory.user_name(to), failed.last_failure.as_ref()?);
            cx.log(alert, None, Event::Undelivered { what, to, why });
            return Some(());
        }
        let emergency = if let Key::Emergency(id, ..) = tracking.key? { Some(id) } else { None };
        let last_reached = notice.deliveries.values().filter_map(|it| it.reached_at).max();
        let took = last_reached
            .zip(began)
            .and_then(|(last, began)| last.duration_since(began).try_into().ok());
        let text = DeliveryCounts::of(notice, cx.directory).describe(what, took);
        cx.log_entry(Entry { alert, emergency, ..Event::Delivery(&text).entry(cx.now.wall, None) });
        Some(())
    }
}
