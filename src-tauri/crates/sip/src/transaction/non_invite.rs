//! Non-INVITE client transactions (RFC 3261 17.1.2), on any transport.
//!
//! rsipstack builds, copies and parses each message several times, and needs a task for each. For
//! a thousand members that is most of the delay, so these transactions are run here.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    hash::{BuildHasher, RandomState},
    mem,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use foldhash::HashMap;
use futures_util::{FutureExt, future::BoxFuture};
use mcptt::Outcome;
use parking_lot::Mutex;
use rsipstack::rsip::Method;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, oneshot},
    task::coop::consume_budget,
    time::{Instant, timeout_at},
};
use trace::ToBytes;

use super::{
    client::{Client, Progress},
    content::{Content, Written},
    pacing::{Pacer, Queued, Turn, Urgency},
    request::{Attempt, BRANCH, RequestBuilder},
    response::{self, Received},
    window::{Place, Window},
};
use crate::transport::{Destination, Route, Sent, Target, trace_sent};

const T2: Duration = Duration::from_secs(4);

pub type Done = Box<dyn FnOnce(Outcome) + Send>;

/// A request, from when it is queued until its outcome is known.
pub struct NonInvite {
    content: Content,
    progress: Progress,
    /// Shortens timer F.
    time_limit: Duration,
    done: Done,
    permit: Option<OwnedSemaphorePermit>,
}

impl NonInvite {
    pub fn new(content: Content, destination: Destination, done: Done) -> Self {
        let progress = Progress::new(destination);
        Self { content, progress, time_limit: Duration::MAX, done, permit: None }
    }

    pub fn queued(mut self, urgency: Urgency) -> Queued<Self> {
        self.progress.is_first_send = urgency == Urgency::New && self.content.is_initial();
        Queued::Request(self)
    }
}

pub struct Transactions {
    pub client: Arc<Client>,
    pub pacer: Pacer<NonInvite>,
    /// The From of our OPTIONS.
    identity: String,
    table: Mutex<Table>,
    has_earlier_timer: Notify,
    pub random: Arc<Random>,
}

/// Numbers that no peer can predict, at less cost than asking the system for each.
#[derive(Default)]
pub struct Random {
    key: RandomState,
    serial: AtomicU64,
}

impl Random {
    pub fn next(&self) -> u64 {
        self.key.hash_one(self.serial.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Default)]
struct Table {
    /// By the random number in their branch.
    open: HashMap<u64, Box<Transaction>>,
    /// One for each transaction. It is left to expire if the transaction ends first.
    timers: BinaryHeap<Reverse<(Instant, u64)>>,
    /// Where the latest request went, and so where a marker must follow.
    latest: Option<Target>,
}

struct Transaction {
    request: NonInvite,
    written: Arc<Written>,
    target: Target,
    place: Place,
    began: Instant,
    /// When it fires, and its interval.
    timer_e: (Instant, Duration),
    timer_f: Instant,
    /// Whether a retransmission is waiting for its turn.
    is_queued: bool,
}

impl Transactions {
    pub fn start(client: Arc<Client>, identity: String) -> Arc<Self> {
        let (pacer, table, has_earlier_timer, random) = Default::default();
        let this = Arc::new(Self { client, pacer, identity, table, has_earlier_timer, random });
        let tasks = this.client.tasks();
        tasks.spawn(this.clone().run_pacer());
        tasks.spawn(this.clone().run_timers());
        tasks.spawn(this.clone().leave_lost_targets());
        this
    }

    pub fn options(&self, uri: &str) -> RequestBuilder {
        RequestBuilder::new(Method::Options, uri, &self.identity)
    }

    /// Sends one request at once, and waits for its outcome no longer than this.
    pub async fn transact(
        &self,
        destination: Destination,
        request: RequestBuilder,
        time_limit: Duration,
    ) -> Outcome {
        let (sender, outcome) = oneshot::channel();
        let done = Box::new(|outcome| drop(sender.send(outcome)));
        let request = NonInvite::new(Content::Built(request.into()), destination, done);
        self.send(NonInvite { time_limit, ..request }, Place::default()).await;
        outcome.await.unwrap_or(Outcome::TimedOut)
    }

    /// A marker must follow the requests that go out by other means too.
    pub fn follow(&self, target: &Target) {
        self.table.lock().latest = Some(target.clone());
    }

    async fn run_pacer(self: Arc<Self>) {
        loop {
            let is_open = |branch| self.table.lock().open.contains_key(&branch);
            let Turn { queued, place, permit } = self.pacer.next(is_open).await;
            match queued {
                Queued::Request(mut request) => {
                    request.permit = request.permit.or(permit);
                    if matches!(request.progress.destination, Destination::Only(_)) {
                        // One peer that is slow to connect must not hold up the rest.
                        let this = self.clone();
                        self.begin(async move { this.send(request, place).await }.boxed());
                    } else {
                        self.send(request, place).await;
                    }
                }
                Queued::Retransmission(branch) => self.retransmit(branch).await,
                Queued::Task(task) => {
                    let this = self.clone();
                    let task = task.map(move |()| {
                        this.pacer.update(|window, now| window.confirm(place, now));
                        drop(permit);
                    });
                    self.begin(task.boxed());
                }
            }
            if let Some(branch) =
                self.pacer.update(|it, now| it.take_marker(|| self.random.next(), now))
            {
                self.send_marker(branch).await;
            }
            consume_budget().await;
        }
    }

    /// Runs a task here until it first waits, so that its request is sent in its turn.
    fn begin(&self, mut task: BoxFuture<'static, ()>) {
        if (&mut task).now_or_never().is_none() {
            self.client.tasks().spawn(task);
        }
    }

    /// A marker is sent once, since its loss is what the window wants to know.
    async fn send_marker(&self, branch: u64) {
        let Some(Target { hop, route }) = self.table.lock().latest.clone() else { return };
        let marker = self.options(&hop.uri);
        let attempt = Attempt { branch: branch_text(branch), cseq: 1, authorization: Vec::new() };
        let marker = Content::Built(marker.into()).write(&self.client.originator, &route, attempt);
        if let Ok(marker) = marker {
            // The socket reports its own errors, and the window takes a lost marker as loss.
            let _ = route.send(marker.to_bytes()).await;
        }
    }

    /// 17.1.2.2, on entering Trying.
    async fn send(&self, request: NonInvite, place: Place) {
        let branch = self.random.next();
        let (target, written, bytes) =
            match self.prepare(&request.content, &request.progress, branch).await {
                Ok(prepared) => prepared,
                Err(cause) => return self.finish(request, Outcome::Unsent(cause)),
            };
        let (began, t1, route) = (Instant::now(), self.client.t1, target.route.clone());
        let (timer_e, timer_f) = ((began + t1, t1), began + request.time_limit.min(t1 * 64));
        {
            let mut table = self.table.lock();
            let timer = Reverse((began + self.client.probe_after(), branch));
            if table.timers.peek().is_none_or(|earliest| timer > *earliest) {
                self.has_earlier_timer.notify_one();
            }
            table.timers.push(timer);
            let is_latest = table.latest.as_ref().is_some_and(|it| Arc::ptr_eq(&it.route, &route));
            if !is_latest && request.content.method() != Method::Options {
                table.latest = Some(target.clone());
            }
            let written = written.clone();
            let new = Transaction {
                request,
                written,
                target,
                place,
                began,
                timer_e,
                timer_f,
                is_queued: false,
            };
            table.open.insert(branch, new.into());
        }
        self.transmit(branch, written, bytes, &route).await;
    }

    async fn prepare(
        &self,
        content: &Content,
        progress: &Progress,
        branch: u64,
    ) -> Result<(Target, Arc<Written>, Vec<u8>), String> {
        let Client { router, originator, .. } = &*self.client;
        let target = router.target(&progress.destination).await?;
        let (uri, body) = (|| content.uri(originator), || content.body());
        let authorization = self.client.authorize(&target.hop, content.method(), uri, body);
        let cseq = originator.cseq(content.cseq(), progress.challenges);
        let write = |target: Target, authorization| {
            let attempt = Attempt { branch: branch_text(branch), cseq, authorization };
            let written = content.write(originator, &target.route, attempt)?;
            let bytes = written.to_bytes();
            Ok::<_, String>((target, Arc::new(written), bytes))
        };
        let prepared = write(target, authorization.clone())?;
        match router.over_tcp(&prepared.0, prepared.2.len()).await {
            Some(tcp) => write(tcp, authorization),
            None => Ok(prepared),
        }
    }

    async fn transmit(&self, branch: u64, written: Arc<Written>, bytes: Vec<u8>, route: &Route) {
        let (trace, path) = (&self.client.router.context.trace, route.flow.path);
        if written.can_be_traced_later() {
            trace.sip_sent(path, bytes.len(), written);
        } else {
            trace_sent(trace, path, &bytes);
        }
        match route.send(bytes).await {
            Ok(Sent::AtOnce) => {}
            Ok(Sent::AfterWaiting) => self.pacer.update(Window::slow_down),
            // 17.1.4
            Err(error) => match self.remove(branch) {
                Some(failed) if route.is_reliable() => self.leave(*failed),
                Some(failed) => self.finish(failed.request, Outcome::Unsent(error.to_string())),
                None => {}
            },
        }
    }

    async fn retransmit(&self, branch: u64) {
        let found = self.table.lock().open.get_mut(&branch).map(|open| {
            open.is_queued = false;
            (open.written.clone(), open.target.clone())
        });
        let Some((written, target)) = found else { return };
        self.follow(&target);
        self.transmit(branch, written.clone(), written.to_bytes(), &target.route).await;
    }

    fn remove(&self, branch: u64) -> Option<Box<Transaction>> {
        self.table.lock().open.remove(&branch)
    }

    /// Completed needs no timer K: a retransmitted response finds no transaction, and is dropped.
    pub fn receive(&self, branch: u64, received: Received) {
        if let Received::Provisional = received {
            if let Some(proceeding) = self.table.lock().open.get_mut(&branch) {
                proceeding.timer_e.1 = T2;
            }
            return;
        }
        let Some(ended) = self.remove(branch) else {
            return self.receive_marker(branch, &received);
        };
        let Transaction { mut request, target: Target { hop, .. }, place, began, .. } = *ended;
        self.pacer.update(|window, now| window.confirm(place, now));
        let outcome = match &received {
            Received::Other(response) => {
                self.heed_overload(&received);
                if self.client.will_resend(&mut request.progress, &hop, began, response) {
                    return self.pacer.resend(request);
                }
                response::outcome(response)
            }
            _ if request.content.method() == Method::Options => Outcome::Accepted,
            _ => {
                self.client.passed(&hop);
                Outcome::Accepted
            }
        };
        if outcome != Outcome::TimedOut {
            self.client.count_response(began);
        }
        self.finish(request, outcome);
    }

    fn receive_marker(&self, branch: u64, received: &Received) {
        let round_trip = self.pacer.update(|window, now| window.confirm_marker(branch, now));
        let Some(round_trip) = round_trip else { return };
        self.heed_overload(received);
        let Some(Target { hop, .. }) = self.table.lock().latest.clone() else { return };
        let least = hop.health.lock().measure(round_trip);
        self.pacer.update(|window, _| window.set_round_trip(least));
    }

    fn heed_overload(&self, received: &Received) {
        if matches!(received, Received::Other(response) if response.status_code.code() == 503) {
            self.pacer.update(Window::slow_down);
        }
    }

    fn finish(&self, request: NonInvite, outcome: Outcome) {
        // Where the core is down, its status says so. Nothing else shows a failure in a dialog.
        if let Outcome::Unsent(cause) = &outcome
            && !request.content.is_initial()
            && request.content.method() != Method::Options
        {
            self.client.reporter().send_failed(format!("{}: {cause}", request.content.method()));
        }
        drop(request.permit);
        (request.done)(outcome);
    }

    fn leave(&self, Transaction { mut request, target, .. }: Transaction) {
        match self.client.leave(&mut request.progress, &target) {
            Ok(()) => self.pacer.resend(request),
            Err(cause) => self.finish(request, Outcome::Unsent(cause)),
        }
    }

    async fn leave_lost_targets(self: Arc<Self>) {
        let router = &self.client.router;
        let mut losses = router.losses.subscribe();
        while losses.changed().await.is_ok() {
            let is_lost = |_: &u64, open: &mut Box<Transaction>| {
                router.is_lost(&open.target, &open.request.progress.destination)
            };
            let mut lost: Vec<_> = self.table.lock().open.extract_if(is_lost).collect();
            lost.sort_by_key(|(_, transaction)| transaction.began);
            lost.into_iter().for_each(|(_, transaction)| self.leave(*transaction));
        }
    }

    async fn run_timers(self: Arc<Self>) {
        loop {
            let earliest = self.table.lock().timers.peek().map(|&Reverse((due, _))| due);
            let (woken, now) = (self.has_earlier_timer.notified(), Instant::now());
            match earliest {
                None => woken.await,
                Some(due) if due > now => drop(timeout_at(due, woken).await),
                Some(_) => match self.fire_timer(now) {
                    Some(Expiry::ProbeTimerE(branch, written, route)) => {
                        self.transmit(branch, written.clone(), written.to_bytes(), &route).await;
                    }
                    Some(Expiry::TimerF(ended)) => self.time_out(*ended),
                    None => {}
                },
            }
            consume_budget().await;
        }
    }

    fn time_out(&self, Transaction { request, target, began, .. }: Transaction) {
        if request.progress.is_first_send {
            self.client.failed(&target.hop, began, response::silence());
        }
        self.finish(request, Outcome::TimedOut);
    }

    fn fire_timer(&self, now: Instant) -> Option<Expiry> {
        let Table { open, timers, .. } = &mut *self.table.lock();
        let Reverse((due, branch)) = timers.pop()?;
        let Transaction { request, written, target, began, timer_e, timer_f, is_queued, .. } =
            &mut **open.get_mut(&branch)?;
        if *timer_f <= now {
            return open.remove(&branch).map(Expiry::TimerF);
        }
        let is_probe = request.content.method() == Method::Options;
        if due == *began + self.client.probe_after() && !is_probe {
            self.client.router.core.needs_probe.notify_one();
        }
        if target.route.is_reliable() {
            timer_e.0 = *timer_f;
        }
        let is_due = timer_e.0 <= now;
        if is_due {
            let interval = T2.min(timer_e.1 * 2);
            *timer_e = (now + interval, interval);
        }
        timers.push(Reverse((timer_e.0.min(*timer_f), branch)));
        if is_due && !is_probe && !mem::replace(is_queued, true) {
            self.pacer.retransmit(branch);
        }
        (is_due && is_probe)
            .then(|| Expiry::ProbeTimerE(branch, written.clone(), target.route.clone()))
    }
}

enum Expiry {
    /// For a probe, which must not wait behind the requests that it may rescue.
    ProbeTimerE(u64, Arc<Written>, Arc<Route>),
    TimerF(Box<Transaction>),
}

fn branch_text(branch: u64) -> String {
    format!("{BRANCH}{branch:016x}")
}
