//! The requests of a call that we receive.

use std::{collections::HashMap, future::pending, pin::pin, sync::Arc, time::Duration};

use futures_util::FutureExt;
use mcptt::{
    AnswerMode, CallEvent, CallInput, CallMethod, CallRequest, CallResponse, Contact, Incoming,
    Payload, Refresher, Refusal, RequestHeaders, RequestId, Sdp, SdpRole, headers, resource_list,
};
use parking_lot::Mutex;
use rsipstack::{
    rsip::{self, Headers, Method, Request, SipMessage, prelude::*},
    transaction::transaction::Transaction,
};
use tokio::{sync::mpsc, time::sleep};
use trace::Path;

use crate::{
    endpoint::{
        decode, encoding,
        event::{EndpointEvent, Events},
    },
    report::{Rejected, Reporter},
    transaction::{ALLOWED, SUPPORTED, Server, Slot, append, copy_record_route},
    transport::{contact_host, first, values},
};

pub struct CallUas {
    server: Arc<Server>,
    events: Events,
    unanswered: Mutex<Unanswered>,
}

#[derive(Default)]
struct Unanswered {
    last_id: u64,
    waiting: HashMap<RequestId, Waiting>,
}

struct Waiting {
    /// Holds at most one 180 and the final response.
    replies: mpsc::UnboundedSender<Reply>,
    has_rung: bool,
}

enum Reply {
    Ringing(Contact),
    Final(Box<CallResponse>),
}

impl CallUas {
    pub fn new(server: Arc<Server>, events: Events) -> Arc<Self> {
        Arc::new(Self { server, events, unanswered: Mutex::default() })
    }

    pub fn serve(
        self: &Arc<Self>,
        transaction: Transaction,
        (method, message, slot): (CallMethod, Incoming, Slot),
        is_in_dialog: bool,
        path: Path,
    ) {
        let (replies, queue) = mpsc::unbounded_channel();
        let id = {
            let Unanswered { last_id, waiting } = &mut *self.unanswered.lock();
            *last_id += 1;
            waiting.insert(RequestId(*last_id), Waiting { replies, has_rung: false });
            RequestId(*last_id)
        };
        let original @ Request { headers, body, .. } = &transaction.original;
        let request = CallRequest {
            id,
            method,
            dialog: decode::dialog(headers),
            is_in_dialog,
            has_contact: values(headers, &["Contact"]).next().is_some(),
            cseq: original.cseq_header().and_then(|cseq| cseq.seq()).unwrap_or_default(),
            supports_timer: supports_timer(headers),
            session_expires: decode::session_expires(headers),
            sdp: None,
            listed: resource_list::first_entry(first(headers, &["Content-Type"]), body),
            message,
        };
        let pending = PendingRequest { uas: self.clone(), id, transaction, is_in_dialog, path };
        // Requests reach the owner in their order of arrival, unless a name must be looked up.
        let mut task = pending.run(request, queue, slot).boxed();
        if (&mut task).now_or_never().is_none() {
            self.server.router.context.tasks.spawn(task);
        }
    }

    pub fn ring(&self, id: RequestId, contact: Contact) {
        let mut unanswered = self.unanswered.lock();
        if let Some(waiting) = unanswered.waiting.get_mut(&id).filter(|it| !it.has_rung) {
            waiting.has_rung = waiting.replies.send(Reply::Ringing(contact)).is_ok();
        }
    }

    pub fn respond(&self, id: RequestId, response: Box<CallResponse>) {
        if let Some(waiting) = self.unanswered.lock().waiting.remove(&id) {
            let _ = waiting.replies.send(Reply::Final(response));
        }
    }
}

fn supports_timer(headers: &Headers) -> bool {
    let mut tags = values(headers, &["Supported", "k", "Require"]).flat_map(headers::items);
    tags.any(|tag| tag.eq_ignore_ascii_case("timer"))
}

struct PendingRequest {
    uas: Arc<CallUas>,
    id: RequestId,
    transaction: Transaction,
    is_in_dialog: bool,
    path: Path,
}

impl PendingRequest {
    async fn run(
        mut self,
        request: CallRequest,
        replies: mpsc::UnboundedReceiver<Reply>,
        slot: Slot,
    ) {
        let is_invite = self.transaction.original.method == Method::Invite;
        let has_offer = self.pass_to_owner(request).await;
        if is_invite {
            self.send(self.uas.server.plain(&self.transaction.original, 100)).await;
        }
        let Some(answer) = self.final_reply(replies).await else { return };
        drop(slot);
        // 487 and 491 are normal in a call.
        let is_notable =
            |refusal: &&Refusal| !matches!(refusal, Refusal::Terminated | Refusal::RequestPending);
        if let Some(refusal) = answer.response.refusal.as_ref().filter(is_notable) {
            self.uas.events.rejected(Rejected::of(self.path.remote, refusal.status_and_warning()));
        }

        let response = self.response(&answer);
        let is_sent = self.send(response.clone()).await;
        let ack = if is_invite && is_sent { self.wait_for_ack(response).await } else { None };
        if !is_invite || answer.response.refusal.is_some() {
            return;
        }
        let Some(mut ack) = ack else {
            return self.report(CallEvent::NeverAcknowledged(self.id)).await;
        };
        // RFC 3261 13.2.1: our 200 was the offer.
        if !has_offer && encoding::decode(&ack.headers, &mut ack.body).is_ok() {
            let resolver = &self.uas.server.router.resolver;
            if let Some(Ok(sdp)) =
                decode::sdp(resolver, &ack.headers, &ack.body, SdpRole::Answer).await
            {
                self.report(CallInput::AnswerInAck(self.id, sdp.into())).await;
            }
        }
        self.report(CallEvent::Acknowledged(self.id)).await;
    }

    /// Says whether the request has an offer.
    async fn pass_to_owner(&mut self, mut request: CallRequest) -> bool {
        let (CallUas { server, events, .. }, original) = (&*self.uas, &self.transaction.original);
        let Request { headers, body, .. } = original;
        request.sdp = decode::sdp(&server.router.resolver, headers, body, SdpRole::Offer).await;
        let mut more = RequestHeaders::default();
        more.answer_mode = AnswerMode::read(|name| values(headers, &[name]).next().map(Into::into));
        more.min_session_expires_s = decode::min_session_expires_s(headers);
        let has_offer = request.sdp.is_some();
        if events
            .queue
            .try_send(EndpointEvent::Call(CallInput::Request(request.into(), more)))
            .is_err()
        {
            self.uas.respond(self.id, Box::new(Refusal::Congested.into()));
        }
        has_offer
    }

    async fn final_reply(
        &mut self,
        mut replies: mpsc::UnboundedReceiver<Reply>,
    ) -> Option<Box<CallResponse>> {
        // RFC 3261 13.3.1: an invitation that expires is ended as by a CANCEL.
        let expires = first(&self.transaction.original.headers, &["Expires"]).parse::<u32>().ok();
        let mut expiry = pin!(
            async move {
                match expires {
                    Some(seconds) => sleep(Duration::from_secs(seconds.into())).await,
                    None => pending().await,
                }
            }
            .fuse()
        );
        loop {
            tokio::select! {
                reply = replies.recv() => match reply? {
                    Reply::Ringing(contact) => {
                        let mut ringing = self.uas.server.plain(&self.transaction.original, 180);
                        self.add_contact(&mut ringing, contact);
                        self.send(ringing).await;
                    }
                    Reply::Final(answer) => return Some(answer),
                },
                // rsipstack has answered the CANCEL itself.
                Some(_) = self.transaction.receive() => self.report(CallEvent::Cancelled(self.id)).await,
                () = &mut expiry => self.report(CallEvent::Cancelled(self.id)).await,
            }
        }
    }

    /// rsipstack retransmits the response only while we wait. A broken connection may have lost it.
    async fn wait_for_ack(&mut self, response: rsip::Response) -> Option<Request> {
        let closed = self.transaction.connection.as_ref().and_then(|it| it.cancel_token());
        let closed = closed.filter(|_| response.status_code.code() == 200).unwrap_or_default();
        let message = match closed.run_until_cancelled(self.transaction.receive()).await {
            Some(message) => message,
            None => {
                self.send(response).await;
                self.transaction.receive().await
            }
        };
        if let SipMessage::Request(ack) = message? { Some(ack) } else { None }
    }

    async fn send(&mut self, response: rsip::Response) -> bool {
        self.uas.server.send(&mut self.transaction, self.path, response).await
    }

    async fn report(&self, input: impl Into<CallInput>) {
        let _ = self.uas.events.queue.send(EndpointEvent::Call(input.into())).await;
    }

    /// RFC 3261 12.1.1.
    fn add_contact(&self, response: &mut rsip::Response, contact: Contact) {
        if !self.is_in_dialog {
            copy_record_route(&self.transaction.original, response);
        }
        let own_address = self.uas.server.router.own_address(self.path);
        let host = contact_host(self.path.transport, &own_address);
        append(response, [("Contact", contact.to_header(&host))]);
    }

    /// A 200 to an INVITE has the headers of 6.3.3.2.3.2.
    fn response(&self, answer: &CallResponse) -> rsip::Response {
        let (server, request) = (&self.uas.server, &self.transaction.original);
        let sdp = |content| Payload { content_type: Sdp::MEDIA_TYPE.into(), content };
        let mut response = server.response(request, &answer.response, answer.sdp.clone().map(sdp));
        let mut headers = Vec::new();
        if let Some(contact) = answer.contact {
            self.add_contact(&mut response, contact);
            headers.extend([
                ("Supported", SUPPORTED[1..4].join(", ")),
                ("Allow", ALLOWED.into()),
                ("Recv-Info", headers::INFO_PACKAGE.into()),
            ]);
        }
        if let Some(expires) = answer.session_expires {
            headers.push(("Session-Expires", expires.to_header()));
            // RFC 4028 9: it is not required of a caller that knows no timers.
            if expires.refresher == Some(Refresher::Uac) || supports_timer(&request.headers) {
                headers.push(("Require", "timer".into()));
            }
        }
        if let Some(identity) = &answer.asserted_identity {
            headers.push(("P-Asserted-Identity", format!("<{}>", identity.to_uri(&server.domain))));
        }
        if answer.is_info_pending {
            headers.push(("Warning", headers::warning(&server.domain, headers::INFO_PENDING)));
        }
        append(&mut response, headers);
        response
    }
}
