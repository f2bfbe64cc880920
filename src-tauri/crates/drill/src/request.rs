//! The requests that a participating function sends to Tocsin.

use std::{
    net::SocketAddr,
    process,
    sync::atomic::{AtomicU64, Ordering},
};

use mcptt::{Bodies, Identity, Sdp, headers, resource_list};

/// A request as plain text, so that a test can alter any part of it.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub uri: String,
    pub call_id: String,
    pub cseq: u32,
    /// Tells its transaction from others with the same Call-ID and CSeq.
    pub branch: &'static str,
    /// All but Via, Call-ID, CSeq and Content-Length.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn new(method: &str, uri: &str) -> Self {
        static SENT: AtomicU64 = AtomicU64::new(0);
        let call_id = format!("{}-{}", process::id(), SENT.fetch_add(1, Ordering::Relaxed));
        Self {
            method: method.into(),
            uri: uri.into(),
            call_id,
            cseq: 1,
            branch: "",
            headers: Vec::new(),
            body: Vec::new(),
        }
        .with("Max-Forwards", "70")
        .with("From", "<sip:participating@mcptt.example.org>;tag=drill")
        .with("To", &format!("<{uri}>"))
    }

    /// An MCPTT MESSAGE to a public service identity.
    pub fn message(uri: &str, bodies: &Bodies) -> Self {
        let payload = bodies.to_payload();
        Self::new("MESSAGE", uri)
            .with("Accept-Contact", &headers::ACCEPT_CONTACT.join(", "))
            .with_body(&payload.content_type, payload.content)
    }

    /// Makes it carry an MCPTT call's offer, from a client at `contact`.
    pub fn offering(
        self,
        contact: &str,
        sdp: &str,
        bodies: &Bodies,
        listed: Option<Identity>,
    ) -> Self {
        let list = listed.map(|uri| (resource_list::MEDIA_TYPE, resource_list::of_one(&uri)));
        let parts =
            [(Sdp::MEDIA_TYPE, sdp.to_owned())].into_iter().chain(bodies.parts()).chain(list);
        let parts = parts
            .map(|(kind, content)| format!("--part\r\nContent-Type: {kind}\r\n\r\n{content}\r\n"));
        self.with("Accept-Contact", &headers::ACCEPT_CONTACT.join(", "))
            .with("Contact", &format!("<{contact}>;+g.3gpp.mcptt"))
            .with_body("multipart/mixed;boundary=part", parts.collect::<String>() + "--part--\r\n")
    }

    /// Sets a header, in place of any of that name.
    pub fn with(self, name: &str, value: &str) -> Self {
        let mut request = self.without(name);
        request.headers.push((name.into(), value.into()));
        request
    }

    pub fn without(mut self, name: &str) -> Self {
        self.headers.retain(|(other, _)| other != name);
        self
    }

    pub fn with_body(self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self.with("Content-Type", content_type) }
    }

    /// The request as sent over `transport` from `local`.
    pub fn to_bytes(&self, transport: &str, local: SocketAddr) -> Vec<u8> {
        let Self { method, uri, call_id, cseq, branch, headers, body } = self;
        let call = call_id.split('@').next().unwrap_or_default();
        let headers: String =
            headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!(
            "{method} {uri} SIP/2.0\r\nVia: SIP/2.0/{transport} {local};branch=z9hG4bK{call}.{cseq}{branch}\r\n\
             Call-ID: {call_id}\r\nCSeq: {cseq} {method}\r\n{headers}Content-Length: {}\r\n\r\n",
            body.len()
        );
        [head.as_bytes(), body].concat()
    }
}
