//! Server transactions: answering OPTIONS, and handing each other request to the owner.

use std::{net::SocketAddr, sync::Arc};

use futures_util::FutureExt;
use mcptt::{
    Bodies, CallMethod, Dialog, Incoming, Interest, Payload, Presence, Refusal, UserId, headers,
};
use rsipstack::{
    rsip::{self, Header, Headers, Method, Request, StatusCode},
    transaction::{make_tag, transaction::Transaction},
};
use tokio::{sync::mpsc::error::TrySendError, task::coop::unconstrained, time::timeout};

use crate::{Event, Rejected, calls, endpoint::Shared, sockets::WRITE_TIMEOUT, wire::values};

/// The means to answer one request. Until then, its retransmissions are absorbed.
pub struct Responder {
    shared: Arc<Shared>,
    transaction: Box<Transaction>,
    source: SocketAddr,
}

pub(crate) const ALLOWED: &str =
    "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, MESSAGE, OPTIONS, PUBLISH, SUBSCRIBE";

/// Whether a request with this method opens a transaction here.
pub(crate) fn serves(method: Method) -> bool {
    use Method::*;
    matches!(method, Message | Options | Publish | Subscribe) || call_method(method).is_some()
}

fn call_method(method: Method) -> Option<CallMethod> {
    match method {
        Method::Invite => Some(CallMethod::Invite),
        Method::Update => Some(CallMethod::Update),
        Method::Info => Some(CallMethod::Info),
        Method::Bye => Some(CallMethod::Bye),
        _ => None,
    }
}

pub(crate) fn serve(shared: &Arc<Shared>, mut transaction: Transaction, source: SocketAddr) {
    // Tagged now, since a dialog must know the tag that its response will have.
    let is_in_dialog = !add_tag(&mut transaction.original.headers);
    if let Some(method) = call_method(transaction.original.method) {
        return calls::serve(shared, transaction, method, is_in_dialog, source);
    }
    let responder =
        Responder { shared: Arc::clone(shared), transaction: transaction.into(), source };
    if responder.transaction.original.method == Method::Options {
        return responder.respond(&mcptt::Response::ok());
    }
    let method = read_method(&responder.transaction.original, is_in_dialog);
    let message = Box::new(read_request(&responder.transaction, method));
    if let Err(TrySendError::Full(Event::Message(_, responder))) =
        shared.events.try_send(Event::Message(message, responder))
    {
        responder.respond(&Refusal::Congested.into());
    }
}

/// Of an asserted SIP URI and tel URI, the former is the likelier MCPTT ID.
fn address(headers: &Headers, names: &[&str]) -> Option<UserId> {
    let addresses = values(headers, names).flat_map(headers::addresses);
    addresses.min_by_key(|address| address.as_str().starts_with("tel:")).map(UserId::from)
}

fn first<'a>(headers: &'a Headers, names: &'a [&str]) -> &'a str {
    values(headers, names).next().unwrap_or_default()
}

fn read_method(
    Request { method, headers, body, .. }: &Request,
    is_in_dialog: bool,
) -> mcptt::Method {
    let package = first(headers, &["Event"]).split(';').next().unwrap_or_default();
    let interest = || Interest {
        is_presence: package.trim().eq_ignore_ascii_case("presence"),
        is_in_dialog,
        expires: first(headers, &["Expires"]).parse().ok(),
        presence: Presence::find(first(headers, &["Content-Type"]), body),
    };
    match method {
        Method::Publish => mcptt::Method::Publish(interest()),
        Method::Subscribe => mcptt::Method::Subscribe(interest(), dialog_of(headers)),
        _ => mcptt::Method::Message,
    }
}

/// RFC 3261 12.1.1.
pub(crate) fn dialog_of(headers: &Headers) -> Dialog {
    let target = address(headers, &["Contact"]).or_else(|| address(headers, &["From"]));
    Dialog {
        call_id: first(headers, &["Call-ID"]).into(),
        local: first(headers, &["To"]).into(),
        remote: first(headers, &["From"]).into(),
        target: target.map(|uri| uri.to_string()).unwrap_or_default(),
        event: first(headers, &["Event"]).into(),
        routes: values(headers, &["Record-Route"])
            .map(str::to_owned)
            .reduce(|all, next| all + ", " + &next),
    }
}

pub(crate) fn read_request(transaction: &Transaction, method: mcptt::Method) -> Incoming {
    let Request { uri, headers, body, .. } = &transaction.original;
    Incoming {
        method,
        transaction: transaction.key.to_string(),
        request_uri: uri.to_string().parse().ok(),
        accepts_mcptt: values(headers, &["Accept-Contact", "a"]).any(headers::accepts_mcptt),
        asserted_identity: address(headers, &["P-Asserted-Identity"]),
        from: address(headers, &["From"]),
        bodies: Bodies::parse(first(headers, &["Content-Type"]), body),
    }
}

impl Rejected {
    pub(crate) fn of(source: SocketAddr, refusal: &Refusal) -> Self {
        let (status, cause) = refusal.on_the_wire();
        let cause = cause.unwrap_or_else(|| "the user is not authorised".into());
        Self { source, status: Some(status), cause }
    }
}

impl Responder {
    /// What to tell the operators about a refusal.
    pub fn rejected(&self, refusal: &Refusal) -> Rejected {
        Rejected::of(self.source, refusal)
    }

    /// Never waits. The response is on the wire on return, unless the socket is busy.
    pub fn respond(self, response: &mcptt::Response) {
        let Self { shared, mut transaction, source } = self;
        let response = shared.response(&transaction.original, response);
        let mut sending = Box::pin(async move {
            let closer = transaction.connection.as_ref().and_then(|c| c.cancel_token());
            match timeout(WRITE_TIMEOUT, transaction.respond(response)).await {
                Ok(Ok(())) => {}
                Ok(Err(error)) => tracing::warn!(%error, %source, "response not sent"),
                Err(_) => closer.iter().for_each(|token| token.cancel()),
            }
        });
        if unconstrained(&mut sending).now_or_never().is_none() {
            shared.spawn(sending);
        }
    }
}

impl Shared {
    pub fn response(&self, request: &Request, answer: &mcptt::Response) -> rsip::Response {
        self.response_with(request, answer, None)
    }

    pub fn response_with(
        &self,
        request: &Request,
        answer: &mcptt::Response,
        payload: Option<Payload>,
    ) -> rsip::Response {
        let (status, warning) = answer.refusal.as_ref().map_or((200, None), Refusal::on_the_wire);
        let payload = payload.or_else(|| Some(Bodies::from(answer.info.clone()?).to_payload()));
        let (content_type, body) =
            payload.map(|p| (p.content_type, p.content.into_bytes())).unzip();
        let mut response = self.stack.make_response(request, StatusCode::from(status), body);

        add_tag(&mut response.headers);
        let is_granted = |method| answer.expires.is_some() && request.method == method;
        let routes =
            values(&request.headers, &["Record-Route"]).filter(|_| is_granted(Method::Subscribe));
        let required = answer.refusal.as_ref().and_then(Refusal::header);
        let copied = routes.map(|route| ("Record-Route", route)).chain(required);
        response
            .headers
            .extend(copied.map(|(name, value)| Header::Other(name.into(), value.into())).collect());
        let allows = request.method == Method::Options || status == 405;
        let optional = [
            ("Warning", warning.map(|text| headers::warning(&self.settings.domain, &text))),
            ("Expires", answer.expires.map(|seconds| seconds.to_string())),
            ("SIP-ETag", is_granted(Method::Publish).then(|| make_tag().to_string())),
            (
                "Contact",
                is_granted(Method::Subscribe).then(|| format!("<{}>", self.settings.identity)),
            ),
            ("Allow", allows.then(|| ALLOWED.into())),
            ("Content-Type", content_type),
        ];
        let present = optional
            .into_iter()
            .filter_map(|(name, value)| Some(Header::Other(name.into(), value?)));
        response.headers.extend(present.collect());
        response
    }
}

/// Gives the To header a tag, and says whether it needed one.
fn add_tag(headers: &mut Headers) -> bool {
    let untagged = headers.iter_mut().find_map(|header| match header {
        Header::To(to) if headers::tag(to.value()).is_none() => Some(to),
        _ => None,
    });
    untagged.map(|to| *to = format!("{};tag={}", to.value(), make_tag()).into()).is_some()
}
