//! 9.2.2.3: affiliation by PUBLISH, and watching it by SUBSCRIBE and NOTIFY.

use crate::state::Directory;
use mcptt::{
    Dialog, GroupId, Incoming, MAX_EXPIRES, Presence, PresenceRequest, Refusal, Response,
    Unreadable, UserId,
};

use crate::{
    context::{Context, Notify},
    delivery::Settled,
    procedures::common::{
        affiliation::{affiliate, deaffiliate},
        request::{group, info, sender},
    },
    state::{Affiliations, Subscriptions},
};

pub(crate) fn receive_publish(
    cx: &mut Context,
    affiliations: &mut Affiliations,
    subscriptions: &mut Subscriptions,
    request: &Incoming,
    headers: &PresenceRequest,
) -> Result<Response, Refusal> {
    let expires = check_event(headers)?;
    let key @ (group, user) = &check_member(cx, request, headers)?;
    let Presence { client, p_id, .. } = headers.presence.clone().unwrap_or_default();
    subscriptions.note_publish(key, client, p_id);
    if expires != MAX_EXPIRES {
        deaffiliate(cx, affiliations, user, group);
    } else if !affiliate(cx, affiliations, user, group) {
        affiliations.renew(user, group);
        cx.send(Notify::Subscriber(user.clone(), group.clone()));
    }
    Ok(Response { expires: Some(expires), ..Response::ok() })
}

pub(crate) fn receive_subscribe(
    cx: &mut Context,
    subscriptions: &mut Subscriptions,
    request: &Incoming,
    headers: &PresenceRequest,
    dialog: &Dialog,
) -> Result<Response, Refusal> {
    let known = headers.is_in_dialog.then(|| subscriptions.key_of(dialog).cloned());
    let known = known.map(|key| key.ok_or(Refusal::UnknownDialog)).transpose()?;
    let expires = check_event(headers)?;
    let key = match known {
        Some(key) => key,
        None => check_member(cx, request, headers)
            .inspect(|key| subscriptions.subscribe(key.clone(), dialog.clone()))?,
    };
    subscriptions.edit(&key).into_iter().for_each(|it| it.is_ending = expires == 0);
    cx.send(Notify::Subscriber(key.1, key.0));
    Ok(Response { expires: Some(expires), ..Response::ok() })
}

/// Returns the Expires.
fn check_event(headers: &PresenceRequest) -> Result<u32, Refusal> {
    if !headers.is_presence {
        return Err(Refusal::BadEvent);
    }
    headers.expires.filter(|&s| s == 0 || s == MAX_EXPIRES).ok_or(Refusal::IntervalTooBrief)
}

fn check_member(
    cx: &Context,
    request: &Incoming,
    headers: &PresenceRequest,
) -> Result<(GroupId, UserId), Refusal> {
    let presence = headers.presence.clone().unwrap_or_default();
    let missing = |name| {
        Refusal::Unreadable(request.bodies.clone().err().unwrap_or(Unreadable::Missing(name)))
    };
    let group = group(request).or(presence.group).ok_or_else(|| missing("mcptt-request-uri"))?;
    let named = info(request).and_then(|info| info.calling_user.clone());
    let user = named.or(presence.user).or(sender(request).ok());
    let user = user.ok_or_else(|| missing("mcptt-calling-user-id"))?;
    (cx.directory.is_member(&user, &group) && cx.directory.controller_of(&group).is_none())
        .then_some((group, user))
        .ok_or(Refusal::Unauthorised)
}

/// RFC 6665 4.2.2: a NOTIFY that fails ends its subscription.
pub(crate) fn receive_notify_response(
    subscriptions: &mut Subscriptions,
    key: (GroupId, UserId),
    answer: &Settled,
) {
    match answer {
        Settled::Accepted if subscriptions.get(&key).is_none_or(|it| !it.is_ending) => {}
        Settled::Retrying(_) => {}
        Settled::Accepted | Settled::Failed(_) => subscriptions.remove(key),
    }
}

pub(crate) fn follow_directory(
    cx: &mut Context,
    subscriptions: &Subscriptions,
    earlier: &Directory,
) {
    for (group, user) in subscriptions.keys() {
        if earlier.membership(user, group) != cx.directory.membership(user, group) {
            cx.send(Notify::Subscriber(user.clone(), group.clone()));
        }
    }
}
