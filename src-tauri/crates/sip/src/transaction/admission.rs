//! Overload control (112.1.3.1 step 1 and its NOTE).
//!
//! A request holds a slot until its response. A higher priority may use more of the slots, and no
//! one sender or address may use them all.

use std::{collections::HashMap, net::IpAddr, sync::Arc};

use mcptt::{Identity, Incoming, Info};
use parking_lot::Mutex;

/// Limits the completed transactions, each of which is kept for 64 times T1.
const COMPLETED_PER_SLOT: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Positions, affiliation and normal calls.
    Routine,
    /// Cancels, receipts and the requests of a call that is up.
    FollowUp,
    Emergency,
}

pub struct Admission {
    slots: usize,
    usage: Mutex<Usage>,
}

#[derive(Default)]
struct Usage {
    total: usize,
    by_holder: HashMap<Holder, usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Holder {
    Address(IpAddr),
    /// A user's routine requests must not use up the slots for that user's own alert.
    Sender(Option<Identity>, bool),
}

/// Released when dropped.
pub struct Slot {
    admission: Arc<Admission>,
    holders: [Holder; 2],
}

impl Priority {
    pub fn of(request: &Incoming, is_in_dialog: bool) -> Self {
        let Some(info) = info(request) else {
            return if is_in_dialog { Self::FollowUp } else { Self::Routine };
        };
        let indications = [info.alert, info.adhoc_alert, info.emergency, info.imminent_peril];
        if indications.contains(&Some(true)) && !info.is_receipt() {
            Self::Emergency
        } else if is_in_dialog || info.has_indication() {
            Self::FollowUp
        } else {
            Self::Routine
        }
    }
}

impl Admission {
    pub fn new(slots: usize) -> Arc<Self> {
        Arc::new(Self { slots, usage: Mutex::default() })
    }

    pub fn max_completed(&self) -> usize {
        self.slots * COMPLETED_PER_SLOT
    }

    /// `completed` counts the completed transactions that are still kept.
    pub fn admit(
        self: &Arc<Self>,
        request: &Incoming,
        priority: Priority,
        source: IpAddr,
        completed: usize,
    ) -> Option<Slot> {
        let (slots, max_completed) = (self.slots, self.max_completed());
        let (slots, max_completed) = match priority {
            Priority::Routine => (slots / 16, max_completed / 2),
            Priority::FollowUp => (slots / 2, max_completed * 3 / 4),
            Priority::Emergency => (slots, max_completed),
        };
        let sender = Holder::Sender(sender(request), priority == Priority::Emergency);
        // A BYE names no user, and all of a call's may come from one server at once.
        let is_anonymous = priority == Priority::FollowUp && info(request).is_none();
        let own_share = if is_anonymous { slots } else { self.slots / 64 };
        let shares = [(Holder::Address(source), self.slots * 3 / 4), (sender, own_share)];

        let Usage { total, by_holder } = &mut *self.usage.lock();
        let is_spent = |(holder, share): &(Holder, usize)| {
            by_holder.get(holder).is_some_and(|held| held >= share)
        };
        if *total >= slots || completed >= max_completed || shares.iter().any(is_spent) {
            return None;
        }
        let holders = shares.map(|(holder, _)| holder);
        holders.iter().for_each(|holder| *by_holder.entry(holder.clone()).or_default() += 1);
        *total += 1;
        Some(Slot { admission: self.clone(), holders })
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let Usage { total, by_holder } = &mut *self.admission.usage.lock();
        *total -= 1;
        for holder in &self.holders {
            match by_holder.get_mut(holder) {
                Some(held @ 2..) => *held -= 1,
                _ => drop(by_holder.remove(holder)),
            }
        }
    }
}

fn info(request: &Incoming) -> Option<&Info> {
    request.bodies.as_ref().ok().map(|bodies| &bodies.info)
}

/// Another system sends one alert once for each of our members, so there the member counts.
fn sender(request: &Incoming) -> Option<Identity> {
    let info = info(request);
    let member = info.and_then(|info| info.calling_group.as_ref().and(info.request_uri.as_ref()));
    let user = info.and_then(|info| info.calling_user.as_deref());
    member.or(user).or(request.asserted_identity.as_deref()).or(request.from.as_deref()).cloned()
}
