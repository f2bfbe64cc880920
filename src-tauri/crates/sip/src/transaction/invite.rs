//! INVITE client transactions (RFC 3261 17.1.1), with their CANCELs and the ACKs of a 2xx.

use std::{pin::pin, sync::Arc};

use mcptt::{Contact, Dialog};
use rsipstack::{
    rsip::{Header, Method, Request, Response, SipMessage, StatusCodeKind, prelude::*},
    transaction::{
        endpoint::EndpointInnerRef,
        key::{TransactionKey, TransactionRole},
        random_text,
        transaction::Transaction,
    },
};
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::{
    client::{Client, Progress},
    digest::Authorization,
    non_invite::Transactions,
    request::{Attempt, RequestBuilder},
    window::Window,
};
use crate::transport::{Destination, Target, WRITE_TIMEOUT, contact_host};

pub struct Invite<'a> {
    pub stack: &'a EndpointInnerRef,
    pub transactions: &'a Arc<Transactions>,
    pub request: RequestBuilder,
    pub contact: Contact,
    pub cancelled: &'a CancellationToken,
    /// Called for each 180.
    pub on_ringing: &'a (dyn Fn() + Sync),
}

/// What the ACK of a 2xx repeats from its INVITE (RFC 3261 13.2.2.4).
#[derive(Clone)]
pub struct Acknowledgement {
    pub cseq: u32,
    authorization: Authorization,
}

enum Ending {
    Response(Box<Response>),
    /// Cancelled, by the owner or after 64 times T1 of ringing.
    GaveUp,
    TargetLost,
}

impl Invite<'_> {
    /// The final response, through any challenges and failed addresses. Errors are worded for the
    /// operators.
    pub async fn run(
        self,
        destination: Destination,
    ) -> Result<Option<(Response, Acknowledgement)>, String> {
        let client = &self.transactions.client;
        let mut progress = Progress::new(destination);
        progress.is_first_send = self.request.is_initial();
        loop {
            let target = client.router.target(&progress.destination).await?;
            if self.cancelled.is_cancelled() {
                return Ok(None);
            }
            let (target, request, acknowledgement) = self.prepare(target, &progress).await?;
            self.transactions.follow(&target);
            let (sent_at, transaction) =
                (Instant::now(), begin(self.stack, &target, request).await?);
            match self.wait(transaction, &target, &progress.destination).await {
                Ending::Response(response) => {
                    if response.status_code.code() == 503 {
                        self.transactions.pacer.update(Window::slow_down);
                    }
                    if !client.will_resend(&mut progress, &target.hop, sent_at, &response) {
                        return Ok(Some((*response, acknowledgement)));
                    }
                }
                Ending::GaveUp => return Ok(None),
                Ending::TargetLost => client.leave(&mut progress, &target)?,
            }
        }
    }

    async fn prepare(
        &self,
        target: Target,
        progress: &Progress,
    ) -> Result<(Target, Request, Acknowledgement), String> {
        let client @ Client { router, originator, .. } = &*self.transactions.client;
        // The Contact keeps the hop's own transport, also if this one request goes by TCP.
        let path = target.route.flow.path;
        let host = contact_host(path.transport, &router.own_address(path));
        let builder = self.request.clone().with([("Contact", self.contact.to_header(&host))]);
        let (uri, body) = (|| builder.uri_and_route(originator).0, || builder.body.clone());
        let authorization = client.authorize(&target.hop, Method::Invite, uri, body);
        let cseq = originator.cseq(builder.cseq, progress.challenges);
        let attempt = attempt(cseq, authorization.clone());
        let request = builder.build(originator, &target.route, &attempt)?;
        let length = SipMessage::from(request.clone()).to_bytes().len();
        let acknowledgement = Acknowledgement { cseq, authorization };
        Ok(match router.over_tcp(&target, length).await {
            Some(tcp) => {
                let request = builder.build(originator, &tcp.route, &attempt)?;
                (tcp, request, acknowledgement)
            }
            None => (target, request, acknowledgement),
        })
    }

    /// rsipstack reports a time-out as a 408.
    async fn wait(&self, mut invite: Transaction, target: &Target, to: &Destination) -> Ending {
        let client = &self.transactions.client;
        let (router, timer_b) = (&client.router, client.t1 * 64);
        let mut give_up = pin!(timeout(timer_b, self.cancelled.cancelled()));
        let mut silence = pin!(sleep(client.probe_after()));
        let (mut losses, mut is_proceeding, mut has_probed) =
            (router.losses.subscribe(), false, false);
        losses.mark_changed();
        loop {
            tokio::select! {
                biased;
                message = invite.receive() => match message {
                    Some(SipMessage::Response(response)) if is_final(&response) => {
                        return Ending::Response(response.into());
                    }
                    Some(SipMessage::Response(response)) => {
                        is_proceeding = true;
                        if response.status_code.code() == 180 {
                            (self.on_ringing)();
                        }
                    }
                    _ => return Ending::TargetLost,
                },
                _ = losses.changed() => if router.is_lost(target, to) {
                    return Ending::TargetLost;
                },
                () = &mut silence, if !has_probed => {
                    has_probed = true;
                    if !is_proceeding {
                        router.core.needs_probe.notify_one();
                    }
                }
                // RFC 3261 9.1: not before a provisional response.
                _ = &mut give_up, if is_proceeding => break,
            }
        }
        let (stack, target, cancel) =
            (self.stack.clone(), target.clone(), cancel_of(&invite.original));
        let sender = client.clone();
        client.tasks().spawn(async move {
            match begin(&stack, &target, cancel).await {
                Ok(mut cancel) => drop(final_response(&mut cancel).await),
                Err(cause) => sender.reporter().send_failed(format!("CANCEL: {cause}")),
            }
        });
        match timeout(timer_b, final_response(&mut invite)).await {
            Ok(Some(response)) if response.status_code.code() != 487 => {
                Ending::Response(response.into())
            }
            _ => Ending::GaveUp,
        }
    }
}

impl Acknowledgement {
    /// For an INVITE of which nothing is remembered.
    pub fn of_cseq(cseq: u32) -> Self {
        Self { cseq, authorization: Vec::new() }
    }

    /// rsipstack's own ACK would look up names and open connections.
    pub async fn send(self, client: &Client, dialog: Dialog) {
        let sending = async {
            let Target { route, .. } =
                client.router.target(&client.router.destination(&dialog)).await?;
            let ack = RequestBuilder::in_dialog(Method::Ack, dialog, self.cseq);
            let ack =
                ack.build(&client.originator, &route, &attempt(self.cseq, self.authorization))?;
            route.flow.send(ack.into()).await
        };
        if let Err(cause) = sending.await {
            client.reporter().send_failed(format!("ACK: {cause}"));
        }
    }
}

fn attempt(cseq: u32, authorization: Authorization) -> Attempt {
    Attempt { branch: format!("z9hG4bK{}", random_text(16)), cseq, authorization }
}

async fn begin(
    stack: &EndpointInnerRef,
    Target { hop, route }: &Target,
    request: Request,
) -> Result<Transaction, String> {
    let key = TransactionKey::from_request(&request, TransactionRole::Client)
        .map_err(|error| error.to_string())?;
    let connection = Some(route.flow.connection.clone());
    let mut transaction = Transaction::new_client(key, request, stack.clone(), connection);
    transaction.destination = Some(route.flow.peer());
    let Ok(sent) = timeout(WRITE_TIMEOUT, transaction.send()).await else {
        route.closed.cancel();
        return Err(format!("{} has stopped reading", hop.name));
    };
    sent.map(|()| transaction).map_err(|error| error.to_string())
}

fn is_final(response: &Response) -> bool {
    response.status_code.kind() != StatusCodeKind::Provisional
}

async fn final_response(transaction: &mut Transaction) -> Option<Response> {
    loop {
        match transaction.receive().await? {
            SipMessage::Response(response) if is_final(&response) => return Some(response),
            _ => {}
        }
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
