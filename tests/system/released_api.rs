//! A program that embeds the engine by its released names.
#![allow(deprecated)]

use std::net::UdpSocket;

use app::{config::Config, data::DataDir};
use axum::{body::Body, http::Request};
use engine::Running;
use iwf::{Entry, Record, Rule};
use jiff::Timestamp;
use serde_json::json;
use tempfile::TempDir;
use tower::ServiceExt;

#[tokio::test]
async fn the_released_names_still_run_the_engine() {
    let (folder, core) = (TempDir::new().unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let core_address = core.local_addr().unwrap();
    let text = format!("sip = {{ listen = ['udp://127.0.0.1:0'], core = 'udp://{core_address}' }}");
    let config = Config::parse(text.as_bytes()).unwrap();
    let settings = config.engine_settings().unwrap();
    assert_eq!(
        format!("{:?}", engine::Config::from(settings.clone())),
        format!("{:?}", config.engine_config().unwrap())
    );

    let store = DataDir::at(folder.path()).store().await.unwrap();
    let entry = Entry::general(Timestamp::UNIX_EPOCH, None, "test", "Committed".into());
    store.commit(&[&Record::Timeline(entry.clone())]).await.unwrap();
    assert_eq!(store.changes(None, 10).await.unwrap(), [(1, entry)]);

    let running = Running::start(settings, store.clone()).await.unwrap();
    let (name, rule) = ("medics".parse().unwrap(), Rule::from_json(&json!({"tag": "medic"})).ok());
    let saved = running.engine.ask(|iwf| iwf.save_criterion(name, rule, None, "Admin")).await;
    assert!(store.load().await.unwrap().0.criteria.contains(&saved.unwrap().unwrap()));

    let options = api::Options {
        http_port: 0,
        is_https: false,
        domain: config.sip.domain.clone(),
        settings: None,
        gateways: Vec::new(),
        map: config.map.open(folder.path()).await,
        drill: None,
    };
    let router = api::Api::new(running.engine.clone(), options).router();
    let response = router.oneshot(Request::get("/healthz").body(Body::empty()).unwrap()).await;
    assert_eq!(response.unwrap().status(), 200);
    running.stop().await;
}
