//! Dispatches each received message, and rejects statelessly what is not admitted.

use std::sync::Arc;

use futures_util::FutureExt;
use mcptt::Refusal;
use rsipstack::rsip::{SipMessage, prelude::*};
use tokio::time::timeout;
use trace::Direction;

use super::{calls::uac::CallUac, uas::Uas};
use crate::{
    report::{Fault, Rejected},
    transaction::{FanOut, fan_out},
    transport::{Context, Flow, Pending, Refused, TransportUser, WRITE_TIMEOUT, parser},
};

pub struct Inbound {
    pub transport: Arc<Context>,
    pub fan_out: Arc<FanOut>,
    pub uas: Uas,
    pub call_uac: Arc<CallUac>,
}

impl TransportUser for Inbound {
    fn receive<'a>(&'a self, bytes: &[u8], flow: &'a Flow) -> Pending<'a> {
        let (trace, source) = (&self.transport.trace, flow.path.remote);
        if let Some((branch, outcome)) = fan_out::parse_response(bytes) {
            trace.sip(Direction::In, flow.path, bytes);
            self.fan_out.receive(branch, outcome);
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
        let refusal = if is_trusted { refused.refusal } else { Refusal::Untrusted };
        let Rejected { status, cause, .. } = Rejected::of(source, &refusal);
        match refusal {
            Refusal::Congested => reporter.fault(Fault::Overload),
            _ => trace.unreadable_sip(flow.path, bytes, cause.clone()),
        }
        let request = refused.request.filter(|request| request.via_header().is_ok());
        reporter.rejected(Rejected { source, status: status.filter(|_| request.is_some()), cause });
        let Some(request) = request else { return None.into() };
        let response = self.uas.server.response(&request, &refusal.into(), None);
        Some(async move { flow.for_response(&request).send(response.into()).await }.boxed()).into()
    }
}
