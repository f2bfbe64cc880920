//! Reading a request, making one for a radio, and the receipt for one.

use mcptt::{Bodies, GroupId, Incoming, Info, Method, Unreadable, UserId};

use crate::{
    context::{Context, Notify},
    state::{AlertId, Topic, client_id},
};

/// How the transaction of a request that was made here begins.
pub(crate) const LOCAL: &str = "radio ";

pub(crate) fn bodies(message: &Incoming) -> Result<&Bodies, Unreadable> {
    message.bodies.as_ref().map_err(Clone::clone)
}

pub(crate) fn info(message: &Incoming) -> Option<&Info> {
    message.bodies.as_ref().ok().map(|bodies| &bodies.info)
}

pub(crate) fn sender(message: &Incoming) -> Result<UserId, Unreadable> {
    let calling_user = info(message).and_then(|info| info.calling_user.as_ref());
    let sender = calling_user.or(message.asserted_identity.as_ref());
    sender.cloned().ok_or(Unreadable::Missing("mcptt-calling-user-id"))
}

/// The group or the user in `mcptt-request-uri`.
pub(crate) fn target<T: From<mcptt::Identity>>(message: &Incoming) -> Result<T, Unreadable> {
    let uri = bodies(message)?.info.request_uri.clone();
    uri.map(T::from).ok_or(Unreadable::Missing("mcptt-request-uri"))
}

pub(crate) fn group(message: &Incoming) -> Option<GroupId> {
    target(message).ok()
}

/// The request that an MCPTT client would have made.
pub(crate) fn local(cx: &Context, user: &UserId, bodies: impl Into<Bodies>) -> Incoming {
    let mut bodies = bodies.into();
    (bodies.info.calling_user, bodies.info.client_id) = (Some(user.clone()), Some(client_id(user)));
    Incoming {
        method: Method::Local,
        transaction: format!("{LOCAL}{}", cx.now.wall),
        request_uri: None,
        accepts_mcptt: true,
        asserted_identity: None,
        from: None,
        bodies: Ok(bodies),
    }
}

/// 106.3.3.1.20: a receipt to the requester, carrying the client ID of the request.
pub(crate) fn send_receipt(
    cx: &mut Context,
    request: &Incoming,
    topic: Topic,
    alert: Option<AlertId>,
    says: Info,
) {
    if let Some(to) = sender(request).ok().filter(|_| request.method != Method::Local) {
        let client_id = info(request).and_then(|info| info.client_id.clone());
        let receipt = Info { calling_group: Some(topic.group.clone()), client_id, ..says };
        cx.send(Notify::Receipt(topic, alert, receipt.into(), to));
    }
}

/// The user whose own request this is, with the client that it names. A notification is not one.
pub(crate) fn client(message: &Incoming) -> Option<(UserId, Option<String>)> {
    if let Method::Publish(headers) = &message.method {
        let presence = headers.presence.clone().unwrap_or_default();
        return Some((
            info(message).and_then(|it| it.calling_user.clone()).or(presence.user)?,
            presence.client,
        ));
    }
    let info = info(message).filter(|info| info.calling_group.is_none() && !info.is_receipt())?;
    Some((sender(message).ok()?, info.client_id.clone()))
}
