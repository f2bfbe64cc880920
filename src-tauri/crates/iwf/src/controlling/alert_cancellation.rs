//! 112.1.3.2: cancelling an emergency alert, and perhaps the group's emergency with it.

use mcptt::{GroupId, Info, Refusal, Response, UserId};

use super::Request;
use crate::{AlertId, Iwf, NoticeId, Purpose, Topic, closing::Canceller, timeline::Event};

/// What members are told when an alert is cancelled.
pub(crate) struct Cancel<'a> {
    pub by: Canceller<'a>,
    pub group: &'a GroupId,
    pub originated_by: Option<&'a UserId>,
    pub alert: Option<AlertId>,
    pub emergency: Option<bool>,
}

/// What a request asks of the group's in-progress emergency state (106.3.3.1.13.4).
#[derive(Clone, Copy, PartialEq)]
enum EmergencyCancel {
    NotAsked,
    Authorised,
    Unauthorised,
}

impl Iwf {
    pub(super) fn cancel_alert_for_user(&mut self, request: &Request<'_>) -> Response {
        let Request { sender, group, bodies, .. } = request;
        let owner = bodies.info.originated_by.as_ref().unwrap_or(sender);
        let emergency = match bodies.info.emergency {
            Some(false) if self.may_end_emergency(sender, group) => EmergencyCancel::Authorised,
            Some(false) => EmergencyCancel::Unauthorised,
            Some(true) | None => EmergencyCancel::NotAsked,
        };
        // The text cites 106.3.3.1.13.1, which covers raising. Cancelling is .3.
        if self.may_cancel_alert(sender, owner, group) {
            self.authorised_cancel(request, owner, emergency)
        } else {
            self.unauthorised_cancel(request, owner, emergency)
        }
    }

    /// Step 1.
    fn unauthorised_cancel(
        &mut self,
        request: &Request<'_>,
        owner: &UserId,
        emergency: EmergencyCancel,
    ) -> Response {
        let Request { sender, group, .. } = request;
        let by = Canceller::User(sender);
        let alert = self.alerts.active(owner, group).map(|alert| alert.id);
        self.log(alert, Some(sender.as_str()), Event::CancelRefused { by: &self.name_of(by) });

        // a), and also when b) has no emergency to end (ours).
        let in_emergency = self.is_in_emergency(group);
        if emergency != EmergencyCancel::Authorised || !in_emergency {
            let says = Info {
                // i)
                alert: Some(true),
                // ii)
                emergency: (emergency == EmergencyCancel::Unauthorised && in_emergency)
                    .then_some(true),
                ..Info::default()
            };
            // iii)
            return Response::from(Refusal::Unauthorised).with(says);
        }

        // b) i) to iv). The text builds the MESSAGEs and never sends them. We send them (ours).
        self.end_condition(group, by);
        // b) vii) to ix), which vi) would skip. We send the receipt (ours).
        let says = Info {
            alert: Some(true),
            alert_received: Some(true),
            emergency: Some(false),
            ..Info::default()
        };
        self.send_receipt(request, Topic::alert(sender, group), alert, says);
        // b) v), vi)
        Response::ok()
    }

    /// Step 2.
    fn authorised_cancel(
        &mut self,
        request: &Request<'_>,
        owner: &UserId,
        emergency: EmergencyCancel,
    ) -> Response {
        let Request { sender, group, bodies, .. } = request;
        let by = Canceller::User(sender);

        // a), b). An alert that is not open is cancelled with success, and only a receipt (ours).
        let open = self.alerts.active(owner, group).cloned();
        let alert = open.as_ref().map(|alert| alert.id);
        if let Some(open) = open {
            self.close_alert(open, by);
        } else if let Some(refused) = self.alerts.refused(owner, Some(group)).map(|alert| alert.id)
        {
            self.note_cancel_of_refused(refused, sender);
        }

        let originated_by = bodies.info.originated_by.as_ref();
        let cancel = Cancel { by, group, originated_by, alert, emergency: None };
        if emergency == EmergencyCancel::Authorised && self.is_in_emergency(group) {
            // d)
            self.end_emergency_by_cancel(owner, cancel);
        } else if alert.is_some() {
            // c), and also when d) has no emergency to end (ours).
            self.notify_cancel(owner, &cancel);
        }

        // g) to k)
        let says = Info {
            // h)
            alert: Some(false),
            alert_received: Some(true),
            // j)
            emergency: match emergency {
                EmergencyCancel::Authorised => Some(false),
                EmergencyCancel::Unauthorised => self.is_in_emergency(group).then_some(true),
                EmergencyCancel::NotAsked => None,
            },
            // Without it the sender would take its own alert for cancelled (ours).
            originated_by: originated_by.cloned(),
            ..Info::default()
        };
        self.send_receipt(request, Topic::alert(owner, group), alert, says);
        // e), f)
        Response::ok()
    }

    pub(super) fn end_emergency_by_cancel(&mut self, owner: &UserId, cancel: Cancel<'_>) {
        let Some(id) = self.emergencies.of(&cancel.group.into()).map(|emergency| emergency.id)
        else {
            return;
        };
        // 2 d) i), ii)
        self.clear_emergency(&cancel.group.into(), cancel.by);
        // 2 d) iii), iv). The text builds the MESSAGEs and never sends them. We send them (ours).
        let notice = self.notify_cancel(owner, &Cancel { emergency: Some(false), ..cancel });
        self.track_notice(id, notice);
    }

    /// 2 c) i) to v) and 2 d) iv). The text tells only affiliated members, which would leave the
    /// alert stuck at anyone who has left since. So all who were alerted are told too (ours).
    pub(crate) fn notify_cancel(&mut self, owner: &UserId, cancel: &Cancel<'_>) -> NoticeId {
        let mut members = self.affiliated_on_mcptt(cancel.group);
        if let Some(alert) = cancel.alert {
            members.extend(
                self.outbox.told(alert).into_iter().chain(self.on_mcptt([owner].into_iter())),
            );
        }
        members.retain(|member| !cancel.by.is(member));

        let info = Info {
            calling_user: Some(self.identity_of(cancel.by)),
            calling_group: Some(cancel.group.clone()),
            originated_by: cancel.originated_by.cloned(),
            alert: Some(false),
            emergency: cancel.emergency,
            ..Info::default()
        };
        let purpose = if cancel.alert.is_some() { Purpose::Cancel } else { Purpose::EmergencyEnd };
        self.tell(Topic::alert(owner, cancel.group), purpose, cancel.alert, info.into(), members)
    }
}
