//! The queues of outgoing requests. Fan-outs take turns, and what is sent again waits for them.

use std::{collections::VecDeque, iter, sync::Arc};

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore},
    time::{Instant, timeout_at},
};

use super::window::{Place, Window};

/// The transactions that may be open, by urgency.
const MAX_TRANSACTIONS: [usize; 2] = [50_000, 10_000];

/// A retry is sent only when no new request is waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    New,
    Retry,
}

pub enum Queued<R> {
    Request(R),
    /// Sends one request, and ends when its transaction does.
    Task(BoxFuture<'static, ()>),
    /// By its transaction's branch.
    Retransmission(u64),
}

type Burst<R> = Box<dyn Iterator<Item = Queued<R>> + Send>;

pub struct Pacer<R> {
    /// By urgency.
    lanes: [Lane<R>; 2],
    /// Requests that must be sent again within their transaction's limit, so these are limited too.
    resends: Mutex<VecDeque<R>>,
    /// At most one for each open transaction.
    retransmissions: Mutex<VecDeque<u64>>,
    window: Mutex<Window>,
    has_work: Notify,
    has_room: Notify,
}

struct Lane<R> {
    bursts: Mutex<VecDeque<Burst<R>>>,
    transactions: Arc<Semaphore>,
}

/// A request's turn to be sent. The permit is held until its transaction ends.
pub struct Turn<R> {
    pub queued: Queued<R>,
    pub place: Place,
    pub permit: Option<OwnedSemaphorePermit>,
}

impl<R> Default for Pacer<R> {
    fn default() -> Self {
        let lane =
            |limit| Lane { bursts: <_>::default(), transactions: Semaphore::new(limit).into() };
        Self {
            lanes: MAX_TRANSACTIONS.map(lane),
            resends: Mutex::default(),
            retransmissions: Mutex::default(),
            window: Window::new(Instant::now()).into(),
            has_work: Notify::new(),
            has_room: Notify::new(),
        }
    }
}

impl<R> Pacer<R> {
    pub fn push(&self, urgency: Urgency, burst: impl Iterator<Item = Queued<R>> + Send + 'static) {
        self.lanes[urgency as usize].bursts.lock().push_back(Box::new(burst));
        self.has_work.notify_one();
    }

    pub fn resend(&self, request: R) {
        self.resends.lock().push_back(request);
        self.has_work.notify_one();
    }

    pub fn retransmit(&self, branch: u64) {
        self.retransmissions.lock().push_back(branch);
        self.has_work.notify_one();
    }

    /// Tells the window something, which may open it.
    pub fn update<T>(&self, change: impl FnOnce(&mut Window, Instant) -> T) -> T {
        let result = change(&mut self.window.lock(), Instant::now());
        self.has_room.notify_one();
        result
    }

    /// Waits until a request may be sent. `is_open` says whether a transaction still is.
    pub async fn next(&self, is_open: impl Fn(u64) -> bool) -> Turn<R> {
        loop {
            let closed_until = self.window.lock().closed_until(Instant::now());
            if let Some(until) = closed_until {
                let _ = timeout_at(until, self.has_room.notified()).await;
                continue;
            }
            let [new, retry] = &self.lanes;
            let resend = self.resends.lock().pop_front().map(|it| (Queued::Request(it), None));
            let retransmission = || {
                let mut branches = iter::from_fn(|| self.retransmissions.lock().pop_front());
                Some((Queued::Retransmission(branches.find(|&branch| is_open(branch))?), None))
            };
            let next = resend.or_else(|| new.pop()).or_else(retransmission).or_else(|| retry.pop());
            if let Some((queued, permit)) = next {
                return Turn { queued, permit, place: self.window.lock().enter(Instant::now()) };
            }
            tokio::select! {
                () = self.has_work.notified() => {}
                _ = new.transactions.acquire(), if new.has_bursts() => {}
                _ = retry.transactions.acquire(), if retry.has_bursts() => {}
            }
        }
    }
}

impl<R> Lane<R> {
    fn has_bursts(&self) -> bool {
        !self.bursts.lock().is_empty()
    }

    /// Bursts are served round-robin.
    fn pop(&self) -> Option<(Queued<R>, Option<OwnedSemaphorePermit>)> {
        let permit = self.transactions.clone().try_acquire_owned().ok()?;
        loop {
            let mut burst = self.bursts.lock().pop_front()?;
            if let Some(queued) = burst.next() {
                self.bursts.lock().push_back(burst);
                return Some((queued, Some(permit)));
            }
        }
    }
}
