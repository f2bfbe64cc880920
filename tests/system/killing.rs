//! `kill -9` at random moments, while alerts are raised, acknowledged, noted and cancelled.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::harness::*;

const MEMBERS: usize = 12;
const WORKERS: usize = 3;

/// Raises and handles the alerts of its own users.
struct Worker {
    users: Vec<usize>,
    random: Rng,
    tries: usize,
    /// Every action that got a 200, in the form that `FACTS` gives.
    confirmed: BTreeSet<String>,
}

/// Each alert is sent from a latitude of its own, which tells it from the user's others.
const FACTS: &str = "
    SELECT 'raised ' || user_id || ' ' || CAST(round(lat * 1000) AS INTEGER) FROM alerts
    UNION ALL SELECT 'acknowledge ' || id FROM alerts WHERE first_taken IS NOT NULL
    UNION ALL SELECT 'cancel ' || id FROM alerts WHERE cancelled_at IS NOT NULL
    UNION ALL SELECT text FROM timeline WHERE kind = 'note'";

impl Worker {
    /// Ends at the first request that gets no answer.
    fn work(&mut self, desk: &Client, sip: SocketAddr, is_dead: &AtomicBool) -> Option<()> {
        let call = |method, path: &str, body: Value| {
            let mut response = desk
                .raw(method, path, &if body.is_null() { String::new() } else { body.to_string() })
                .ok()?;
            assert_eq!(response.status(), 200, "{path}");
            response.body_mut().read_json::<Value>().ok()
        };
        let send = |body: RequestBody| {
            retransmit(&body.to("all").request(), sip, || is_dead.load(Ordering::Relaxed))
                .map(|status| assert_eq!(status, 200))
        };
        loop {
            let queue = call("GET", "/api/alerts", Value::Null)?;
            let active = queue.as_array()?.iter().filter(|alert| alert["active"] == true);
            let active: BTreeMap<_, _> =
                active.map(|alert| (alert["user"].as_str().unwrap(), &alert["id"])).collect();
            for name in self.users.iter().map(|number| format!("m{number}")) {
                self.tries += 1;
                let act = |id, action, body| {
                    call("POST", &format!("/api/alerts/{id}/{action}"), body)
                        .map(|_| format!("{action} {id}"))
                };
                let fact = match (active.get(user(&name).as_str()), self.random.u8(..4)) {
                    (None, _) => {
                        let place = self.tries % 89_000;
                        send(alert(&name).at(place as f64 / 1000.0, 0.0))
                            .map(|()| format!("raised {} {place}", user(&name)))
                    }
                    (Some(id), 0) => act(id, "acknowledge", Value::Null),
                    (Some(id), 1) => {
                        let text = format!("{name} {}", self.tries);
                        act(id, "notes", json!({"text": text}))
                            .map(|_| format!("Note by Desk: {text}"))
                    }
                    (Some(id), 2) => act(id, "cancel", json!({"reason": "resolved"})),
                    (Some(id), _) => send(cancel(&name)).and_then(|()| {
                        self.confirmed.insert(format!("cancel {id}"));
                        act(id, "acknowledge", Value::Null)
                    }),
                };
                self.confirmed.insert(fact?);
            }
        }
    }
}

#[test]
fn nothing_that_was_confirmed_is_lost_and_every_member_ends_up_right() {
    let (kills, mut random, mut phones) =
        (short_or_soak(12, 1000), Rng::with_seed(1), PhoneAlerts::default());
    let mut tocsin = Tocsin::start_on(Site::empty().with_group_of("all", MEMBERS), "");
    let token = tocsin.site.token("dispatcher", "Desk");
    let worker = |first| Worker {
        users: (first..MEMBERS).step_by(WORKERS).collect(),
        random: random.fork(),
        tries: 0,
        confirmed: BTreeSet::new(),
    };
    let mut workers: Vec<_> = (0..WORKERS).map(worker).collect();

    for kill in 1..=kills {
        let (desk, sip, is_dead) = (
            tocsin.server.anonymous.with_token(&token),
            tocsin.server.sip[0],
            AtomicBool::new(false),
        );
        thread::scope(|scope| {
            for worker in &mut workers {
                scope.spawn(|| worker.work(&desk, sip, &is_dead));
            }
            // Picks the random moment of the kill.
            thread::sleep(Duration::from_micros(random.u64(..short_or_soak(600_000, 150_000))));
            tocsin.server.process.kill();
            is_dead.store(true, Ordering::Relaxed);
        });
        tocsin.server = Server::start(tocsin.site.command(&["serve"]));
        tocsin.desk = tocsin.server.anonymous.with_token(&token);
        // Otherwise the next kill interrupts deliveries left from this one.
        if kill % 4 == 0 {
            phones.assert_in_sync(&tocsin, MEMBERS);
        }
    }

    let stored = BTreeSet::from_iter(tocsin.site.database().run(FACTS).unwrap());
    let confirmed: BTreeSet<_> = workers.into_iter().flat_map(|worker| worker.confirmed).collect();
    assert_eq!(Vec::from_iter(confirmed.difference(&stored)), [""; 0]);
    assert!(confirmed.len() > kills);
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
    let alerts = confirmed.iter().filter(|fact| fact.starts_with("raised")).count();
    println!(
        "{kills} kills: {alerts} alerts and {} other actions confirmed, none lost",
        confirmed.len() - alerts
    );
}
