//! The requests of a call that we send, and what their responses mean for the dialog.

use std::{collections::HashMap, sync::Arc, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{
    Addressee, AnswerMode, Bodies, CallAnswer, CallEvent, CallInput, CallMethod, Dialog, LegId,
    LegRequest, Offer, Outcome, SdpRole, headers,
};
use parking_lot::Mutex;
use rsipstack::{
    rsip::{self, Method, StatusCodeKind, prelude::*},
    transaction::endpoint::EndpointInnerRef,
};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::{
    endpoint::{
        decode, encoding,
        event::{EndpointEvent, Events},
    },
    transaction::{
        ALLOWED, Acknowledgement, Client, Invite, RequestBuilder, Transactions, new_dialog,
        response::outcome,
    },
    transport::{Destination, first, values},
};

/// How long a peer with the default T1 may retransmit its 2xx.
const RETRANSMISSIONS_END: Duration = Duration::from_secs(32);

pub struct CallUac {
    stack: EndpointInnerRef,
    transactions: Arc<Transactions>,
    events: Events,
    /// Our initial INVITEs, for as long as they can be cancelled.
    ringing: Mutex<HashMap<LegId, CancellationToken>>,
    /// Our recent INVITEs by Call-ID and the owner's CSeq, with the 2xx that we accepted.
    invites: Mutex<HashMap<(String, u32), Option<Accepted>>>,
}

type Accepted = (Dialog, Acknowledgement);

impl CallUac {
    pub fn new(
        stack: EndpointInnerRef,
        transactions: Arc<Transactions>,
        events: Events,
    ) -> Arc<Self> {
        let (ringing, invites) = Default::default();
        Arc::new(Self { stack, transactions, events, ringing, invites })
    }

    /// The leg can be cancelled from now on, however long the request is queued.
    pub fn send(
        self: &Arc<Self>,
        leg: LegId,
        request: LegRequest,
        mode: Option<AnswerMode>,
    ) -> BoxFuture<'static, ()> {
        let (this, cancelled) = (self.clone(), CancellationToken::new());
        if let Addressee::Service(_) = request.to {
            self.ringing.lock().insert(leg, cancelled.clone());
        }
        let run = async move {
            let (destination, builder) = this.prepare(&request);
            let builder = builder.with(mode.iter().flat_map(AnswerMode::headers));
            match &request.offer {
                Some(offer) => this.invite(leg, destination, builder, offer, &cancelled).await,
                None => {
                    let outcome = this.transactions.transact(destination, builder, Duration::MAX);
                    this.report(leg, request.method, outcome.await.into()).await;
                }
            }
        };
        run.boxed()
    }

    pub fn cancel(&self, leg: LegId) {
        if let Some(token) = self.ringing.lock().get(&leg) {
            token.cancel();
        }
    }

    async fn report(&self, leg: LegId, method: CallMethod, answer: CallAnswer) {
        let event = CallEvent::Answered(leg, method, Box::new(answer));
        let _ = self.events.queue.send(EndpointEvent::Call(event.into())).await;
    }

    fn prepare(&self, request: &LegRequest) -> (Destination, RequestBuilder) {
        let Client { router, originator, .. } = &*self.transactions.client;
        let from = &request.asserted_identity.to_uri(&originator.domain);
        let method = match request.method {
            CallMethod::Invite => Method::Invite,
            CallMethod::Update => Method::Update,
            CallMethod::Info => Method::Info,
            CallMethod::Bye => Method::Bye,
        };
        let (destination, dialog) = match &request.to {
            Addressee::Service(psi) => (Destination::Core, new_dialog(psi.as_str(), from)),
            Addressee::Dialog(dialog) => (router.destination(dialog), dialog.clone()),
        };
        let builder = RequestBuilder::in_dialog(method, dialog, request.cseq).for_mcptt(from);
        let builder = request.payload().into_iter().fold(builder, RequestBuilder::with_payload);
        // RFC 6086 4.2.1, 4.3.1
        let info =
            [("Info-Package", headers::INFO_PACKAGE), ("Content-Disposition", "Info-Package")];
        (destination, if method == Method::Info { builder.with(info) } else { builder })
    }

    async fn invite(
        self: &Arc<Self>,
        leg: LegId,
        destination: Destination,
        builder: RequestBuilder,
        offer: &Offer,
        cancelled: &CancellationToken,
    ) {
        let (client, dialog) = (&self.transactions.client, builder.dialog.clone());
        let (key, is_initial) = ((dialog.call_id.clone(), builder.cseq), builder.is_initial());
        let request = builder.with([
            ("Resource-Priority", offer.resource_priority.clone()),
            ("Session-Expires", offer.session_expires_s.to_string()),
            ("Min-SE", offer.min_session_expires_s.to_string()),
            ("Supported", "timer".into()),
            ("Allow", ALLOWED.into()),
            ("Recv-Info", headers::INFO_PACKAGE.into()),
        ]);
        let on_ringing = &|| self.events.offer(EndpointEvent::Call(CallInput::Ringing(leg)));
        let (stack, transactions, contact) = (&self.stack, &self.transactions, offer.contact);
        let invite = Invite { stack, transactions, request, contact, cancelled, on_ringing };

        self.invites.lock().insert(key.clone(), None);
        let (answer, ack) = match invite.run(destination).await {
            Ok(Some((response, ack))) => (self.decode_answer(response, dialog).await, Some(ack)),
            Ok(None) => (Outcome::TimedOut.into(), None),
            Err(cause) => {
                if !is_initial {
                    client.reporter().send_failed(format!("re-INVITE: {cause}"));
                }
                (Outcome::Unsent(cause).into(), None)
            }
        };
        self.ringing.lock().remove(&leg);
        let accepted = answer.dialog.clone().zip(ack);
        // The owner is told first, since the peer's next request may follow the ACK at once.
        self.report(leg, CallMethod::Invite, answer).await;
        let Some((dialog, ack)) = accepted else { return drop(self.invites.lock().remove(&key)) };
        self.invites.lock().insert(key.clone(), Some((dialog.clone(), ack.clone())));
        ack.send(client, dialog).await;
        let (this, linger) = (self.clone(), RETRANSMISSIONS_END.max(client.t1 * 64));
        client.tasks().spawn(async move {
            sleep(linger).await;
            this.invites.lock().remove(&key);
        });
    }

    /// Handles a 2xx to an INVITE whose transaction has ended, and says whether this was one. A
    /// retransmission gets its ACK again. One from a fork, or from before a restart, gets a BYE too.
    pub fn take_late_2xx(self: &Arc<Self>, response: &rsip::Response) -> bool {
        let is_2xx = response.status_code.kind() == StatusCodeKind::Successful;
        let cseq = response.cseq_header().ok().filter(|_| is_2xx);
        let cseq = cseq.filter(|cseq| cseq.method().is_ok_and(|method| method == Method::Invite));
        let Some(cseq) = cseq.and_then(|cseq| cseq.seq().ok()) else { return false };
        let (client, header) = (&self.transactions.client, |names| first(&response.headers, names));
        let (call_id, number) =
            (header(&["Call-ID"]).to_owned(), client.originator.number_of(cseq));
        let (known, ack) = match self.invites.lock().get(&(call_id.clone(), number)) {
            Some(None) => return false,
            known => known.cloned().flatten().unzip(),
        };
        let ack = ack.filter(|ack| ack.cseq == cseq).unwrap_or(Acknowledgement::of_cseq(cseq));
        let early = Dialog { call_id, local: header(&["From"]).into(), ..Dialog::default() };
        let is_same = |known: &Dialog| headers::tag(&known.remote) == headers::tag(header(&["To"]));
        let dialog = known.clone().filter(is_same).unwrap_or_else(|| confirmed(early, response));
        let transactions = self.transactions.clone();
        client.tasks().spawn(async move {
            ack.send(&transactions.client, dialog.clone()).await;
            if known.as_ref() != Some(&dialog) {
                let destination = transactions.client.router.destination(&dialog);
                let bye = RequestBuilder::in_dialog(Method::Bye, dialog, number.saturating_add(1));
                transactions.transact(destination, bye, Duration::MAX).await;
            }
        });
        true
    }

    async fn decode_answer(&self, mut response: rsip::Response, dialog: Dialog) -> CallAnswer {
        // A body that stays encoded is found to have no SDP, and the call is ended for that.
        let _ = encoding::decode(&response.headers, &mut response.body);
        let rsip::Response { headers, body, .. } = &response;
        let resolver = &self.transactions.client.router.resolver;
        let sdp = decode::sdp(resolver, headers, body, SdpRole::Answer).await;
        let warnings = values(headers, &["Warning"]).flat_map(headers::items);
        let mut warnings = warnings.filter_map(headers::warning_text);
        let outcome = outcome(&response);
        CallAnswer {
            dialog: (outcome == Outcome::Accepted).then(|| confirmed(dialog, &response)),
            outcome,
            sdp: sdp.and_then(Result::ok),
            info: Bodies::parse(first(headers, &["Content-Type"]), body).ok().map(|it| it.info),
            is_info_pending: warnings.any(|text| text.trim_start().starts_with("149")),
            session_expires: decode::session_expires(headers),
            min_session_expires_s: decode::min_session_expires_s(headers),
        }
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
        dialog.remote = first(&response.headers, &["To"]).into();
    }
    dialog
}
