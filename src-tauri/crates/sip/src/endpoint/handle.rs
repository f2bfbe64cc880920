//! Assembles the layers, and takes the owner's requests.

use std::{
    iter,
    net::{IpAddr, Ipv4Addr},
    sync::{Arc, OnceLock},
};

use mcptt::{CallAction, CallOutput, MessageTemplate, UserList};
use tokio::sync::mpsc;
use tokio_util::sync::DropGuard;
use trace::Trace;

use super::{
    calls::{uac::CallUac, uas::CallUas},
    config::Config,
    event::{self, EndpointEvent},
    inbound::Inbound,
    probe,
    uac::{self, Job},
    uas::Uas,
};
use crate::{
    tasks::Tasks,
    transaction::{
        Admission, Client, Content, FanOut, MemberMessage, NonInvite, Originator, Queued,
        RecentRequests, Recipient, Server, Transactions, Urgency, stack,
    },
    transport::{
        Address, Context, Core, Destination, Resolver, Router, StartError, listener, own_ip_towards,
    },
};

/// Stops when dropped.
pub struct Endpoint {
    router: Arc<Router>,
    transactions: Arc<Transactions>,
    inbound: Arc<Inbound>,
    _stop: DropGuard,
}

impl Endpoint {
    pub async fn bind(
        config: Config,
        trace: Arc<Trace>,
    ) -> Result<(Self, mpsc::Receiver<EndpointEvent>), StartError> {
        let Config { domain, trusted, identity, t1, max_pending, tls, credentials, .. } = config;
        let (mut listeners, mut addresses) = (Vec::new(), Vec::new());
        for address in &config.listen {
            let (listener, address) = listener::bind(address).await?;
            listeners.push(listener);
            addresses.push(address);
        }

        let (tasks, (events, receiver)) = (Tasks::default(), event::channel(max_pending));
        let (user, reporter) = (OnceLock::new(), Arc::new(events.clone()));
        let transport = Arc::new(Context { user, trusted, tls, trace, reporter, tasks });
        let core = Core::new(iter::once(config.core).chain(config.fallback));
        let resolver = Resolver::new(config.name_servers);
        let router =
            Arc::new(Router::new(transport.clone(), core, resolver, addresses, config.advertise));

        let (stack, tasks) = (stack::start(t1, &transport.tasks), transport.tasks.clone());
        let originator = Originator {
            domain: domain.clone(),
            route: (!config.route.is_empty()).then(|| config.route.join(", ")),
            has_credentials: credentials.is_some(),
        };
        let client = Client::new(router.clone(), originator, credentials, t1);
        let transactions = Transactions::start(client, identity.to_string());
        let call_uac = CallUac::new(stack.clone(), transactions.clone(), events.clone());
        let server = Arc::new(Server { stack, router: router.clone(), domain, identity });

        let admission = Admission::new(max_pending);
        let recent = RecentRequests::new(t1 * 64, admission.max_completed()).into();
        let calls = CallUas::new(server.clone(), events.clone());
        let uas = Uas { server, admission, recent, calls, events: events.clone() };
        let inbound =
            Arc::new(Inbound { transport, transactions: transactions.clone(), uas, call_uac });
        let _ = inbound.transport.user.set(Arc::<Inbound>::downgrade(&inbound));

        for listener in listeners {
            router.serve(listener).await;
        }
        let _stop = tasks.0.drop_guard();
        probe::start(transactions.clone(), events).await;
        Ok((Self { router, transactions, inbound, _stop }, receiver))
    }

    /// The address that the core knows us by.
    pub async fn own_ip(&self) -> IpAddr {
        let mut listening = self.addresses().iter().filter_map(|at| at.host.parse::<IpAddr>().ok());
        let cores = self.router.core.hops();
        let towards_core = cores.iter().find_map(|core| own_ip_towards(core.remote).ok());
        let named = listening.clone().find(|ip| Some(*ip) == towards_core);
        let first = listening.next().filter(|ip| !ip.is_unspecified());
        named.or(first).or(towards_core).unwrap_or(Ipv4Addr::LOCALHOST.into())
    }

    /// Where it listens, with the real port in place of a 0.
    pub fn addresses(&self) -> &[Address] {
        &self.router.listening
    }

    /// Sends a burst of requests through the core, taking turns with other bursts.
    pub fn send(&self, urgency: Urgency, jobs: impl Iterator<Item = Job> + Send + 'static) {
        let client = self.transactions.client.clone();
        let requests =
            jobs.map(move |job| uac::request(&client, job.message.payload(), job).queued(urgency));
        self.transactions.pacer.push(urgency, requests);
    }

    /// The same for MESSAGEs that ask for a list of users, or give one.
    pub fn send_user_list(
        &self,
        urgency: Urgency,
        list: UserList,
        jobs: impl Iterator<Item = Job> + Send + 'static,
    ) {
        let client = self.transactions.client.clone();
        let request =
            move |job: Job| uac::request(&client, list.to_payload(&job.message.bodies), job);
        self.transactions.pacer.push(urgency, jobs.map(request).map(move |it| it.queued(urgency)));
    }

    /// The same for one MESSAGE to many members.
    pub fn fan_out(
        &self,
        urgency: Urgency,
        template: MessageTemplate,
        recipients: impl Iterator<Item = Recipient> + Send + 'static,
    ) {
        let originator = self.transactions.client.originator.clone();
        let from = template.asserted_identity.to_uri(&originator.domain);
        let shared = Arc::new(FanOut { template, from, originator });
        let random = self.transactions.random.clone();
        let copy = move |Recipient { member, server, done }| {
            let id = u128::from(random.next()) << 64 | u128::from(random.next());
            let content =
                Content::Copy(MemberMessage { fan_out: shared.clone(), member, server, id });
            NonInvite::new(content, Destination::Core, done).queued(urgency)
        };
        self.transactions.pacer.push(urgency, recipients.map(copy));
    }

    /// Responses go at once. The requests take turns with other bursts.
    pub fn perform(&self, outputs: Vec<impl Into<CallOutput>>) {
        let (Inbound { uas, call_uac, .. }, mut requests) = (&*self.inbound, Vec::new());
        for output in outputs {
            match output.into() {
                CallOutput::Action(CallAction::Respond(id, response)) => {
                    uas.calls.respond(id, response);
                }
                CallOutput::Action(CallAction::Cancel(leg)) => call_uac.cancel(leg),
                CallOutput::Action(CallAction::Send(leg, request)) => {
                    requests.push(call_uac.send(leg, *request, None));
                }
                CallOutput::Invite(leg, request, mode) => {
                    requests.push(call_uac.send(leg, *request, Some(mode)));
                }
                CallOutput::Ring(id, contact) => uas.calls.ring(id, contact),
                _ => {}
            }
        }
        self.transactions.pacer.push(Urgency::New, requests.into_iter().map(Queued::Task));
    }
}
