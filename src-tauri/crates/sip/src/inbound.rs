//! Admission: what reaches the transaction layer, and what is answered without keeping state.

use std::{error::Error, net::SocketAddr, sync::Arc};

use mcptt::Refusal;
use rsipstack::{
    rsip::{Method, Request, SipMessage, prelude::*, uri::ParamsExt},
    transaction::{
        key::{TransactionKey, TransactionRole},
        transaction::Transaction,
    },
    transport::SipConnection,
};
use tokio::time::timeout;

use trace::{Direction, Path};

use crate::{
    Event, Rejected, Transport, Trouble,
    address::{stack_address, stack_transport},
    endpoint::{ROOM_FOR_NEWS, Shared},
    fan_out,
    server::{self, Arrival},
    sockets::WRITE_TIMEOUT,
    wire::{self, Unparsed},
};

/// Where a message came from, and the way back.
#[derive(Clone, Copy)]
pub(crate) struct Flow<'a> {
    pub connection: &'a SipConnection,
    pub path: Path,
}

impl Flow<'_> {
    /// RFC 3261 18.2.2 and RFC 3581: the source address, at the Via's port unless it asks for rport.
    fn reply_address(self, request: &Request) -> SocketAddr {
        match request.top_via_header().and_then(|via| via.typed()) {
            Ok(via) if via.params.rport().is_none() && !self.connection.is_reliable() => {
                let port = via.uri.host_with_port.port.map_or(5060, u16::from);
                SocketAddr::new(self.path.remote.ip(), port)
            }
            _ => self.path.remote,
        }
    }
}

impl Shared {
    pub fn trusts(&self, source: SocketAddr) -> bool {
        self.settings.trusted.iter().any(|network| network.contains(&source.ip().to_canonical()))
    }

    pub async fn receive(self: &Arc<Self>, bytes: &[u8], flow: Flow<'_>) {
        if let Some((branch, outcome)) = fan_out::read_answer(bytes) {
            self.trace.sip(Direction::In, flow.path, bytes);
            return self.take_answer_to_copy(branch, outcome);
        }
        let message = wire::parse(bytes);
        if message
            .as_ref()
            .is_ok_and(|message| message.is_response() || self.trusts(flow.path.remote))
        {
            self.trace.sip(Direction::In, flow.path, bytes);
        }
        let for_the_stack = match message {
            Ok(SipMessage::Request(request)) => self.admit(bytes, request, flow),
            Ok(SipMessage::Response(response))
                if self.trusts(flow.path.remote) && self.take_late_answer(&response) =>
            {
                Ok(None)
            }
            // A response needs no trust: it must match a branch that only its sender has seen.
            response => response.map(Some),
        };
        match for_the_stack {
            Ok(Some(message)) => {
                let source = stack_address(flow.path.transport, flow.path.remote);
                let taken =
                    self.stack.on_received_message(message, flow.connection.clone(), &source);
                if let Ok(Err(error)) = timeout(WRITE_TIMEOUT, taken).await {
                    tracing::debug!(%error, source = %flow.path.remote, "message dropped");
                }
            }
            Ok(None) => {}
            Err(unparsed) => self.reject(bytes, unparsed, flow).await,
        }
    }

    /// Serves a new request. One that belongs to an earlier transaction is handed back.
    fn admit(
        self: &Arc<Self>,
        bytes: &[u8],
        mut request: Request,
        flow: Flow<'_>,
    ) -> Result<Option<SipMessage>, Unparsed> {
        let reply_address = flow.reply_address(&request);
        let opens_transaction = server::serves(request.method);
        let key = if !self.trusts(flow.path.remote) {
            Err(Refusal::Untrusted)
        } else if !opens_transaction && !matches!(request.method, Method::Ack | Method::Cancel) {
            Err(Refusal::MethodNotAllowed)
        } else {
            stamp(&mut request, reply_address, flow.path.transport).map_err(|cause| {
                Refusal::Malformed(format!("a mandatory header cannot be read: {cause}"))
            })
        };
        match key {
            Ok(key) if opens_transaction && !self.knows(&key) => {
                let open = |request| {
                    let (stack, connection) = (self.stack.clone(), flow.connection.clone());
                    let mut transaction =
                        Transaction::new_server(key.clone(), request, stack, Some(connection));
                    transaction.destination =
                        Some(stack_address(flow.path.transport, reply_address));
                    transaction
                };
                server::serve(
                    self,
                    Arrival { bytes, path: flow.path, transaction: key.to_string() },
                    request,
                    open,
                )?;
                Ok(None)
            }
            Ok(_) => Ok(Some(request.into())),
            Err(refusal) => Err(Unparsed {
                refusal,
                request: (request.method != Method::Ack).then(|| request.into()),
            }),
        }
    }

    fn knows(&self, key: &TransactionKey) -> bool {
        self.stack.transactions.get(key).is_some()
            || self.stack.finished_transactions.get(key).is_some()
    }

    pub async fn reject(
        &self,
        bytes: &[u8],
        Unparsed { refusal, request }: Unparsed,
        flow: Flow<'_>,
    ) {
        let refusal = if self.trusts(flow.path.remote) { refusal } else { Refusal::Untrusted };
        let (status, cause) = refusal.on_the_wire();
        match refusal {
            Refusal::Congested => self.report_trouble(Trouble::Overload),
            _ => self.trace.unreadable_sip(flow.path, bytes, cause.clone().unwrap_or_default()),
        }
        let request = request.filter(|request| request.via_header().is_ok());
        self.report(flow.path.remote, request.as_ref().map(|_| status), cause.unwrap_or_default());
        if let Some(request) = request {
            let response = self.response(&request, &refusal.into());
            let destination = stack_address(flow.path.transport, flow.reply_address(&request));
            let _ =
                timeout(WRITE_TIMEOUT, flow.connection.send(response.into(), Some(&destination)))
                    .await;
        }
    }

    pub fn report_refusal(&self, source: SocketAddr, refusal: &Refusal) {
        let Rejected { source, status, cause } = Rejected::of(source, refusal);
        self.report(source, status, cause);
    }

    pub fn report(&self, source: SocketAddr, status: Option<u16>, cause: String) {
        // What was turned away must not take the room of what was not.
        if self.events.capacity() > self.settings.max_pending + ROOM_FOR_NEWS / 2 {
            let _ = self.events.try_send(Event::Rejected(Rejected { source, status, cause }));
        }
    }
}

/// Notes the way back in the top Via, and names the request's transaction.
fn stamp(
    request: &mut Request,
    reply_address: SocketAddr,
    transport: Transport,
) -> Result<TransactionKey, Box<dyn Error>> {
    let via = request.via_header_mut()?;
    SipConnection::build_via_received(via, reply_address, stack_transport(transport))?;
    if let SocketAddr::V6(address) = reply_address {
        // RFC 3261 25.1 has no brackets here. The stack writes two pairs, and cannot read them.
        let ip = address.ip();
        *via = via
            .value()
            .replacen(&format!("received=[[{ip}]]"), &format!("received={ip}"), 1)
            .into();
    }
    request.to_header()?;
    Ok(TransactionKey::from_request(request, TransactionRole::Server)?)
}
