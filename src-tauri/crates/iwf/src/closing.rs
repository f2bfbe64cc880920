//! What every procedure does when an alert is cancelled.

use crate::{Alert, Attention, Cancellation, Iwf, Mea, emergency::Canceller, timeline::Event};

impl Iwf {
    /// Clears the cache of an outstanding alert.
    pub(crate) fn close_alert(&mut self, mut alert: Alert, by: Canceller<'_>) {
        let (name, at, reason) = (self.name_of(by), self.now.wall, by.reason());
        self.log(Some(alert.id), Some(by.actor()), Event::Cancelled { by: &name, reason });
        if alert.is_active() {
            self.transmit_cancel(&alert, by);
        }
        if let Some(remote) = &mut alert.remote {
            remote.state = Mea::NoAlert;
            self.stop_asking(&alert);
        }
        match by {
            // An alert never vanishes from under its owner.
            Canceller::User(_) => alert.call_for_attention(),
            Canceller::Operator(..) if alert.attention == Attention::Wanted => {
                alert.attention = Attention::Given { by: name.clone(), at };
            }
            Canceller::Operator(..) => {}
        }
        alert.cancellation = Some(Cancellation { at, by: name, reason });
        self.alerts.put(alert);

        if let Some(oldest) = self.alerts.unseen_beyond(self.settings.max_alerts).cloned() {
            self.log(Some(oldest.id), None, Event::Missed);
            self.alerts.put(Alert { attention: Attention::Missed, ..oldest });
        }
    }
}
