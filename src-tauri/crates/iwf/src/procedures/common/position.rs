//! Taking in positions: from location reports, from alerts and from gateways.

use mcptt::{Incoming, Location, Refusal, Response, Unreadable, UserId};

use crate::{
    context::{Context, Message},
    state::{AlertId, Alerts, Located, PositionIndex},
};

/// Returns the users who are not in the directory.
pub(crate) fn report(
    cx: &mut Context,
    positions: &mut PositionIndex,
    alerts: &mut Alerts,
    reports: impl IntoIterator<Item = (UserId, Located)>,
) -> Vec<UserId> {
    let (mut moved, mut unknown) = (Vec::new(), Vec::new());
    for (user, located) in reports {
        let located = Located { at: located.at.min(cx.now.wall), ..located };
        match cx.directory.users.get_key_value(&user) {
            Some((user, _)) if positions.record(user, located, cx.now) => {
                alerts.follow(user, located);
                moved.push(user.clone());
            }
            Some(_) => {}
            None => unknown.push(user),
        }
    }
    cx.send(Message::Moved(moved));
    unknown
}

/// An alert with no position of its own starts from the user's last known one.
pub(crate) fn follow_press(
    cx: &mut Context,
    positions: &mut PositionIndex,
    alerts: &mut Alerts,
    id: AlertId,
    located: Option<Located>,
) {
    let Some((user, known)) = alerts.get(id).map(|a| (a.user.clone(), a.position)) else { return };
    if let Some(last) = positions.last(&user).filter(|_| known.is_none()) {
        alerts.edit(id, |alert| alert.position = Some(last));
    }
    report(cx, positions, alerts, located.map(|located| (user, located)));
}

pub(crate) fn pass_on(cx: &mut Context, user: &UserId, location: Option<&Location>) {
    if let Some(located) = Located::in_body(location, cx.now.wall) {
        cx.send(Message::Position(user.clone(), located));
    }
}

/// A MESSAGE with a location and nothing to ask is a location report (13.2.4).
pub(crate) fn receive_report(cx: &mut Context, message: &Incoming) -> Option<Response> {
    let bodies = message.bodies.as_ref().ok().filter(|bodies| !bodies.info.has_indication())?;
    let location = bodies.location.as_ref()?;
    let named = bodies.info.calling_user.as_ref().or(location.reporter.as_ref());
    let refusal = match (named.or(message.asserted_identity.as_ref()), &location.fix) {
        (None, _) => Refusal::Unreadable(Unreadable::Missing("P-Asserted-Identity")),
        (Some(user), _) if !cx.directory.users.contains_key(user) => Refusal::UnknownUser,
        (_, Err(cause)) if location.xml.is_none() => {
            Refusal::Unreadable(Unreadable::Value("the location", cause.clone()))
        }
        (Some(user), _) => {
            pass_on(cx, user, Some(location));
            return Some(Response::ok());
        }
    };
    Some(refusal.into())
}
