//! The released way to start an endpoint still delivers its events.

#![allow(deprecated)]

use std::{sync::Arc, time::Duration};

use tocsin_sip::{Address, Endpoint, Event, Settings, Tls, Transport};
use tokio::{net::UdpSocket, time::timeout};
use trace::Trace;

#[tokio::test]
async fn released_settings_start_an_endpoint_that_reports_released_events() {
    let core = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let settings = Settings {
        domain: "iwf.example.org".into(),
        listen: vec!["udp://127.0.0.1:0".parse().unwrap()],
        core: Address::new(Transport::Udp, core.local_addr().unwrap()),
        trusted: vec!["127.0.0.1/32".parse().unwrap()],
        identity: "sip:controlling@iwf.example.org".parse().unwrap(),
        t1: Duration::from_millis(500),
        max_pending: 64,
        tls: Tls::default(),
    };
    let (endpoint, mut events) = Endpoint::start(settings, Arc::new(Trace::new(0))).await.unwrap();

    core.send_to(b"rubbish", ("127.0.0.1", endpoint.addresses()[0].port)).await.unwrap();
    let rejected = async {
        loop {
            if let Event::Rejected(rejected) = events.recv().await.unwrap() {
                break rejected;
            }
        }
    };
    let rejected = timeout(Duration::from_secs(10), rejected).await.unwrap();
    assert_eq!(rejected.source, core.local_addr().unwrap());
    assert_eq!(rejected.cause, "it is not a SIP message");
}
