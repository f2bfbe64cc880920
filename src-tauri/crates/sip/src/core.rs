//! Whether the SIP core answers.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use mcptt::Outcome;
use rsipstack::rsip::Method;
use tokio::time::{sleep, timeout};

use crate::{CoreStatus, Event, Transport, client::Draft, endpoint::Shared};

const PROBE_TIMEOUT: Duration = Duration::from_secs(4);
const PROBE_INTERVAL_UP: Duration = Duration::from_secs(5);
const PROBE_INTERVAL_DOWN: Duration = Duration::from_secs(1);

/// Sends OPTIONS for ever, and reports each result.
pub(crate) async fn watch(shared: Arc<Shared>) {
    let (core, settings) = (&shared.hops.core, &shared.settings);
    let to = format!("sip:{}", settings.core.host_and_port());
    loop {
        let began = Instant::now();
        let probe = Draft::new(Method::Options, &to, &settings.identity);
        let outcome = timeout(PROBE_TIMEOUT, shared.transact(core, probe)).await;
        // Any answer shows life, but for those that say it cannot serve.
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
                // The name may have a new address, or the connection may be dead and not know it.
                if let Some(route) = core.abandon_route().await
                    && route.transport != Transport::Udp
                {
                    let linger = sleep(settings.t1 * 64);
                    shared.spawn(async move {
                        linger.await;
                        route.closed.cancel();
                    });
                }
                (CoreStatus::Down { cause }, PROBE_INTERVAL_DOWN)
            }
        };
        let _ = shared.events.send(Event::Core(status)).await;
        sleep(pause).await;
    }
}
