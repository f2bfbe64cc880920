//! The requests of a call that we receive.

use std::{collections::HashMap, sync::Arc};

use mcptt::{
    CallEvent, CallMethod, CallRequest, CallResponse, Incoming, Payload, Refusal, RequestId, Sdp,
    headers, resource_list,
};
use parking_lot::Mutex;
use rsipstack::{
    rsip::{self, Method, Request, SipMessage, prelude::*},
    transaction::transaction::Transaction,
};
use tokio::{sync::oneshot, time::timeout};
use trace::Path;

use crate::{
    endpoint::{
        decode,
        event::{EndpointEvent, Events},
    },
    report::{Rejected, Reporter},
    transaction::{ALLOWED, Server, Slot, append, copy_record_route},
    transport::{Router, WRITE_TIMEOUT, contact_host, first, values},
};

/// The extensions that a peer may require.
const SUPPORTED: [&str; 5] = ["timer", "tdialog", "norefersub", "explicitsub", "resource-priority"];
const ALSO_UNDERSTOOD: &str = "recipient-list-invite";

pub struct CallUas {
    server: Arc<Server>,
    router: Arc<Router>,
    events: Events,
    unanswered: Mutex<Unanswered>,
}

#[derive(Default)]
struct Unanswered {
    last_id: u64,
    waiting: HashMap<RequestId, oneshot::Sender<Box<CallResponse>>>,
}

impl CallUas {
    pub fn new(server: Arc<Server>, router: Arc<Router>, events: Events) -> Arc<Self> {
        Arc::new(Self { server, router, events, unanswered: Mutex::default() })
    }

    pub fn serve(
        self: &Arc<Self>,
        transaction: Transaction,
        (method, message, slot): (CallMethod, Incoming, Slot),
        is_in_dialog: bool,
        path: Path,
    ) {
        let (answer, answered) = oneshot::channel();
        let id = {
            let Unanswered { last_id, waiting } = &mut *self.unanswered.lock();
            *last_id += 1;
            waiting.insert(RequestId(*last_id), answer);
            RequestId(*last_id)
        };
        let original @ Request { headers, body, .. } = &transaction.original;
        let content_type = first(headers, &["Content-Type"]);
        let request = CallRequest {
            id,
            method,
            dialog: decode::dialog(headers),
            is_in_dialog,
            has_contact: values(headers, &["Contact"]).next().is_some(),
            cseq: original.cseq_header().and_then(|cseq| cseq.seq()).unwrap_or_default(),
            supports_timer: values(headers, &["Supported", "k", "Require"])
                .flat_map(headers::items)
                .any(|tag| tag.eq_ignore_ascii_case("timer")),
            session_expires: decode::session_expires(headers),
            sdp: Sdp::find(content_type, body),
            listed: resource_list::first_entry(content_type, body),
            message,
        };
        let event = EndpointEvent::Call(CallEvent::Requested(request.into()));
        if let Some(extension) = unknown_extension(original) {
            self.respond(id, Box::new(Refusal::BadExtension(extension).into()));
        } else if self.events.queue.try_send(event).is_err() {
            self.respond(id, Box::new(Refusal::Congested.into()));
        }
        let pending = PendingRequest { uas: self.clone(), id, transaction, is_in_dialog, path };
        self.server.tasks.spawn(pending.run(answered, slot));
    }

    pub fn respond(&self, id: RequestId, response: Box<CallResponse>) {
        if let Some(transaction) = self.unanswered.lock().waiting.remove(&id) {
            let _ = transaction.send(response);
        }
    }
}

fn unknown_extension(request: &Request) -> Option<String> {
    let is_known = |tag: &&str| {
        SUPPORTED.iter().chain(&[ALSO_UNDERSTOOD]).any(|known| tag.eq_ignore_ascii_case(known))
    };
    let mut required = values(&request.headers, &["Require"]).flat_map(headers::items);
    required.find(|tag| !is_known(tag)).map(Into::into)
}

struct PendingRequest {
    uas: Arc<CallUas>,
    id: RequestId,
    transaction: Transaction,
    is_in_dialog: bool,
    path: Path,
}

impl PendingRequest {
    async fn run(mut self, mut answered: oneshot::Receiver<Box<CallResponse>>, slot: Slot) {
        let is_invite = self.transaction.original.method == Method::Invite;
        if is_invite {
            let _ = timeout(WRITE_TIMEOUT, self.transaction.send_trying()).await;
        }
        let answer = loop {
            tokio::select! {
                Ok(answer) = &mut answered => break answer,
                // rsipstack has answered the CANCEL itself.
                Some(_) = self.transaction.receive() => self.report(CallEvent::Cancelled).await,
                else => return,
            }
        };
        drop(slot);
        // 487 and 491 are normal in a call.
        let is_notable =
            |refusal: &&Refusal| !matches!(refusal, Refusal::Terminated | Refusal::RequestPending);
        if let Some(refusal) = answer.response.refusal.as_ref().filter(is_notable) {
            self.uas.events.rejected(Rejected::of(self.path.remote, refusal));
        }

        let response = self.response(&answer);
        let sent = timeout(WRITE_TIMEOUT, self.transaction.respond(response)).await;
        // rsipstack retransmits the response only while we wait for the ACK.
        let is_acked = is_invite
            && matches!(sent, Ok(Ok(())))
            && matches!(self.transaction.receive().await, Some(SipMessage::Request(_)));
        if is_invite && answer.response.refusal.is_none() {
            let event =
                if is_acked { CallEvent::Acknowledged } else { CallEvent::NeverAcknowledged };
            self.report(event).await;
        }
    }

    async fn report(&self, event: fn(RequestId) -> CallEvent) {
        let _ = self.uas.events.queue.send(EndpointEvent::Call(event(self.id))).await;
    }

    /// A 200 to an INVITE has the headers of 6.3.3.2.3.2.
    fn response(&self, answer: &CallResponse) -> rsip::Response {
        let (CallUas { server, router, .. }, request) = (&*self.uas, &self.transaction.original);
        let sdp = |content| Payload { content_type: Sdp::MEDIA_TYPE.into(), content };
        let mut response = server.response(request, &answer.response, answer.sdp.clone().map(sdp));
        let mut headers = Vec::new();
        if let Some(contact) = answer.contact {
            if !self.is_in_dialog {
                copy_record_route(request, &mut response);
            }
            let host = contact_host(self.path.transport, router.own_address(self.path));
            headers.extend([
                ("Contact", contact.to_header(&host)),
                ("Supported", SUPPORTED[1..4].join(", ")),
                ("Allow", ALLOWED.into()),
                ("Recv-Info", headers::INFO_PACKAGE.into()),
            ]);
        }
        if let Some(expires) = answer.session_expires {
            headers.extend([("Session-Expires", expires.to_header()), ("Require", "timer".into())]);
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
