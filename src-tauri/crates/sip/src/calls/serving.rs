//! The requests of a call that come to us.

use std::{net::SocketAddr, sync::Arc};

use mcptt::{
    CallEvent, CallMethod, CallRequest, CallResponse, Incoming, Payload, Refusal, RequestId, Sdp,
    headers, resource_list,
};
use rsipstack::{
    rsip::{self, Header, Method, Request, SipMessage, prelude::*},
    transaction::transaction::Transaction,
};
use tokio::{sync::oneshot, time::timeout};

use super::{contact_host, session_expires};
use crate::{
    Event, Transport,
    address::transport_of,
    endpoint::Shared,
    load::Place,
    server::{self, ALLOWED},
    sockets::WRITE_TIMEOUT,
    wire::values,
};

/// The extensions that a peer may require.
const SUPPORTED: [&str; 5] = ["timer", "tdialog", "norefersub", "explicitsub", "resource-priority"];
const ALSO_UNDERSTOOD: &str = "recipient-list-invite";

pub(crate) fn serve(
    shared: &Arc<Shared>,
    transaction: Transaction,
    (method, message, place): (CallMethod, Incoming, Place),
    is_in_dialog: bool,
    source: SocketAddr,
) {
    let (answer, answered) = oneshot::channel();
    let id = {
        let mut unanswered = shared.calls.unanswered.lock();
        unanswered.last_id += 1;
        let id = RequestId(unanswered.last_id);
        unanswered.waiting.insert(id, answer);
        id
    };
    let request = Box::new(read(id, &transaction, method, message, is_in_dialog));
    let refusal = match unknown_extension(&transaction.original) {
        Some(extension) => Some(Refusal::BadExtension(extension)),
        None => shared
            .events
            .try_send(Event::Call(CallEvent::Requested(request)))
            .err()
            .map(|_| Refusal::Congested),
    };
    if let Some(refusal) = refusal {
        shared.calls.respond(id, Box::new(refusal.into()));
    }
    let serving = Serving { shared: Arc::clone(shared), id, transaction, is_in_dialog, source };
    shared.spawn(serving.run(answered, place));
}

fn unknown_extension(request: &Request) -> Option<String> {
    let is_known = |tag: &&str| {
        SUPPORTED.iter().chain(&[ALSO_UNDERSTOOD]).any(|known| tag.eq_ignore_ascii_case(known))
    };
    values(&request.headers, &["Require"])
        .flat_map(headers::items)
        .find(|tag| !is_known(tag))
        .map(Into::into)
}

fn read(
    id: RequestId,
    transaction: &Transaction,
    method: CallMethod,
    message: Incoming,
    is_in_dialog: bool,
) -> CallRequest {
    let request @ Request { headers, body, .. } = &transaction.original;
    let content_type = values(headers, &["Content-Type"]).next().unwrap_or_default();
    let mut extensions = values(headers, &["Supported", "k", "Require"]).flat_map(headers::items);
    CallRequest {
        id,
        method,
        dialog: server::dialog_of(headers),
        is_in_dialog,
        has_contact: values(headers, &["Contact"]).next().is_some(),
        cseq: request.cseq_header().and_then(|cseq| cseq.seq()).unwrap_or_default(),
        supports_timer: extensions.any(|tag| tag.eq_ignore_ascii_case("timer")),
        session_expires: session_expires(headers),
        sdp: Sdp::find(content_type, body),
        listed: resource_list::first_entry(content_type, body),
        message,
    }
}

struct Serving {
    shared: Arc<Shared>,
    id: RequestId,
    transaction: Transaction,
    is_in_dialog: bool,
    source: SocketAddr,
}

impl Serving {
    async fn run(mut self, mut answered: oneshot::Receiver<Box<CallResponse>>, place: Place) {
        let is_invite = self.transaction.original.method == Method::Invite;
        if is_invite {
            let _ = timeout(WRITE_TIMEOUT, self.transaction.send_trying()).await;
        }
        let answer = loop {
            tokio::select! {
                Ok(answer) = &mut answered => break answer,
                // The stack has answered the CANCEL itself.
                Some(_) = self.transaction.receive() => self.report(CallEvent::Cancelled).await,
                else => return,
            }
        };
        drop(place);
        // These two are the ordinary course of a call.
        let is_notable =
            |refusal: &&Refusal| !matches!(refusal, Refusal::Terminated | Refusal::RequestPending);
        if let Some(refusal) = answer.response.refusal.as_ref().filter(is_notable) {
            self.shared.report_refusal(self.source, refusal);
        }

        let response = self.response(&answer);
        let sent = timeout(WRITE_TIMEOUT, self.transaction.respond(response)).await;
        // Waiting for the ACK is what repeats the response.
        let is_acknowledged = is_invite
            && matches!(sent, Ok(Ok(())))
            && matches!(self.transaction.receive().await, Some(SipMessage::Request(_)));
        if is_invite && answer.response.refusal.is_none() {
            self.report(if is_acknowledged {
                CallEvent::Acknowledged
            } else {
                CallEvent::NeverAcknowledged
            })
            .await;
        }
    }

    async fn report(&self, event: fn(RequestId) -> CallEvent) {
        let _ = self.shared.events.send(Event::Call(event(self.id))).await;
    }

    /// A 200 to an INVITE has the headers of 6.3.3.2.3.2.
    fn response(&self, answer: &CallResponse) -> rsip::Response {
        let CallResponse {
            response,
            contact,
            asserted_identity,
            session_expires,
            sdp,
            is_info_pending,
        } = answer;
        let request = &self.transaction.original;
        let payload =
            sdp.clone().map(|content| Payload { content_type: Sdp::MEDIA_TYPE.into(), content });
        let mut response = self.shared.response_with(request, response, payload);

        let routes = values(&request.headers, &["Record-Route"])
            .filter(|_| contact.is_some() && !self.is_in_dialog);
        let mut headers: Vec<_> = routes.map(|route| ("Record-Route", route.to_owned())).collect();
        if let Some(contact) = contact {
            headers.extend([
                ("Contact", contact.to_header(&self.own_host())),
                ("Supported", SUPPORTED[1..4].join(", ")),
                ("Allow", ALLOWED.into()),
                ("Recv-Info", headers::INFO_PACKAGE.into()),
            ]);
        }
        if let Some(expires) = session_expires {
            headers.extend([("Session-Expires", expires.to_header()), ("Require", "timer".into())]);
        }
        headers
            .extend(asserted_identity.iter().map(|id| ("P-Asserted-Identity", format!("<{id}>"))));
        if *is_info_pending {
            headers.push((
                "Warning",
                headers::warning(&self.shared.settings.domain, headers::INFO_PENDING),
            ));
        }
        response.headers.extend(
            headers.into_iter().map(|(name, value)| Header::Other(name.into(), value)).collect(),
        );
        response
    }

    fn own_host(&self) -> String {
        let connection = self.transaction.connection.as_ref();
        let transport = connection.map_or(Transport::Udp, transport_of);
        match connection.and_then(|connection| connection.get_addr().get_socketaddr().ok()) {
            Some(local) => {
                contact_host(transport, self.shared.hops.own_address(transport, local, self.source))
            }
            None => self.shared.settings.domain.clone(),
        }
    }
}
