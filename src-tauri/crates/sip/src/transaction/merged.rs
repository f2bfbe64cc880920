//! Recognises a request that reaches us by two paths (RFC 3261 8.2.2.2).

use std::{
    collections::{HashMap, VecDeque},
    hash::{BuildHasher, RandomState},
    time::{Duration, Instant},
};

use mcptt::headers;
use rsipstack::rsip::{Method, Request};

use crate::transport::first;

/// The requests outside dialogs whose transactions may still be open.
pub struct RecentRequests {
    lifetime: Duration,
    limit: usize,
    key: RandomState,
    /// The hash of each request's transaction key, by its fingerprint.
    transactions: HashMap<u64, u64>,
    by_age: VecDeque<(Instant, u64)>,
}

impl RecentRequests {
    pub fn new(lifetime: Duration, limit: usize) -> Self {
        let (key, transactions, by_age) = Default::default();
        Self { lifetime, limit, key, transactions, by_age }
    }

    /// Whether another transaction has brought the same request.
    pub fn is_merged(&mut self, request: &Request, transaction: &str) -> bool {
        let is_old = |(at, _): &mut (Instant, u64)| at.elapsed() >= self.lifetime;
        while let Some((_, old)) = self.by_age.pop_front_if(is_old) {
            self.transactions.remove(&old);
        }
        let first = self.transactions.get(&self.fingerprint(request));
        first.is_some_and(|&first| first != self.key.hash_one(transaction))
    }

    pub fn insert(&mut self, request: &Request, transaction: &str) {
        if self.by_age.len() >= self.limit
            && let Some((_, oldest)) = self.by_age.pop_front()
        {
            self.transactions.remove(&oldest);
        }
        let fingerprint = self.fingerprint(request);
        self.transactions.insert(fingerprint, self.key.hash_one(transaction));
        self.by_age.push_back((Instant::now(), fingerprint));
    }

    /// A sender that reuses its Call-ID and CSeq must not lose an alert, so a MESSAGE's body counts
    /// too (ours). An INVITE's does not, since a proxy may rewrite its SDP.
    fn fingerprint(&self, request: &Request) -> u64 {
        let header = |names| first(&request.headers, names);
        let body = (request.method == Method::Message).then_some(&request.body);
        let tag = headers::tag(header(&["From"]));
        self.key.hash_one((tag, header(&["Call-ID"]), header(&["CSeq"]), body))
    }
}
