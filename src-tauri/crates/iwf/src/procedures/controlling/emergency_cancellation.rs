//! 12.1.3.3: ending a group's in-progress emergency, and leaving its alerts alone.

use mcptt::{GroupId, Incoming, Info, Refusal, Response};

use super::Request;
use crate::{
    condition::Condition,
    context::{Context, Rejection},
    procedures::common::{authorisation::may_end_emergency, emergency_end, request::send_receipt},
    state::{Canceller, Emergencies, Right, Topic},
};

/// An imminent peril is ended in the same way (ours).
pub(crate) fn receive(
    cx: &mut Context,
    emergencies: &mut Emergencies,
    message: &Incoming,
    condition: Condition,
) -> Result<Response, Rejection> {
    let Request { sender, group, .. } = &Request::read(cx, message)?;
    let is_authorised = match condition {
        Condition::ImminentPeril => cx.directory.allows(sender, Right::ImminentPeril),
        _ => may_end_emergency(cx, emergencies, sender, group),
    };
    if !is_authorised {
        return Ok(Response::from(Refusal::Unauthorised).with(condition.indication(Some(true))));
    }
    if emergencies.condition_of(&group.into()) == condition {
        emergency_end::clear(cx, emergencies, &group.into(), &Canceller::User(sender.clone()));
    }
    let says = Info { emergency_received: Some(true), ..condition.indication(Some(false)) };
    send_receipt(cx, message, Topic::condition(condition, group), None, says);
    Ok(Response::ok())
}

/// 6.3.3.1.16: as if it were cancelled. The alerts and the call stay.
pub(crate) fn expire_tng2(cx: &mut Context, emergencies: &mut Emergencies, group: &GroupId) {
    emergency_end::clear(
        cx,
        emergencies,
        &group.into(),
        &Canceller::Timer("the group's time limit"),
    );
}
