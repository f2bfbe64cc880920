//! Server transactions: answering OPTIONS, and handing each MESSAGE to the owner.

use std::{net::SocketAddr, sync::Arc};

use futures_util::FutureExt;
use mcptt::{Bodies, Incoming, Info, Refusal, UserId, headers};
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

pub(crate) fn serve(shared: &Arc<Shared>, transaction: Transaction, source: SocketAddr) {
    let responder =
        Responder { shared: Arc::clone(shared), transaction: transaction.into(), source };
    if responder.transaction.original.method == Method::Options {
        return responder.respond(&mcptt::Response::ok());
    }
    let message = Box::new(read_message(&responder.transaction));
    if let Err(TrySendError::Full(Event::Message(_, responder))) =
        shared.events.try_send(Event::Message(message, responder))
    {
        responder.respond(&Refusal::Congested.into());
    }
}

fn read_message(transaction: &Transaction) -> Incoming {
    let Request { uri, headers, body, .. } = &transaction.original;
    // Of an asserted SIP URI and tel URI, the former is the likelier MCPTT ID.
    let address = |names| {
        let addresses = values(headers, names).flat_map(headers::addresses);
        addresses.min_by_key(|address| address.as_str().starts_with("tel:")).map(UserId::from)
    };
    Incoming {
        transaction: transaction.key.to_string(),
        request_uri: uri.to_string().parse().ok(),
        accepts_mcptt: values(headers, &["Accept-Contact", "a"]).any(headers::accepts_mcptt),
        asserted_identity: address(&["P-Asserted-Identity"]),
        from: address(&["From"]),
        bodies: Bodies::parse(values(headers, &["Content-Type"]).next().unwrap_or_default(), body),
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

        for header in response.headers.iter_mut() {
            if let Header::To(to) = header
                && !headers::has_tag(to.value())
            {
                *to = format!("{};tag={}", to.value(), make_tag()).into();
            }
        }
        let allows = request.method == Method::Options || status == 405;
        let optional = [
            ("Warning", warning.map(|text| headers::warning(&self.settings.domain, &text))),
            (
                "Retry-After",
                answer.refusal.as_ref().and_then(Refusal::retry_after_s).map(|s| s.to_string()),
            ),
            ("Allow", allows.then(|| "MESSAGE, OPTIONS".into())),
            ("Content-Type", answer.info.as_ref().map(|_| Info::MEDIA_TYPE.into())),
        ];
        let present = optional
            .into_iter()
            .filter_map(|(name, value)| Some(Header::Other(name.into(), value?)));
        response.headers.extend(present.collect());
        response
    }
}
