//! What a non-INVITE request says. The MESSAGEs of a fan-out are cut from one written body.

use std::{io::Write, sync::Arc};

use mcptt::{MessageTemplate, Outcome, Psi, UserId, headers};
use rsipstack::rsip::{Method, SipMessage};
use trace::ToBytes;

use super::request::{Attempt, Originator, RequestBuilder};
use crate::transport::Route;

pub struct Recipient {
    pub member: UserId,
    pub server: Psi,
    pub done: Box<dyn FnOnce(Outcome) + Send>,
}

/// What the MESSAGEs of a fan-out share.
pub struct FanOut {
    pub template: MessageTemplate,
    pub from: String,
    pub originator: Arc<Originator>,
}

#[derive(Clone)]
pub struct MemberMessage {
    pub fan_out: Arc<FanOut>,
    pub member: UserId,
    pub server: Psi,
    /// Makes its Call-ID and its tag.
    pub id: u128,
}

pub enum Content {
    Built(Box<RequestBuilder>),
    Copy(MemberMessage),
}

/// A request as it is on the wire.
pub enum Written {
    Bytes(Vec<u8>),
    /// With its Via. It is written again when needed, which saves a fan-out most of its memory.
    Copy(MemberMessage, Arc<str>, Attempt),
}

impl Content {
    pub fn method(&self) -> Method {
        if let Self::Built(request) = self { request.method } else { Method::Message }
    }

    pub fn cseq(&self) -> u32 {
        if let Self::Built(request) = self { request.cseq } else { 1 }
    }

    pub fn is_initial(&self) -> bool {
        if let Self::Built(request) = self { request.is_initial() } else { true }
    }

    pub fn uri(&self, originator: &Originator) -> String {
        match self {
            Self::Built(request) => request.uri_and_route(originator).0,
            Self::Copy(message) => message.server.to_string(),
        }
    }

    pub fn body(&self) -> Vec<u8> {
        match self {
            Self::Built(request) => request.body.clone(),
            Self::Copy(message) => {
                message.fan_out.template.content_for(&message.member).concat().into()
            }
        }
    }

    pub fn write(
        &self,
        originator: &Originator,
        route: &Route,
        attempt: Attempt,
    ) -> Result<Written, String> {
        Ok(match self {
            Self::Built(request) => {
                let request = request.build(originator, route, &attempt)?;
                Written::Bytes(SipMessage::from(request).to_bytes())
            }
            Self::Copy(message) => Written::Copy(message.clone(), route.via.clone(), attempt),
        })
    }
}

impl Written {
    /// Whether the trace may keep this as it is, and write it when it is read.
    pub fn can_be_traced_later(&self) -> bool {
        matches!(self, Self::Copy(.., attempt) if attempt.authorization.is_empty())
    }
}

impl ToBytes for Written {
    fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Bytes(bytes) => bytes.clone(),
            Self::Copy(message, via, attempt) => message.write(via, attempt),
        }
    }
}

impl MemberMessage {
    /// The same headers as a MESSAGE from `RequestBuilder`.
    fn write(&self, via: &str, attempt: &Attempt) -> Vec<u8> {
        let Self { fan_out, member, server, id } = self;
        let FanOut { template, from, originator } = &**fan_out;
        let Attempt { branch, cseq, authorization } = attempt;
        let content = template.content_for(member);
        let length: usize = content.iter().map(|piece| piece.len()).sum();
        let (call_id, tag) = (*id as u64, (id >> 64) as u32);
        let mut bytes = Vec::with_capacity(length + 1024);
        let _ = write!(
            bytes,
            "MESSAGE {server} SIP/2.0\r\n\
             Via: {via};branch={branch};rport\r\n\
             Max-Forwards: 70\r\n\
             From: <{from}>;tag={tag:x}\r\n\
             To: <{server}>\r\n\
             Call-ID: {call_id:x}{tag:x}\r\n\
             CSeq: {cseq} MESSAGE\r\n\
             P-Charging-Vector: icid-value={call_id:x}{tag:x};orig-ioi={}\r\n",
            originator.domain,
        );
        let route = originator.route.iter().map(|route| ("Route", route));
        for (name, value) in route.chain(authorization.iter().map(|(name, value)| (*name, value))) {
            let _ = write!(bytes, "{name}: {value}\r\n");
        }
        let _ = write!(
            bytes,
            "Accept-Contact: {}\r\n\
             Accept-Contact: {}\r\n\
             P-Asserted-Identity: <{from}>\r\n\
             P-Asserted-Service: {}\r\n\
             Content-Type: {}\r\n\
             Content-Length: {length}\r\n\r\n",
            headers::ACCEPT_CONTACT[0],
            headers::ACCEPT_CONTACT[1],
            headers::ICSI,
            template.content_type(),
        );
        content.iter().for_each(|piece| bytes.extend_from_slice(piece.as_bytes()));
        bytes
    }
}
