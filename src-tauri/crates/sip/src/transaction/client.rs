//! Client transactions (RFC 3261 17.1) and their requests.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{Dialog, Outcome, Payload, headers};
use parking_lot::Mutex;
use rsipstack::{
    rsip::{self, Method, Request, SipMessage, StatusCodeKind, Uri, headers::make_header},
    transaction::{
        endpoint::EndpointInnerRef,
        key::{TransactionKey, TransactionRole},
        random_text,
        transaction::Transaction,
    },
};
use tokio::time::timeout;

use crate::{
    report::{Fault, Reporter},
    tasks::Tasks,
    transport::{Context, NextHop, Route, Router, WRITE_TIMEOUT, first, stack_transport},
};

/// Loss is reported when this many responses, of so many, come only after a retransmission.
const LATE_RESPONSES: (u32, u32) = (10, 100);

/// A request that has no Via yet.
pub struct RequestBuilder {
    method: Method,
    pub dialog: Dialog,
    cseq: u32,
    headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
}

/// The dialog fields of a request that is outside any dialog (RFC 3261 8.1.1).
pub fn new_dialog(to: &str, from: &str) -> Dialog {
    let (local, remote) = (format!("<{from}>;tag={}", random_text(8)), format!("<{to}>"));
    Dialog { call_id: random_text(22), local, remote, target: to.into(), ..Dialog::default() }
}

impl RequestBuilder {
    pub fn new(method: Method, to: &str, from: &str) -> Self {
        Self::in_dialog(method, new_dialog(to, from), 1)
    }

    pub fn in_dialog(method: Method, dialog: Dialog, cseq: u32) -> Self {
        Self { method, dialog, cseq, headers: Vec::new(), body: Vec::new() }
    }

    pub fn with<const N: usize>(mut self, new: [(&'static str, impl Into<String>); N]) -> Self {
        self.headers.extend(new.map(|(name, value)| (name, value.into())));
        self
    }

    /// Adds the headers of 6.3.3.1.11.
    pub fn for_mcptt(self, from: &str) -> Self {
        self.with(headers::ACCEPT_CONTACT.map(|value| ("Accept-Contact", value))).with([
            ("P-Asserted-Identity", format!("<{from}>")),
            ("P-Asserted-Service", headers::ICSI.into()),
        ])
    }

    pub fn with_payload(self, Payload { content_type, content }: Payload) -> Self {
        Self { body: content.into_bytes(), ..self }.with([("Content-Type", content_type)])
    }

    pub fn build(self, route: &Route) -> Result<Request, String> {
        let Self { method, dialog, cseq, headers: extra, body } = self;
        let Dialog { call_id, local, remote, target: to, routes, .. } = dialog;
        let (transport, sent_by) = (stack_transport(route.flow.path.transport), route.sent_by);
        let via = format!("SIP/2.0/{transport} {sent_by};branch=z9hG4bK{};rport", random_text(16));
        let mandatory = [
            ("Via", via),
            ("Max-Forwards", "70".into()),
            ("From", local),
            ("To", remote),
            ("Call-ID", call_id),
            ("CSeq", format!("{cseq} {method}")),
        ];
        let all = mandatory.into_iter().chain(routes.map(|set| ("Route", set))).chain(extra);
        let headers: Vec<_> = all.map(|(name, value)| make_header(name, value)).collect();
        let uri =
            Uri::try_from(to.as_str()).map_err(|error| format!("{to} is no SIP URI: {error}"))?;
        Ok(Request { method, uri, headers: headers.into(), body, version: rsip::Version::V2 })
    }
}

pub struct Client {
    stack: EndpointInnerRef,
    pub router: Arc<Router>,
    reporter: Arc<dyn Reporter>,
    pub tasks: Tasks,
    /// The host of an asserted identity that has none.
    pub domain: String,
    /// The late responses and all responses, since the last count.
    responses: Mutex<(u32, u32)>,
}

impl Client {
    pub fn new(
        stack: EndpointInnerRef,
        router: Arc<Router>,
        context: &Context,
        domain: String,
    ) -> Arc<Self> {
        let (reporter, tasks) = (context.reporter.clone(), context.tasks.clone());
        Arc::new(Self { stack, router, reporter, tasks, domain, responses: Mutex::default() })
    }

    pub fn t1(&self) -> Duration {
        self.stack.option.t1
    }

    /// Runs a non-INVITE transaction.
    pub async fn transact(&self, hop: &NextHop, request: RequestBuilder) -> Outcome {
        let result = async {
            let route = self.router.route(hop).await?;
            let mut transaction = self.begin(hop, request.build(&route)?, route).await?;
            let sent_at = Instant::now();
            let outcome = outcome(&transaction.final_response().await?);
            self.detect_loss(&outcome, sent_at);
            Ok(outcome)
        };
        result.await.unwrap_or_else(Outcome::Unsent)
    }

    pub async fn begin<'a>(
        &self,
        hop: &'a NextHop,
        request: Request,
        route: Arc<Route>,
    ) -> Result<ClientTransaction<'a>, String> {
        let key = TransactionKey::from_request(&request, TransactionRole::Client)
            .map_err(|e| e.to_string())?;
        let connection = Some(route.flow.connection.clone());
        let mut inner = Transaction::new_client(key, request, self.stack.clone(), connection);
        inner.destination = Some(route.flow.peer());
        let Ok(sent) = timeout(WRITE_TIMEOUT, inner.send()).await else {
            route.closed.cancel();
            return Err(format!("{} has stopped reading", hop.name));
        };
        sent.map_err(|error| error.to_string())?;
        Ok(ClientTransaction { inner, hop, route })
    }

    pub fn detect_loss(&self, outcome: &Outcome, sent_at: Instant) {
        let (Outcome::Accepted | Outcome::Rejected { .. }) = outcome else { return };
        let (late, all) = &mut *self.responses.lock();
        *late += u32::from(sent_at.elapsed() > self.t1());
        *all += 1;
        if *late >= LATE_RESPONSES.0 {
            self.reporter.fault(Fault::Loss);
        }
        if *late >= LATE_RESPONSES.0 || *all >= LATE_RESPONSES.1 {
            (*late, *all) = (0, 0);
        }
    }
}

/// A transaction whose request has been sent. Errors are worded for the operators.
pub struct ClientTransaction<'a> {
    pub inner: Transaction,
    hop: &'a NextHop,
    route: Arc<Route>,
}

impl ClientTransaction<'_> {
    /// rsipstack reports a time-out as a 408.
    pub async fn response(&mut self) -> Result<rsip::Response, String> {
        match self.route.closed.run_until_cancelled(self.inner.receive()).await {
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

pub fn outcome(response: &rsip::Response) -> Outcome {
    let header = |names| first(&response.headers, names);
    let seconds = |value: &str| value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    match response.status_code.code() {
        200..=299 => Outcome::Accepted,
        408 => Outcome::TimedOut,
        status => Outcome::Rejected {
            status,
            warning: headers::warning_text(header(&["Warning"])),
            retry_after: seconds(header(&["Retry-After"])).map(Duration::from_secs),
        },
    }
}
