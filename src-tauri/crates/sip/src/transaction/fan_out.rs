//! The client transactions (RFC 3261 17.1.2) of a fan-out over UDP.
//!
//! rsipstack builds, copies and parses each message several times, and needs a task for each. For
//! a thousand members that is most of the delay, so these transactions are run here.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    hash::{BuildHasher, RandomState},
    io::Write,
    net::SocketAddr,
    sync::{Arc, LazyLock},
    time::Duration,
};

use foldhash::HashMap;
use mcptt::{MessageTemplate, Outcome, Psi, UserId, headers};
use memchr::memmem::Finder;
use parking_lot::Mutex;
use rsipstack::rsip::SipMessage;
use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};
use trace::ToBytes;

use super::{
    client::{self, Client},
    pacing::{SendPermit, WINDOW_HOLD},
};
use crate::transport::{Route, parser};

/// The prefix of our branches. rsipstack's own have no dot.
const BRANCH: &str = "z9hG4bK.";
const T2: Duration = Duration::from_secs(4);

pub type Done = Box<dyn FnOnce(Outcome) + Send>;

pub struct Recipient {
    pub member: UserId,
    pub server: Psi,
    pub done: Done,
}

pub struct FanOut {
    client: Arc<Client>,
    table: Mutex<Table>,
    has_earlier_timer: Notify,
}

#[derive(Default)]
struct Table {
    /// By the random number in their branch.
    transactions: HashMap<u64, Transaction>,
    /// One for each transaction. It is left to expire if the transaction ends first.
    timers: BinaryHeap<Reverse<(Instant, u64)>>,
    key: RandomState,
    serial: u64,
}

struct Transaction {
    request: Arc<Request>,
    route: Arc<Route>,
    done: Done,
    permit: SendPermit,
    began: Instant,
    /// When it fires, and its interval.
    timer_e: (Instant, Duration),
}

struct Request {
    template: Arc<MessageTemplate>,
    member: UserId,
    server: Psi,
    sent_by: SocketAddr,
    branch: u64,
    call_id: u64,
}

impl ToBytes for Request {
    /// The same headers as a MESSAGE from `RequestBuilder`.
    fn to_bytes(&self) -> Vec<u8> {
        let Self { template, member, server, sent_by, branch, call_id } = self;
        let (from, content) = (&template.asserted_identity, template.content_for(member));
        let length: usize = content.iter().map(|piece| piece.len()).sum();
        let mut bytes = Vec::with_capacity(length + 1024);
        let _ = write!(
            bytes,
            "MESSAGE {server} SIP/2.0\r\n\
             Via: SIP/2.0/UDP {sent_by};branch={BRANCH}{branch:016x};rport\r\n\
             Max-Forwards: 70\r\n\
             From: <{from}>;tag={call_id:x}\r\n\
             To: <{server}>\r\n\
             Call-ID: {call_id:x}{:x}\r\n\
             CSeq: 1 MESSAGE\r\n\
             Accept-Contact: {}\r\n\
             Accept-Contact: {}\r\n\
             P-Asserted-Identity: <{from}>\r\n\
             P-Asserted-Service: {}\r\n\
             Content-Type: {}\r\n\
             Content-Length: {length}\r\n\r\n",
            branch >> 32,
            headers::ACCEPT_CONTACT[0],
            headers::ACCEPT_CONTACT[1],
            headers::ICSI,
            template.content_type(),
        );
        content.iter().for_each(|piece| bytes.extend_from_slice(piece.as_bytes()));
        bytes
    }
}

impl Table {
    fn random(&mut self) -> u64 {
        self.serial += 1;
        self.key.hash_one(self.serial)
    }
}

/// The branch and the outcome, if this is a response to one of these. A 200 is not parsed.
pub fn parse_response(bytes: &[u8]) -> Option<(u64, Option<Outcome>)> {
    static FINDER: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(BRANCH));
    let rest = bytes.strip_prefix(b"SIP/2.0 ")?;
    let digits = rest[FINDER.find(rest)? + BRANCH.len()..].get(..16)?;
    let branch = u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
    let outcome = match rest {
        [b'1', ..] => None,
        [b'2', b'0', b'0', b' ', ..] => Some(Outcome::Accepted),
        _ => match parser::parse(bytes).ok()? {
            SipMessage::Response(response) => Some(client::outcome(&response)),
            SipMessage::Request(_) => return None,
        },
    };
    Some((branch, outcome))
}

impl FanOut {
    pub fn start(client: Arc<Client>) -> Arc<Self> {
        let this =
            Arc::new(Self { client, table: <_>::default(), has_earlier_timer: Notify::new() });
        this.client.tasks.spawn(this.clone().run_timers());
        this
    }

    /// 17.1.2.2, on entering Trying.
    pub async fn send(
        &self,
        template: Arc<MessageTemplate>,
        Recipient { member, server, done }: Recipient,
        route: Arc<Route>,
        permit: SendPermit,
    ) {
        let (began, t1) = (Instant::now(), self.client.t1());
        let request = {
            let mut table = self.table.lock();
            let (sent_by, branch, call_id) = (route.sent_by, table.random(), table.random());
            let request = Arc::new(Request { template, member, server, sent_by, branch, call_id });
            let timer = Reverse((began + WINDOW_HOLD.min(t1), branch));
            if table.timers.peek().is_none_or(|earliest| timer > *earliest) {
                self.has_earlier_timer.notify_one();
            }
            table.timers.push(timer);
            let (sent, route, timer_e) = (request.clone(), route.clone(), (began + t1, t1));
            let transaction = Transaction { request, route, done, permit, began, timer_e };
            table.transactions.insert(branch, transaction);
            sent
        };
        self.transmit(request, &route).await;
    }

    async fn transmit(&self, request: Arc<Request>, route: &Route) {
        let (Some(socket), branch) = (&route.udp, request.branch) else { return };
        // 17.1.4
        if let Err(error) = socket.send(request, route.flow.path.remote).await {
            self.complete(branch, Outcome::Unsent(error.to_string()));
        }
    }

    /// A provisional response has no outcome, and leads to Proceeding.
    pub fn receive(&self, branch: u64, outcome: Option<Outcome>) {
        if let Some(outcome) = outcome {
            self.complete(branch, outcome);
        } else if let Some(transaction) = self.table.lock().transactions.get_mut(&branch) {
            transaction.timer_e.1 = T2;
        }
    }

    /// Completed needs no timer K: a retransmitted response finds no transaction, and is dropped.
    fn complete(&self, branch: u64, outcome: Outcome) {
        let Some(ended) = self.table.lock().transactions.remove(&branch) else { return };
        self.client.detect_loss(&outcome, ended.began.into_std());
        drop(ended.permit);
        (ended.done)(outcome);
    }

    async fn run_timers(self: Arc<Self>) {
        loop {
            let earliest = self.table.lock().timers.peek().map(|&Reverse((due, _))| due);
            let (woken, now) = (self.has_earlier_timer.notified(), Instant::now());
            match earliest {
                None => woken.await,
                Some(due) if due > now => drop(timeout_at(due, woken).await),
                Some(_) => match self.fire_timer(now) {
                    Some(Expiry::TimerE(request, route)) => self.transmit(request, &route).await,
                    Some(Expiry::TimerF(branch)) => self.complete(branch, Outcome::TimedOut),
                    None => {}
                },
            }
        }
    }

    fn fire_timer(&self, now: Instant) -> Option<Expiry> {
        let Table { transactions, timers, .. } = &mut *self.table.lock();
        let Reverse((_, branch)) = timers.pop()?;
        let Transaction { request, route, permit, began, timer_e, .. } =
            transactions.get_mut(&branch)?;
        permit.leave_window();
        let (timer_f, is_due) = (*began + self.client.t1() * 64, timer_e.0 <= now);
        if timer_f <= now {
            return Some(Expiry::TimerF(branch));
        }
        if is_due {
            let interval = T2.min(timer_e.1 * 2);
            *timer_e = (now + interval, interval);
        }
        timers.push(Reverse((timer_e.0.min(timer_f), branch)));
        is_due.then(|| Expiry::TimerE(request.clone(), route.clone()))
    }
}

enum Expiry {
    TimerE(Arc<Request>, Arc<Route>),
    TimerF(u64),
}
