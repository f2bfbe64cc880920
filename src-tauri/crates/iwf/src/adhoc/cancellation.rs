//! 12.1A.3.2: cancelling an adhoc group emergency alert, which ends its group.

use mcptt::{Bodies, Incoming, Info, Refusal, Response, Unreadable};

use crate::{
    Alert, Iwf, Purpose, Right, Topic,
    closing::Canceller,
    controlling::{Rejection, group, sender},
    timeline::Event,
};

impl Iwf {
    pub(crate) fn cancel_adhoc_alert(
        &mut self,
        message: &Incoming,
        bodies: &Bodies,
    ) -> Result<Response, Rejection> {
        let sender = sender(message).ok_or(Unreadable::Missing("mcptt-calling-user-id"))?;
        let group = group(message).ok_or(Unreadable::Missing("mcptt-request-uri"))?;
        if !self.adhoc.knows(&group) {
            return Ok(Refusal::UnknownGroup.into());
        }
        let (id, by) = (self.adhoc.alert_of(&group), Canceller::User(&sender));

        // 6.3.3.1.13.9. Another user's alert may be cancelled only by a participant (ours).
        let open = id.and_then(|id| self.adhoc.open.get(&id));
        let is_involved =
            open.is_none_or(|open| open.initiator == sender || open.participants.contains(&sender));
        if !self.directory.allows(&sender, Right::CancelAdhocAlert) || !is_involved {
            self.log(id, Some(sender.as_str()), Event::CancelRefused { by: &self.name_of(by) });
            let says = Info { adhoc_alert: Some(true), ..Info::default() };
            return Ok(Response::from(Refusal::Unauthorised).with(says));
        }

        // A group that has ended is cancelled with success, and only a receipt (ours).
        if let Some(alert) = id.and_then(|id| self.alerts.get(id)).cloned() {
            self.close_alert(alert.clone(), by);
            self.end_adhoc_group(&alert, by);
        }
        let receipt = Info {
            adhoc_alert: Some(false),
            adhoc_alert_received: Some(true),
            client_id: bodies.info.client_id.clone(),
            calling_group: Some(group.clone()),
            ..Info::default()
        };
        self.tell_receipt(message, Topic::adhoc(&group), id, receipt);
        Ok(Response::ok())
    }

    /// Tells the participants and the initiator. Who cancelled is named as in 112.1.3.2 (ours).
    pub(crate) fn end_adhoc_group(&mut self, alert: &Alert, by: Canceller<'_>) {
        let Some(group) = self.adhoc.open.remove(&alert.id) else { return };
        self.adhoc.remember_ended(group.id.clone());

        let initiator = Some(&group.initiator).filter(|&user| *user != self.settings.dispatcher);
        let mut members = self.outbox.told(alert.id);
        members.extend(self.on_mcptt(initiator.into_iter()));
        self.outbox.withdraw_topic(&Topic::participants(&group.id), &members);
        members.retain(|member| !by.is(member));

        let canceller = self.identity_of(by);
        let cancel = Info {
            adhoc_alert: Some(false),
            originated_by: Some(group.initiator.clone())
                .filter(|initiator| *initiator != canceller),
            calling_user: Some(canceller),
            ..group.notification(alert)
        };
        self.tell(Topic::adhoc(&group.id), Purpose::Cancel, Some(alert.id), cancel.into(), members);
    }
}
