//! 12.1A.3.3, upon the 2xx responses: telling those with the right who takes part.

use std::time::Duration;

use mcptt::{Info, UserId};

use crate::{AlertId, Iwf, Purpose, Right, Topic};

/// Lists go out at most this often (ours).
const INTERVAL: Duration = Duration::from_secs(1);

/// The first answers are waited for, or the first list would say that nobody had answered.
const FIRST_DELAY: Duration = Duration::from_millis(250);

/// Each list is cut to this many bytes of XML, so that both fit in a datagram.
const LIST_BYTES: usize = 28_000;
const ENTRY_BYTES: usize = "<entry><uri-entry></uri-entry></entry>".len();

/// What was last sent about one group, and when more may be.
#[derive(Debug, Default)]
pub(super) struct Lists {
    sent: Info,
    sent_to: Vec<UserId>,
    not_before: Duration,
    is_due: bool,
}

impl Iwf {
    pub(crate) fn note_lists_may_differ(&mut self, id: AlertId) {
        if let Some(lists) =
            self.adhoc.open.get_mut(&id).map(|group| &mut group.lists).filter(|lists| !lists.is_due)
        {
            lists.is_due = true;
            self.adhoc.lists_due.insert((lists.not_before.max(self.now.uptime + FIRST_DELAY), id));
        }
    }

    pub(crate) fn next_participant_information(&self) -> Option<Duration> {
        self.adhoc.lists_due.first().map(|&(due, _)| due)
    }

    pub(crate) fn send_participant_information(&mut self) {
        let Some((_, id)) = self.adhoc.lists_due.pop_first() else { return };
        let Some(group) = self.adhoc.open.get(&id) else { return };

        // 1) The outbox is the cache of who has not responded.
        let (answered, silent): (Vec<_>, Vec<_>) =
            group.participants.iter().partition(|user| self.outbox.has_reached(id, user));

        // 2) 6.3.3.1.13.10. A list means nothing to a participant who has not had the alert.
        let entitled = answered.into_iter().chain([&group.initiator]);
        let entitled = self.on_mcptt(
            entitled.filter(|user| self.directory.allows(user, Right::AdhocParticipants)),
        );

        // 3) a) 6.3.3.1.24
        let info = Info {
            calling_user: Some(group.initiator.clone()),
            calling_group: Some(group.id.clone()),
            participants: Some(fitting(&group.participants)),
            unanswered: Some(fitting(silent)),
            ..Info::default()
        };
        let is_news_to =
            |user: &&UserId| info != group.lists.sent || !group.lists.sent_to.contains(user);
        let recipients: Vec<_> = entitled.iter().filter(is_news_to).cloned().collect();
        let topic = Topic::participants(&group.id);

        // 3) b)
        let mut not_before = group.lists.not_before;
        if !recipients.is_empty() {
            not_before = self.now.uptime + INTERVAL;
            self.tell(topic, Purpose::Participants, Some(id), info.clone().into(), recipients);
        }
        if let Some(group) = self.adhoc.open.get_mut(&id) {
            group.lists = Lists { sent: info, sent_to: entitled, not_before, is_due: false };
        }
    }
}

fn fitting<'a>(users: impl IntoIterator<Item = &'a UserId>) -> Vec<UserId> {
    let mut bytes = 0;
    let fits = |user: &&UserId| {
        bytes += ENTRY_BYTES + user.as_str().len();
        bytes <= LIST_BYTES
    };
    users.into_iter().take_while(fits).cloned().collect()
}
