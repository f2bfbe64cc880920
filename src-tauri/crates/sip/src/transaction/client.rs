//! What all client transactions share: whether to send a request again, and the core's health.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use rsipstack::rsip::{Method, Response};
use tokio::time::Instant;

use super::{
    digest::{Authenticator, Authorization, Credentials},
    request::{MAX_CHALLENGES, Originator},
    response,
};
use crate::{
    report::{Fault, Reporter},
    tasks::Tasks,
    transport::{Destination, Failure, NextHop, Router, Target},
};

/// Loss is reported when this many responses, of so many, come only after a retransmission.
const LATE_RESPONSES: (u32, u32) = (10, 100);
/// How often one request may move to another address or connection.
const MAX_MOVES: u32 = 3;
/// When a request has had no response for this long, the core is probed.
const PROBE_AFTER: Duration = Duration::from_millis(500);

pub struct Client {
    pub router: Arc<Router>,
    pub originator: Arc<Originator>,
    pub t1: Duration,
    authenticator: Option<Authenticator>,
    /// The late responses and all responses, since the last count.
    responses: Mutex<(u32, u32)>,
}

/// A request's way through challenges and failed addresses, which may take several transactions.
pub struct Progress {
    pub destination: Destination,
    pub challenges: u32,
    moves: u32,
    /// Whether its failure counts against the core. That of a retry may be one handset's.
    pub is_first_send: bool,
}

impl Progress {
    pub fn new(destination: Destination) -> Self {
        Self { destination, challenges: 0, moves: 0, is_first_send: false }
    }

    fn take_move(&mut self) -> bool {
        self.moves += 1;
        self.moves <= MAX_MOVES
    }
}

impl Client {
    pub fn new(
        router: Arc<Router>,
        originator: Originator,
        credentials: Option<Credentials>,
        t1: Duration,
    ) -> Arc<Self> {
        let (originator, authenticator) = (originator.into(), credentials.map(Authenticator::new));
        Arc::new(Self { router, originator, t1, authenticator, responses: Mutex::default() })
    }

    pub fn tasks(&self) -> &Tasks {
        &self.router.context.tasks
    }

    pub fn reporter(&self) -> &dyn Reporter {
        &*self.router.context.reporter
    }

    pub fn probe_after(&self) -> Duration {
        self.t1.min(PROBE_AFTER)
    }

    pub fn authorize(
        &self,
        hop: &NextHop,
        method: Method,
        uri: impl FnOnce() -> String,
        body: impl Fn() -> Vec<u8>,
    ) -> Authorization {
        let Some(authenticator) = &self.authenticator else { return Vec::new() };
        authenticator.authorize(hop.remote, &method.to_string(), &uri(), body)
    }

    /// Why a 401 or a 407 is the end of a request.
    pub fn challenge_fault(&self, status: u16) -> String {
        match self.authenticator {
            Some(_) => format!("it does not accept sip.username and sip.password ({status})"),
            None => format!("it asks for a password ({status}); set sip.username and sip.password"),
        }
    }

    /// Takes a final response, and says whether the request is to be sent again.
    pub fn will_resend(
        &self,
        progress: &mut Progress,
        hop: &NextHop,
        sent_at: Instant,
        response: &Response,
    ) -> bool {
        let status = response.status_code.code();
        // RFC 3261 22.2, 22.3
        if matches!(status, 401 | 407) {
            let mut cause = self.challenge_fault(status);
            match self.authenticator.as_ref().map(|it| it.learn(hop.remote, response)) {
                Some(true) if progress.challenges < MAX_CHALLENGES => {
                    progress.challenges += 1;
                    return true;
                }
                Some(false) => cause = format!("it asks for a login other than digest ({status})"),
                _ => {}
            }
            if !is_to_options(response) {
                self.failed(hop, sent_at, Failure { cause, threshold: 1, is_transient: false });
            }
            return false;
        }
        match response::failure(response) {
            _ if is_to_options(response) => return false,
            None => self.passed(hop),
            Some(failure) if progress.is_first_send => self.failed(hop, sent_at, failure),
            Some(_) => {}
        }
        // RFC 3263 4.3
        if status == 503
            && !matches!(progress.destination, Destination::Only(_))
            && let Some(other) = self.router.core.other_than(hop)
            && progress.moves == 0
        {
            progress.destination = Destination::Preferably(other);
            return progress.take_move();
        }
        false
    }

    /// Takes a target that is [lost](Router::is_lost). The error says why the request ends there.
    pub fn leave(&self, progress: &mut Progress, lost: &Target) -> Result<(), String> {
        self.router.core.needs_probe.notify_one();
        let cause = || format!("the connection to {} closed", lost.hop.name);
        // What closes a connection at once may be no SIP server, so UDP is used for a while.
        if let Some(tcp) = lost.hop.tcp.as_ref().filter(|_| lost.route.is_reliable())
            && progress.moves > 0
        {
            tcp.set_route(Err(cause())).inspect(|route| route.closed.cancel());
        }
        progress.take_move().then_some(()).ok_or_else(cause)
    }

    pub fn passed(&self, hop: &NextHop) {
        if hop.health.lock().passed() {
            self.router.core.needs_probe.notify_one();
        }
    }

    pub fn failed(&self, hop: &NextHop, sent_at: Instant, failure: Failure) {
        hop.health.lock().failed(sent_at, failure);
        self.router.core.needs_probe.notify_one();
    }

    pub fn count_response(&self, sent_at: Instant) {
        let (late, all) = &mut *self.responses.lock();
        *late += u32::from(sent_at.elapsed() > self.t1);
        *all += 1;
        if *late >= LATE_RESPONSES.0 {
            self.reporter().fault(Fault::Loss);
        }
        if *late >= LATE_RESPONSES.0 || *all >= LATE_RESPONSES.1 {
            (*late, *all) = (0, 0);
        }
    }
}

fn is_to_options(response: &Response) -> bool {
    crate::transport::first(&response.headers, &["CSeq"]).ends_with("OPTIONS")
}
