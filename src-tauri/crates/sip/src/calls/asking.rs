//! The requests of a call that we send, with the ACKs and CANCELs that go with an INVITE.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{
    Addressee, Bodies, CallAnswer, CallEvent, CallMethod, Dialog, LegId, LegRequest, Offer,
    Outcome, Sdp, headers,
};
use rsipstack::rsip::{self, Header, Method, Request, StatusCodeKind, prelude::*};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::{contact_host, session_expires};
use crate::{
    Event,
    address::stack_address,
    client::{Draft, Exchange, outcome},
    endpoint::Shared,
    hops::Hop,
    server::ALLOWED,
    sockets::WRITE_TIMEOUT,
    wire::values,
};

/// How long a peer with the usual T1 may repeat its 2xx.
const REPEATS_END: Duration = Duration::from_secs(32);

/// The leg can be cancelled from now on, however long the request waits for its turn.
pub(crate) fn send(
    shared: &Arc<Shared>,
    leg: LegId,
    request: LegRequest,
) -> BoxFuture<'static, ()> {
    let (shared, cancelled) = (Arc::clone(shared), CancellationToken::new());
    if let Addressee::Service(_) = request.to {
        shared.calls.ringing.lock().insert(leg, cancelled.clone());
    }
    let task = async move {
        let (hop, draft) = shared.draft(&request);
        let (key, dialog) = ((draft.dialog.call_id.clone(), draft.cseq), draft.dialog.clone());
        let report = async |answer: CallAnswer| {
            let event = CallEvent::Answered(leg, request.method, Box::new(answer));
            let _ = shared.events.send(Event::Call(event)).await;
        };
        let Some(offer) = &request.offer else {
            return report(shared.transact(&hop, draft).await.into()).await;
        };

        shared.calls.invited.lock().insert(key.clone(), None);
        let answer = match shared.invite(&hop, draft, offer, &cancelled).await {
            Ok(Some(response)) => read(&response, dialog),
            Ok(None) => Outcome::TimedOut.into(),
            Err(cause) => Outcome::Unsent(cause).into(),
        };
        shared.calls.ringing.lock().remove(&leg);
        let made = answer.dialog.clone();
        // The owner hears of it first, since the peer's next request may follow the ACK at once.
        report(answer).await;
        let Some(dialog) = made else { return drop(shared.calls.invited.lock().remove(&key)) };
        shared.calls.invited.lock().insert(key.clone(), Some(dialog.clone()));
        shared.acknowledge(dialog, key.1).await;
        let lingering = Arc::clone(&shared);
        shared.spawn(async move {
            sleep(REPEATS_END.max(lingering.settings.t1 * 64)).await;
            lingering.calls.invited.lock().remove(&key);
        });
    };
    task.boxed()
}

impl Shared {
    fn draft(&self, request: &LegRequest) -> (Arc<Hop>, Draft) {
        let (from, cseq) = (&request.asserted_identity, request.cseq);
        let method = match request.method {
            CallMethod::Invite => Method::Invite,
            CallMethod::Update => Method::Update,
            CallMethod::Info => Method::Info,
            CallMethod::Bye => Method::Bye,
        };
        let (hop, draft) = match &request.to {
            Addressee::Service(psi) => (
                Arc::clone(&self.hops.core),
                Draft { cseq, ..Draft::new(method, psi.as_str(), from) },
            ),
            Addressee::Dialog(dialog) => {
                (self.hop_in(dialog), Draft::within(method, dialog.clone(), cseq))
            }
        };
        let mut draft = request.payload().into_iter().fold(draft.for_mcptt(from), Draft::carrying);
        if method == Method::Info {
            // RFC 6086 4.2.1, 4.3.1
            draft.headers.push(("Info-Package", headers::INFO_PACKAGE.into()));
            draft.headers.push(("Content-Disposition", "Info-Package".into()));
        }
        (hop, draft)
    }

    /// The final response. After 64 times T1 with none, the INVITE is cancelled.
    async fn invite(
        self: &Arc<Self>,
        hop: &Arc<Hop>,
        mut draft: Draft,
        offer: &Offer,
        cancelled: &CancellationToken,
    ) -> Result<Option<rsip::Response>, String> {
        let route = hop.route(self).await?;
        if cancelled.is_cancelled() {
            return Ok(None);
        }
        draft.headers.extend([
            ("Contact", offer.contact.to_header(&contact_host(route.transport, route.sent_by))),
            ("Resource-Priority", offer.resource_priority.clone()),
            ("Session-Expires", offer.session_expires_s.to_string()),
            ("Min-SE", offer.min_session_expires_s.to_string()),
            ("Supported", "timer".into()),
            ("Allow", ALLOWED.into()),
            ("Recv-Info", headers::INFO_PACKAGE.into()),
        ]);
        let mut exchange =
            Exchange::begin(self, hop, draft.into_request(&route)?, Arc::clone(&route)).await?;

        let patience = self.settings.t1 * 64;
        let mut give_up = pin!(timeout(patience, cancelled.cancelled()));
        let mut is_proceeding = false;
        loop {
            tokio::select! {
                response = exchange.response() => match response? {
                    response if response.status_code.kind() == StatusCodeKind::Provisional => is_proceeding = true,
                    response => return Ok(Some(response)),
                },
                // RFC 3261 9.1: not before a provisional response.
                _ = &mut give_up, if is_proceeding => break,
            }
        }
        let (shared, to, cancel) =
            (Arc::clone(self), Arc::clone(hop), cancel_of(&exchange.transaction.original));
        self.spawn(async move {
            if let Ok(mut exchange) = Exchange::begin(&shared, &to, cancel, route).await {
                let _ = exchange.final_response().await;
            }
        });
        let response = timeout(patience, exchange.final_response()).await.ok().transpose()?;
        Ok(response.filter(|response| response.status_code.code() != 487))
    }

    /// RFC 3261 13.2.2.4. The stack's own ACK would look up names and open connections.
    async fn acknowledge(self: &Arc<Self>, dialog: Dialog, cseq: u32) {
        let Ok(route) = self.hop_in(&dialog).route(self).await else { return };
        let headers = vec![("Content-Length", "0".into())];
        if let Ok(ack) =
            (Draft { headers, ..Draft::within(Method::Ack, dialog, cseq) }).into_request(&route)
        {
            let destination = stack_address(route.transport, route.destination);
            let _ =
                timeout(WRITE_TIMEOUT, route.connection.send(ack.into(), Some(&destination))).await;
        }
    }

    /// Deals with a 2xx to an INVITE whose transaction has ended, and says whether this was one.
    /// A repeat gets its ACK again. One from a fork, or from before a restart, gets a BYE too.
    pub fn take_late_answer(self: &Arc<Self>, response: &rsip::Response) -> bool {
        let cseq = response
            .cseq_header()
            .ok()
            .filter(|cseq| cseq.method().is_ok_and(|m| m == Method::Invite));
        let is_2xx = response.status_code.kind() == StatusCodeKind::Successful;
        let Some(cseq) = cseq.filter(|_| is_2xx).and_then(|cseq| cseq.seq().ok()) else {
            return false;
        };
        let first = |names| values(&response.headers, names).next().unwrap_or_default().to_owned();
        let call_id = first(&["Call-ID"]);
        let taken = match self.calls.invited.lock().get(&(call_id.clone(), cseq)) {
            Some(None) => return false,
            known => known.cloned().flatten(),
        };
        let early = Dialog { call_id, local: first(&["From"]), ..Dialog::default() };
        let dialog = match &taken {
            Some(taken) if headers::tag(&taken.remote) == headers::tag(&first(&["To"])) => {
                taken.clone()
            }
            _ => confirmed(early, response),
        };
        let shared = Arc::clone(self);
        self.spawn(async move {
            shared.acknowledge(dialog.clone(), cseq).await;
            if taken.as_ref() != Some(&dialog) {
                let hop = shared.hop_in(&dialog);
                shared
                    .transact(&hop, Draft::within(Method::Bye, dialog, cseq.saturating_add(1)))
                    .await;
            }
        });
        true
    }
}

/// RFC 3261 9.1.
fn cancel_of(invite: &Request) -> Request {
    let mut headers = invite.headers.clone();
    headers.retain(|header| {
        ["Via", "Max-Forwards", "From", "To", "Call-ID", "Route"].contains(&header.name())
    });
    let cseq = invite.cseq_header().and_then(|cseq| cseq.seq()).unwrap_or_default();
    headers.push(Header::CSeq(format!("{cseq} CANCEL").into()));
    Request {
        method: Method::Cancel,
        uri: invite.uri.clone(),
        headers,
        body: Vec::new(),
        version: invite.version,
    }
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
        dialog.remote = all(&["To"]).next().unwrap_or_default().into();
    }
    dialog
}

fn read(response: &rsip::Response, dialog: Dialog) -> CallAnswer {
    let all = |names| values(&response.headers, names);
    let (content_type, body) = (all(&["Content-Type"]).next().unwrap_or_default(), &response.body);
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
