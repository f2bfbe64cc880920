//! The requests of a call that we send, with the ACKs and CANCELs that go with an INVITE.

use std::{collections::HashMap, pin::pin, sync::Arc, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{
    Addressee, Bodies, CallAnswer, CallEvent, CallMethod, Dialog, LegId, LegRequest, Offer,
    Outcome, Sdp, headers,
};
use parking_lot::Mutex;
use rsipstack::rsip::{self, Header, Method, Request, StatusCodeKind, prelude::*};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::{
    endpoint::{
        decode::session_expires,
        event::{EndpointEvent, Events},
    },
    transaction::{ALLOWED, Client, RequestBuilder, new_dialog, outcome},
    transport::{NextHop, contact_host, first, values},
};

/// How long a peer with the default T1 may retransmit its 2xx.
const RETRANSMISSIONS_END: Duration = Duration::from_secs(32);

pub struct CallUac {
    client: Arc<Client>,
    events: Events,
    /// Our initial INVITEs, for as long as they can be cancelled.
    ringing: Mutex<HashMap<LegId, CancellationToken>>,
    /// Our recent INVITEs by Call-ID and CSeq, with the dialog of the 2xx that we accepted.
    invites: Mutex<HashMap<(String, u32), Option<Dialog>>>,
}

impl CallUac {
    pub fn new(client: Arc<Client>, events: Events) -> Arc<Self> {
        Arc::new(Self { client, events, ringing: Mutex::default(), invites: Mutex::default() })
    }

    /// The leg can be cancelled from now on, however long the request is queued.
    pub fn send(self: &Arc<Self>, leg: LegId, request: LegRequest) -> BoxFuture<'static, ()> {
        let cancelled = CancellationToken::new();
        if let Addressee::Service(_) = request.to {
            self.ringing.lock().insert(leg, cancelled.clone());
        }
        self.clone().run(leg, request, cancelled).boxed()
    }

    pub fn cancel(&self, leg: LegId) {
        if let Some(token) = self.ringing.lock().get(&leg) {
            token.cancel();
        }
    }

    async fn run(self: Arc<Self>, leg: LegId, request: LegRequest, cancelled: CancellationToken) {
        let (hop, builder) = self.prepare(&request);
        let (key, dialog) =
            ((builder.dialog.call_id.clone(), request.cseq), builder.dialog.clone());
        let report = async |answer: CallAnswer| {
            let event = CallEvent::Answered(leg, request.method, Box::new(answer));
            let _ = self.events.queue.send(EndpointEvent::Call(event)).await;
        };
        let Some(offer) = &request.offer else {
            return report(self.client.transact(&hop, builder).await.into()).await;
        };

        self.invites.lock().insert(key.clone(), None);
        let answer = match self.invite(&hop, builder, offer, &cancelled).await {
            Ok(Some(response)) => decode_answer(&response, dialog),
            Ok(None) => Outcome::TimedOut.into(),
            Err(cause) => Outcome::Unsent(cause).into(),
        };
        self.ringing.lock().remove(&leg);
        let confirmed = answer.dialog.clone();
        // The owner is told first, since the peer's next request may follow the ACK at once.
        report(answer).await;
        let Some(dialog) = confirmed else { return drop(self.invites.lock().remove(&key)) };
        self.invites.lock().insert(key.clone(), Some(dialog.clone()));
        self.acknowledge(dialog, request.cseq).await;
        self.client.tasks.clone().spawn(async move {
            sleep(RETRANSMISSIONS_END.max(self.client.t1() * 64)).await;
            self.invites.lock().remove(&key);
        });
    }

    fn prepare(&self, request: &LegRequest) -> (Arc<NextHop>, RequestBuilder) {
        let (router, from) =
            (&self.client.router, &request.asserted_identity.to_uri(&self.client.domain));
        let method = match request.method {
            CallMethod::Invite => Method::Invite,
            CallMethod::Update => Method::Update,
            CallMethod::Info => Method::Info,
            CallMethod::Bye => Method::Bye,
        };
        let (hop, dialog) = match &request.to {
            Addressee::Service(psi) => (router.core.clone(), new_dialog(psi.as_str(), from)),
            Addressee::Dialog(dialog) => (router.next_hop(dialog), dialog.clone()),
        };
        let builder = RequestBuilder::in_dialog(method, dialog, request.cseq).for_mcptt(from);
        let builder = request.payload().into_iter().fold(builder, RequestBuilder::with_payload);
        // RFC 6086 4.2.1, 4.3.1
        let info =
            [("Info-Package", headers::INFO_PACKAGE), ("Content-Disposition", "Info-Package")];
        (hop, if method == Method::Info { builder.with(info) } else { builder })
    }

    /// The final response. After 64 times T1 with none, the INVITE is cancelled.
    async fn invite(
        &self,
        hop: &Arc<NextHop>,
        builder: RequestBuilder,
        offer: &Offer,
        cancelled: &CancellationToken,
    ) -> Result<Option<rsip::Response>, String> {
        let route = self.client.router.route(hop).await?;
        if cancelled.is_cancelled() {
            return Ok(None);
        }
        let host = contact_host(route.flow.path.transport, route.sent_by);
        let builder = builder.with([
            ("Contact", offer.contact.to_header(&host)),
            ("Resource-Priority", offer.resource_priority.clone()),
            ("Session-Expires", offer.session_expires_s.to_string()),
            ("Min-SE", offer.min_session_expires_s.to_string()),
            ("Supported", "timer".into()),
            ("Allow", ALLOWED.into()),
            ("Recv-Info", headers::INFO_PACKAGE.into()),
        ]);
        let mut invite = self.client.begin(hop, builder.build(&route)?, route.clone()).await?;

        let timer_b = self.client.t1() * 64;
        let mut give_up = pin!(timeout(timer_b, cancelled.cancelled()));
        let mut is_proceeding = false;
        loop {
            tokio::select! {
                response = invite.response() => match response? {
                    response if response.status_code.kind() == StatusCodeKind::Provisional => is_proceeding = true,
                    response => return Ok(Some(response)),
                },
                // RFC 3261 9.1: not before a provisional response.
                _ = &mut give_up, if is_proceeding => break,
            }
        }
        let (client, hop, cancel) =
            (self.client.clone(), hop.clone(), cancel_of(&invite.inner.original));
        self.client.tasks.spawn(async move {
            if let Ok(mut cancel) = client.begin(&hop, cancel, route).await {
                let _ = cancel.final_response().await;
            }
        });
        let response = timeout(timer_b, invite.final_response()).await.ok().transpose()?;
        Ok(response.filter(|response| response.status_code.code() != 487))
    }

    /// RFC 3261 13.2.2.4. rsipstack's own ACK would look up names and open connections.
    async fn acknowledge(&self, dialog: Dialog, cseq: u32) {
        let router = &self.client.router;
        let Ok(route) = router.route(&router.next_hop(&dialog)).await else { return };
        let ack = RequestBuilder::in_dialog(Method::Ack, dialog, cseq);
        if let Ok(ack) = ack.with([("Content-Length", "0")]).build(&route) {
            route.flow.send(ack.into()).await;
        }
    }

    /// Handles a 2xx to an INVITE whose transaction has ended, and says whether this was one. A
    /// retransmission gets its ACK again. One from a fork, or from before a restart, gets a BYE too.
    pub fn take_late_2xx(self: &Arc<Self>, response: &rsip::Response) -> bool {
        let is_2xx = response.status_code.kind() == StatusCodeKind::Successful;
        let cseq = response.cseq_header().ok().filter(|_| is_2xx);
        let cseq = cseq.filter(|cseq| cseq.method().is_ok_and(|method| method == Method::Invite));
        let Some(cseq) = cseq.and_then(|cseq| cseq.seq().ok()) else { return false };
        let header = |names| first(&response.headers, names);
        let call_id = header(&["Call-ID"]).to_owned();
        let known = match self.invites.lock().get(&(call_id.clone(), cseq)) {
            Some(None) => return false,
            known => known.cloned().flatten(),
        };
        let early = Dialog { call_id, local: header(&["From"]).into(), ..Dialog::default() };
        let is_same = |known: &Dialog| headers::tag(&known.remote) == headers::tag(header(&["To"]));
        let dialog = known.clone().filter(is_same).unwrap_or_else(|| confirmed(early, response));
        let this = self.clone();
        self.client.tasks.spawn(async move {
            this.acknowledge(dialog.clone(), cseq).await;
            if known.as_ref() != Some(&dialog) {
                let hop = this.client.router.next_hop(&dialog);
                let bye = RequestBuilder::in_dialog(Method::Bye, dialog, cseq.saturating_add(1));
                this.client.transact(&hop, bye).await;
            }
        });
        true
    }
}

/// RFC 3261 9.1.
fn cancel_of(invite: &Request) -> Request {
    let mut cancel = Request { method: Method::Cancel, body: Vec::new(), ..invite.clone() };
    let copied = ["Via", "Max-Forwards", "From", "To", "Call-ID", "Route"];
    cancel.headers.retain(|header| copied.contains(&header.name()));
    let cseq = invite.cseq_header().and_then(|cseq| cseq.seq()).unwrap_or_default();
    cancel.headers.push(Header::CSeq(format!("{cseq} CANCEL").into()));
    cancel
}

/// RFC 3261 12.1.2 for the first 2xx. A later one only refreshes the target (12.2.1.2).
fn confirmed(mut dialog: Dialog, response: &rsip::Response) -> Dialog {
    let all = |names| values(&response.headers, names);
    if let Some(contact) = all(&["Contact"]).flat_map(headers::addresses).next() {
        dialog.target = contact.to_string();
    }
    if headers::tag(&dialog.remote).is_none() {
        let mut routes: Vec<_> = all(&["Record-Route"]).flat_map(headers::items).collect();
        routes.reverse();
        dialog.routes = (!routes.is_empty()).then(|| routes.join(", "));
        dialog.remote = first(&response.headers, &["To"]).into();
    }
    dialog
}

fn decode_answer(response: &rsip::Response, dialog: Dialog) -> CallAnswer {
    let all = |names| values(&response.headers, names);
    let (content_type, body) = (first(&response.headers, &["Content-Type"]), &response.body);
    let mut warnings = all(&["Warning"]).flat_map(headers::items).filter_map(headers::warning_text);
    let outcome = outcome(response);
    CallAnswer {
        dialog: (outcome == Outcome::Accepted).then(|| confirmed(dialog, response)),
        outcome,
        sdp: Sdp::find(content_type, body).and_then(Result::ok),
        info: Bodies::parse(content_type, body).ok().map(|bodies| bodies.info),
        is_info_pending: warnings.any(|text| text.trim_start().starts_with("149")),
        session_expires: session_expires(&response.headers),
        min_session_expires_s: all(&["Min-SE"])
            .find_map(|value| value.split(';').next()?.trim().parse().ok()),
    }
}
