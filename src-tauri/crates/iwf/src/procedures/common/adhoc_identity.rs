//! Which adhoc group a request is for (12.1A.3.1 3 b) i)).

use mcptt::{GroupId, Identity, Incoming, UserId};

use super::request::{group, info, sender};
use crate::{
    context::Context,
    state::{AdhocGroups, AdhocRequest, Alert, Alerts},
};

/// The sender's open alert that a request names, or that has its criteria if the request proposes
/// no new group. Pressing again must not make another group (ours).
pub(crate) fn repeated_alert<'a>(
    cx: &Context,
    alerts: &'a Alerts,
    adhoc: &AdhocGroups,
    message: &Incoming,
) -> Option<&'a Alert> {
    let (sender, proposed) = (sender(message).ok()?, group(message));
    let criteria = AdhocRequest::from(info(message)?).criteria;
    let own = || alerts.open_of(&sender).filter(|alert| alert.is_active() && alert.adhoc.is_some());
    let has_criteria =
        |a: &&Alert| a.adhoc.as_ref().is_some_and(|a| a.criteria.eq_ignore_ascii_case(&criteria));
    let proposes_new = proposed.as_ref().is_some_and(|group| !is_in_use(cx, adhoc, group));
    let named = own().find(|alert| alert.group == proposed);
    named.or_else(|| own().find(has_criteria).filter(|_| !proposes_new))
}

pub(crate) fn is_in_use(cx: &Context, adhoc: &AdhocGroups, group: &GroupId) -> bool {
    cx.directory.groups.contains_key(group)
        || cx.directory.users.contains_key(&UserId::from(Identity::clone(group)))
        || adhoc.alert_of(group).is_some()
        || cx.config.controlling.is_named_by(group)
        || cx.config.participating.is_named_by(group)
}

pub(crate) fn generate(cx: &Context, alerts: &Alerts, adhoc: &AdhocGroups) -> GroupId {
    let host = cx.config.controlling.host();
    (alerts.last_id().0 + 1..)
        .filter_map(|number| format!("sip:adhoc-{number}@{host}").parse().ok())
        .find(|group| !is_in_use(cx, adhoc, group) && !adhoc.knows(group))
        .expect("finitely many are taken")
}
