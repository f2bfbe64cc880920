//! Server transactions (RFC 3261 17.2) and their responses.

use std::{error::Error, net::SocketAddr, sync::Arc};

use futures_util::FutureExt;
use mcptt::{Bodies, Payload, Psi, Refusal, Response, headers};
use rsipstack::{
    rsip::{self, Header, Headers, Method, Request, StatusCode, prelude::*},
    transaction::{
        endpoint::EndpointInnerRef,
        key::{TransactionKey, TransactionRole},
        make_tag,
        transaction::Transaction,
    },
    transport::SipConnection,
};
use tokio::{task::coop::unconstrained, time::timeout};
use trace::Path;

use super::admission::Slot;
use crate::{
    report::Rejected,
    tasks::Tasks,
    transport::{Flow, WRITE_TIMEOUT, stack_transport, values},
};

pub const ALLOWED: &str =
    "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, MESSAGE, OPTIONS, PUBLISH, SUBSCRIBE";

pub struct Server {
    pub stack: EndpointInnerRef,
    pub tasks: Tasks,
    pub domain: String,
    pub identity: Psi,
}

/// Sends the response to one request. Until then, its retransmissions are absorbed.
pub struct Responder {
    pub(crate) server: Arc<Server>,
    pub(crate) transaction: Box<Transaction>,
    pub(crate) source: SocketAddr,
    pub(crate) _slot: Slot,
}

impl Responder {
    /// What to tell the operators about a refusal.
    pub fn rejected(&self, refusal: &Refusal) -> Rejected {
        Rejected::of(self.source, refusal)
    }

    /// Never waits. The response has been sent on return, unless the socket is busy.
    pub fn respond(self, response: &Response) {
        let Self { server, mut transaction, source, .. } = self;
        let response = server.response(&transaction.original, response, None);
        let mut sending = Box::pin(async move {
            let closer = transaction.connection.as_ref().and_then(|c| c.cancel_token());
            match timeout(WRITE_TIMEOUT, transaction.respond(response)).await {
                Ok(Ok(())) => {}
                Ok(Err(error)) => tracing::warn!(%error, %source, "response not sent"),
                Err(_) => closer.iter().for_each(|token| token.cancel()),
            }
        });
        if unconstrained(&mut sending).now_or_never().is_none() {
            server.tasks.spawn(sending);
        }
    }
}

impl Server {
    pub fn has_transaction(&self, key: &TransactionKey) -> bool {
        self.stack.transactions.get(key).is_some()
            || self.stack.finished_transactions.get(key).is_some()
    }

    pub fn open(&self, key: TransactionKey, request: Request, reply: Flow) -> Transaction {
        let (destination, connection) = (Some(reply.peer()), Some(reply.connection));
        let mut transaction = Transaction::new_server(key, request, self.stack.clone(), connection);
        transaction.destination = destination;
        transaction
    }

    /// A `payload` takes the place of the answer's mcptt-info.
    pub fn response(
        &self,
        to: &Request,
        answer: &Response,
        payload: Option<Payload>,
    ) -> rsip::Response {
        let refusal = answer.refusal.as_ref();
        let (status, warning) = refusal.map_or((200, None), Refusal::status_and_warning);
        let payload = payload.or_else(|| Some(Bodies::from(answer.info.clone()?).to_payload()));
        let (content_type, body) =
            payload.map(|p| (p.content_type, p.content.into_bytes())).unzip();
        let mut response = self.stack.make_response(to, StatusCode::from(status), body);

        add_to_tag(&mut response.headers);
        let is_granted = |method| answer.expires.is_some() && to.method == method;
        if is_granted(Method::Subscribe) {
            copy_record_route(to, &mut response);
        }
        append(&mut response, refusal.and_then(Refusal::header));
        let optional = [
            ("Warning", warning.map(|text| headers::warning(&self.domain, &text))),
            ("Expires", answer.expires.map(|seconds| seconds.to_string())),
            ("SIP-ETag", is_granted(Method::Publish).then(|| make_tag().to_string())),
            ("Contact", is_granted(Method::Subscribe).then(|| format!("<{}>", self.identity))),
            ("Allow", (to.method == Method::Options || status == 405).then(|| ALLOWED.into())),
            ("Content-Type", content_type),
        ];
        append(&mut response, optional.into_iter().filter_map(|(name, text)| Some((name, text?))));
        response
    }
}

pub fn append<T: Into<String>>(
    to: &mut rsip::Response,
    new: impl IntoIterator<Item = (&'static str, T)>,
) {
    for (name, text) in new {
        to.headers.push(Header::Other(name.into(), text.into()));
    }
}

pub fn copy_record_route(from: &Request, to: &mut rsip::Response) {
    append(to, values(&from.headers, &["Record-Route"]).map(|route| ("Record-Route", route)));
}

/// Gives the To header a tag, and says whether it needed one.
pub fn add_to_tag(headers: &mut Headers) -> bool {
    let untagged = headers.iter_mut().find_map(|header| match header {
        Header::To(to) if headers::tag(to.value()).is_none() => Some(to),
        _ => None,
    });
    untagged.map(|to| *to = format!("{};tag={}", to.value(), make_tag()).into()).is_some()
}

/// Adds `received` to the top Via (RFC 3261 18.2.1), and returns the request's transaction key.
pub fn identify(request: &mut Request, reply: Path) -> Result<TransactionKey, Box<dyn Error>> {
    let via = request.via_header_mut()?;
    SipConnection::build_via_received(via, reply.remote, stack_transport(reply.transport))?;
    if let SocketAddr::V6(address) = reply.remote {
        // RFC 3261 25.1 has no brackets here. rsipstack writes two pairs, and cannot read them.
        let (wrong, ip) = (format!("received=[[{}]]", address.ip()), address.ip());
        *via = via.value().replacen(&wrong, &format!("received={ip}"), 1).into();
    }
    request.to_header()?;
    Ok(TransactionKey::from_request(request, TransactionRole::Server)?)
}
