//! Who is turned away when there is too much to do (112.1.3.1 step 1 and its NOTE).
//!
//! A request holds a place until it is answered. The more it matters, the more of the places it may
//! use, and no one sender or address may use them all.

use std::{collections::HashMap, net::IpAddr, sync::Arc};

use mcptt::{Identity, Incoming, Info};
use parking_lot::Mutex;

/// An answer is remembered for 64 times T1, in case its request is repeated. This many may be, for
/// each place.
const ANSWERS_PER_PLACE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Importance {
    /// Positions, affiliation and normal calls.
    Routine,
    /// Cancels, receipts and the requests of a call that is up.
    Continuing,
    CallForHelp,
}

pub(crate) struct Load {
    places: usize,
    taken: Mutex<Taken>,
}

#[derive(Default)]
struct Taken {
    total: usize,
    by_holder: HashMap<Holder, usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Holder {
    Address(IpAddr),
    /// A user's routine requests must not use up the places for that user's own alert.
    Sender(Option<Identity>, bool),
}

/// Given back when dropped.
pub(crate) struct Place {
    load: Arc<Load>,
    holders: [Holder; 2],
}

impl Importance {
    pub fn of(request: &Incoming, is_in_dialog: bool) -> Self {
        let Some(info) = info(request) else {
            return if is_in_dialog { Self::Continuing } else { Self::Routine };
        };
        let indications = [info.alert, info.adhoc_alert, info.emergency, info.imminent_peril];
        if indications.contains(&Some(true)) && !info.is_receipt() {
            Self::CallForHelp
        } else if is_in_dialog || info.has_indication() {
            Self::Continuing
        } else {
            Self::Routine
        }
    }
}

impl Load {
    pub fn new(places: usize) -> Arc<Self> {
        Arc::new(Self { places, taken: Mutex::default() })
    }

    /// `remembered` counts the answers that the transaction layer holds.
    pub fn admit(
        self: &Arc<Self>,
        request: &Incoming,
        importance: Importance,
        source: IpAddr,
        remembered: usize,
    ) -> Option<Place> {
        let (places, answers) = (self.places, self.places * ANSWERS_PER_PLACE);
        let (places, answers) = match importance {
            Importance::Routine => (places / 16, answers / 2),
            Importance::Continuing => (places / 2, answers * 3 / 4),
            Importance::CallForHelp => (places, answers),
        };
        let sender = Holder::Sender(sender(request), importance == Importance::CallForHelp);
        // A BYE names no user, and all of a call's may come from one server at once.
        let is_nobodys = importance == Importance::Continuing && info(request).is_none();
        let own_share = if is_nobodys { places } else { self.places / 64 };
        let shares = [(Holder::Address(source), self.places * 3 / 4), (sender, own_share)];

        let Taken { total, by_holder } = &mut *self.taken.lock();
        let is_spent = |(holder, share): &(Holder, usize)| {
            by_holder.get(holder).is_some_and(|held| held >= share)
        };
        if *total >= places || remembered >= answers || shares.iter().any(is_spent) {
            return None;
        }
        let holders = shares.map(|(holder, _)| holder);
        holders.iter().for_each(|holder| *by_holder.entry(holder.clone()).or_default() += 1);
        *total += 1;
        Some(Place { load: Arc::clone(self), holders })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let Taken { total, by_holder } = &mut *self.load.taken.lock();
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
    let member = info(request)
        .filter(|info| info.calling_group.is_some())
        .and_then(|info| info.request_uri.as_ref());
    let user = info(request).and_then(|info| info.calling_user.as_deref());
    member.or(user).or(request.asserted_identity.as_deref()).or(request.from.as_deref()).cloned()
}
