//! The MCPTT clients that each user has been seen with.

use std::{collections::BTreeSet, mem};

use foldhash::HashMap;
use mcptt::UserId;

/// It is enough to know whether there are several.
const KEPT: usize = 2;
const MAX_ID_BYTES: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Clients {
    all: HashMap<UserId, Vec<String>>,
    added: BTreeSet<(UserId, String)>,
}

impl Clients {
    pub fn restore(stored: Vec<(UserId, String)>) -> Self {
        let mut clients = Self::default();
        stored.iter().for_each(|(user, client)| clients.note(user, client));
        Self { added: BTreeSet::new(), ..clients }
    }

    pub fn note(&mut self, user: &UserId, client: &str) {
        let known = self.all.entry(user.clone()).or_default();
        if known.len() < KEPT
            && client.len() <= MAX_ID_BYTES
            && !known.iter().any(|it| it == client)
        {
            known.push(client.into());
            self.added.insert((user.clone(), client.into()));
        }
    }

    pub fn has_several(&self, user: &UserId) -> bool {
        self.all.get(user).is_some_and(|known| known.len() > 1)
    }

    pub fn take_added(&mut self) -> BTreeSet<(UserId, String)> {
        mem::take(&mut self.added)
    }
}
