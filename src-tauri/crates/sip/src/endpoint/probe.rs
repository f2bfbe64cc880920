//! Watches the core: looks up its names, probes its addresses with OPTIONS, and reports its status.

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;
use mcptt::Outcome;
use tokio::{
    sync::oneshot,
    time::{Instant, sleep, sleep_until, timeout, timeout_at},
};

use super::event::{CoreStatus, EndpointEvent, Events};
use crate::{
    transaction::{NEAR, Transactions},
    transport::{Core, Destination, NextHop, Router},
};

const PROBE_TIMEOUT: Duration = Duration::from_secs(4);
/// With another way to go, so that an alert takes it within 5 s.
const FAILOVER_TIMEOUT: Duration = Duration::from_secs(2);
const PROBE_INTERVAL: Duration = Duration::from_secs(5);
/// While the core is down, or a request is unanswered.
const SHORT_PROBE_INTERVAL: Duration = Duration::from_secs(1);
const EXTRA_SAMPLES: u32 = 4;

const LOOKUP_INTERVAL: Duration = Duration::from_secs(30);
/// While a name has no address that is alive.
const SHORT_LOOKUP_INTERVAL: Duration = Duration::from_secs(2);
/// Start-up waits this long for the names, so that the first alert does not go to a fallback.
const FIRST_LOOKUP_WAIT: Duration = Duration::from_secs(2);

pub async fn start(transactions: Arc<Transactions>, events: Events) {
    let (router, tasks) = (&transactions.client.router, transactions.client.tasks().clone());
    let first_lookups = (0..router.core.entries().len()).map(|index| {
        let (done, first_lookup) = oneshot::channel();
        tasks.spawn(look_up(router.clone(), index, done));
        first_lookup
    });
    let _ = timeout(FIRST_LOOKUP_WAIT, join_all(first_lookups)).await;
    tasks.spawn(watch(transactions, events));
}

async fn look_up(router: Arc<Router>, index: usize, done: oneshot::Sender<()>) {
    router.resolve_core(index).await;
    drop(done);
    let mut last = Instant::now();
    loop {
        sleep(SHORT_LOOKUP_INTERVAL).await;
        let entry = &router.core.entries()[index];
        let is_alive = entry.hops.iter().any(|hop| !hop.health.lock().is_down());
        if !is_alive || entry.lookup_error.is_some() || last.elapsed() >= LOOKUP_INTERVAL {
            router.resolve_core(index).await;
            last = Instant::now();
        }
    }
}

async fn watch(transactions: Arc<Transactions>, events: Events) {
    let (router, tasks) = (&transactions.client.router, transactions.client.tasks());
    let mut degraded = None;
    loop {
        let (began, hops) = (Instant::now(), router.core.hops());
        let limit = if hops.len() > 1 { FAILOVER_TIMEOUT } else { PROBE_TIMEOUT };
        let start = |hop: &Arc<NextHop>| {
            let ((done, answer), transactions) = (oneshot::channel(), transactions.clone());
            let hop = hop.clone();
            tasks.spawn(async move {
                let own = async {
                    let is_new = hop.health.lock().round_trip.is_none();
                    let _ = done.send(probe(&transactions, &hop, limit).await);
                    // One slow answer must not make a near core seem distant, and be sent too much.
                    for _ in (0..EXTRA_SAMPLES).filter(|_| is_new) {
                        if hop.health.lock().round_trip.is_some_and(|least| least > NEAR) {
                            probe(&transactions, &hop, limit).await;
                        }
                    }
                    share_round_trip(&transactions);
                };
                tokio::join!(own, probe_tcp(&transactions, &hop));
            });
            answer
        };
        // All are probed at once, and none is waited for behind one that is fit for use.
        let mut round_trip = Duration::ZERO;
        for (hop, answer) in hops.iter().zip(hops.iter().map(start).collect::<Vec<_>>()) {
            round_trip = answer.await.unwrap_or_default();
            if hop.health.lock().fault().is_none() {
                break;
            }
        }

        let in_use = router.core.select();
        let is_well = in_use.as_ref().is_ok_and(|hop| !hop.health.lock().is_in_doubt());
        let (status, now_degraded) = match in_use.and_then(|hop| describe(&router.core, &hop)) {
            Ok(degraded) => (CoreStatus::Answering { round_trip }, degraded),
            Err(cause) => (CoreStatus::Down { cause }, None),
        };
        let is_well = is_well && matches!(status, CoreStatus::Answering { .. });
        let _ = events.queue.send(EndpointEvent::Core(status)).await;
        if now_degraded != degraded {
            degraded = now_degraded;
            let _ = events.queue.send(EndpointEvent::CoreDegraded(degraded.clone())).await;
        }

        sleep_until(began + SHORT_PROBE_INTERVAL).await;
        if is_well {
            let _ = timeout_at(began + PROBE_INTERVAL, router.core.needs_probe.notified()).await;
        }
    }
}

/// Tells the pacer how far away the address in use is.
fn share_round_trip(transactions: &Transactions) {
    let in_use = transactions.client.router.core.select();
    if let Some(least) = in_use.ok().and_then(|hop| hop.health.lock().round_trip) {
        transactions.pacer.update(|window, _| window.set_round_trip(least));
    }
}

/// Records whether the hop is alive, and returns the round trip.
async fn probe(transactions: &Transactions, hop: &Arc<NextHop>, limit: Duration) -> Duration {
    let (client, began) = (&transactions.client, Instant::now());
    // Connecting is no part of the round trip.
    let connected = client.router.route(hop).await;
    let sent_at = Instant::now();
    let outcome = match connected {
        Ok(_) => {
            let options = transactions.options(&hop.uri);
            transactions.transact(Destination::Only(hop.clone()), options, limit).await
        }
        Err(cause) => Outcome::Unsent(cause),
    };
    // Any response means that it is alive, except a time-out or a server error.
    let refusal = match outcome {
        Outcome::TimedOut => Err("no answer to OPTIONS".to_owned()),
        Outcome::Unsent(cause) => Err(cause),
        Outcome::Rejected { status: status @ (500 | 502..=504), .. } => {
            Err(format!("it answers OPTIONS with {status}"))
        }
        Outcome::Rejected { status: status @ (401 | 407), .. } => {
            Ok(Some(client.challenge_fault(status)))
        }
        Outcome::Rejected { status: 403, .. } => Ok(Some("it refuses our OPTIONS (403)".into())),
        Outcome::Accepted | Outcome::Rejected { .. } => Ok(None),
    };
    let round_trip = sent_at.elapsed();
    match refusal {
        Ok(refusal) => hop.health.lock().answered_probe(round_trip, refusal),
        Err(cause) => {
            hop.health.lock().went_down(began, cause);
            // The connection may have died unnoticed. Its transactions get their time.
            if let Some(route) = hop.abandon_route().filter(|route| route.is_reliable()) {
                let linger = sleep(client.t1 * 64);
                client.tasks().spawn(async move {
                    linger.await;
                    route.closed.cancel();
                });
            }
        }
    }
    // Requests may be waiting at this address, or at a dead one for this to take over.
    client.router.losses.send_replace(());
    round_trip
}

/// Gives up the connection for large requests if it is silent, so that they go by UDP.
async fn probe_tcp(transactions: &Transactions, hop: &NextHop) {
    let Some(tcp) = hop.tcp.as_ref().filter(|tcp| matches!(tcp.known_route(), Some(Ok(_)))) else {
        return;
    };
    let (destination, options) = (Destination::Only(tcp.clone()), transactions.options(&tcp.uri));
    let outcome = transactions.transact(destination, options, FAILOVER_TIMEOUT).await;
    if let Outcome::TimedOut | Outcome::Unsent(_) = outcome {
        tcp.set_route(Err("no answer over TCP".into())).inspect(|route| route.closed.cancel());
    }
}

/// Why no alert can leave, or else what is wrong with the addresses that are not in use.
fn describe(core: &Core, in_use: &NextHop) -> Result<Option<String>, String> {
    let (entries, own_fault) = (core.entries(), in_use.health.lock().fault().map(str::to_owned));
    let mut faults = Vec::new();
    for entry in &entries {
        faults.extend(entry.lookup_error.clone().filter(|_| entry.hops.is_empty()));
        let is_usable = entry.hops.iter().any(|hop| hop.health.lock().fault().is_none());
        for hop in &entry.hops {
            // A name may have an address that was never meant for us, such as an IPv6 one.
            let health = hop.health.lock();
            let fault = health.fault().filter(|_| !is_usable || health.has_answered());
            faults.extend(fault.map(|cause| format!("{}: {cause}", hop.address())));
        }
    }
    match own_fault {
        Some(cause) if faults.len() <= 1 => Err(cause),
        Some(_) => Err(faults.join("; ")),
        None if faults.is_empty() => Ok(None),
        None => Ok(Some(format!("Using the core at {}. {}", in_use.address(), faults.join("; ")))),
    }
}
