//! The responses that the simulated system gives to Tocsin.

use std::fmt::Write;

use mcptt::Sdp;

use crate::message::Message;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    pub status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

impl Response {
    pub fn new(status: u16) -> Self {
        Self { status, headers: Vec::new(), body: String::new() }
    }

    /// The 200 to an INVITE, from a client at `contact`.
    pub fn accepting(contact: &str, sdp: &str) -> Self {
        Self::new(200)
            .with("Contact", &format!("<{contact}>;+g.3gpp.mcptt"))
            .with_body(Sdp::MEDIA_TYPE, sdp)
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn with_body(self, content_type: &str, body: &str) -> Self {
        Self { body: body.into(), ..self.with("Content-Type", content_type) }
    }

    pub(crate) fn to_text(&self, request: &Message) -> String {
        let mut text =
            format!("SIP/2.0 {} Simulated\r\nTo: {}\r\n", self.status, request.tagged_to());
        let echoed = ["Via", "Record-Route", "From", "Call-ID", "CSeq"];
        let echoed = echoed.iter().flat_map(|&name| {
            request.header(name).into_iter().map(move |value| (name.to_owned(), value))
        });
        for (name, value) in echoed.chain(self.headers.iter().cloned()) {
            let _ = write!(text, "{name}: {value}\r\n");
        }
        text + &format!("Content-Length: {}\r\n\r\n{}", self.body.len(), self.body)
    }
}
