//! Who has been told what. Delivery follows the state.
//!
//! For each topic and recipient there is what is true now, and what the recipient has confirmed.
//! While they differ and nothing is in flight, a request is written from the state and sent, in a
//! call if a dialog can carry it and otherwise as a MESSAGE. Only a 2xx confirms.

mod alerts;
mod backoff;
mod emergencies;
mod failure;
mod fan_out;
mod in_call;
mod notice;
mod outbox;
mod outcome;
mod progress;
mod radios;
mod receipts;
mod restore;
mod send;
mod user_lists;

use mcptt::{GroupId, UserId};

pub(crate) use self::{
    failure::{Settled, cause_of, is_refused_in_call},
    notice::{Key, Notices},
    outbox::Outbox,
    radios::{TransmissionLog, transmit},
};
pub use self::{
    fan_out::{Attempt, FanOut},
    notice::{Delivery, DeliveryCounts, Notice, NoticeHead, NoticeId, Progress},
    radios::{Transmission, TransmissionId, TransmissionStatus},
};
use crate::{context::Context, state::State};

/// The outbox, with the state that it follows.
pub(crate) struct Sender<'a, 'c> {
    pub cx: &'a mut Context<'c>,
    pub state: &'a mut State,
    pub outbox: &'a mut Outbox,
}

impl Sender<'_, '_> {
    /// Brings what is owed up to date with all that has changed in the state.
    pub fn follow_changes(&mut self) {
        for (group, user) in self.state.affiliations.take_renewed() {
            self.follow_member_of_alerts(&group, &user);
            self.follow_member_of_emergency(&group, &user);
        }
        self.state.alerts.changed().into_iter().for_each(|id| self.follow_alert(id));
        self.follow_adhoc_groups();
        self.state.emergencies.changed().into_iter().for_each(|id| self.follow_emergency(id));
    }

    /// Compares every audience with the directory, which may have changed in any way.
    pub fn follow_directory(&mut self) {
        self.outbox.check_audiences(true);
        self.state.alerts.snapshot().keys().for_each(|&id| self.follow_alert(id));
        self.state.emergencies.snapshot().keys().for_each(|&id| self.follow_emergency(id));
        self.outbox.check_audiences(false);
    }

    /// Call it once, after a restart. Whoever is owed a raise may have had it before the stop.
    pub fn assume_raises_arrived(&mut self) {
        self.outbox.outstanding.values_mut().for_each(|entry| entry.may_have_raise = true);
    }

    /// The members who are told over SIP, in order.
    fn members(&self, group: &GroupId) -> Vec<UserId> {
        self.cx.directory.on_mcptt(self.state.affiliations.of(self.cx.directory, group))
    }

    fn is_member(&self, group: &GroupId, user: &UserId) -> bool {
        !self.cx.directory.is_on_radio(user)
            && self.state.affiliations.include(self.cx.directory, user, group)
    }
}
