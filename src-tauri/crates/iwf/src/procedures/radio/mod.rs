//! What a radio says, turned into the request that an MCPTT client would have made.

pub(crate) mod affiliation;
pub(crate) mod alarm;
pub(crate) mod call;
pub(crate) mod floor;
pub(crate) mod response;

use mcptt::{GroupId, UserId};

use crate::{
    context::{Context, FollowUp, LocalRequest, Message, RadioOrigin, Transmit},
    state::{
        Alerts, IndexedDirectory, PositionIndex, RadioAddress, RadioEvent, RadioRequest, Radios,
        RequestOutcome,
    },
};

/// A radio that is not in the directory goes by its own address.
pub(crate) fn identify(
    directory: &IndexedDirectory,
    positions: &PositionIndex,
    radio: &RadioAddress,
    event: &RadioEvent,
) -> Option<RadioOrigin> {
    let user = directory.user_with(radio).cloned().or_else(|| radio.to_string().parse().ok())?;
    let request = match event {
        RadioEvent::Cancel { .. } => RadioRequest::Cancel,
        RadioEvent::Affiliate { .. } => RadioRequest::Affiliate,
        RadioEvent::Deaffiliate { .. } => RadioRequest::Deaffiliate,
        RadioEvent::Call(order) => order.verb.request(),
        _ => RadioRequest::Alarm,
    };
    let last_position = positions.last(&user);
    Some(RadioOrigin {
        radio: radio.clone(),
        user,
        request,
        last_position,
        upon_success: Vec::new(),
    })
}

/// That of the user's open alert, else the one last used, else the user's only group.
fn usual_group(cx: &Context, radios: &Radios, alerts: &Alerts, user: &UserId) -> Option<GroupId> {
    let alerting = alerts.open_of(user).find(|alert| alert.is_active() && alert.adhoc.is_none());
    let only = || {
        let mut groups = cx.directory.groups.iter().filter(|(_, g)| g.members.contains_key(user));
        groups.next().filter(|_| groups.next().is_none()).map(|(id, _)| id)
    };
    alerting
        .and_then(|alert| alert.group.as_ref())
        .or(radios.last_group(user))
        .or_else(only)
        .cloned()
}

fn forward(
    cx: &mut Context,
    from: &RadioOrigin,
    request: LocalRequest,
    upon_success: Vec<FollowUp>,
) {
    cx.send(Message::Request(request.into(), Some(RadioOrigin { upon_success, ..from.clone() })));
}

fn answer(cx: &mut Context, to: &RadioOrigin, request: RadioRequest, refusal: Option<String>) {
    cx.send(Transmit::Outcome(
        to.radio.clone(),
        to.user.clone(),
        RequestOutcome { request, refusal },
    ));
}
