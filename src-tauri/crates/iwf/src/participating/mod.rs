//! The IWF in the participating role (112.1.2), for groups that another system controls.

mod calls;
mod cancellation;
mod emergency_cancellation;
mod origination;
mod publication;
mod termination;
mod upgrade;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use mcptt::{Bodies, Identity, Psi, UserId};

use crate::{
    Alert, AlertId, CancelReason, Iwf, Mea, NoticeHead, Purpose, Topic, outbox::Settled,
    states::Step,
};

/// Our side of an alert that another system controls.
#[derive(Clone, Debug, PartialEq)]
pub struct Remote {
    pub controller: Psi,
    pub state: Mea,
    /// What has gone wrong with the latest request.
    pub fault: Option<String>,
    /// The cancel that a receipt may yet confirm.
    pub cancelling: Option<Cancelling>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cancelling {
    pub by: String,
    /// An operator gives a reason; the radio gives none.
    pub reason: Option<CancelReason>,
}

impl Remote {
    pub(crate) fn new(controller: Psi, state: Mea) -> Self {
        Self { controller, state, fault: None, cancelling: None }
    }

    /// Each step puts the last request's fault behind it.
    pub(crate) fn step(&mut self, step: Step) {
        (self.state, self.fault) = (self.state.after(step), None);
    }
}

/// What is forgotten in a restart.
#[derive(Debug, Default)]
pub(crate) struct Participating {
    /// Which of our users have had each alert's latest press.
    pub notified: BTreeMap<AlertId, BTreeSet<UserId>>,
    /// When each alert has waited long enough for a receipt, or for the INFO after warning 149.
    receipts_due: BTreeMap<AlertId, Duration>,
}

/// The MCPTT client that the IWF is for one of its users.
pub(crate) fn client_id(user: &UserId) -> String {
    format!("urn:tocsin:client:{user}")
}

impl Iwf {
    /// Owes a request to the controlling function, which stands in the lane in a member's place.
    fn ask_controller(&mut self, alert: &Alert, purpose: Purpose, bodies: Bodies) {
        if let Some((group, remote)) = alert.group.as_ref().zip(alert.remote.as_ref()) {
            let controller = UserId::from(Identity::from(remote.controller.clone()));
            self.tell(
                Topic::alert(&alert.user, group),
                purpose,
                Some(alert.id),
                bodies,
                [controller],
            );
        }
    }

    /// Stops retrying whatever was being asked about an alert.
    pub(crate) fn stop_asking(&mut self, alert: &Alert) {
        self.participating.receipts_due.remove(&alert.id);
        self.outbox.withdraw_requests(alert.id);
    }

    fn change_remote(&mut self, id: AlertId, change: impl FnOnce(&mut Remote)) {
        if let Some(mut alert) = self.alerts.get(id).cloned()
            && let Some(remote) = &mut alert.remote
        {
            change(remote);
            self.alerts.put(alert);
        }
    }

    /// A request of ours has been answered, or has timed out.
    pub(crate) fn take_answer(&mut self, request: &NoticeHead, answer: Settled) {
        let open = request
            .alert
            .and_then(|id| self.alerts.get(id))
            .filter(|alert| alert.is_active())
            .cloned();
        match (request.purpose, open) {
            (Purpose::AlertRequest, Some(alert)) => self.take_answer_to_alert(alert, answer),
            (Purpose::CancelRequest, Some(alert)) => self.take_answer_to_cancel(&alert, answer),
            (Purpose::Affiliate | Purpose::Deaffiliate, _) => {
                self.take_answer_to_publish(request, answer)
            }
            (Purpose::EndRequest, _) => self.take_answer_to_end_request(request, answer),
            (Purpose::Notify, _) => self.take_answer_to_notify(&request.topic, &answer),
            _ => {}
        }
    }
}
