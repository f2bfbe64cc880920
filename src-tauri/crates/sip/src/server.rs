//! Server transactions: answering OPTIONS, and handing each other request to the owner.

use std::{net::SocketAddr, sync::Arc};

use futures_util::FutureExt;
use mcptt::{Bodies, Dialog, Incoming, Info, Interest, Presence, Refusal, UserId, headers};
use rsipstack::{
    rsip::{self, Header, Method, Request, StatusCode},
    transaction::{make_tag, transaction::Transaction},
};
use tokio::{sync::mpsc::error::TrySendError, task::coop::unconstrained, time::timeout};

use crate::{Event, Rejected, endpoint::Shared, sockets::WRITE_TIMEOUT, wire::values};

/// The means to answer one request. Until then, its retransmissions are absorbed.
pub struct Responder {
    shared: Arc<Shared>,
    transaction: Box<Transaction>,
    source: SocketAddr,
}

pub(crate) fn serve(shared: &Arc<Shared>, mut transaction: Transaction, source: SocketAddr) {
    // Tagged now, since a subscription must know the tag that its response will have.
    let is_in_dialog = !add_tag(&mut transaction.original.headers);
    let responder =
        Responder { shared: Arc::clone(shared), transaction: transaction.into(), source };
    if responder.transaction.original.method == Method::Options {
        return responder.respond(&mcptt::Response::ok());
    }
    let message = Box::new(read_request(&responder.transaction, is_in_dialog));
    if let Err(TrySendError::Full(Event::Message(_, responder))) =
        shared.events.try_send(Event::Message(message, responder))
    {
        responder.respond(&Refusal::Congested.into());
    }
}

fn read_request(transaction: &Transaction, is_in_dialog: bool) -> Incoming {
    let Request { method, uri, headers, body, .. } = &transaction.original;
    // Of an asserted SIP URI and tel URI, the former is the likelier MCPTT ID.
    let address = |names| {
        let addresses = values(headers, names).flat_map(headers::addresses);
        addresses.min_by_key(|address| address.as_str().starts_with("tel:")).map(UserId::from)
    };
    let first = |names| values(headers, names).next().unwrap_or_default();
    let (content_type, event) = (first(&["Content-Type"]), first(&["Event"]));
    let interest = || Interest {
        is_presence: event
            .split(';')
            .next()
            .is_some_and(|package| package.trim().eq_ignore_ascii_case("presence")),
        is_in_dialog,
        expires: first(&["Expires"]).parse().ok(),
        presence: Presence::find(content_type, body),
    };
    let dialog = || Dialog {
        call_id: first(&["Call-ID"]).into(),
        local: first(&["To"]).into(),
        remote: first(&["From"]).into(),
        target: address(&["Contact"])
            .or_else(|| address(&["From"]))
            .map(|uri| uri.to_string())
            .unwrap_or_default(),
        event: event.into(),
        routes: values(headers, &["Record-Route"])
            .map(str::to_owned)
            .reduce(|all, next| all + ", " + &next),
    };
    Incoming {
        method: match method {
            Method::Publish => mcptt::Method::Publish(interest()),
            Method::Subscribe => mcptt::Method::Subscribe(interest(), dialog()),
            _ => mcptt::Method::Message,
        },
        transaction: transaction.key.to_string(),
        request_uri: uri.to_string().parse().ok(),
        accepts_mcptt: values(headers, &["Accept-Contact", "a"]).any(headers::accepts_mcptt),
        asserted_identity: address(&["P-Asserted-Identity"]),
        from: address(&["From"]),
        bodies: Bodies::parse(content_type, body),
    }
}

impl Responder {
    /// What to tell the operators about a refusal.
    pub fn rejected(&self, refusal: &Refusal) -> Rejected {
        let (status, cause) = refusal.on_the_wire();
        let cause = cause.unwrap_or_else(|| "the user is not authorised".into());
        Rejected { source: self.source, status: Some(status), cause }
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
        let (status, warning) = answer.refusal.as_ref().map_or((200, None), Refusal::on_the_wire);
        let body = answer.info.as_ref().map(|info| info.to_xml().into_bytes());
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
            ("Allow", allows.then(|| "MESSAGE, OPTIONS, PUBLISH, SUBSCRIBE".into())),
            ("Content-Type", answer.info.as_ref().map(|_| Info::MEDIA_TYPE.into())),
        ];
        let present = optional
            .into_iter()
            .filter_map(|(name, value)| Some(Header::Other(name.into(), value?)));
        response.headers.extend(present.collect());
        response
    }
}

/// Gives the To header a tag, and says whether it needed one.
fn add_tag(headers: &mut rsip::Headers) -> bool {
    let untagged = headers.iter_mut().find_map(|header| match header {
        Header::To(to) if !headers::has_tag(to.value()) => Some(to),
        _ => None,
    });
    untagged.map(|to| *to = format!("{};tag={}", to.value(), make_tag()).into()).is_some()
}
