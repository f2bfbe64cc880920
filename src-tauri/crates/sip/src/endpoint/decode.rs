//! From SIP headers and bodies to the types that the procedures read.

use mcptt::{
    Bodies, Dialog, Identity, Incoming, Presence, PresenceRequest, Sdp, SdpRole, SessionExpires,
    UserId, UserList, headers,
};
use rsipstack::rsip::{Headers, Method, Request};

use crate::transport::{Resolver, first, values};

pub fn request(request: &Request, transaction: String, is_in_dialog: bool) -> Incoming {
    let Request { method, uri, headers, body, .. } = request;
    let content_type = first(headers, &["Content-Type"]);
    let package = first(headers, &["Event"]).split(';').next().unwrap_or_default();
    let presence = || PresenceRequest {
        is_presence: package.trim().eq_ignore_ascii_case("presence"),
        is_in_dialog,
        expires: first(headers, &["Expires"]).parse().ok(),
        presence: Presence::find(content_type, body),
    };
    Incoming {
        method: match method {
            Method::Publish => mcptt::Method::Publish(presence()),
            Method::Subscribe => mcptt::Method::Subscribe(presence(), dialog(headers)),
            Method::Message | Method::Options => mcptt::Method::Message,
            _ => mcptt::Method::Call,
        },
        transaction,
        request_uri: uri.to_string().parse().ok(),
        accepts_mcptt: values(headers, &["Accept-Contact", "a"]).any(headers::accepts_mcptt),
        asserted_identity: address(headers, &["P-Asserted-Identity"]),
        from: address(headers, &["From"]),
        bodies: Bodies::parse(content_type, body),
    }
}

pub fn user_list(Request { method, headers, body, .. }: &Request) -> Option<UserList> {
    (*method == Method::Message).then(|| UserList::find(first(headers, &["Content-Type"]), body))?
}

/// The UAS's side of a request's dialog (RFC 3261 12.1.1).
pub fn dialog(headers: &Headers) -> Dialog {
    let address = |names| values(headers, names).flat_map(headers::addresses).min_by_key(is_tel);
    let target = address(&["Contact"]).or_else(|| address(&["From"]));
    let routes: Vec<_> = values(headers, &["Record-Route"]).collect();
    Dialog {
        call_id: first(headers, &["Call-ID"]).into(),
        local: first(headers, &["To"]).into(),
        remote: first(headers, &["From"]).into(),
        target: target.map(|uri| uri.to_string()).unwrap_or_default(),
        event: first(headers, &["Event"]).into(),
        routes: (!routes.is_empty()).then(|| routes.join(", ")),
    }
}

pub fn session_expires(headers: &Headers) -> Option<SessionExpires> {
    values(headers, &["Session-Expires", "x"]).find_map(SessionExpires::parse)
}

pub fn min_session_expires_s(headers: &Headers) -> Option<u32> {
    values(headers, &["Min-SE"]).find_map(|value| value.split(';').next()?.trim().parse().ok())
}

/// The user that a REGISTER is about.
pub fn registered_user(headers: &Headers) -> Option<UserId> {
    let names_a_user = |to: &UserId| to.as_str().contains('@') || to.as_str().starts_with("tel:");
    address(headers, &["To"]).filter(names_a_user)
}

/// The SDP of a body, with any host names in it looked up.
pub async fn sdp(
    resolver: &Resolver,
    headers: &Headers,
    body: &[u8],
    role: SdpRole,
) -> Option<Result<Sdp, String>> {
    let content_type = first(headers, &["Content-Type"]);
    let mut hosts = Vec::new();
    for name in Sdp::host_names(content_type, body) {
        match resolver.addresses(&name).await {
            Ok(addresses) => hosts.push((name, addresses)),
            Err(cause) => return Some(Err(format!("the SDP's host {cause}"))),
        }
    }
    Sdp::find_as(role, content_type, body, &hosts)
}

/// Of an asserted SIP URI and tel URI, the former is the likelier MCPTT ID.
fn address(headers: &Headers, names: &[&str]) -> Option<UserId> {
    let addresses = values(headers, names).flat_map(headers::addresses);
    addresses.min_by_key(is_tel).map(UserId::from)
}

fn is_tel(address: &Identity) -> bool {
    address.as_str().starts_with("tel:")
}
