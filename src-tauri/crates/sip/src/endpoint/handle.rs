//! Assembles the layers, and takes the owner's requests.

use std::{
    net::{IpAddr, Ipv4Addr},
    sync::{Arc, OnceLock},
};

use futures_util::FutureExt;
use mcptt::{CallAction, MessageTemplate, UserList};
use tokio::sync::mpsc;
use tokio_util::sync::DropGuard;
use trace::Trace;

use super::{
    calls::{uac::CallUac, uas::CallUas},
    config::Config,
    event::{self, EndpointEvent},
    inbound::Inbound,
    probe,
    uac::{self, Job, Queued, Urgency},
    uas::Uas,
};
use crate::{
    tasks::Tasks,
    transaction::{Admission, Client, FanOut, Pacer, Recipient, Server, stack},
    transport::{Address, Context, Router, StartError, listener, own_ip_towards},
};

/// Stops when dropped.
pub struct Endpoint {
    client: Arc<Client>,
    /// By urgency.
    pacers: [Arc<Pacer<Queued>>; 2],
    inbound: Arc<Inbound>,
    _stop: DropGuard,
}

impl Endpoint {
    pub async fn bind(
        config: Config,
        trace: Arc<Trace>,
    ) -> Result<(Self, mpsc::Receiver<EndpointEvent>), StartError> {
        let Config { domain, listen, core, trusted, identity, t1, max_pending, tls } = config;
        let (mut listeners, mut addresses) = (Vec::new(), Vec::new());
        for address in &listen {
            let (listener, address) = listener::bind(address).await?;
            listeners.push(listener);
            addresses.push(address);
        }

        let (tasks, (events, receiver)) = (Tasks::default(), event::channel(max_pending));
        let (user, reporter) = (OnceLock::new(), Arc::new(events.clone()));
        let transport = Arc::new(Context { user, trusted, tls, trace, reporter, tasks });
        let router = Arc::new(Router::new(transport.clone(), core, addresses));

        let (stack, tasks) = (stack::start(t1, &transport.tasks), transport.tasks.clone());
        let client = Client::new(stack.clone(), router.clone(), &transport, domain.clone());
        let fan_out = FanOut::start(client.clone());
        let server =
            Arc::new(Server { stack, tasks: tasks.clone(), domain, identity: identity.clone() });

        let admission = Admission::new(max_pending);
        let calls = CallUas::new(server.clone(), router.clone(), events.clone());
        let uas = Uas { server, admission, calls, events: events.clone() };
        let pacers = uac::start(&client, &fan_out);
        let call_uac = CallUac::new(client.clone(), events.clone());
        let inbound = Arc::new(Inbound { transport, fan_out, uas, call_uac });
        let _ = inbound.transport.user.set(Arc::<Inbound>::downgrade(&inbound));

        for listener in listeners {
            router.serve(listener).await;
        }
        tasks.spawn(probe::run(client.clone(), identity, events));
        Ok((Self { client, pacers, inbound, _stop: tasks.0.drop_guard() }, receiver))
    }

    /// The address that the core knows us by.
    pub async fn own_ip(&self) -> IpAddr {
        let mut listening = self.addresses().iter().filter_map(|at| at.host.parse::<IpAddr>().ok());
        let cores = self.client.router.core.address.resolve().await.unwrap_or_default();
        let towards_core = cores.into_iter().find_map(|core| own_ip_towards(core).ok());
        let named = listening.clone().find(|ip| Some(*ip) == towards_core);
        let first = listening.next().filter(|ip| !ip.is_unspecified());
        named.or(first).or(towards_core).unwrap_or(Ipv4Addr::LOCALHOST.into())
    }

    /// Where it listens, with the real port in place of a 0.
    pub fn addresses(&self) -> &[Address] {
        &self.client.router.listening
    }

    /// Sends a burst of requests through the core, taking turns with other bursts.
    pub fn send(&self, urgency: Urgency, jobs: impl Iterator<Item = Job> + Send + 'static) {
        let client = self.client.clone();
        let send = move |job: Job| uac::send(client.clone(), job.message).map(job.done).boxed();
        self.pacers[urgency as usize].push(jobs.map(send).map(Queued::Request));
    }

    /// The same for MESSAGEs that ask for a list of users, or give one.
    pub fn send_user_list(
        &self,
        urgency: Urgency,
        list: UserList,
        jobs: impl Iterator<Item = Job> + Send + 'static,
    ) {
        let client = self.client.clone();
        let send = move |Job { message, done }| {
            uac::send_with(client.clone(), list.to_payload(&message.bodies), message)
                .map(done)
                .boxed()
        };
        self.pacers[urgency as usize].push(jobs.map(send).map(Queued::Request));
    }

    /// The same for one MESSAGE to many members.
    pub fn fan_out(
        &self,
        urgency: Urgency,
        template: MessageTemplate,
        recipients: impl Iterator<Item = Recipient> + Send + 'static,
    ) {
        let template = Arc::new(template);
        self.pacers[urgency as usize]
            .push(recipients.map(move |to| Queued::Copy(template.clone(), to)));
    }

    /// Responses go at once. The requests take turns with other bursts.
    pub fn perform(&self, actions: Vec<CallAction>) {
        let (Inbound { uas, call_uac, .. }, mut requests) = (&*self.inbound, Vec::new());
        for action in actions {
            match action {
                CallAction::Respond(id, response) => uas.calls.respond(id, response),
                CallAction::Cancel(leg) => call_uac.cancel(leg),
                CallAction::Send(leg, request) => requests.push(call_uac.send(leg, *request)),
            }
        }
        self.pacers[Urgency::New as usize].push(requests.into_iter().map(Queued::Request));
    }
}
