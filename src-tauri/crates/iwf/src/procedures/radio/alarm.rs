//! A radio's alarm, the position that follows it, and its cancel.

use mcptt::{Bodies, Fix, GroupId, Info, Location, UserId};

use super::{answer, forward, response, usual_group};
use crate::{
    context::{Context, FollowUp, LocalRequest, RadioOrigin, Transmit},
    procedures::common::{alert, position, refused_alert, request},
    state::{
        Alarm, Alert, AlertId, Alerts, Canceller, Located, PositionIndex, RadioAddress,
        RadioRequest, Radios, Right,
    },
};

pub(crate) fn raise(
    cx: &mut Context,
    radios: &mut Radios,
    alerts: &mut Alerts,
    positions: &mut PositionIndex,
    from @ RadioOrigin { radio, user, .. }: &RadioOrigin,
    Alarm { talkgroup, addressee, fix, criteria }: Alarm,
) {
    let talkgroup =
        talkgroup.or(addressee.filter(|&to| cx.directory.group_on(radio, to).is_some()));
    let group = match talkgroup {
        Some(number) => cx.directory.group_on(radio, number).cloned(),
        None => usual_group(cx, radios, alerts, user),
    };
    if let Some(id) = repeated_alert(cx, alerts, user, group.as_ref(), criteria.as_deref()) {
        alerts.edit(id, |alert| alert.press(&alert.transaction.clone(), None, cx.now.wall));
        return fix.iter().for_each(|fix| take_fix(cx, radios, alerts, positions, user, fix));
    }

    // The alert goes at once with the last fix, and is updated when a new one comes.
    let location = fix.or(from.last_position.map(Located::to_fix)).map(Location::report);
    let is_adhoc = criteria.is_some();
    let info = Info {
        request_uri: group.clone().filter(|_| !is_adhoc).map(Into::into),
        alert: (!is_adhoc).then_some(true),
        adhoc_alert: is_adhoc.then_some(true),
        criteria,
        ..Info::default()
    };
    let message = request::local(cx, user, Bodies { info, location });
    let why = match (cx.directory.user_with(radio), &group, talkgroup) {
        (None, ..) => "the radio is not in the directory".into(),
        (_, None, Some(number)) if !is_adhoc => {
            format!("talkgroup {number} is not in the directory")
        }
        (_, None, None) if !is_adhoc => {
            "the alarm named no talkgroup, and the radio has used none".into()
        }
        _ => {
            let heard_on = talkgroup.map(|number| RadioAddress { number, ..radio.clone() });
            radios.note_use(user, group.as_ref());
            radios.note_press(user, fix.as_ref(), heard_on);
            let confirm = vec![FollowUp::Confirm(RadioRequest::Alarm)];
            return match group.and_then(|group| cx.directory.controller_of(&group)) {
                Some(other) => forward(cx, from, LocalRequest::RemoteAlert(other, message), vec![]),
                None => forward(cx, from, LocalRequest::Message(message), confirm),
            };
        }
    };
    response::refused(cx, alerts, from, &message, why);
}

fn repeated_alert(
    cx: &Context,
    alerts: &Alerts,
    user: &UserId,
    group: Option<&GroupId>,
    criteria: Option<&str>,
) -> Option<AlertId> {
    let is_the_same = |alert: &&Alert| match (&alert.adhoc, criteria) {
        (None, None) => alert.group.as_ref() == group && alert.to.is_none(),
        (adhoc, _) => adhoc.as_ref().map(|request| request.criteria.as_str()) == criteria,
    };
    alerts
        .open_of(user)
        .filter(|it| alert::is_repeated(cx, it))
        .find(is_the_same)
        .map(|alert| alert.id)
}

pub(crate) fn take_fix(
    cx: &mut Context,
    radios: &mut Radios,
    alerts: &mut Alerts,
    positions: &mut PositionIndex,
    user: &UserId,
    fix: &Fix,
) {
    let located = Located::from_fix(fix, cx.now.wall);
    let before = positions.last(user).map(|located| located.position);
    alerts.follow(user, located);
    position::report(cx, positions, alerts, [(user.clone(), located)]);
    if !radios.note_fix(user) || before == Some(fix.position) {
        return;
    }
    let location = Location::report(located.to_fix());
    let standing = alerts.open_of(user).filter(|alert| alert.stands());
    for (id, is_adhoc) in
        standing.map(|it| (it.id, it.adhoc.is_some() && it.remote.is_none())).collect::<Vec<_>>()
    {
        cx.send(Transmit::Position(id));
        if !is_adhoc {
            alerts.reissue(id, Some(location.clone()));
        }
    }
}

/// A cancel that names a talkgroup leaves the user's alerts in other groups alone.
pub(crate) fn cancel(
    cx: &mut Context,
    alerts: &mut Alerts,
    from: &RadioOrigin,
    group: Option<&GroupId>,
) {
    let user = &from.user;
    let is_meant = |a: &&Alert| {
        group.is_none()
            || a.group.as_ref() == group
            || a.adhoc.is_some()
            || (!a.is_active() && a.group.is_none())
    };
    // `None` while another system has yet to answer.
    let mut is_allowed = Some(true);
    for alert in alerts.open_of(user).filter(is_meant).cloned().collect::<Vec<_>>() {
        let right =
            if alert.adhoc.is_some() { Right::CancelAdhocAlert } else { Right::CancelAlert };
        let request = LocalRequest::CancelAlert(alert.id, Canceller::User(user.clone()));
        if !alert.is_active() {
            refused_alert::take_cancel(cx, alerts, alert.id, user);
        } else if alert.to.is_none() && alert.remote.is_some() {
            cx.send(request);
            is_allowed = None;
        } else {
            let has_right = cx.directory.allows(user, right);
            is_allowed = if has_right { is_allowed } else { Some(false) };
            if alert.to.is_none() {
                cx.send(LocalRequest::Message(request::local(
                    cx,
                    user,
                    alert.indication(Some(false)),
                )));
            } else if has_right {
                cx.send(request);
            }
        }
    }
    if let Some(is_allowed) = is_allowed {
        answer(
            cx,
            from,
            from.request,
            (!is_allowed).then(|| "the user has no right to cancel".into()),
        );
    }
}
