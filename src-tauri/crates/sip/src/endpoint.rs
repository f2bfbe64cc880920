//! Starting the endpoint, and what it tells its owner.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use futures_util::FutureExt;
use ipnet::IpNet;
use mcptt::{CallAction, CallEvent, Circular, Incoming, Psi};
use parking_lot::Mutex;
use rsipstack::{
    EndpointBuilder,
    transaction::endpoint::{EndpointInnerRef, EndpointOption},
    transport::{SipAddr, TransportLayer, transport_layer::DomainResolver},
};
use tokio::sync::mpsc;
use tokio_util::sync::{CancellationToken, DropGuard};

use trace::Trace;

use crate::{
    Address, Job, Recipient, Responder, Tls, Trouble, Urgency,
    calls::{self, Calls},
    client, core,
    fan_out::FanOut,
    hops::{Hops, own_ip_towards},
    load::Load,
    outbound::{Item, Outbound},
    sockets::{self, Listener},
    streams,
    trouble::Troubles,
};

/// The owner's queue has this much room beyond that for requests.
pub(crate) const ROOM_FOR_NEWS: usize = 8192;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Our host name in Warning headers.
    pub domain: String,
    pub listen: Vec<Address>,
    /// The next hop of every request outside a dialog.
    pub core: Address,
    pub trusted: Vec<IpNet>,
    /// Who OPTIONS requests are from, and our Contact in a subscription.
    pub identity: Psi,
    /// RFC 3261's T1. A transaction times out after 64 times this.
    pub t1: Duration,
    /// How many requests may wait for their answer.
    pub max_pending: usize,
    pub tls: Tls,
}

pub enum Event {
    Message(Box<Incoming>, Responder),
    Call(CallEvent),
    Rejected(Rejected),
    Core(CoreStatus),
    Trouble(Trouble),
}

/// Something that arrived and was not accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejected {
    pub source: SocketAddr,
    /// The status that it was answered with, if it could be answered.
    pub status: Option<u16>,
    pub cause: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CoreStatus {
    Answering { round_trip: Duration },
    Down { cause: String },
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen for SIP on {address}: {cause}")]
pub struct StartError {
    address: Address,
    cause: io::Error,
}

/// What every task of the endpoint needs.
pub(crate) struct Shared {
    pub settings: Settings,
    pub stack: EndpointInnerRef,
    pub events: mpsc::Sender<Event>,
    pub stop: CancellationToken,
    pub hops: Hops,
    pub calls: Calls,
    pub fan_out: FanOut,
    pub load: Arc<Load>,
    pub trace: Arc<Trace>,
    pub troubles: Mutex<Troubles>,
}

impl Shared {
    /// Runs a task for as long as the endpoint lives.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stop.clone().run_until_cancelled_owned(task));
    }
}

/// Stops when dropped.
pub struct Endpoint {
    shared: Arc<Shared>,
    outbound: Arc<Outbound>,
    addresses: Vec<Address>,
    _stop: DropGuard,
}

impl Endpoint {
    pub async fn start(
        settings: Settings,
        trace: Arc<Trace>,
    ) -> Result<(Self, mpsc::Receiver<Event>), StartError> {
        let (mut listeners, mut addresses) = (Vec::new(), Vec::new());
        for address in &settings.listen {
            let bound = Listener::bind(address).await;
            let (listener, local) =
                bound.map_err(|cause| StartError { address: address.clone(), cause })?;
            addresses.push(Address::new(address.transport, local));
            listeners.push(listener);
        }

        let stop = CancellationToken::new();
        let stack = EndpointBuilder::new()
            .with_user_agent(concat!("Tocsin/", env!("CARGO_PKG_VERSION")))
            .with_transport_layer(TransportLayer::new_with_domain_resolver(
                stop.clone(),
                Box::new(NoLookups),
            ))
            .with_option(EndpointOption {
                t1: settings.t1,
                t1x64: settings.t1 * 64,
                auto_ack_2xx: false,
                ..Default::default()
            })
            .build();
        // Requests reach the owner through our own queue, which has a limit.
        drop(stack.incoming_transactions());
        let (events, receiver) = mpsc::channel(settings.max_pending + ROOM_FOR_NEWS);
        let (hops, calls) = (Hops::new(settings.core.clone(), &addresses), Calls::default());
        let shared = Arc::new(Shared {
            load: Load::new(settings.max_pending),
            trace,
            troubles: Mutex::default(),
            fan_out: FanOut::default(),
            settings,
            stack: stack.inner,
            events,
            stop: stop.clone(),
            hops,
            calls,
        });

        let (stack, owner) = (Arc::clone(&shared.stack), Arc::clone(&shared));
        shared.spawn(async move { stack.process_timer().await });
        shared.spawn(async move { owner.run_fan_out_timers().await });

        for listener in listeners {
            match listener {
                Listener::Udp(socket) => {
                    let socket = sockets::serve_udp(&shared, socket).await;
                    shared.hops.datagram_sockets.lock().push(socket);
                }
                Listener::Stream(listener, transport) => {
                    shared.spawn(streams::accept(Arc::clone(&shared), listener, transport))
                }
            }
        }
        shared.spawn(core::watch(Arc::clone(&shared)));
        let outbound = Outbound::start(&shared);
        Ok((Self { shared, outbound, addresses, _stop: stop.drop_guard() }, receiver))
    }

    /// The address that the core knows us by.
    pub async fn own_ip(&self) -> IpAddr {
        let mut listening =
            self.addresses.iter().filter_map(|address| address.host.parse::<IpAddr>().ok());
        let cores = self.shared.settings.core.resolve().await.unwrap_or_default();
        let towards_core = cores.into_iter().find_map(|core| own_ip_towards(core).ok());
        let named = listening.clone().find(|ip| Some(*ip) == towards_core);
        let first = listening.next().filter(|ip| !ip.is_unspecified());
        named.or(first).or(towards_core).unwrap_or(Ipv4Addr::LOCALHOST.into())
    }

    /// Where it listens, with the real port in place of a 0.
    pub fn addresses(&self) -> &[Address] {
        &self.addresses
    }

    /// Sends a burst of requests through the core, taking turns with other bursts.
    pub fn send(&self, urgency: Urgency, jobs: impl Iterator<Item = Job> + Send + 'static) {
        let shared = Arc::clone(&self.shared);
        let exchanges = jobs.map(move |Job { message, done }| {
            Item::Exchange(client::message(Arc::clone(&shared), message).map(done).boxed())
        });
        self.outbound.push(urgency, Box::new(exchanges));
    }

    /// The same for one MESSAGE to many members.
    pub fn circulate(
        &self,
        urgency: Urgency,
        circular: Circular,
        recipients: impl Iterator<Item = Recipient> + Send + 'static,
    ) {
        let circular = Arc::new(circular);
        self.outbound.push(
            urgency,
            Box::new(recipients.map(move |recipient| Item::Copy(Arc::clone(&circular), recipient))),
        );
    }

    /// Responses go at once. The requests take turns with other bursts.
    pub fn act(&self, actions: Vec<CallAction>) {
        let mut requests = Vec::new();
        for action in actions {
            match action {
                CallAction::Respond(id, response) => self.shared.calls.respond(id, response),
                CallAction::Cancel(leg) => self.shared.calls.cancel(leg),
                CallAction::Send(leg, request) => {
                    requests.push(Item::Exchange(calls::send(&self.shared, leg, *request)))
                }
            }
        }
        self.outbound.push(Urgency::New, Box::new(requests.into_iter()));
    }
}

/// Responses go to where the request came from, so the stack has no name to look up.
struct NoLookups;

#[async_trait::async_trait]
impl DomainResolver for NoLookups {
    async fn resolve(&self, target: &SipAddr) -> rsipstack::Result<SipAddr> {
        Err(rsipstack::Error::DnsResolutionError(target.to_string()))
    }
}
