//! Where everyone was last seen. Only fresh positions are in the spatial index.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap, HashSet, VecDeque},
    iter,
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use mcptt::{Fix, Location, Position, UserId};
use rstar::{PointDistance, RTree, primitives::GeomWithData};

use crate::{
    config::Now,
    geo::{Point, chord},
};

type Indexed = GeomWithData<[f64; 3], UserId>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Located {
    pub position: Position,
    pub accuracy_m: Option<f64>,
    pub at: Timestamp,
}

impl Located {
    pub fn to_fix(self) -> Fix {
        Fix { position: self.position, accuracy_m: self.accuracy_m, taken_at: Some(self.at) }
    }

    pub(crate) fn from_fix(&Fix { position, accuracy_m, taken_at }: &Fix, now: Timestamp) -> Self {
        Self { position, accuracy_m, at: taken_at.map_or(now, |taken| taken.min(now)) }
    }

    pub(crate) fn in_body(location: Option<&Location>, now: Timestamp) -> Option<Self> {
        Some(Self::from_fix(location?.fix.as_ref().ok()?, now))
    }
}

#[derive(Clone, Debug)]
struct LastSeen {
    located: Located,
    point: Point,
    /// The uptime at which it goes stale, unless it has.
    fresh_until: Option<Duration>,
}

#[derive(Debug, Default)]
pub(crate) struct PositionIndex {
    max_age: Duration,
    everyone: imbl::HashMap<UserId, Arc<LastSeen>>,
    /// A snapshot has none, and scans `everyone` instead.
    tree: Option<RTree<Indexed>>,
    expiries: BTreeSet<(Duration, UserId)>,
    unsaved: HashSet<UserId>,
    unsaved_in_order: VecDeque<UserId>,
}

impl PositionIndex {
    pub fn restore(stored: Vec<(UserId, Located)>, max_age: Duration, now: Now) -> Self {
        let mut index = Self { max_age, ..Self::default() };
        stored.iter().for_each(|(user, located)| index.insert(user, *located, now));
        let fresh = index.all_fresh().map(|(user, at)| Indexed::new(at.vector, user.clone()));
        Self { tree: Some(RTree::bulk_load(fresh.collect())), ..index }
    }

    /// A copy for reading, which costs nothing to make.
    pub fn snapshot(&self) -> Self {
        Self { everyone: self.everyone.clone(), ..Self::default() }
    }

    /// Takes a position unless a later one is known, and says whether it did.
    pub fn record(&mut self, user: &UserId, located: Located, now: Now) -> bool {
        // A time in the future means that the clock has stepped back since.
        if self.last(user).is_some_and(|known| located.at < known.at && known.at <= now.wall) {
            return false;
        }
        self.make_stale(user);
        self.insert(user, located, now);
        if self.unsaved.insert(user.clone()) {
            self.unsaved_in_order.push_back(user.clone());
        }
        true
    }

    fn insert(&mut self, user: &UserId, located: Located, now: Now) {
        let left = self.max_age.checked_sub(now.since(located.at)).filter(|left| !left.is_zero());
        let (point, fresh_until) = (Point::from(located.position), left.map(|t| now.uptime + t));
        if let Some(until) = fresh_until {
            self.tree
                .iter_mut()
                .for_each(|tree| tree.insert(Indexed::new(point.vector, user.clone())));
            self.expiries.insert((until, user.clone()));
        }
        self.everyone.insert(user.clone(), LastSeen { located, point, fresh_until }.into());
    }

    fn make_stale(&mut self, user: &UserId) {
        if let Some((seen, tree)) = self.everyone.get_mut(user).zip(self.tree.as_mut())
            && let Some(until) = Arc::make_mut(seen).fresh_until.take()
        {
            tree.remove(&Indexed::new(seen.point.vector, user.clone()));
            self.expiries.remove(&(until, user.clone()));
        }
    }

    pub fn retain(&mut self, is_kept: impl Fn(&UserId) -> bool) {
        for user in self.everyone.clone().keys().filter(|user| !is_kept(user)) {
            self.make_stale(user);
            self.everyone.remove(user);
        }
    }

    pub fn next_expiry(&self) -> Option<Duration> {
        self.expiries.first().map(|&(until, _)| until)
    }

    /// Returns the users whose positions have just gone stale.
    pub fn expire(&mut self, uptime: Duration) -> Vec<UserId> {
        let due = self.expiries.iter().take_while(|&&(until, _)| until <= uptime);
        let users: Vec<_> = due.map(|(_, user)| user.clone()).collect();
        users.iter().for_each(|user| self.make_stale(user));
        users
    }

    /// The last position, however old.
    pub fn last(&self, user: &UserId) -> Option<Located> {
        self.everyone.get(user).map(|seen| seen.located)
    }

    pub fn fresh(&self, user: &UserId) -> Option<Point> {
        self.everyone.get(user).filter(|seen| seen.fresh_until.is_some()).map(|seen| seen.point)
    }

    fn all_fresh(&self) -> impl Iterator<Item = (&UserId, &Point)> {
        let fresh = self.everyone.iter().filter(|(_, seen)| seen.fresh_until.is_some());
        fresh.map(|(user, seen)| (user, &seen.point))
    }

    /// Those who are this near, and perhaps some who are a metre further.
    pub fn around(&self, centre: &Point, metres: f64) -> Vec<&UserId> {
        let reach = (chord(metres + 1.0) + f64::EPSILON * 8.0).powi(2);
        let is_near = |at: &Point| at.vector.distance_2(&centre.vector) <= reach;
        match &self.tree {
            Some(tree) => {
                tree.locate_within_distance(centre.vector, reach).map(|e| &e.data).collect()
            }
            None => self.all_fresh().filter(|(_, at)| is_near(at)).map(|(user, _)| user).collect(),
        }
    }

    pub fn nearest_first(&self, centre: &Point) -> Box<dyn Iterator<Item = &UserId> + '_> {
        if let Some(tree) = &self.tree {
            return Box::new(tree.nearest_neighbor_iter(centre.vector).map(|entry| &entry.data));
        }
        // Floats that are not negative sort as their bits do.
        let distance = |at: &Point| at.vector.distance_2(&centre.vector).to_bits();
        let mut heap: BinaryHeap<_> =
            self.all_fresh().map(|(user, at)| Reverse((distance(at), user))).collect();
        Box::new(iter::from_fn(move || heap.pop().map(|Reverse((_, user))| user)))
    }

    pub fn freshest(&self) -> Option<Located> {
        let fresh = self.everyone.iter().filter(|(_, seen)| seen.fresh_until.is_some());
        fresh.max_by_key(|&(user, seen)| (seen.fresh_until, user)).map(|(_, seen)| seen.located)
    }

    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.is_empty()
    }

    pub fn unsaved_of(&self, user: &UserId) -> Option<(UserId, Located)> {
        Some((self.unsaved.get(user)?.clone(), self.everyone.get(user)?.located))
    }

    /// The positions that have waited longest to be stored.
    pub fn take_unsaved(&mut self, most: usize) -> Vec<(UserId, Located)> {
        let users = self.unsaved_in_order.drain(..most.min(self.unsaved.len()));
        let take = |user| Some((self.unsaved.take(&user)?, self.everyone.get(&user)?.located));
        users.filter_map(take).collect()
    }
}
