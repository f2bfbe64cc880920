//! Admits new requests: answers OPTIONS, and passes each other request to the owner.

use std::sync::Arc;

use mcptt::{CallMethod, Refusal, Response, Unreadable};
use rsipstack::rsip::{Method, Request, SipMessage};
use trace::Trace;

use super::{
    calls::uas::CallUas,
    decode,
    event::{EndpointEvent, Events},
};
use crate::{
    transaction::{Admission, Priority, Responder, Server, server},
    transport::{Flow, Refused},
};

pub struct Uas {
    pub server: Arc<Server>,
    pub admission: Arc<Admission>,
    pub calls: Arc<CallUas>,
    pub events: Events,
}

impl Uas {
    /// Takes a request from a trusted address. One of an earlier transaction is handed back.
    pub fn receive(
        &self,
        mut request: Request,
        bytes: &[u8],
        flow: &Flow,
        trace: &Trace,
    ) -> Result<Option<SipMessage>, Refused> {
        let (method, path, reply) = (request.method, flow.path, flow.for_response(&request));
        let call_method = match method {
            Method::Invite => Some(CallMethod::Invite),
            Method::Update => Some(CallMethod::Update),
            Method::Info => Some(CallMethod::Info),
            Method::Bye => Some(CallMethod::Bye),
            Method::Message | Method::Options | Method::Publish | Method::Subscribe => None,
            Method::Ack | Method::Cancel => None,
            _ => return Err(Refused::request(request, Refusal::MethodNotAllowed)),
        };
        let key = match server::identify(&mut request, reply.path) {
            Ok(key) => key,
            Err(cause) => {
                let cause = format!("a mandatory header cannot be read: {cause}");
                return Err(Refused::request(request, Refusal::Malformed(cause)));
            }
        };
        if matches!(method, Method::Ack | Method::Cancel) || self.server.has_transaction(&key) {
            return Ok(Some(request.into()));
        }

        // Tagged now, since a dialog must know the tag that its response will have.
        let is_in_dialog = !server::add_to_tag(&mut request.headers);
        let message = decode::request(&request, key.to_string(), is_in_dialog);
        if let Err(cause) = &message.bodies
            && (*cause != Unreadable::NoInfo || method == Method::Message)
        {
            trace.unreadable_sip(path, bytes, cause.to_string());
        }

        let user_list = decode::user_list(&request);
        let priority = match method {
            // A core whose OPTIONS is refused takes us out of service, also for alerts.
            Method::Options => Priority::FollowUp,
            _ if user_list.is_some() => Priority::FollowUp,
            _ => Priority::of(&message, is_in_dialog),
        };
        let completed = self.server.stack.finished_transactions.len();
        let Some(slot) = self.admission.admit(&message, priority, path.remote.ip(), completed)
        else {
            return Err(Refused::request(request, Refusal::Congested));
        };

        let transaction = self.server.open(key, request, reply);
        if let Some(method) = call_method {
            self.calls.serve(transaction, (method, message, slot), is_in_dialog, path);
            return Ok(None);
        }
        let (server, transaction) = (self.server.clone(), transaction.into());
        let responder = Responder { server, transaction, source: path.remote, _slot: slot };
        if method == Method::Options {
            responder.respond(&Response::ok());
        } else if let Ok(place) = self.events.queue.try_reserve() {
            place.send(match user_list {
                Some(list) => EndpointEvent::UserList(message.into(), list, responder),
                None => EndpointEvent::Message(message.into(), responder),
            });
        } else {
            responder.respond(&Refusal::Congested.into());
        }
        Ok(None)
    }
}
