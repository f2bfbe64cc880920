//! The client transactions (RFC 3261 17.1.2) of a circular over UDP.
//!
//! The stack builds, copies and parses each message several times, and needs a task for each. For
//! a thousand members that is most of the wait, so these, and only these, are run here.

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
use mcptt::{Circular, Outcome, Psi, UserId, headers};
use memchr::memmem::Finder;
use parking_lot::Mutex;
use rsipstack::rsip::SipMessage;
use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};
use trace::Rewritable;

use crate::{
    Done, client,
    endpoint::Shared,
    hops::Route,
    outbound::{Places, WINDOW_HOLD},
    wire,
};

/// What our branches start with. The stack's own have no dot.
const BRANCH: &str = "z9hG4bK.";
const T2: Duration = Duration::from_secs(4);

pub struct Recipient {
    pub member: UserId,
    pub server: Psi,
    pub done: Done,
}

#[derive(Default)]
pub(crate) struct FanOut {
    table: Mutex<Table>,
    has_earlier_timer: Notify,
}

#[derive(Default)]
struct Table {
    /// By the random number in their branch.
    transactions: HashMap<u64, Transaction>,
    /// One for each transaction. That of one which has ended is left to run out.
    timers: BinaryHeap<Reverse<(Instant, u64)>>,
    key: RandomState,
    serial: u64,
}

struct Transaction {
    request: Arc<Request>,
    route: Arc<Route>,
    done: Done,
    places: Places,
    began: Instant,
    /// Timer E: when it fires, and its interval.
    repeat: (Instant, Duration),
}

struct Request {
    circular: Arc<Circular>,
    member: UserId,
    server: Psi,
    sent_by: SocketAddr,
    branch: u64,
    call_id: u64,
}

impl Rewritable for Request {
    /// The same headers as [`client::message`] gives a MESSAGE.
    fn to_bytes(&self) -> Vec<u8> {
        let Self { circular, member, server, sent_by, branch, call_id } = self;
        let (from, content) = (&circular.asserted_identity, circular.content_for(member));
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
            circular.content_type(),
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

/// The branch and the outcome, if this is a response to one of these. Only a refusal is parsed.
pub(crate) fn read_answer(bytes: &[u8]) -> Option<(u64, Option<Outcome>)> {
    static FINDER: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(BRANCH));
    let rest = bytes.strip_prefix(b"SIP/2.0 ")?;
    let digits = rest[FINDER.find(rest)? + BRANCH.len()..].get(..16)?;
    let branch = u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
    let outcome = match rest {
        [b'1', ..] => None,
        [b'2', b'0', b'0', b' ', ..] => Some(Outcome::Accepted),
        _ => match wire::parse(bytes).ok()? {
            SipMessage::Response(response) => Some(client::outcome(&response)),
            SipMessage::Request(_) => return None,
        },
    };
    Some((branch, outcome))
}

impl Shared {
    /// 17.1.2.2, on entering Trying.
    pub async fn send_copy(
        &self,
        circular: Arc<Circular>,
        Recipient { member, server, done }: Recipient,
        route: Arc<Route>,
        places: Places,
    ) {
        let (began, t1) = (Instant::now(), self.settings.t1);
        let request = {
            let mut table = self.fan_out.table.lock();
            let (sent_by, branch, call_id) = (route.sent_by, table.random(), table.random());
            let request = Arc::new(Request { circular, member, server, sent_by, branch, call_id });
            let (timer, repeat) =
                (Reverse((began + WINDOW_HOLD.min(t1), branch)), (began + t1, t1));
            if table.timers.peek().is_none_or(|earliest| timer > *earliest) {
                self.fan_out.has_earlier_timer.notify_one();
            }
            table.timers.push(timer);
            table.transactions.insert(
                branch,
                Transaction {
                    request: Arc::clone(&request),
                    route: Arc::clone(&route),
                    done,
                    places,
                    began,
                    repeat,
                },
            );
            request
        };
        self.transmit(request, &route).await;
    }

    async fn transmit(&self, request: Arc<Request>, route: &Route) {
        let (Some(socket), branch) = (&route.socket, request.branch) else { return };
        // 17.1.4
        if let Err(error) = socket.send(request, route.destination).await {
            self.end_copy(branch, Outcome::Unsent(error.to_string()));
        }
    }

    /// A provisional response has no outcome, and leads to Proceeding.
    pub fn take_answer_to_copy(&self, branch: u64, outcome: Option<Outcome>) {
        if let Some(outcome) = outcome {
            self.end_copy(branch, outcome);
        } else if let Some(transaction) = self.fan_out.table.lock().transactions.get_mut(&branch) {
            transaction.repeat.1 = T2;
        }
    }

    /// Completed needs no timer K: a repeated response finds no transaction, and is dropped.
    fn end_copy(&self, branch: u64, outcome: Outcome) {
        let Some(Transaction { done, began, .. }) =
            self.fan_out.table.lock().transactions.remove(&branch)
        else {
            return;
        };
        if matches!(outcome, Outcome::Accepted | Outcome::Rejected { .. }) {
            self.note_answer_after(began.elapsed());
        }
        done(outcome);
    }

    pub async fn run_fan_out_timers(&self) {
        loop {
            let earliest = self.fan_out.table.lock().timers.peek().map(|&Reverse((due, _))| due);
            let (woken, now) = (self.fan_out.has_earlier_timer.notified(), Instant::now());
            match earliest {
                None => woken.await,
                Some(due) if due > now => drop(timeout_at(due, woken).await),
                Some(_) => match self.pass_timer(now) {
                    Some(Expiry::TimerE(request, route)) => self.transmit(request, &route).await,
                    Some(Expiry::TimerF(branch)) => self.end_copy(branch, Outcome::TimedOut),
                    None => {}
                },
            }
        }
    }

    fn pass_timer(&self, now: Instant) -> Option<Expiry> {
        let Table { transactions, timers, .. } = &mut *self.fan_out.table.lock();
        let Reverse((_, branch)) = timers.pop()?;
        let Transaction { request, route, places, began, repeat, .. } =
            transactions.get_mut(&branch)?;
        places.leave_window();
        let (timer_f, is_due) = (*began + self.settings.t1 * 64, repeat.0 <= now);
        if timer_f <= now {
            return Some(Expiry::TimerF(branch));
        }
        if is_due {
            let interval = T2.min(repeat.1 * 2);
            *repeat = (now + interval, interval);
        }
        timers.push(Reverse((repeat.0.min(timer_f), branch)));
        is_due.then(|| Expiry::TimerE(Arc::clone(request), Arc::clone(route)))
    }
}

enum Expiry {
    TimerE(Arc<Request>, Arc<Route>),
    TimerF(u64),
}
