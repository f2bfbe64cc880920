//! 11.1.1.3.2: what another system has granted in a private call to one of our radios.

use mcptt::{Incoming, Method, UserId};

use crate::{
    condition::Condition,
    context::{Context, Rejection},
    procedures::common::{
        alert, alert_cancel, emergency, emergency_end,
        request::{bodies, sender},
    },
    state::{Alert, Alerts, Canceller, Emergencies, REFRESH, Scope, Transition},
};

/// Its controlling function has authorised the other user, who need not be in our directory. With no
/// `call`, it is a MESSAGE about an alert that the call could not carry (ours).
pub(crate) fn follow(
    cx: &mut Context,
    alerts: &mut Alerts,
    emergencies: &mut Emergencies,
    call: Option<&Scope>,
    message: &Incoming,
    radio: &UserId,
) -> Result<(), Rejection> {
    let (info, sender) = (&bodies(message)?.info, &sender(message)?);
    match call.zip(info.emergency) {
        Some((scope, true)) if emergencies.has_room_in(scope, cx.config.max_alerts) => {
            let other = scope.other_than(radio).unwrap_or(sender);
            emergency::declare(
                cx,
                emergencies,
                scope,
                other,
                Condition::Emergency,
                Transition::Granted,
            );
            if message.transaction != REFRESH {
                emergency::abandon_end(cx, emergencies, scope);
            }
        }
        Some((scope, false)) => emergency_end::confirm(cx, emergencies, scope, sender),
        _ => {}
    }
    match info.alert {
        Some(true)
            if alerts.private(sender, radio).is_none() && alert::is_congested(cx, alerts) =>
        {
            return Err(Rejection::congested());
        }
        Some(true) if sender != radio => _ = alert::raise_private(cx, alerts, radio, message, None),
        // In a call, `alert-ind` false is a cancel only beside `emergency-ind` false.
        Some(false) if message.method != Method::Call || info.emergency == Some(false) => {
            let owner = info.originated_by.as_ref().unwrap_or(sender);
            let is_meant = |alert: &&Alert| {
                alert.is_active()
                    && alert.to.as_ref().is_some_and(|to| to == radio || owner == radio)
            };
            if let Some(id) = { alerts.open_of(owner).find(is_meant).map(|alert| alert.id) } {
                alert_cancel::close(cx, alerts, id, &Canceller::User(sender.clone()));
                // The other system knows.
                alerts.details(id).cancel = None;
            }
        }
        _ => {}
    }
    Ok(())
}
