//! Taking back what was owed, or putting it off.

use std::time::Duration;

use mcptt::UserId;

use super::{Attempt, Delivery, Lane, LaneState, NoticeId, Progress, Queue};
use crate::{
    context::Purpose,
    state::{AlertId, Ticket, Topic},
};

impl Queue {
    /// Stops pursuing these members. Their lanes close when they next come up.
    pub fn withdraw(&mut self, id: NoticeId, members: &[UserId]) {
        for member in members {
            self.withdraw_from(id, member);
        }
    }

    /// The same for whatever is owed to them on a topic.
    pub fn withdraw_topic(&mut self, topic: &Topic, members: &[UserId]) {
        for member in members {
            if let Some(lane) =
                self.lanes.get(&Ticket { topic: topic.clone(), member: member.clone() })
            {
                self.withdraw_from(lane.notice, member);
            }
        }
    }

    pub fn withdraw_requests(&mut self, alert: AlertId) {
        let requests = self
            .notices
            .all
            .values()
            .filter(|n| n.head.alert == Some(alert) && n.head.purpose.is_request());
        let owed = requests
            .flat_map(|notice| notice.owed().map(|(member, _)| (notice.head.id, member.clone())));
        for (id, member) in owed.collect::<Vec<_>>() {
            self.withdraw_from(id, &member);
        }
    }

    /// Takes members out of an alert's audience, and returns those who were in it.
    pub fn strike_off(&mut self, alert: AlertId, members: &[UserId]) -> Vec<UserId> {
        let Some(&id) = self.notices.history.get(&(alert, Purpose::Raise)) else {
            return Vec::new();
        };
        self.urgent.insert(id);
        let released = Delivery { progress: Progress::Released, ..Delivery::default() };
        let strike = |member: &&UserId| {
            self.edit(id, member).map(|delivery| *delivery = released.clone()).is_some()
        };
        members.iter().filter(strike).cloned().collect()
    }

    /// For a send that was taken and will not be made.
    pub fn abandon(&mut self, id: NoticeId, ticket: Ticket) {
        self.withdraw_from(id, &ticket.member);
        if let Some(lane) = self.lanes.remove(&ticket) {
            self.send_if_owed(ticket, lane, Attempt::First);
        }
    }

    /// Has the lane come up again at this uptime.
    pub fn postpone(&mut self, ticket: Ticket, due: Duration) {
        if let Some(lane) = self.lanes.get_mut(&ticket) {
            *lane = Lane { state: LaneState::RetryAt(due), ..*lane };
            self.retries.insert((due, ticket));
        }
    }

    pub(super) fn withdraw_from(&mut self, id: NoticeId, member: &UserId) -> bool {
        let was_owed = self.is_owed(id, member);
        if was_owed && let Some(delivery) = self.edit(id, member) {
            delivery.progress = Progress::Withdrawn;
            self.urgent.insert(id);
        }
        was_owed
    }
}
