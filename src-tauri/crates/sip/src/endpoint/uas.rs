//! Admits new requests: answers OPTIONS, and passes each other request to the owner.

use std::sync::Arc;

use mcptt::{CallMethod, Refusal, Response, Unreadable, headers};
use parking_lot::Mutex;
use rsipstack::rsip::{Method, Request, SipMessage};
use trace::Trace;

use super::{
    calls::uas::CallUas,
    decode, encoding,
    event::{EndpointEvent, Events},
};
use crate::{
    transaction::{
        Admission, Priority, RecentRequests, Responder, SUPPORTED, Server, append, server,
    },
    transport::{Flow, Reason, Refused, first, values},
};

pub struct Uas {
    pub server: Arc<Server>,
    pub admission: Arc<Admission>,
    pub recent: Mutex<RecentRequests>,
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
            Method::Register if decode::registered_user(&request.headers).is_some() => None,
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
        let transaction_id = key.to_string();
        if let Err(reason) = self.inspect(&mut request, &transaction_id, is_in_dialog) {
            return Err(Refused::request(request, reason));
        }
        let message = decode::request(&request, transaction_id, is_in_dialog);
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

        if !is_in_dialog && method != Method::Options {
            self.recent.lock().insert(&request, &message.transaction);
        }
        let transaction = self.server.open(key, request, reply);
        if let Some(method) = call_method {
            self.calls.serve(transaction, (method, message, slot), is_in_dialog, path);
            return Ok(None);
        }
        let (server, transaction) = (self.server.clone(), transaction.into());
        let responder = Responder { server, transaction, path, _slot: slot };
        if method == Method::Options {
            responder.respond(&Response::ok());
        } else if method == Method::Register {
            self.accept_registration(responder);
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

    /// RFC 3261 8.2.2 and 8.2.3. The body is left decoded.
    fn inspect(&self, request: &mut Request, id: &str, is_in_dialog: bool) -> Result<(), Reason> {
        let scheme = request.uri.scheme.as_ref().map(|scheme| scheme.to_string());
        if scheme.is_some_and(|scheme| !["sip", "sips", "tel"].contains(&scheme.as_str())) {
            return Err(Reason::UnsupportedScheme);
        }
        if !is_in_dialog && self.recent.lock().is_merged(request, id) {
            return Err(Reason::Merged);
        }
        let is_known = |tag: &&str| SUPPORTED.iter().any(|known| tag.eq_ignore_ascii_case(known));
        let required = values(&request.headers, &["Require"]).flat_map(headers::items);
        let unknown: Vec<_> = required.filter(|tag| !is_known(tag)).collect();
        if !unknown.is_empty() {
            return Err(Refusal::BadExtension(unknown.join(", ")).into());
        }
        match encoding::decode(&request.headers, &mut request.body) {
            // A call ends whatever its BYE carries.
            Err(_) if request.method == Method::Bye => Ok(()),
            decoded => decoded,
        }
    }

    /// TS 24.229 5.7.1.1. We keep no registrations, so the expiry is only repeated.
    fn accept_registration(&self, responder: Responder) {
        let request = &responder.transaction.original;
        let contact = first(&request.headers, &["Contact"]);
        let in_contact = contact.rsplit('>').next().and_then(|it| it.split_once(";expires="));
        let asked = in_contact.and_then(|(_, rest)| rest.split([';', ',']).next());
        let asked = asked.unwrap_or(first(&request.headers, &["Expires"])).parse().ok();
        // RFC 3261 10.3
        let expires = asked.unwrap_or(3600);
        let granted = Response { expires: Some(expires), ..Response::ok() };
        let mut response = self.server.response(request, &granted, None);
        if expires > 0
            && let Some(user) = decode::registered_user(&request.headers)
        {
            append(&mut response, (!contact.is_empty()).then_some(("Contact", contact)));
            let _ = self.events.queue.try_send(EndpointEvent::Registered(user));
        }
        responder.send(response);
    }
}
