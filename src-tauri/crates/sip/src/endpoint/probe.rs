//! Checks with OPTIONS that the SIP core is up.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::{Outcome, Psi};
use rsipstack::rsip::Method;
use tokio::time::{sleep, timeout};

use super::event::{CoreStatus, EndpointEvent, Events};
use crate::transaction::{Client, RequestBuilder};

const PROBE_TIMEOUT: Duration = Duration::from_secs(4);
const PROBE_INTERVAL_UP: Duration = Duration::from_secs(5);
const PROBE_INTERVAL_DOWN: Duration = Duration::from_secs(1);

pub async fn run(client: Arc<Client>, identity: Psi, events: Events) {
    let core = &client.router.core;
    let to = format!("sip:{}", core.address.host_and_port());
    loop {
        let began = Instant::now();
        let probe = RequestBuilder::new(Method::Options, &to, identity.as_str());
        let outcome = timeout(PROBE_TIMEOUT, client.transact(core, probe)).await;
        // Any response means that it is up, except a time-out or a server error.
        let cause = match outcome.unwrap_or(Outcome::TimedOut) {
            Outcome::TimedOut => Some("no answer to OPTIONS".to_owned()),
            Outcome::Unsent(cause) => Some(cause),
            Outcome::Rejected { status: status @ (408 | 500 | 502..=504), .. } => {
                Some(format!("it answers OPTIONS with {status}"))
            }
            Outcome::Accepted | Outcome::Rejected { .. } => None,
        };
        let (status, pause) = match cause {
            None => (CoreStatus::Answering { round_trip: began.elapsed() }, PROBE_INTERVAL_UP),
            Some(cause) => {
                // The name may have a new address, or the connection may have died unnoticed.
                if let Some(route) = core.abandon_route().await
                    && route.udp.is_none()
                {
                    let linger = sleep(client.t1() * 64);
                    client.tasks.spawn(async move {
                        linger.await;
                        route.closed.cancel();
                    });
                }
                (CoreStatus::Down { cause }, PROBE_INTERVAL_DOWN)
            }
        };
        let _ = events.queue.send(EndpointEvent::Core(status)).await;
        sleep(pause).await;
    }
}
