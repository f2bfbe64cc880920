//! A call to an open adhoc group (ours). Its participants and its initiator count as affiliated, so
//! the call and its emergency follow the procedures of any group of ours.

use mcptt::{GroupId, Incoming, Method};

use crate::{
    context::Context,
    procedures::common::request::{group, info},
    state::{AdhocGroups, AdhocMembers, Affiliations, Alert, Alerts, Emergencies},
};

/// Affiliates those who take part in an open group, in place of those who did.
pub(crate) fn affiliate(
    cx: &Context,
    affiliations: &mut Affiliations,
    adhoc: &AdhocGroups,
    alerts: &Alerts,
    group: &GroupId,
) {
    if let Some(alert) = adhoc.alert_of(group).and_then(|id| alerts.get(id)) {
        affiliate_for(cx, affiliations, adhoc, alert, group);
    }
}

/// An emergency keeps its members after the alert has been cancelled.
pub(crate) fn follow_restart(
    cx: &Context,
    affiliations: &mut Affiliations,
    adhoc: &AdhocGroups,
    alerts: &Alerts,
    emergencies: &Emergencies,
) {
    let ours = alerts
        .iter()
        .filter(|it| it.adhoc.is_some() && it.remote.is_none() && it.refusal.is_none());
    for (alert, group) in ours.filter_map(|alert| Some((alert, alert.group.as_ref()?))) {
        if !emergencies.latest_in(&group.into()).is_empty() {
            affiliate_for(cx, affiliations, adhoc, alert, group);
        }
    }
}

fn affiliate_for(
    cx: &Context,
    affiliations: &mut Affiliations,
    adhoc: &AdhocGroups,
    alert: &Alert,
    group: &GroupId,
) {
    let present =
        adhoc.attendance(alert.id).into_iter().flatten().filter(|(_, it)| it.left_at.is_none());
    // An operator's alert is under the dispatcher's identity, which has no phone.
    let initiator = Some(&alert.user).filter(|_| alert.user != cx.config.dispatcher);
    let users = present.map(|(user, _)| user).chain(initiator).cloned().collect();
    let name = alert.group_name.clone().unwrap_or_else(|| group.to_string());
    affiliations.set_adhoc(group, AdhocMembers { alert: alert.id, name, users });
}

/// The alert that such a call carries is an adhoc alert with the group's criteria: another press for
/// the initiator, and for anyone else an alert of their own.
pub(crate) fn as_adhoc_alert(
    adhoc: &AdhocGroups,
    alerts: &Alerts,
    message: &Incoming,
) -> Option<Incoming> {
    info(message).filter(|info| info.alert == Some(true) && message.method != Method::Message)?;
    let group = group(message).filter(|group| adhoc.knows(group))?;
    let request = adhoc.alert_of(&group).and_then(|id| alerts.get(id)?.adhoc.as_ref());
    let mut message = Incoming { accepts_mcptt: true, ..message.clone() };
    let info = &mut message.bodies.as_mut().ok()?.info;
    (info.adhoc_alert, info.criteria) = (Some(true), request.map(|it| it.criteria.clone()));
    Some(message)
}
