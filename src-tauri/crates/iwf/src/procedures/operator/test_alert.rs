//! A real alert in a user's name, so that an admin can see the whole path work.

use mcptt::{GroupId, Incoming, Info, UserId};

use crate::{
    context::Context,
    procedures::common::request,
    state::{AlertId, Alerts, Declined, Event},
};

/// The request for the controlling role.
pub(crate) fn request(
    cx: &Context,
    alerts: &Alerts,
    user: &UserId,
    group: &GroupId,
) -> Result<Incoming, Declined> {
    if alerts.active(user, group).is_some() {
        return Err(Declined::NoTest("this user has an open alert in this group".into()));
    }
    let info =
        Info { request_uri: Some(group.clone().into()), alert: Some(true), ..Info::default() };
    Ok(request::local(cx, user, info))
}

/// Marks the alert that the request has raised.
pub(crate) fn mark(cx: &mut Context, alerts: &mut Alerts, by: &str) -> AlertId {
    alerts.edit(alerts.last_id(), |alert| alert.mark_as_test());
    cx.log(alerts.last_id(), Some(by), Event::Test { by });
    alerts.last_id()
}
