//! Server transactions: answering OPTIONS, and handing each other request to the owner.

use std::{net::SocketAddr, sync::Arc};

use futures_util::FutureExt;
use mcptt::{
    Bodies, CallMethod, Dialog, Incoming, Interest, Payload, Presence, Refusal, Unreadable, UserId,
    headers,
};
use rsipstack::{
    rsip::{self, Header, Headers, Method, Request, StatusCode},
    transaction::{make_tag, transaction::Transaction},
};
use tokio::{sync::mpsc::error::TrySendError, task::coop::unconstrained, time::timeout};

use trace::Path;

use crate::{
    Event, Rejected, calls,
    endpoint::Shared,
    load::{Importance, Place},
    sockets::WRITE_TIMEOUT,
    wire::{Unparsed, values},
};

/// The means to answer one request. Until then, its retransmissions are absorbed.
pub struct Responder {
    shared: Arc<Shared>,
    transaction: Box<Transaction>,
    source: SocketAddr,
    _place: Place,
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

/// A request as it came.
pub(crate) struct Arrival<'a> {
    pub bytes: &'a [u8],
    pub path: Path,
    pub transaction: String,
}

/// Opens a transaction for a request, unless there is no place for it.
pub(crate) fn serve(
    shared: &Arc<Shared>,
    Arrival { bytes, path, transaction }: Arrival<'_>,
    mut request: Request,
    open: impl FnOnce(Request) -> Transaction,
) -> Result<(), Unparsed> {
    // Tagged now, since a dialog must know the tag that its response will have.
    let is_in_dialog = !add_tag(&mut request.headers);
    let (source, in_call) = (path.remote, call_method(request.method));
    let method =
        in_call.map_or_else(|| read_method(&request, is_in_dialog), |_| mcptt::Method::Call);
    let message = read_request(&request, transaction, method);
    if let Err(cause) = &message.bodies
        && (*cause != Unreadable::NoInfo || request.method == Method::Message)
    {
        shared.trace.unreadable_sip(path, bytes, cause.to_string());
    }

    // A core that is refused its OPTIONS takes us out of service, alerts and all.
    let is_probe = request.method == Method::Options;
    let importance =
        if is_probe { Importance::Continuing } else { Importance::of(&message, is_in_dialog) };
    let remembered = shared.stack.finished_transactions.len();
    let Some(place) = shared.load.admit(&message, importance, source.ip(), remembered) else {
        return Err(Unparsed { refusal: Refusal::Congested, request: Some(request.into()) });
    };

    let transaction = open(request);
    if let Some(method) = in_call {
        calls::serve(shared, transaction, (method, message, place), is_in_dialog, source);
        return Ok(());
    }
    let responder = Responder {
        shared: Arc::clone(shared),
        transaction: transaction.into(),
        source,
        _place: place,
    };
    if is_probe {
        responder.respond(&mcptt::Response::ok());
    } else if let Err(TrySendError::Full(Event::Message(_, responder))) =
        shared.events.try_send(Event::Message(message.into(), responder))
    {
        responder.respond(&Refusal::Congested.into());
    }
    Ok(())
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

fn read_request(
    Request { uri, headers, body, .. }: &Request,
    transaction: String,
    method: mcptt::Method,
) -> Incoming {
    Incoming {
        method,
        transaction,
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
        let Self { shared, mut transaction, source, .. } = self;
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
