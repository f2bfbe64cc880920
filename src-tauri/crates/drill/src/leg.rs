//! A simulated client's end of an INVITE dialog.

use mcptt::headers;

use crate::{
    message::{Message, Reply},
    request::Request,
};

#[derive(Clone, Debug)]
pub struct Leg {
    pub call_id: String,
    local: String,
    remote: String,
    target: String,
    routes: Vec<String>,
    cseq: u32,
}

impl Leg {
    pub fn as_caller(invite: &Request, reply: &Reply) -> Self {
        let mut routes = items(&reply.header("Record-Route"));
        routes.reverse();
        Self {
            call_id: invite.call_id.clone(),
            local: reply.header("From").concat(),
            remote: reply.header("To").concat(),
            target: uri_in(&reply.header("Contact")).unwrap_or_else(|| invite.uri.clone()),
            routes,
            cseq: invite.cseq,
        }
    }

    pub fn as_called(invite: &Message) -> Self {
        Self {
            call_id: invite.header("Call-ID").concat(),
            local: invite.tagged_to(),
            remote: invite.header("From").concat(),
            target: uri_in(&invite.header("Contact")).unwrap_or_default(),
            routes: items(&invite.header("Record-Route")),
            cseq: 0,
        }
    }

    /// The dialog's next request.
    pub fn request(&mut self, method: &str) -> Request {
        self.cseq += u32::from(method != "ACK");
        let request =
            Request::new(method, &self.target).with("From", &self.local).with("To", &self.remote);
        let request = Request { call_id: self.call_id.clone(), cseq: self.cseq, ..request };
        if self.routes.is_empty() {
            request
        } else {
            request.with("Route", &self.routes.join(", "))
        }
    }

    /// The ACK for the final response to an INVITE. That for a 2xx is a transaction of its own.
    pub fn ack(invite: &Request, reply: &Reply) -> Request {
        let ack = Self::as_caller(invite, reply).request("ACK");
        let routes = invite.headers.iter().filter(|(name, _)| name == "Route");
        let ack = routes.fold(ack, |ack, (name, route)| ack.with(name, route));
        if reply.status < 300 {
            Request { branch: "ack", ..ack }
        } else {
            Request { uri: invite.uri.clone(), ..ack }
        }
    }
}

fn items(values: &[String]) -> Vec<String> {
    values.iter().flat_map(|value| headers::items(value)).map(Into::into).collect()
}

fn uri_in(values: &[String]) -> Option<String> {
    headers::addresses(values.first()?).next().map(|uri| uri.to_string())
}
