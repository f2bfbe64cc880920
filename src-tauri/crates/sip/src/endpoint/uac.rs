//! Our MESSAGE, PUBLISH and NOTIFY requests.

use mcptt::{Outgoing, OutgoingMethod, Payload};
use rsipstack::rsip::Method;

use crate::{
    transaction::{Client, Content, Done, NonInvite, RequestBuilder},
    transport::Destination,
};

/// A request, and the callback for its outcome.
pub struct Job {
    pub message: Outgoing,
    pub done: Done,
}

pub fn request(client: &Client, payload: Payload, Job { message, done }: Job) -> NonInvite {
    let Outgoing { to, asserted_identity, form, .. } = message;
    let from = asserted_identity.to_uri(&client.originator.domain);
    let mut destination = Destination::Core;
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
            destination = client.router.destination(&dialog);
            let (event, contact) = (dialog.event.clone(), format!("<{from}>"));
            let headers = [("Event", event), ("Subscription-State", state), ("Contact", contact)];
            RequestBuilder::in_dialog(Method::Notify, dialog, cseq).with(headers)
        }
    };
    let request = request.for_mcptt(&from).with_payload(payload);
    NonInvite::new(Content::Built(request.into()), destination, done)
}
