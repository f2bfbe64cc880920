//! The checks on a call's requests, and what follows from its responses, in any role.

use crate::floor::user_of;
use mcptt::{
    Bodies, CallMethod, CallRequest, Incoming, Info, Refusal, Sdp, SessionExpires, Unreadable,
    UserId,
};

use super::request::info;
use crate::{
    context::Rejection,
    state::{Call, Role},
};

pub(crate) fn check_invite(request: &CallRequest) -> Result<&Sdp, Rejection> {
    acceptable_offer(request).and_then(|offer| check_session_interval(request).map(|()| offer))
}

fn acceptable_offer(request: &CallRequest) -> Result<&Sdp, Rejection> {
    let why = match &request.sdp {
        Some(Ok(offer)) => return Ok(offer),
        Some(Err(why)) => why.as_str(),
        None => "the INVITE has no SDP offer",
    };
    Err(Rejection::new(Refusal::NotAcceptable(why.into()), why))
}

/// RFC 4028 9. Only a caller who knows timers can act on a 422, and an emergency gets none (ours).
fn check_session_interval(request: &CallRequest) -> Result<(), Rejection> {
    let is_emergency = info(&request.message).is_some_and(|info| info.emergency == Some(true));
    match request.session_expires {
        Some(asked)
            if asked.seconds < SessionExpires::MIN_S && request.supports_timer && !is_emergency =>
        {
            Err(Rejection::new(Refusal::SessionTooShort, "its session interval is too short"))
        }
        _ => Ok(()),
    }
}

/// Checks a re-INVITE or an UPDATE, and returns its indications. Only a re-INVITE may have any.
pub(crate) fn check_refresh(request: &CallRequest, message: &Incoming) -> Result<Info, Rejection> {
    let info = match &message.bodies {
        Ok(Bodies { info, .. }) if request.method == CallMethod::Invite => info.clone(),
        Ok(_) | Err(Unreadable::NoInfo) => Info::default(),
        Err(cause) => return Err(cause.clone().into()),
    };
    // 111.1.1.4.3 1). Only a re-INVITE that asks for nothing can do without an offer.
    if request.sdp.is_some() || info.emergency == Some(true) {
        acceptable_offer(request)?;
    }
    check_session_interval(request).map(|()| info)
}

/// Within a dialog, the leg says whom and what a request is about, whatever its body says.
pub(crate) fn attribute(message: &Incoming, party: &UserId, call: &Call) -> Incoming {
    let far_end = &user_of(party);
    let (mut message, group) = (message.clone(), call.scope.group().cloned());
    match (&call.role, &mut message.bodies) {
        (Role::Controlling, Ok(Bodies { info, .. })) => {
            (info.calling_user, info.request_uri, info.calling_group) =
                (Some(far_end.clone()), group.map(Into::into), None);
        }
        (Role::Controlling, Err(_)) => message.asserted_identity = Some(far_end.clone()),
        (_, Ok(Bodies { info, .. })) => info.calling_group = group,
        (_, Err(_)) => {}
    }
    message
}
