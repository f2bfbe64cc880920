//! A radio joins or leaves a talkgroup. Another system's group is told by PUBLISH (9.2.2.2).

use mcptt::GroupId;

use super::answer;
use crate::{
    context::{Context, Notify, Purpose, RadioOrigin, Transmit},
    procedures::common::affiliation::{affiliate, deaffiliate},
    state::{Affiliations, Alerts, Radios},
};

pub(crate) fn join(
    cx: &mut Context,
    radios: &mut Radios,
    affiliations: &mut Affiliations,
    alerts: &Alerts,
    from: &RadioOrigin,
    talkgroup: u32,
) {
    let Some(group) = group_of(cx, from, talkgroup) else { return };
    radios.note_use(&from.user, Some(group));
    if cx.directory.controller_of(group).is_none() && affiliate(cx, affiliations, &from.user, group)
    {
        // The talkgroup was told before this radio was on it.
        for alert in alerts.active_in(&group.into()) {
            cx.send(Transmit::Alarm(alert.id, cx.targets(None, [&from.user])));
        }
    }
    publish_or_answer(cx, from, group, Purpose::Affiliate);
}

pub(crate) fn leave(
    cx: &mut Context,
    radios: &mut Radios,
    affiliations: &mut Affiliations,
    from: &RadioOrigin,
    talkgroup: u32,
) {
    let Some(group) = group_of(cx, from, talkgroup) else { return };
    radios.note_leaving(&from.user, group);
    deaffiliate(cx, affiliations, &from.user, group);
    publish_or_answer(cx, from, group, Purpose::Deaffiliate);
}

/// Refuses a radio that is not a member.
fn group_of<'a>(cx: &mut Context<'a>, from: &RadioOrigin, talkgroup: u32) -> Option<&'a GroupId> {
    let group = cx.directory.group_on(&from.radio, talkgroup);
    let group = group.filter(|group| cx.directory.is_member(&from.user, group));
    if group.is_none() {
        let why = "the directory does not have this radio in this talkgroup's group";
        answer(cx, from, from.request, Some(why.into()));
    }
    group
}

fn publish_or_answer(cx: &mut Context, from: &RadioOrigin, group: &GroupId, purpose: Purpose) {
    let Some(controller) = cx.directory.controller_of(group) else {
        return answer(cx, from, from.request, None);
    };
    cx.send(Notify::Publish(from.user.clone(), group.clone(), purpose, controller));
}
