//! Sends MESSAGE, PUBLISH and NOTIFY, and drains the paced queues.

use std::sync::Arc;

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{MessageTemplate, Outcome, Outgoing, OutgoingMethod, Payload};
use rsipstack::rsip::Method;
use tokio::time::timeout;

use crate::transaction::{Client, Done, FanOut, Pacer, Recipient, RequestBuilder, WINDOW_HOLD};

/// A request, and the callback for its outcome.
pub struct Job {
    pub message: Outgoing,
    pub done: Done,
}

/// Each urgency has its own window and limit, so retries never delay a new emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    New,
    Retry,
}

pub enum Queued {
    /// Sends one request, and ends when its transaction does.
    Request(BoxFuture<'static, ()>),
    Copy(Arc<MessageTemplate>, Recipient),
}

/// Starts a paced queue for each urgency.
pub fn start(client: &Arc<Client>, fan_out: &Arc<FanOut>) -> [Arc<Pacer<Queued>>; 2] {
    // Together the windows fit in the default receive buffer of a Linux peer.
    [Pacer::new(64, 50_000), Pacer::new(16, 10_000)].map(Arc::new).map(|pacer| {
        client.tasks.spawn(drain(pacer.clone(), client.clone(), fan_out.clone()));
        pacer
    })
}

async fn drain(pacer: Arc<Pacer<Queued>>, client: Arc<Client>, fan_out: Arc<FanOut>) {
    while let Some((queued, mut permit)) = pacer.next().await {
        let mut request = match (queued, client.router.core.udp_route()) {
            (Queued::Request(request), _) => request,
            (Queued::Copy(template, recipient), Some(route)) => {
                fan_out.send(template, recipient, route, permit).await;
                continue;
            }
            (Queued::Copy(template, Recipient { member, server, done }), None) => {
                send(client.clone(), template.to_outgoing(member, server)).map(done).boxed()
            }
        };
        client.tasks.spawn(async move {
            let early = timeout(WINDOW_HOLD, &mut request).await;
            permit.leave_window();
            if early.is_err() {
                request.await;
            }
        });
    }
}

pub async fn send(client: Arc<Client>, outgoing: Outgoing) -> Outcome {
    send_with(client, outgoing.payload(), outgoing).await
}

pub async fn send_with(client: Arc<Client>, payload: Payload, outgoing: Outgoing) -> Outcome {
    let Outgoing { to, asserted_identity, form, .. } = outgoing;
    let from = asserted_identity.to_uri(&client.domain);
    let mut hop = client.router.core.clone();
    let request = match form {
        OutgoingMethod::Message => RequestBuilder::new(Method::Message, to.as_str(), &from),
        OutgoingMethod::Publish { expires, .. } => {
            RequestBuilder::new(Method::Publish, to.as_str(), &from)
                .with([("Event", "presence".into()), ("Expires", expires.to_string())])
        }
        OutgoingMethod::Notify { dialog, cseq, expires, .. } => {
            let state = match expires {
                0 => "terminated;reason=timeout".into(),
                _ => format!("active;expires={expires}"),
            };
            hop = client.router.next_hop(&dialog);
            let (event, contact) = (dialog.event.clone(), format!("<{from}>"));
            let headers = [("Event", event), ("Subscription-State", state), ("Contact", contact)];
            RequestBuilder::in_dialog(Method::Notify, dialog, cseq).with(headers)
        }
    };
    client.transact(&hop, request.for_mcptt(&from).with_payload(payload)).await
}
