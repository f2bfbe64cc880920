//! Client transactions: one request, and how it ended.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{Dialog, Form, Identity, Outcome, Outgoing, Payload, headers};
use rsipstack::{
    rsip::{self, Header, Method, Request, SipMessage, StatusCodeKind, Uri, headers::make_header},
    transaction::{
        key::{TransactionKey, TransactionRole},
        random_text,
        transaction::Transaction,
    },
};
use tokio::time::timeout;

use crate::{
    address::{stack_address, stack_transport},
    endpoint::Shared,
    hops::{Hop, Route},
    sockets::WRITE_TIMEOUT,
    wire::values,
};

/// A request that has no Via yet.
pub(crate) struct Draft {
    pub method: Method,
    pub dialog: Dialog,
    pub cseq: u32,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Draft {
    /// A request that is outside any dialog.
    pub fn new(method: Method, to: &str, from: &Identity) -> Self {
        let dialog = Dialog {
            call_id: random_text(22),
            local: format!("<{from}>;tag={}", random_text(8)),
            remote: format!("<{to}>"),
            target: to.into(),
            event: String::new(),
            routes: None,
        };
        Self::within(method, dialog, 1)
    }

    pub fn within(method: Method, dialog: Dialog, cseq: u32) -> Self {
        Self { method, dialog, cseq, headers: Vec::new(), body: Vec::new() }
    }

    /// Adds the headers of 6.3.3.1.11.
    pub fn for_mcptt(mut self, from: &Identity) -> Self {
        self.headers.extend([
            ("Accept-Contact", headers::ACCEPT_CONTACT[0].into()),
            ("Accept-Contact", headers::ACCEPT_CONTACT[1].into()),
            ("P-Asserted-Identity", format!("<{from}>")),
            ("P-Asserted-Service", headers::ICSI.into()),
        ]);
        self
    }

    pub fn carrying(mut self, Payload { content_type, content }: Payload) -> Self {
        self.headers.push(("Content-Type", content_type));
        Self { body: content.into_bytes(), ..self }
    }

    pub fn into_request(self, route: &Route) -> Result<Request, String> {
        let Self { method, dialog, cseq, headers: extra, body } = self;
        let Dialog { call_id, local, remote, target: to, routes, .. } = dialog;
        let (transport, sent_by) = (stack_transport(route.transport), route.sent_by);
        let mut headers = vec![
            Header::Via(
                format!("SIP/2.0/{transport} {sent_by};branch=z9hG4bK{};rport", random_text(16))
                    .into(),
            ),
            Header::MaxForwards(70.into()),
            Header::From(local.into()),
            Header::To(remote.into()),
            Header::CallId(call_id.into()),
            Header::CSeq(format!("{cseq} {method}").into()),
        ];
        let routes = routes.map(|routes| ("Route", routes));
        headers
            .extend(routes.into_iter().chain(extra).map(|(name, value)| make_header(name, value)));
        let uri =
            Uri::try_from(to.as_str()).map_err(|error| format!("{to} is no SIP URI: {error}"))?;
        Ok(Request { method, uri, headers: headers.into(), body, version: rsip::Version::V2 })
    }
}

pub(crate) async fn message(shared: Arc<Shared>, outgoing: Outgoing) -> Outcome {
    let payload = outgoing.payload();
    let Outgoing { to, asserted_identity: from, form, .. } = outgoing;
    let mut hop = Arc::clone(&shared.hops.core);
    let draft = match form {
        Form::Message => Draft::new(Method::Message, to.as_str(), &from),
        Form::Publish { expires, .. } => {
            let headers = vec![("Event", "presence".into()), ("Expires", expires.to_string())];
            Draft { headers, ..Draft::new(Method::Publish, to.as_str(), &from) }
        }
        Form::Notify { dialog, cseq, expires, .. } => {
            let state = if expires == 0 {
                "terminated;reason=timeout".into()
            } else {
                format!("active;expires={expires}")
            };
            let headers = vec![
                ("Event", dialog.event.clone()),
                ("Subscription-State", state),
                ("Contact", format!("<{from}>")),
            ];
            hop = shared.hop_in(&dialog);
            Draft { headers, ..Draft::within(Method::Notify, dialog, cseq) }
        }
    };
    shared.transact(&hop, draft.for_mcptt(&from).carrying(payload)).await
}

impl Shared {
    /// Any request but an INVITE.
    pub async fn transact(self: &Arc<Self>, hop: &Hop, draft: Draft) -> Outcome {
        let exchange = async {
            let route = hop.route(self).await?;
            let mut exchange =
                Exchange::begin(self, hop, draft.into_request(&route)?, route).await?;
            let sent_at = Instant::now();
            let outcome = outcome(&exchange.final_response().await?);
            if outcome != Outcome::TimedOut {
                self.note_answer_after(sent_at.elapsed());
            }
            Ok(outcome)
        };
        exchange.await.unwrap_or_else(Outcome::Unsent)
    }
}

/// A client transaction whose request has been sent. Errors are causes fit for a person.
pub(crate) struct Exchange<'a> {
    pub transaction: Transaction,
    hop: &'a Hop,
    route: Arc<Route>,
}

impl<'a> Exchange<'a> {
    pub async fn begin(
        shared: &Shared,
        hop: &'a Hop,
        request: Request,
        route: Arc<Route>,
    ) -> Result<Self, String> {
        let key = TransactionKey::from_request(&request, TransactionRole::Client)
            .map_err(|e| e.to_string())?;
        let connection = Some(route.connection.clone());
        let mut transaction =
            Transaction::new_client(key, request, shared.stack.clone(), connection);
        transaction.destination = Some(stack_address(route.transport, route.destination));
        let Ok(sent) = timeout(WRITE_TIMEOUT, transaction.send()).await else {
            route.closed.cancel();
            return Err(format!("{} has stopped reading", hop.name));
        };
        sent.map_err(|error| error.to_string())?;
        Ok(Self { transaction, hop, route })
    }

    /// The stack reports a time-out as a 408.
    pub async fn response(&mut self) -> Result<rsip::Response, String> {
        match self.route.closed.run_until_cancelled(self.transaction.receive()).await {
            Some(Some(SipMessage::Response(response))) => Ok(response),
            _ => Err(format!("the connection to {} closed", self.hop.name)),
        }
    }

    pub async fn final_response(&mut self) -> Result<rsip::Response, String> {
        loop {
            let response = self.response().await?;
            if response.status_code.kind() != StatusCodeKind::Provisional {
                return Ok(response);
            }
        }
    }
}

pub(crate) fn outcome(response: &rsip::Response) -> Outcome {
    let first = |names| values(&response.headers, names).next();
    let seconds = |value: &str| value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    match response.status_code.code() {
        200..=299 => Outcome::Accepted,
        408 => Outcome::TimedOut,
        status => Outcome::Rejected {
            status,
            warning: first(&["Warning"]).and_then(headers::warning_text),
            retry_after: first(&["Retry-After"]).and_then(seconds).map(Duration::from_secs),
        },
    }
}
