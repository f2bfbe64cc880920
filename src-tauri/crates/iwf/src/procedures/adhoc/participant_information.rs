//! 12.1A.3.3, upon the 2xx responses: telling those with the right who takes part.

use std::time::Duration;

use mcptt::{Info, UserId};

use crate::{
    context::Context,
    delivery::{Outbox, TransmissionLog},
    state::{AdhocGroups, AlertId, Right},
};

/// Lists go out at most this often (ours).
const INTERVAL: Duration = Duration::from_secs(1);

/// Each list is cut to this many bytes of XML, so that both fit in a datagram.
const LIST_BYTES: usize = 28_000;
const ENTRY_BYTES: usize = "<entry><uri-entry></uri-entry></entry>".len();

pub(crate) fn send(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    outbox: &Outbox,
    log: &TransmissionLog,
    id: AlertId,
) {
    let Some(group) = adhoc.edit(id) else { return };

    // 1) The outbox is the cache of who has not responded. For a radio, its link's word stands for the 2xx (ours).
    let has_answered = |user: &&UserId| match cx.directory.radio_of(user) {
        Some(radio) => log.has_alarmed(id, radio),
        None => outbox.has_reached(id, user),
    };
    let (answered, silent): (Vec<_>, Vec<_>) = group.participants.iter().partition(has_answered);

    // 2) 6.3.3.1.13.10. A list means nothing to a participant who has not had the alert.
    let entitled = answered.into_iter().chain([&group.initiator]);
    let entitled = cx
        .directory
        .on_mcptt(entitled.filter(|user| cx.directory.allows(user, Right::AdhocParticipants)));

    // 3) a) 6.3.3.1.24
    let info = Info {
        calling_user: Some(group.initiator.clone()),
        calling_group: Some(group.id.clone()),
        participants: Some(fitting(&group.participants)),
        unanswered: Some(fitting(silent)),
        ..Info::default()
    };

    // 3) b), in `delivery/alerts.rs`.
    if entitled.iter().any(|user| info != group.lists.info || !group.lists.to.contains(user)) {
        group.lists.not_before = cx.now.uptime + INTERVAL;
    }
    (group.lists.info, group.lists.to) = (info, entitled);
}

fn fitting<'a>(users: impl IntoIterator<Item = &'a UserId>) -> Vec<UserId> {
    let mut bytes = 0;
    let fits = |user: &&UserId| {
        bytes += ENTRY_BYTES + user.as_str().len();
        bytes <= LIST_BYTES
    };
    users.into_iter().take_while(fits).cloned().collect()
}
