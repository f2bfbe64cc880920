//! A refused alert is still a person pressing the button, so the dispatcher gets it.

use std::sync::LazyLock;

use mcptt::{GroupId, Incoming, Info, Method, SessionType, Unreadable, UserId};

use super::{group, info, sender};
use crate::{Alert, AlertId, Iwf, timeline::Event};

/// RFC 3323's name for a sender who gave none.
static ANONYMOUS: LazyLock<UserId> =
    LazyLock::new(|| "sip:anonymous@anonymous.invalid".parse().expect("a valid identity"));

impl Iwf {
    pub(crate) fn note_cancel_of_refused(&mut self, id: AlertId, sender: &UserId) {
        let by = self.directory.user_name(sender);
        self.log(Some(id), Some(sender.as_str()), Event::CancelOfRefused { by: &by });
    }

    /// A call for help that fails is shown like a refused alert (ours).
    pub(crate) fn show_refused_call(&mut self, message: &Incoming, why: &str) {
        self.show_refused(message, format!("the emergency call failed: {why}"));
    }

    pub(crate) fn show_refused(&mut self, message: &Incoming, why: String) {
        if !may_be_an_alert(message) {
            return;
        }
        let user =
            sender(message).or_else(|| message.from.clone()).unwrap_or_else(|| ANONYMOUS.clone());
        // In a notification, `mcptt-request-uri` is the member, and another copy may have come through.
        let notified = info(message).and_then(|info| info.calling_group.clone());
        if notified
            .as_ref()
            .is_some_and(|group| self.has_heard_from_controller(message, &user, group))
        {
            return;
        }
        let is_private =
            info(message).is_some_and(|info| info.session_type == Some(SessionType::Private));
        let group = notified.or_else(|| group(message)).filter(|_| !is_private);

        let mut alert = match self.alerts.refused(&user, group.as_ref()).cloned() {
            Some(alert) if alert.transaction == message.transaction => return,
            Some(alert) => {
                self.log(Some(alert.id), Some(user.as_str()), Event::Repeated);
                alert
            }
            None if self.alerts.refused_count() >= self.settings.max_alerts => return,
            None => {
                let adhoc =
                    info(message).filter(|info| info.adhoc_alert == Some(true)).map(Into::into);
                let alert = Alert { adhoc, ..self.new_alert(&user, group.as_ref(), info(message)) };
                self.announce(alert, user.as_str())
            }
        };
        if alert.refusal.as_ref() != Some(&why) {
            self.log(Some(alert.id), None, Event::Refused { why: &why });
            alert.refusal = Some(why);
        }
        let location = message.bodies.as_ref().ok().and_then(|bodies| bodies.location.as_ref());
        self.record_press(alert, &message.transaction, location);
    }

    fn has_heard_from_controller(
        &self,
        message: &Incoming,
        user: &UserId,
        group: &GroupId,
    ) -> bool {
        if info(message).is_some_and(|info| info.alert != Some(true) && info.adhoc_alert.is_none())
        {
            return self.emergencies.of(&group.into()).is_some_and(|e| e.controller.is_some());
        }
        self.alerts.active(user, group).is_some_and(|alert| alert.remote.is_some())
    }
}

/// An mcptt-info body that cannot be read is given the benefit of the doubt (ours).
fn may_be_an_alert(message: &Incoming) -> bool {
    match &message.bodies {
        Ok(bodies) => {
            let Info { alert, adhoc_alert, emergency, imminent_peril, .. } = bodies.info;
            let is_call_for_help = message.method != Method::Message
                && [emergency, imminent_peril].contains(&Some(true));
            !bodies.info.is_receipt()
                && (adhoc_alert == Some(true)
                    || alert.or(emergency) == Some(true)
                    || is_call_for_help)
        }
        Err(cause) => *cause != Unreadable::NoInfo,
    }
}
