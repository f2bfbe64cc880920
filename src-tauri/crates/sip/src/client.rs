//! Client transactions: one request to the core, and how it ended.

use std::time::Duration;

use mcptt::{Identity, Outcome, Outgoing, headers};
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

struct Draft<'a> {
    method: Method,
    to: &'a str,
    from: &'a Identity,
    headers: Vec<Header>,
    body: Vec<u8>,
}

/// A MESSAGE with the headers of 6.3.3.1.11.
pub(crate) async fn message(
    core: &Core,
    Outgoing { to, asserted_identity, bodies }: Outgoing,
) -> Outcome {
    let payload = bodies.to_payload();
    let headers = vec![
        make_header("Accept-Contact", headers::ACCEPT_CONTACT[0].into()),
        make_header("Accept-Contact", headers::ACCEPT_CONTACT[1].into()),
        make_header("P-Asserted-Identity", format!("<{asserted_identity}>")),
        make_header("P-Asserted-Service", headers::ICSI.into()),
        make_header("Content-Type", payload.content_type),
    ];
    let body = payload.content.into_bytes();
    let draft =
        Draft { method: Method::Message, to: to.as_str(), from: &asserted_identity, headers, body };
    transact(core, draft).await.unwrap_or_else(Outcome::Unsent)
}

pub(crate) async fn options(core: &Core) -> Outcome {
    let settings = &core.shared.settings;
    let to = format!("sip:{}", settings.core.host_and_port());
    let draft = Draft {
        method: Method::Options,
        to: &to,
        from: &settings.identity,
        headers: vec![],
        body: vec![],
    };
    transact(core, draft).await.unwrap_or_else(Outcome::Unsent)
}

async fn transact(core: &Core, draft: Draft<'_>) -> Result<Outcome, String> {
    let Draft { method, to, from, headers: extra, body } = draft;
    let route = core.route().await?;
    let (transport, sent_by) = (rsip::Transport::from(route.transport), route.sent_by);
    let mut headers = vec![
        Header::Via(
            format!("SIP/2.0/{transport} {sent_by};branch=z9hG4bK{};rport", random_text(16)).into(),
        ),
        Header::MaxForwards(70.into()),
        Header::From(format!("<{from}>;tag={}", random_text(8)).into()),
        Header::To(format!("<{to}>").into()),
        Header::CallId(random_text(22).into()),
        Header::CSeq(format!("1 {method}").into()),
    ];
    headers.extend(extra);
    let uri = Uri::try_from(to).map_err(|error| format!("{to} is no SIP URI: {error}"))?;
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
