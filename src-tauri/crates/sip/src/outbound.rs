//! Paces outgoing requests, so that a fan-out overflows no buffer and starves no other.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use mcptt::{Outcome, Outgoing};
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, Semaphore},
    time::timeout,
};

use crate::endpoint::Shared;

/// A request holds a place in the window until it is answered, or for this long. A quick core sets
/// the pace, and members who never answer cannot close the window.
const WINDOW_HOLD: Duration = Duration::from_millis(20);

/// A request, and what to do when it has ended.
pub struct Job {
    pub message: Outgoing,
    pub done: Box<dyn FnOnce(Outcome) + Send>,
}

/// Each urgency has its own window and limit, so retries never delay a new emergency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    New,
    Retry,
}

/// Each item sends one request, and ends when its transaction does.
type Burst = Box<dyn Iterator<Item = BoxFuture<'static, ()>> + Send>;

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

    async fn run(&self, shared: &Shared) {
        while let Ok(transaction) = Arc::clone(&self.transactions).acquire_owned().await
            && let Ok(place) = Arc::clone(&self.window).acquire_owned().await
        {
            let mut exchange = self.next_job().await;
            shared.spawn(async move {
                let early = timeout(WINDOW_HOLD, &mut exchange).await;
                drop(place);
                if early.is_err() {
                    exchange.await;
                }
                drop(transaction);
            });
        }
    }

    /// Takes one job from each burst in turn.
    async fn next_job(&self) -> BoxFuture<'static, ()> {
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
