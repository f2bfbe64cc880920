//! 12.1.1.2: cancelling at the controlling function. The receipt decides, not the 2xx.

use std::time::Duration;

use mcptt::{Info, UserId};

use super::{Cancelling, client_id};
use crate::{
    Alert, AlertId, Decision, Declined, Iwf, Mea, NoticeHead, Purpose, closing::Canceller,
    outbox::Settled, radio::RadioRequest, states::Step, timeline::Event,
};

impl Iwf {
    pub(crate) fn ask_controller_to_cancel(&mut self, alert: Alert, by: Canceller<'_>) {
        let cancelling = self.begin_cancel(&alert, by);
        let info = Info {
            calling_user: Some(self.identity_of(by)),
            originated_by: Some(alert.user.clone()).filter(|owner| !by.is(owner)),
            client_id: Some(cancel_client_id(&alert, &cancelling)),
            ..alert.indication(Some(false))
        };
        self.ask_controller(&alert, Purpose::CancelRequest, info.into());
        self.await_receipt(alert.id);
    }

    /// MEA 4.
    pub(super) fn begin_cancel(&mut self, alert: &Alert, by: Canceller<'_>) -> Cancelling {
        let cancelling = Cancelling { by: self.name_of(by), reason: by.reason() };
        let event =
            Event::CancelAsked { by: &cancelling.by, whom: alert.other_end(), reason: by.reason() };
        self.log(Some(alert.id), by.actor(), event);
        self.stop_asking(alert);
        self.change_remote(alert.id, |remote| {
            remote.step(Step::CancelAsked);
            remote.cancelling = Some(cancelling.clone());
        });
        cancelling
    }

    pub(super) fn await_receipt(&mut self, id: AlertId) {
        self.participating
            .receipts_due
            .insert(id, self.now.uptime + self.settings.receipt_patience);
    }

    pub(crate) fn await_receipts_after_restart(&mut self) {
        let pending = |state| -> Vec<_> {
            self.alerts
                .iter()
                .filter(|alert| alert.is_pending(state))
                .map(|alert| alert.id)
                .collect()
        };
        let (cancelling, unconfirmed) = (pending(Mea::CancelPending), pending(Mea::ConfirmPending));
        cancelling.into_iter().for_each(|id| self.await_receipt(id));
        for id in unconfirmed {
            let asks_it =
                |head: &NoticeHead| head.alert == Some(id) && head.purpose == Purpose::AlertRequest;
            if self.outbox.awaiting(asks_it).is_empty() {
                self.ask_again(id);
            }
        }
    }

    pub(crate) fn next_receipt_due(&self) -> Option<Duration> {
        self.participating.receipts_due.values().min().copied()
    }

    pub(crate) fn give_up_on_receipts(&mut self) {
        let overdue =
            self.participating.receipts_due.extract_if(.., |_, due| *due <= self.now.uptime);
        for (id, _) in overdue.collect::<Vec<_>>() {
            self.fail_cancel(id, "no confirmation came".into());
            self.ask_again(id);
        }
    }

    pub(super) fn take_answer_to_cancel(&mut self, alert: &Alert, answer: Settled) {
        if let Settled::Failed(why) = answer {
            self.fail_cancel(alert.id, why);
        }
    }

    /// A receipt, for a user homed here or for the `dispatcher` identity.
    pub(super) fn take_receipt(&mut self, addressee: &UserId, receipt: &Info) {
        let own_client = Some(client_id(addressee));
        let is_meant = |alert: &&Alert| {
            let Some(remote) =
                alert.remote.as_ref().filter(|_| alert.is_active() && alert.to.is_none())
            else {
                return false;
            };
            let cancel_client =
                remote.cancelling.as_ref().map(|cancelling| cancel_client_id(alert, cancelling));
            let is_own = alert.user == *addressee && receipt.client_id == own_client;
            // The controlling function may have given an adhoc group an identity of its own.
            let is_in_group = receipt.calling_group.is_none()
                || receipt.calling_group == alert.group
                || alert.adhoc.is_some();
            (is_own || (cancel_client.is_some() && cancel_client == receipt.client_id))
                && is_in_group
                && alert.adhoc.is_some() == receipt.adhoc_alert.is_some()
        };
        let rank = |alert: &&Alert| {
            (
                alert.group != receipt.calling_group,
                alert.remote.as_ref().is_some_and(|r| r.state == Mea::Initiated),
            )
        };
        let Some(mut alert) = self.alerts.iter().filter(is_meant).min_by_key(rank).cloned() else {
            return;
        };
        let Some(remote) = alert.remote.clone() else { return };

        match (receipt.adhoc_alert.or(receipt.alert), remote.state, remote.cancelling) {
            (Some(false), _, Some(_)) => self.confirm_cancel(alert),
            (Some(true), Mea::CancelPending, _) => {
                self.fail_cancel(alert.id, "it says that the alert stands".into())
            }
            (Some(true), state, _) => {
                if alert.adhoc.is_some() && receipt.calling_group.is_some() {
                    alert.group.clone_from(&receipt.calling_group);
                    self.alerts.put(alert.clone());
                }
                if state == Mea::ConfirmPending {
                    self.confirm_alert(&alert);
                }
            }
            // The user has pressed again since that cancel.
            _ => {}
        }
    }

    /// MEA 1, and the emergency state is cleared.
    pub(super) fn confirm_cancel(&mut self, alert: Alert) {
        let user = alert.user.clone();
        match alert.remote.as_ref().and_then(|remote| remote.cancelling.clone()) {
            Some(Cancelling { by, reason: Some(reason) }) => {
                self.close_alert(alert, Canceller::Operator(&by, reason))
            }
            _ => {
                self.close_alert(alert, Canceller::User(&user));
                self.tell_outcome(&user, RadioRequest::Cancel, None);
            }
        }
    }

    /// Back to MEA 3. A receipt that comes after all still closes the alert.
    pub(super) fn fail_cancel(&mut self, id: AlertId, why: String) {
        self.participating.receipts_due.remove(&id);
        let Some(alert) = self.alerts.get(id).cloned() else { return };
        let who = alert.other_end();
        let Some(remote) = alert.remote.filter(|remote| remote.state == Mea::CancelPending) else {
            return;
        };
        self.log(Some(id), None, Event::ControllerFailed { who, asked: "cancel", why: &why });
        if remote.cancelling.is_some_and(|cancelling| cancelling.reason.is_none()) {
            self.tell_outcome(&alert.user, RadioRequest::Cancel, Some(why.clone()));
        }
        self.change_remote(id, |remote| {
            remote.step(Step::CancelRefused);
            remote.fault = Some(why);
        });
    }

    /// For a supervisor, when the controlling function would not cancel (ours).
    pub fn close_here_only(&mut self, id: AlertId, decision: &Decision) -> Result<(), Declined> {
        let has_failed = |alert: &&Alert| {
            alert.is_active()
                && alert
                    .remote
                    .as_ref()
                    .is_some_and(|r| r.cancelling.is_some() && r.state == Mea::Initiated)
        };
        let alert =
            self.alerts.get(id).filter(has_failed).cloned().ok_or(Declined::NoFailedCancel)?;
        decision.note.iter().for_each(|note| self.add_note(id, &decision.operator, note));
        self.log(
            Some(id),
            Some(&decision.operator),
            Event::ClosedHereOnly { by: &decision.operator },
        );
        self.close_alert(alert.clone(), decision.canceller());
        // The record keeps that the other system never agreed.
        if let Some(closed) = self.alerts.get(id).cloned() {
            self.alerts.put(Alert { remote: alert.remote, ..closed });
        }
        Ok(())
    }
}

/// An operator's names the alert, since a receipt need not name the group.
fn cancel_client_id(alert: &Alert, cancelling: &Cancelling) -> String {
    match cancelling.reason {
        Some(_) => format!("urn:tocsin:cancel:{}", alert.id.0),
        None => client_id(&alert.user),
    }
}
