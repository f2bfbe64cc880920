//! Client transactions: one request to the core, and how it ended.

use std::time::Duration;

use mcptt::{Dialog, Form, Identity, Outcome, Outgoing, Payload, headers};
use rsipstack::{
    rsip::{self, Header, Method, Request, SipMessage, StatusCodeKind, Uri, headers::make_header},
    transaction::{
        key::{TransactionKey, TransactionRole},
        random_text,
        transaction::Transaction,
    },
};
use tokio::time::timeout;

use crate::{core::Core, sockets::WRITE_TIMEOUT, wire::values};

struct Draft {
    method: Method,
    dialog: Dialog,
    cseq: u32,
    headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
}

impl Draft {
    /// A request that is outside any dialog.
    fn new(method: Method, to: &str, from: &Identity) -> Self {
        let dialog = Dialog {
            call_id: random_text(22),
            local: format!("<{from}>;tag={}", random_text(8)),
            remote: format!("<{to}>"),
            target: to.into(),
            event: String::new(),
            routes: None,
        };
        Self { method, dialog, cseq: 1, headers: Vec::new(), body: Vec::new() }
    }
}

/// A request with the headers of 6.3.3.1.11.
pub(crate) async fn message(core: &Core, outgoing: Outgoing) -> Outcome {
    let Payload { content_type, content } = outgoing.payload();
    let Outgoing { to, asserted_identity: from, form, .. } = outgoing;
    let mut draft = match form {
        Form::Message => Draft::new(Method::Message, to.as_str(), &from),
        Form::Publish { expires, .. } => {
            let headers = vec![("Event", "presence".into()), ("Expires", expires.to_string())];
            Draft { headers, ..Draft::new(Method::Publish, to.as_str(), &from) }
        }
        Form::Notify { dialog, cseq, expires, .. } => {
            let state = if expires == 0 {
                "terminated;reason=timeout".into()
            } else {
                format!("active;expires={expires}")
            };
            let headers = vec![
                ("Event", dialog.event.clone()),
                ("Subscription-State", state),
                ("Contact", format!("<{from}>")),
            ];
            Draft { method: Method::Notify, dialog, cseq, headers, body: Vec::new() }
        }
    };
    draft.headers.extend([
        ("Accept-Contact", headers::ACCEPT_CONTACT[0].into()),
        ("Accept-Contact", headers::ACCEPT_CONTACT[1].into()),
        ("P-Asserted-Identity", format!("<{from}>")),
        ("P-Asserted-Service", headers::ICSI.into()),
        ("Content-Type", content_type),
    ]);
    transact(core, Draft { body: content.into_bytes(), ..draft })
        .await
        .unwrap_or_else(Outcome::Unsent)
}

pub(crate) async fn options(core: &Core) -> Outcome {
    let settings = &core.shared.settings;
    let to = format!("sip:{}", settings.core.host_and_port());
    transact(core, Draft::new(Method::Options, &to, &settings.identity))
        .await
        .unwrap_or_else(Outcome::Unsent)
}

async fn transact(core: &Core, draft: Draft) -> Result<Outcome, String> {
    let Draft {
        method,
        dialog: Dialog { call_id, local, remote, target: to, routes, .. },
        cseq,
        headers: extra,
        body,
    } = draft;
    let route = core.route().await?;
    let (transport, sent_by) = (rsip::Transport::from(route.transport), route.sent_by);
    let mut headers = vec![
        Header::Via(
            format!("SIP/2.0/{transport} {sent_by};branch=z9hG4bK{};rport", random_text(16)).into(),
        ),
        Header::MaxForwards(70.into()),
        Header::From(local.into()),
        Header::To(remote.into()),
        Header::CallId(call_id.into()),
        Header::CSeq(format!("{cseq} {method}").into()),
    ];
    let routes = routes.map(|routes| ("Route", routes));
    headers.extend(routes.into_iter().chain(extra).map(|(name, value)| make_header(name, value)));
    let uri = Uri::try_from(to.as_str()).map_err(|error| format!("{to} is no SIP URI: {error}"))?;
    let request =
        Request { method, uri, headers: headers.into(), body, version: rsip::Version::V2 };

    let key = TransactionKey::from_request(&request, TransactionRole::Client)
        .map_err(|e| e.to_string())?;
    let mut transaction = Transaction::new_client(
        key,
        request,
        core.shared.stack.clone(),
        Some(route.connection.clone()),
    );
    transaction.destination = Some(route.transport.at(route.destination));

    let exchange = async {
        let Ok(sent) = timeout(WRITE_TIMEOUT, transaction.send()).await else {
            route.closed.cancel();
            return Err("the core has stopped reading".to_owned());
        };
        sent.map_err(|error| error.to_string())?;
        while let Some(SipMessage::Response(response)) = transaction.receive().await {
            if response.status_code.kind() != StatusCodeKind::Provisional {
                return Ok(outcome(&response));
            }
        }
        Ok(Outcome::TimedOut)
    };
    let ended = route.closed.run_until_cancelled(exchange).await;
    ended.unwrap_or_else(|| Err("the connection to the core closed".into()))
}

fn outcome(response: &rsip::Response) -> Outcome {
    let first = |names| values(&response.headers, names).next();
    let seconds = |value: &str| value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    match response.status_code.code() {
        200..=299 => Outcome::Accepted,
        408 => Outcome::TimedOut,
        status => Outcome::Rejected {
            status,
            warning: first(&["Warning"]).and_then(headers::warning_text),
            retry_after: first(&["Retry-After"]).and_then(seconds).map(Duration::from_secs),
        },
    }
}
