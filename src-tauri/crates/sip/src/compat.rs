//! Released names that have been replaced.

#![allow(deprecated)]

use std::{sync::Arc, time::Duration};

use ipnet::IpNet;
use mcptt::{CallAction, CallEvent, Incoming, MessageTemplate, Psi};
use tokio::sync::mpsc;
use trace::Trace;

#[deprecated(note = "use `Fault`")]
pub use crate::report::Fault as Trouble;
use crate::{
    endpoint::{
        config::Config,
        event::{CoreStatus, EndpointEvent},
        handle::Endpoint,
    },
    report::Rejected,
    transaction::{Recipient, Responder, Urgency},
    transport::{Address, StartError, Tls},
};

#[deprecated(note = "use `Config`")]
#[derive(Clone, Debug)]
pub struct Settings {
    pub domain: String,
    pub listen: Vec<Address>,
    pub core: Address,
    pub trusted: Vec<IpNet>,
    pub identity: Psi,
    pub t1: Duration,
    pub max_pending: usize,
    pub tls: Tls,
}

impl From<Settings> for Config {
    fn from(settings: Settings) -> Self {
        let Settings { domain, listen, core, trusted, identity, t1, max_pending, tls } = settings;
        Self { domain, listen, trusted, t1, max_pending, tls, ..Self::new(identity, core) }
    }
}

impl From<Config> for Settings {
    fn from(config: Config) -> Self {
        let Config { domain, listen, core, trusted, identity, t1, max_pending, tls, .. } = config;
        Self {
            domain,
            listen,
            core: core.address().clone(),
            trusted,
            identity,
            t1,
            max_pending,
            tls,
        }
    }
}

#[deprecated(note = "use `EndpointEvent`")]
pub enum Event {
    Message(Box<Incoming>, Responder),
    Call(CallEvent),
    Rejected(Rejected),
    Core(CoreStatus),
    Trouble(Trouble),
}

impl Endpoint {
    #[deprecated(note = "use `Endpoint::bind`")]
    pub async fn start(
        settings: Settings,
        trace: Arc<Trace>,
    ) -> Result<(Self, mpsc::Receiver<Event>), StartError> {
        let (endpoint, mut events) = Self::bind(settings.into(), trace).await?;
        // The backlog stays in the endpoint's own queue, whose limit it depends on.
        let (sender, receiver) = mpsc::channel(1);
        tokio::spawn(async move {
            while let Ok(permit) = sender.reserve().await
                && let Some(event) = events.recv().await
            {
                permit.send(match event {
                    EndpointEvent::Message(message, responder)
                    | EndpointEvent::UserList(message, _, responder) => {
                        Event::Message(message, responder)
                    }
                    EndpointEvent::Call(input) => match input.into_event() {
                        Some(event) => Event::Call(event),
                        None => continue,
                    },
                    EndpointEvent::Rejected(rejected) => Event::Rejected(rejected),
                    EndpointEvent::Core(status) => Event::Core(status),
                    EndpointEvent::Fault(fault) => Event::Trouble(fault),
                    _ => continue,
                });
            }
        });
        Ok((endpoint, receiver))
    }

    #[deprecated(note = "use `Endpoint::fan_out`")]
    pub fn circulate(
        &self,
        urgency: Urgency,
        template: MessageTemplate,
        recipients: impl Iterator<Item = Recipient> + Send + 'static,
    ) {
        self.fan_out(urgency, template, recipients);
    }

    #[deprecated(note = "use `Endpoint::perform`")]
    pub fn act(&self, actions: Vec<CallAction>) {
        self.perform(actions);
    }
}
