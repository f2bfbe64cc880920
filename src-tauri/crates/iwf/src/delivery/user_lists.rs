//! The question to other participating functions for their users, and our answer to such a question.
//!
//! Both have the purpose of a list of participants. They name the group in `mcptt-request-uri`, and
//! their recipient is a function and not a member.

use mcptt::{Bodies, GroupId, Identity, Info, Psi, UserId, UserList};

use super::{
    Sender,
    notice::{Key, NoticeHead},
};
use crate::{
    context::Purpose,
    state::{Alert, Topic},
};

impl NoticeHead {
    pub(super) fn user_list(&self) -> Option<UserList> {
        let info = &self.bodies.info;
        let list = || info.participants.clone().map_or(UserList::Request, UserList::Response);
        (self.purpose == Purpose::Participants && info.request_uri.is_some()).then(list)
    }
}

fn about(group: &GroupId) -> Info {
    let (request_uri, calling_group) = (Some(group.clone().into()), Some(group.clone()));
    Info { request_uri, calling_group, ..Info::default() }
}

impl Sender<'_, '_> {
    /// It is asked again with each edition of the alert: a press, or its first position.
    pub(super) fn follow_question(&mut self, alert: &Alert, raise: &Bodies, edition: u32) {
        let asks = self.cx.config.delivery.asks_for_users;
        let Some((group, request)) =
            self.state.adhoc.get(alert.id).zip(alert.adhoc.as_ref()).filter(|_| asks)
        else {
            return;
        };
        // Another function may know an item that we do not.
        let criteria =
            [&request.criteria, &group.criteria.applied].into_iter().find(|it| !it.is_empty());
        let info = Info {
            calling_user: Some(alert.user.clone()),
            criteria: criteria.cloned(),
            ..about(&group.id)
        };
        let (bodies, topic) =
            (Bodies { info, location: raise.location.clone() }, Topic::participants(&group.id));
        let (id, is_new) = self.outbox.state(Key::Question(alert.id), topic, bodies, edition);
        if self.outbox.needs_audience(is_new) {
            let servers = self.cx.directory.other_servers(self.cx.config).into_iter();
            let servers: Vec<_> = servers.map(|server| Identity::from(server).into()).collect();
            self.outbox.set_audience(id, &servers, is_new);
        }
    }

    /// It replaces an earlier answer about the same group.
    pub(super) fn add_answer(&mut self, group: &GroupId, radios: Vec<UserId>, to: Psi) {
        let (info, topic) =
            (Info { participants: Some(radios), ..about(group) }, Topic::participants(group));
        let id = self.outbox.create(None, topic, Purpose::Participants, None, info.into());
        self.outbox.owe(id, &Identity::from(to).into());
    }
}
