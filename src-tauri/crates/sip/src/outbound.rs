//! Paces outgoing requests, so that a fan-out overflows no buffer and starves no other.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mcptt::{Circular, Outcome, Outgoing};
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::{Recipient, client, endpoint::Shared};

/// A request holds a place in the window until it is answered, or for this long. A quick core sets
/// the pace, and members who never answer cannot close the window.
pub(crate) const WINDOW_HOLD: Duration = Duration::from_millis(20);

/// A request, and what to do when it has ended.
pub struct Job {
    pub message: Outgoing,
    pub done: Done,
}

pub type Done = Box<dyn FnOnce(Outcome) + Send>;

/// Each urgency has its own window and limit, so retries never delay a new emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    New,
    Retry,
}

pub(crate) enum Item {
    /// Sends one request, and ends when its transaction does.
    Exchange(BoxFuture<'static, ()>),
    Copy(Arc<Circular>, Recipient),
}

type Burst = Box<dyn Iterator<Item = Item> + Send>;

/// What a request holds while it is under way.
pub(crate) struct Places {
    window: Option<OwnedSemaphorePermit>,
    _transaction: OwnedSemaphorePermit,
}

impl Places {
    pub fn leave_window(&mut self) {
        self.window = None;
    }
}

pub(crate) struct Outbound {
    new: Queue,
    retries: Queue,
}

struct Queue {
    bursts: Mutex<VecDeque<Burst>>,
    filled: Notify,
    window: Arc<Semaphore>,
    transactions: Arc<Semaphore>,
}

impl Outbound {
    pub fn start(shared: &Arc<Shared>) -> Arc<Self> {
        // Together the windows fit in the default receive buffer of a Linux peer.
        let outbound =
            Arc::new(Self { new: Queue::new(64, 50_000), retries: Queue::new(16, 10_000) });
        for urgency in [Urgency::New, Urgency::Retry] {
            let (outbound, spawner) = (Arc::clone(&outbound), Arc::clone(shared));
            shared.spawn(async move { outbound.queue(urgency).run(&spawner).await });
        }
        outbound
    }

    fn queue(&self, urgency: Urgency) -> &Queue {
        match urgency {
            Urgency::New => &self.new,
            Urgency::Retry => &self.retries,
        }
    }

    pub fn push(&self, urgency: Urgency, burst: Burst) {
        let queue = self.queue(urgency);
        queue.bursts.lock().push_back(burst);
        queue.filled.notify_one();
    }
}

impl Queue {
    fn new(window: usize, transactions: usize) -> Self {
        Self {
            bursts: Mutex::default(),
            filled: Notify::new(),
            window: Arc::new(Semaphore::new(window)),
            transactions: Arc::new(Semaphore::new(transactions)),
        }
    }

    async fn run(&self, shared: &Arc<Shared>) {
        while let Ok(transaction) = Arc::clone(&self.transactions).acquire_owned().await
            && let Ok(window) = Arc::clone(&self.window).acquire_owned().await
        {
            let mut places = Places { window: Some(window), _transaction: transaction };
            let mut exchange = match (self.next_job().await, shared.hops.core.datagram_route()) {
                (Item::Exchange(exchange), _) => exchange,
                (Item::Copy(circular, recipient), Some(route)) => {
                    shared.send_copy(circular, recipient, route, places).await;
                    continue;
                }
                (Item::Copy(circular, Recipient { member, server, done }), None) => {
                    client::message(Arc::clone(shared), circular.to_outgoing(member, server))
                        .map(done)
                        .boxed()
                }
            };
            shared.spawn(async move {
                let early = timeout(WINDOW_HOLD, &mut exchange).await;
                places.leave_window();
                if early.is_err() {
                    exchange.await;
                }
            });
        }
    }

    /// Takes one job from each burst in turn.
    async fn next_job(&self) -> Item {
        loop {
            let Some(mut burst) = self.bursts.lock().pop_front() else {
                self.filled.notified().await;
                continue;
            };
            if let Some(job) = burst.next() {
                self.bursts.lock().push_back(burst);
                return job;
            }
        }
    }
}
