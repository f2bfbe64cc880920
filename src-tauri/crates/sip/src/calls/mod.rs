//! The transactions of calls. The dialogs are the owner's, since they must outlive a crash.

mod asking;
mod serving;

use std::{collections::HashMap, net::SocketAddr};

pub(crate) use asking::send;
use mcptt::{CallResponse, Dialog, LegId, RequestId, SessionExpires};
use parking_lot::Mutex;
use rsipstack::rsip::Headers;
pub(crate) use serving::serve;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use crate::{Transport, wire::values};

#[derive(Default)]
pub(crate) struct Calls {
    unanswered: Mutex<Unanswered>,
    /// Our first INVITEs, for as long as they can be cancelled.
    ringing: Mutex<HashMap<LegId, CancellationToken>>,
    /// Our recent INVITEs by Call-ID and CSeq, with the dialog of the 2xx that we took.
    invited: Mutex<HashMap<(String, u32), Option<Dialog>>>,
}

#[derive(Default)]
struct Unanswered {
    last_id: u64,
    waiting: HashMap<RequestId, oneshot::Sender<Box<CallResponse>>>,
}

impl Calls {
    pub fn respond(&self, id: RequestId, response: Box<CallResponse>) {
        if let Some(transaction) = self.unanswered.lock().waiting.remove(&id) {
            let _ = transaction.send(response);
        }
    }

    pub fn cancel(&self, leg: LegId) {
        if let Some(token) = self.ringing.lock().get(&leg) {
            token.cancel();
        }
    }
}

/// What follows the `@` in our Contact.
fn contact_host(transport: Transport, address: SocketAddr) -> String {
    match transport {
        Transport::Udp => address.to_string(),
        other => format!("{address};transport={other}"),
    }
}

fn session_expires(headers: &Headers) -> Option<SessionExpires> {
    values(headers, &["Session-Expires", "x"]).find_map(SessionExpires::parse)
}
