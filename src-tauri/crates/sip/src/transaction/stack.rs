//! Starts rsipstack's transaction layer.

use std::time::Duration;

use rsipstack::{
    EndpointBuilder,
    transaction::endpoint::{EndpointInnerRef, EndpointOption},
    transport::{SipAddr, TransportLayer, transport_layer::DomainResolver},
};

use crate::tasks::Tasks;

pub fn start(t1: Duration, tasks: &Tasks) -> EndpointInnerRef {
    let transport = TransportLayer::new_with_domain_resolver(tasks.0.clone(), Box::new(NoLookups));
    let option = EndpointOption { t1, t1x64: t1 * 64, auto_ack_2xx: false, ..Default::default() };
    let stack = EndpointBuilder::new()
        .with_user_agent(concat!("Tocsin/", env!("CARGO_PKG_VERSION")))
        .with_transport_layer(transport)
        .with_option(option)
        .build();
    // Requests reach the owner through our own queue, which has a limit.
    drop(stack.incoming_transactions());
    let timers = stack.inner.clone();
    tasks.spawn(async move { timers.process_timer().await });
    stack.inner
}

/// Responses go to where the request came from, so rsipstack has no name to look up.
struct NoLookups;

#[async_trait::async_trait]
impl DomainResolver for NoLookups {
    async fn resolve(&self, target: &SipAddr) -> rsipstack::Result<SipAddr> {
        Err(rsipstack::Error::DnsResolutionError(target.to_string()))
    }
}
