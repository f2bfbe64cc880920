//! 12.1A.3.3: keeping an adhoc group to those who meet its criteria.

use std::collections::BTreeSet;

use mcptt::UserId;

use crate::{
    context::{Context, Message, Transmit},
    criteria::Users,
    state::{
        AdhocGroups, Alert, AlertId, Alerts, Catalogue, Event, Movement, Population, origin_of,
    },
};

/// Opens the alert's group, or reads its criteria anew. Says whether their meaning has changed.
pub(crate) fn resolve_criteria(
    adhoc: &mut AdhocGroups,
    alerts: &mut Alerts,
    catalogue: &Catalogue,
    id: AlertId,
) -> bool {
    let is_ours = |alert: &&Alert| alert.is_active() && alert.remote.is_none();
    let Some(alert @ Alert { adhoc: Some(request), .. }) = alerts.get(id).filter(is_ours) else {
        return false;
    };
    let criteria = catalogue.resolve(&request.criteria);
    match adhoc.edit(id) {
        None => adhoc.open(alert, criteria),
        Some(group) if criteria.means_the_same_as(&group.criteria) => {}
        Some(group) => {
            alerts.edit(id, |alert| alert.group_name = Some(criteria.group_name()));
            group.criteria = criteria;
            return true;
        }
    }
    false
}

/// 12.1A.3.4: alerts all who meet the criteria, and on a repeat the `earlier` ones who still do.
pub(crate) fn alert_participants(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    alerts: &Alerts,
    population: &Population,
    id: AlertId,
    earlier: &BTreeSet<UserId>,
) {
    evaluate_all(cx, adhoc, alerts, population, id);
    let Some((group, alert)) = adhoc.get(id).zip(alerts.get(id)) else { return };
    for warning in group.warnings(population).iter().filter(|_| alert.presses == 1) {
        cx.log(id, None, Event::Doubt(warning));
    }
    let again = group.participants.intersection(earlier);
    cx.send(Transmit::Alarm(id, cx.targets(None, again)));
}

/// These users have moved, gone stale or changed their affiliations.
pub(crate) fn follow_users(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    alerts: &Alerts,
    population: &Population,
    users: &[UserId],
) {
    if users.is_empty() || adhoc.iter().next().is_none() {
        return;
    }
    let users: Vec<_> = users.iter().filter_map(|user| population.get(user)).collect();
    let movements = adhoc.iter().map(|(id, g)| (id, g.evaluate(&users, &g.context(population))));
    for (id, movement) in movements.collect::<Vec<_>>() {
        match movement {
            Some(movement) => move_participants(cx, adhoc, id, movement),
            None => evaluate_all(cx, adhoc, alerts, population, id),
        }
    }
}

pub(crate) fn follow_directory(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    alerts: &Alerts,
    population: &Population,
) {
    for id in adhoc.open_alerts() {
        evaluate_all(cx, adhoc, alerts, population, id);
        // Rights may have changed too.
        adhoc.schedule_lists(id, cx.now.uptime);
    }
}

pub(crate) fn follow_criteria(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    alerts: &mut Alerts,
    catalogue: &Catalogue,
    population: &Population,
    author: &str,
) {
    for id in adhoc.open_alerts() {
        if resolve_criteria(adhoc, alerts, catalogue, id) {
            cx.log(id, Some(author), Event::CriteriaEdited { by: author });
            evaluate_all(cx, adhoc, alerts, population, id);
        }
    }
}

fn evaluate_all(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    alerts: &Alerts,
    population: &Population,
    id: AlertId,
) {
    let Some((group, alert)) = adhoc.edit(id).zip(alerts.get(id)) else { return };
    group.origin = origin_of(alert, cx.config.position_max_age);
    let context = population.seen_from(Some(&alert.user), group.origin);
    group.criteria.rule.rank(&context);
    let movement = group.evaluate_all(&group.criteria.rule, &context);
    move_participants(cx, adhoc, id, movement);
}

/// Steps 1, 2 and 4. Step 3 answers a request, and none has come (ours).
pub(super) fn move_participants(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    id: AlertId,
    movement: Movement,
) {
    let Movement { joining, leaving } = &movement;
    if joining.is_empty() && leaving.is_empty() {
        return;
    }
    // 1) a) to c). Here and in 2), `delivery/alerts.rs` sends the MESSAGEs.
    if !joining.is_empty() {
        cx.log(id, None, Event::Joined { who: names(cx, joining.keys()) });
        cx.log_unlinked(id, joining.keys());
        cx.send(Transmit::Alarm(id, cx.targets(None, joining.keys())));
    }
    // 2) a) to c)
    if !leaving.is_empty() {
        cx.log(id, None, Event::Left { who: names(cx, leaving.iter()) });
        cx.send(Transmit::Release(id, cx.targets(None, leaving)));
    }
    if let Some(group) = adhoc.get(id).map(|it| &it.id).filter(|it| cx.adhoc_members(it).is_some())
    {
        let users = joining.keys().chain(leaving).cloned().collect();
        cx.send(Message::ParticipantsMoved(group.clone(), users));
    }
    // 4)
    adhoc.apply(id, movement, cx.now.wall);
    adhoc.schedule_lists(id, cx.now.uptime);
}

fn names<'a>(cx: &Context, users: impl ExactSizeIterator<Item = &'a UserId>) -> String {
    const NAMED: usize = 5;
    let more = users.len().saturating_sub(NAMED);
    let names: Vec<_> = users.take(NAMED).map(|user| cx.directory.user_name(user)).collect();
    if more == 0 { names.join(", ") } else { format!("{} and {more} more", names.join(", ")) }
}
