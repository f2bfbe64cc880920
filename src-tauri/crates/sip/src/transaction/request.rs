//! Writing our requests (RFC 3261 8.1.1 and 12.2.1.1).

use mcptt::{Dialog, Payload, headers};
use rsipstack::{
    rsip::{self, Method, Request, Uri, headers::make_header},
    transaction::random_text,
};

use super::digest::Authorization;
use crate::transport::Route;

/// The prefix of a non-INVITE transaction's branch. The others have no dot.
pub const BRANCH: &str = "z9hG4bK.";

/// The challenges that are answered for one request: a proxy's, a server's and a stale nonce.
pub const MAX_CHALLENGES: u32 = 3;

/// What this endpoint puts in its requests.
pub struct Originator {
    /// Our network, in P-Charging-Vector.
    pub domain: String,
    /// The pre-loaded route set, separated by commas.
    pub route: Option<String>,
    pub has_credentials: bool,
}

impl Originator {
    /// The owner numbers a dialog's requests, and knows nothing of challenges. So with credentials,
    /// each number is followed by a gap for the repeats (RFC 3261 12.2.2 allows gaps).
    pub fn cseq(&self, number: u32, challenges: u32) -> u32 {
        number.saturating_sub(1).saturating_mul(self.step()).saturating_add(1 + challenges)
    }

    /// The owner's number for a CSeq on the wire.
    pub fn number_of(&self, cseq: u32) -> u32 {
        cseq.div_ceil(self.step())
    }

    fn step(&self) -> u32 {
        if self.has_credentials { MAX_CHALLENGES + 1 } else { 1 }
    }
}

/// What differs each time that a request is sent as a new transaction.
pub struct Attempt {
    pub branch: String,
    pub cseq: u32,
    pub authorization: Authorization,
}

/// A request that has no Via yet.
#[derive(Clone)]
pub struct RequestBuilder {
    pub method: Method,
    pub dialog: Dialog,
    pub cseq: u32,
    headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

/// The dialog fields of a request that is outside any dialog (RFC 3261 8.1.1).
pub fn new_dialog(to: &str, from: &str) -> Dialog {
    let (local, remote) = (format!("<{from}>;tag={}", random_text(8)), format!("<{to}>"));
    Dialog { call_id: random_text(22), local, remote, target: to.into(), ..Dialog::default() }
}

impl RequestBuilder {
    pub fn new(method: Method, to: &str, from: &str) -> Self {
        Self::in_dialog(method, new_dialog(to, from), 1)
    }

    pub fn in_dialog(method: Method, dialog: Dialog, cseq: u32) -> Self {
        Self { method, dialog, cseq, headers: Vec::new(), body: Vec::new() }
    }

    pub fn with<T: Into<String>>(
        mut self,
        new: impl IntoIterator<Item = (&'static str, T)>,
    ) -> Self {
        self.headers.extend(new.into_iter().map(|(name, value)| (name, value.into())));
        self
    }

    /// Adds the headers of 6.3.3.1.11.
    pub fn for_mcptt(self, from: &str) -> Self {
        self.with(headers::ACCEPT_CONTACT.map(|value| ("Accept-Contact", value))).with([
            ("P-Asserted-Identity", format!("<{from}>")),
            ("P-Asserted-Service", headers::ICSI.into()),
        ])
    }

    pub fn with_payload(self, Payload { content_type, content }: Payload) -> Self {
        Self { body: content.into_bytes(), ..self }.with([("Content-Type", content_type)])
    }

    /// Whether it is outside any dialog, and is for someone beyond the core.
    pub fn is_initial(&self) -> bool {
        self.method != Method::Options && headers::tag(&self.dialog.remote).is_none()
    }

    /// The Request-URI and the Route. A first route with no `lr` is a strict router's.
    pub fn uri_and_route(&self, originator: &Originator) -> (String, Option<String>) {
        let Dialog { target, routes, .. } = &self.dialog;
        let routes = if self.is_initial() { &originator.route } else { routes };
        let mut items = routes.iter().flat_map(|routes| headers::items(routes));
        let first = items.next().and_then(|item| item.split_once('<')?.1.split(['>', '?']).next());
        let is_loose = |uri: &str| {
            let mut names = uri.split(';').skip(1).filter_map(|it| it.split('=').next());
            names.any(|name| name.eq_ignore_ascii_case("lr"))
        };
        match first.filter(|uri| !is_loose(uri)) {
            Some(strict) => {
                let last = format!("<{target}>");
                (strict.into(), Some(items.chain([last.as_str()]).collect::<Vec<_>>().join(", ")))
            }
            None => (target.clone(), routes.clone()),
        }
    }

    pub fn build(
        &self,
        originator: &Originator,
        route: &Route,
        attempt: &Attempt,
    ) -> Result<Request, String> {
        let Self { method, dialog, headers: extra, body, .. } = self;
        let (Attempt { branch, cseq, authorization }, call_id) = (attempt, &dialog.call_id);
        let (uri, routes) = self.uri_and_route(originator);
        let mandatory = [
            ("Via", format!("{};branch={branch};rport", route.via)),
            ("Max-Forwards", "70".into()),
            ("From", dialog.local.clone()),
            ("To", dialog.remote.clone()),
            ("Call-ID", call_id.clone()),
            ("CSeq", format!("{cseq} {method}")),
        ];
        // TS 24.229 5.7.3
        let charging = || format!("icid-value={call_id};orig-ioi={}", originator.domain);
        let optional = [("Route", routes), ("P-Charging-Vector", self.is_initial().then(charging))];
        let all = (mandatory.into_iter())
            .chain(optional.into_iter().filter_map(|(name, value)| Some((name, value?))))
            .chain(authorization.iter().chain(extra).cloned())
            .chain([("Content-Length", body.len().to_string())]);
        let headers: Vec<_> = all.map(|(name, value)| make_header(name, value)).collect();
        let uri = Uri::try_from(&*uri).map_err(|error| format!("{uri} is no SIP URI: {error}"))?;
        let (method, body, version) = (*method, body.clone(), rsip::Version::V2);
        Ok(Request { method, uri, headers: headers.into(), body, version })
    }
}
