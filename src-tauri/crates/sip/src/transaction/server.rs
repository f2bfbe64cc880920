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
    transport::{Flow, Reason, Router, WRITE_TIMEOUT, stack_transport, values},
};

pub const ALLOWED: &str =
    "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, MESSAGE, OPTIONS, PUBLISH, SUBSCRIBE, REGISTER";

/// The extensions that a peer may require.
pub const SUPPORTED: [&str; 6] =
    ["timer", "tdialog", "norefersub", "explicitsub", "resource-priority", "recipient-list-invite"];

const ACCEPTED: &str = "application/sdp, multipart/mixed, application/vnd.3gpp.mcptt-info+xml, \
    application/vnd.3gpp.mcptt-location-info+xml, application/resource-lists+xml, application/pidf+xml";

pub struct Server {
    pub stack: EndpointInnerRef,
    pub router: Arc<Router>,
    pub domain: String,
    pub identity: Psi,
}

/// Sends the response to one request. Until then, its retransmissions are absorbed.
pub struct Responder {
    pub(crate) server: Arc<Server>,
    pub(crate) transaction: Box<Transaction>,
    pub(crate) path: Path,
    pub(crate) _slot: Slot,
}

impl Responder {
    /// What to tell the operators about a refusal.
    pub fn rejected(&self, refusal: &Refusal) -> Rejected {
        Rejected::of(self.path.remote, refusal.status_and_warning())
    }

    /// Never waits. The response has been sent on return, unless the socket is busy.
    pub fn respond(self, response: &Response) {
        let response = self.server.response(&self.transaction.original, response, None);
        self.send(response);
    }

    pub(crate) fn send(self, response: rsip::Response) {
        let Self { server, mut transaction, path, .. } = self;
        let tasks = server.router.context.tasks.clone();
        let mut sending =
            Box::pin(async move { _ = server.send(&mut transaction, path, response).await });
        if unconstrained(&mut sending).now_or_never().is_none() {
            tasks.spawn(sending);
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

    /// Says whether the response has left. If it has not, that is reported.
    pub async fn send(&self, to: &mut Transaction, path: Path, response: rsip::Response) -> bool {
        let closer = |to: &Transaction| to.connection.as_ref().and_then(|it| it.cancel_token());
        let (status, mut failure) = (response.status_code.code(), None);
        // RFC 3261 18.2.2. A peer that has closed only its own half may still read the old one.
        if closer(to).is_some_and(|closed| closed.is_cancelled()) {
            match Box::pin(self.router.reconnect(path, &to.original)).await {
                Ok(flow) => {
                    (to.destination, to.connection) = (Some(flow.peer()), Some(flow.connection))
                }
                Err(cause) => failure = Some(format!("its connection has closed, and {cause}")),
            }
        }
        let is_sent = match timeout(WRITE_TIMEOUT, to.respond(response)).await {
            Ok(sent) => sent.map_err(|error| failure.get_or_insert(error.to_string())).is_ok(),
            Err(_) => {
                closer(to).inspect(|closed| closed.cancel());
                failure = Some("it has stopped reading".into());
                false
            }
        };
        if let Some(cause) = failure {
            let cause = format!("the {status} for {}: {cause}", path.remote.ip());
            self.router.context.reporter.send_failed(cause);
        }
        is_sent
    }

    /// A `payload` takes the place of the answer's mcptt-info.
    pub fn response(
        &self,
        to: &Request,
        answer: &Response,
        payload: Option<Payload>,
    ) -> rsip::Response {
        let mut response = match answer.refusal.clone() {
            Some(refusal) => self.refusal(to, &refusal.into()),
            None => self.plain(to, 200),
        };
        let payload = payload.or_else(|| Some(Bodies::from(answer.info.clone()?).to_payload()));
        let (content_type, body) = payload.map(|p| (p.content_type, p.content)).unzip();
        response.body = body.unwrap_or_default().into_bytes();
        response.headers.unique_push(Header::ContentLength((response.body.len() as u32).into()));

        let is_granted = |method| answer.expires.is_some() && to.method == method;
        if is_granted(Method::Subscribe) {
            copy_record_route(to, &mut response);
        }
        let is_options = to.method == Method::Options && answer.refusal.is_none();
        let optional = [
            ("Expires", answer.expires.map(|seconds| seconds.to_string())),
            ("SIP-ETag", is_granted(Method::Publish).then(|| make_tag().to_string())),
            ("Contact", is_granted(Method::Subscribe).then(|| format!("<{}>", self.identity))),
            // RFC 3261 11.2
            ("Allow", is_options.then(|| ALLOWED.into())),
            ("Accept", is_options.then(|| ACCEPTED.into())),
            ("Supported", is_options.then(|| SUPPORTED.join(", "))),
            ("Content-Type", content_type),
        ];
        append(&mut response, optional.into_iter().filter_map(|(name, text)| Some((name, text?))));
        response
    }

    pub fn refusal(&self, to: &Request, reason: &Reason) -> rsip::Response {
        let (status, warning) = reason.status_and_warning();
        let mut response = self.plain(to, status);
        append(&mut response, reason.header());
        append(
            &mut response,
            warning.map(|text| ("Warning", headers::warning(&self.domain, &text))),
        );
        append(&mut response, (status == 405).then_some(("Allow", ALLOWED)));
        response
    }

    /// The headers of RFC 3261 8.2.6, and the charging vector of TS 24.229 5.7.1.2.
    pub fn plain(&self, to: &Request, status: u16) -> rsip::Response {
        let mut response = self.stack.make_response(to, StatusCode::from(status), None);
        add_to_tag(&mut response.headers);
        if status == 100 {
            append(&mut response, values(&to.headers, &["Timestamp"]).map(|it| ("Timestamp", it)));
        } else if let Some(vector) = values(&to.headers, &["P-Charging-Vector"]).next() {
            let kept = vector.split(';').map(str::trim);
            let kept = kept.filter(|it| it.starts_with("icid-value") || it.starts_with("orig-ioi"));
            let ours = format!("term-ioi={}", self.domain);
            let vector = kept.chain([ours.as_str()]).collect::<Vec<_>>().join(";");
            append(&mut response, [("P-Charging-Vector", vector)]);
        }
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
    // RFC 3261 8.1.1.5
    if request.cseq_header()?.method()? != request.method {
        return Err("CSeq names another method".into());
    }
    Ok(TransactionKey::from_request(request, TransactionRole::Server)?)
}
