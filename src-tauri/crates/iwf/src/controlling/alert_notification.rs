//! 112.1.3.1 step 4: raising an emergency alert.

use mcptt::{Bodies, Info, Refusal, Response};

use super::{Rejection, Request};
use crate::{AlertId, Iwf, NoticeId, Purpose, Topic, timeline::Event};

impl Iwf {
    pub(super) fn raise_alert(&mut self, request: &Request<'_>) -> Result<Response, Rejection> {
        let Request { sender, group, .. } = request;

        // a) i), ii)
        self.authorise_alert(sender, group).map_err(|why| {
            let says = Info { alert: Some(false), ..Info::default() };
            Rejection::new(Response::from(Refusal::Unauthorised).with(says), why)
        })?;

        // b) i)
        if !self.is_affiliated(sender, group) {
            // I), II)
            if !self.may_affiliate(sender, group) {
                let why = "the user is not a member of the group";
                return Err(Rejection::new(Refusal::NotAffiliated, why));
            }
            // III)
            self.affiliate(sender, group);
        }

        // The transaction layer absorbs retransmissions, but forgets them in a restart.
        let open = self.alerts.active(sender, group);
        if open.is_some_and(|alert| alert.transaction == request.message.transaction) {
            return Ok(Response::ok());
        }

        // b) ii), and iii) A)
        let (alert, _) = self.spread_alert(request, None);

        // b) v), vi)
        let says = Info { alert: Some(true), alert_received: Some(true), ..Info::default() };
        self.send_receipt(request, Topic::alert(sender, group), Some(alert), says);

        // b) iii), iv)
        Ok(Response::ok())
    }

    /// `emergency` is the indication that goes with the alert, if it came in a call.
    pub(super) fn spread_alert(
        &mut self,
        request: &Request<'_>,
        emergency: Option<bool>,
    ) -> (AlertId, NoticeId) {
        let Request { sender, group, .. } = request;
        // b) iii) A), taken early because the notifications are tracked under the alert.
        let alert = self.cache_alert(request);
        // b) ii) A) to C)
        let notification = self.alert_notification(request, alert, emergency);
        let others = self.affiliated_on_mcptt(group).into_iter().filter(|member| member != sender);
        let notice = self.tell(
            Topic::alert(sender, group),
            Purpose::Raise,
            Some(alert),
            notification,
            others,
        );
        self.transmit_alarm(alert, self.targets(Some(group), self.affiliated(group)));
        (alert, notice)
    }

    /// A repeat from the same user in the same group is the same alert (ours).
    fn cache_alert(&mut self, request: &Request<'_>) -> AlertId {
        let Request { sender, group, bodies, message } = request;
        let alert = match self.alerts.active(sender, group).cloned() {
            Some(alert) => {
                self.log(Some(alert.id), Some(sender.as_str()), Event::Repeated);
                alert
            }
            None => {
                let alert = self.new_alert(sender, Some(group), Some(&bodies.info));
                let alert = self.announce(alert, sender.as_str());
                self.note_radios_untold(alert.id, self.count_unlinked(self.affiliated(group)));
                alert
            }
        };
        self.record_press(alert, &message.transaction, bodies.location.as_ref())
    }

    /// 106.3.3.1.11, with the clarifications of 106.3.3.1.12.
    fn alert_notification(
        &self,
        request: &Request<'_>,
        alert: AlertId,
        emergency: Option<bool>,
    ) -> Bodies {
        // A repeat must take nothing from the members who are still to be reached.
        let earlier = self.outbox.about(alert, Purpose::Raise);
        let unsettled = earlier.filter(|raise| !raise.is_settled());
        let info = Info {
            calling_user: Some(request.sender.clone()),
            calling_group: Some(request.group.clone()),
            emergency: emergency.or_else(|| unsettled?.head.bodies.info.emergency),
            alert: Some(true),
            organisation: self.alerts.get(alert).and_then(|alert| alert.organisation.clone()),
            ..Info::default()
        };
        let received = request.bodies.location.clone().filter(|location| location.xml.is_some());
        Bodies { info, location: received.or_else(|| earlier?.head.bodies.location.clone()) }
    }
}
