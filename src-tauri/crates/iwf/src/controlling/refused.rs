//! A refused alert is still a person pressing the button, so the dispatcher gets it.

use std::sync::LazyLock;

use mcptt::{Incoming, Unreadable, UserId};

use super::{group, info, sender};
use crate::{Iwf, timeline::Event};

/// RFC 3323's name for a sender who gave none.
static ANONYMOUS: LazyLock<UserId> =
    LazyLock::new(|| "sip:anonymous@anonymous.invalid".parse().expect("a valid identity"));

impl Iwf {
    pub(super) fn show_refused(&mut self, message: &Incoming, why: String) {
        if !may_be_an_alert(message) {
            return;
        }
        let user =
            sender(message).or_else(|| message.from.clone()).unwrap_or_else(|| ANONYMOUS.clone());
        let group = group(message);

        let mut alert = match self.alerts.refused(&user, group.as_ref()).cloned() {
            Some(alert) if alert.transaction == message.transaction => return,
            Some(alert) => {
                self.log(Some(alert.id), Some(user.as_str()), Event::Repeated);
                alert
            }
            None if self.alerts.refused_count() >= self.settings.max_alerts => return,
            None => self.new_alert(&user, group.as_ref(), info(message)),
        };
        if alert.refusal.as_ref() != Some(&why) {
            self.log(Some(alert.id), None, Event::Refused { why: &why });
            alert.refusal = Some(why);
        }
        let location = message.bodies.as_ref().ok().and_then(|bodies| bodies.location.as_ref());
        self.record_press(alert, &message.transaction, location);
    }
}

/// An mcptt-info body that cannot be read is given the benefit of the doubt (ours).
fn may_be_an_alert(message: &Incoming) -> bool {
    match &message.bodies {
        Ok(bodies) => {
            let info = &bodies.info;
            !info.is_receipt()
                && [info.alert, info.adhoc_alert, info.emergency].contains(&Some(true))
                && info.alert != Some(false)
        }
        Err(cause) => *cause != Unreadable::NoInfo,
    }
}
