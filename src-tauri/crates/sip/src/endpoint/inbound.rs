//! Dispatches each received message, and rejects statelessly what is not admitted.

use std::sync::Arc;

use futures_util::FutureExt;
use mcptt::Refusal;
use rsipstack::rsip::{SipMessage, prelude::*};
use tokio::time::timeout;
use trace::Direction;

use super::{calls::uac::CallUac, event::EndpointEvent, salvage, uas::Uas};
use crate::{
    report::{Fault, Rejected},
    transaction::{Transactions, response},
    transport::{Context, Flow, Pending, Reason, Refused, TransportUser, WRITE_TIMEOUT, parser},
};

pub struct Inbound {
    pub transport: Arc<Context>,
    pub transactions: Arc<Transactions>,
    pub uas: Uas,
    pub call_uac: Arc<CallUac>,
}

impl TransportUser for Inbound {
    fn receive<'a>(&'a self, bytes: &[u8], flow: &'a Flow) -> Pending<'a> {
        let (trace, source) = (&self.transport.trace, flow.path.remote);
        if let Some((branch, received)) = response::parse_non_invite(bytes) {
            trace.sip(Direction::In, flow.path, bytes);
            self.transactions.receive(branch, received);
            return None.into();
        }
        let (message, is_trusted) = (parser::parse(bytes), self.transport.trusts(source.ip()));
        if message.as_ref().is_ok_and(|message| message.is_response() || is_trusted) {
            trace.sip(Direction::In, flow.path, bytes);
        }
        let for_stack = match message {
            Ok(SipMessage::Request(new)) if is_trusted => self.uas.receive(new, bytes, flow, trace),
            Ok(SipMessage::Request(new)) => Err(Refused::request(new, Refusal::Untrusted)),
            Ok(SipMessage::Response(ok)) if is_trusted && self.call_uac.take_late_2xx(&ok) => {
                Ok(None)
            }
            // A response needs no trust: it must match a branch that only its sender has seen.
            response => response.map(Some),
        };
        let message = match for_stack {
            Ok(Some(message)) => message,
            Ok(None) => return None.into(),
            Err(refused) => return self.reject(bytes, refused, flow),
        };
        let pass_to_stack = async move {
            let (stack, peer) = (&self.uas.server.stack, flow.peer());
            let taken = stack.on_received_message(message, flow.connection.clone(), &peer);
            if let Ok(Err(error)) = timeout(WRITE_TIMEOUT, taken).await {
                tracing::debug!(%error, %source, "message dropped");
            }
        };
        Some(pass_to_stack.boxed()).into()
    }

    fn reject<'a>(&self, bytes: &[u8], refused: Refused, flow: &'a Flow) -> Pending<'a> {
        let (Context { trace, reporter, .. }, source) = (&*self.transport, flow.path.remote);
        let is_trusted = self.transport.trusts(source.ip());
        let reason = if is_trusted { refused.reason } else { Refusal::Untrusted.into() };
        let Rejected { status, cause, .. } = Rejected::of(source, reason.status_and_warning());
        match reason {
            Reason::Refusal(Refusal::Congested) => reporter.fault(Fault::Overload),
            Reason::Merged => {}
            _ => {
                trace.unreadable_sip(flow.path, bytes, cause.clone());
                let request = refused.request.as_deref();
                if let Some(message) = is_trusted.then(|| salvage::alert(bytes, request)).flatten()
                {
                    let why = format!("its SIP request cannot be taken: {cause}");
                    self.uas.events.offer(EndpointEvent::RefusedAlert(message.into(), why));
                }
            }
        }
        let request = refused.request.filter(|request| request.via_header().is_ok());
        reporter.rejected(Rejected { source, status: status.filter(|_| request.is_some()), cause });
        let Some(request) = request else { return None.into() };
        let response = self.uas.server.refusal(&request, &reason);
        let reporter = reporter.clone();
        let send = async move {
            let sent = flow.for_response(&request).send(response.into()).await;
            if let Some(cause) = sent.err().filter(|_| is_trusted) {
                reporter.send_failed(format!("a refusal for {}: {cause}", source.ip()));
            }
        };
        Some(send.boxed()).into()
    }
}
