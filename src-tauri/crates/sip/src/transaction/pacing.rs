//! Paces outgoing requests, so that a fan-out overflows no buffer and starves no other.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

/// A request counts against the window until its response, or for this long. So a quick core sets
/// the pace, and members who never respond cannot close the window.
pub const WINDOW_HOLD: Duration = Duration::from_millis(20);

pub struct Pacer<T> {
    bursts: Mutex<VecDeque<Box<dyn Iterator<Item = T> + Send>>>,
    filled: Notify,
    window: Arc<Semaphore>,
    transactions: Arc<Semaphore>,
}

/// Held by a request until its transaction ends.
pub struct SendPermit {
    window: Option<OwnedSemaphorePermit>,
    _transaction: OwnedSemaphorePermit,
}

impl SendPermit {
    pub fn leave_window(&mut self) {
        self.window = None;
    }
}

impl<T> Pacer<T> {
    pub fn new(window: usize, transactions: usize) -> Self {
        let [window, transactions] = [window, transactions].map(Semaphore::new).map(Arc::new);
        Self { bursts: Mutex::default(), filled: Notify::new(), window, transactions }
    }

    pub fn push(&self, burst: impl Iterator<Item = T> + Send + 'static) {
        self.bursts.lock().push_back(Box::new(burst));
        self.filled.notify_one();
    }

    /// Waits until a request may be sent. Bursts are served round-robin.
    pub async fn next(&self) -> Option<(T, SendPermit)> {
        let _transaction = self.transactions.clone().acquire_owned().await.ok()?;
        let window = Some(self.window.clone().acquire_owned().await.ok()?);
        loop {
            let Some(mut burst) = self.bursts.lock().pop_front() else {
                self.filled.notified().await;
                continue;
            };
            if let Some(request) = burst.next() {
                self.bursts.lock().push_back(burst);
                return Some((request, SendPermit { window, _transaction }));
            }
        }
    }
}
