//! `kill -9` at random moments, while alerts are raised, taken, noted and cancelled.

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
    /// Everything that Tocsin has said yes to, in the words that `FACTS` gives.
    promised: BTreeSet<String>,
}

/// Each alert is sent from a latitude of its own, which tells it from the user's others.
const FACTS: &str = "
    SELECT 'raised ' || user_id || ' ' || CAST(round(lat * 1000) AS INTEGER) FROM alerts
    UNION ALL SELECT 'acknowledge ' || id FROM alerts WHERE first_taken IS NOT NULL
    UNION ALL SELECT 'cancel ' || id FROM alerts WHERE cancelled_at IS NOT NULL
    UNION ALL SELECT text FROM timeline WHERE kind = 'note'";

impl Worker {
    /// Ends at the first thing that gets no answer.
    fn work(&mut self, desk: &Client, sip: SocketAddr, is_dead: &AtomicBool) -> Option<()> {
        let call = |method, path: &str, body: Value| {
            let mut response = desk
                .raw(method, path, &if body.is_null() { String::new() } else { body.to_string() })
                .ok()?;
            assert_eq!(response.status(), 200, "{path}");
            response.body_mut().read_json::<Value>().ok()
        };
        let send = |ask: Ask| {
            insist(&ask.to("all").request(), sip, || is_dead.load(Ordering::Relaxed))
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
                        self.promised.insert(format!("cancel {id}"));
                        act(id, "acknowledge", Value::Null)
                    }),
                };
                self.promised.insert(fact?);
            }
        }
    }
}

#[test]
fn nothing_that_was_confirmed_is_lost_and_every_member_ends_up_right() {
    let (kills, mut random, mut beliefs) =
        (short_or_soak(12, 1000), Rng::with_seed(1), Beliefs::default());
    let mut tocsin = Tocsin::start_on(Site::empty().with_group_of("all", MEMBERS), "");
    let token = tocsin.site.token("dispatcher", "Desk");
    let worker = |first| Worker {
        users: (first..MEMBERS).step_by(WORKERS).collect(),
        random: random.fork(),
        tries: 0,
        promised: BTreeSet::new(),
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
            // This is the random moment, and no wait for anything.
            thread::sleep(Duration::from_micros(random.u64(..short_or_soak(600_000, 150_000))));
            tocsin.server.process.kill();
            is_dead.store(true, Ordering::Relaxed);
        });
        tocsin.server = Server::start(tocsin.site.command(&["serve"]));
        tocsin.desk = tocsin.server.anonymous.with_token(&token);
        // In between, the next kill also hits what is left from this one.
        if kill % 4 == 0 {
            beliefs.must_come_true(&tocsin, MEMBERS);
        }
    }

    let stored = BTreeSet::from_iter(tocsin.site.database().run(FACTS).unwrap());
    let promised: BTreeSet<_> = workers.into_iter().flat_map(|worker| worker.promised).collect();
    assert_eq!(Vec::from_iter(promised.difference(&stored)), [""; 0]);
    assert!(promised.len() > kills);
    assert!(tocsin.site.run(&["check"]).contains("Timeline: ok"));
    let alerts = promised.iter().filter(|fact| fact.starts_with("raised")).count();
    println!(
        "{kills} kills: {alerts} alerts and {} other actions confirmed, none lost",
        promised.len() - alerts
    );
}
