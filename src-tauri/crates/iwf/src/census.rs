//! Where everyone was last seen. Only fresh positions are in the spatial index.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    time::Duration,
};

use mcptt::UserId;
use rstar::{RTree, primitives::GeomWithData};

use crate::{
    Located, Now,
    geo::{Point, chord},
};

type Indexed = GeomWithData<[f64; 3], UserId>;

#[derive(Debug)]
struct Whereabouts {
    located: Located,
    point: Point,
    /// The uptime at which it goes stale, unless it has.
    fresh_until: Option<Duration>,
    is_saved: bool,
}

#[derive(Debug)]
pub(crate) struct Census {
    max_age: Duration,
    everyone: HashMap<UserId, Whereabouts>,
    fresh: RTree<Indexed>,
    expiries: BTreeSet<(Duration, UserId)>,
    unsaved: VecDeque<UserId>,
}

impl Census {
    pub fn restore(stored: Vec<(UserId, Located)>, max_age: Duration, now: Now) -> Self {
        let (everyone, fresh, expiries, unsaved) = Default::default();
        let mut census = Self { max_age, everyone, fresh, expiries, unsaved };
        let mut indexed = Vec::new();
        for (user, located) in stored {
            let seen = Whereabouts { is_saved: true, ..census.whereabouts(located, now) };
            if let Some(until) = seen.fresh_until {
                indexed.push(Indexed::new(seen.point.vector, user.clone()));
                census.expiries.insert((until, user.clone()));
            }
            census.everyone.insert(user, seen);
        }
        Self { fresh: RTree::bulk_load(indexed), ..census }
    }

    fn whereabouts(&self, located: Located, now: Now) -> Whereabouts {
        let age = now.wall.duration_since(located.at).try_into().unwrap_or_default();
        let left = self.max_age.checked_sub(age).filter(|left| !left.is_zero());
        let fresh_until = left.map(|left| now.uptime + left);
        Whereabouts { located, point: located.position.into(), fresh_until, is_saved: false }
    }

    /// Takes a position unless a later one is known, and says whether it did.
    pub fn record(&mut self, user: &UserId, located: Located, now: Now) -> bool {
        // A time in the future means that the clock has stepped back since.
        if self.last(user).is_some_and(|known| located.at < known.at && known.at <= now.wall) {
            return false;
        }
        if self.forget(user).is_none_or(|earlier| earlier.is_saved) {
            self.unsaved.push_back(user.clone());
        }
        let seen = self.whereabouts(located, now);
        if let Some(until) = seen.fresh_until {
            self.fresh.insert(Indexed::new(seen.point.vector, user.clone()));
            self.expiries.insert((until, user.clone()));
        }
        self.everyone.insert(user.clone(), seen);
        true
    }

    fn forget(&mut self, user: &UserId) -> Option<Whereabouts> {
        self.make_stale(user);
        self.everyone.remove(user)
    }

    fn make_stale(&mut self, user: &UserId) {
        if let Some(seen) = self.everyone.get_mut(user)
            && let Some(until) = seen.fresh_until.take()
        {
            self.fresh.remove(&Indexed::new(seen.point.vector, user.clone()));
            self.expiries.remove(&(until, user.clone()));
        }
    }

    pub fn retain(&mut self, is_kept: impl Fn(&UserId) -> bool) {
        let gone: Vec<_> = self.everyone.keys().filter(|user| !is_kept(user)).cloned().collect();
        for user in &gone {
            self.forget(user);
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

    /// Those who are this near, and perhaps some who are a metre further.
    pub fn around(&self, centre: &Point, metres: f64) -> impl Iterator<Item = &UserId> {
        let reach = chord(metres + 1.0) + f64::EPSILON * 8.0;
        self.fresh.locate_within_distance(centre.vector, reach * reach).map(|entry| &entry.data)
    }

    pub fn nearest_first(&self, centre: &Point) -> impl Iterator<Item = &UserId> {
        self.fresh.nearest_neighbor_iter(centre.vector).map(|entry| &entry.data)
    }

    pub fn anyone(&self) -> Option<Located> {
        self.expiries.last().and_then(|(_, user)| self.last(user))
    }

    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.is_empty()
    }

    /// The positions that have waited longest to be stored.
    pub fn take_unsaved(&mut self, most: usize) -> Vec<(UserId, Located)> {
        let users = self.unsaved.drain(..most.min(self.unsaved.len()));
        let mark_saved = |user: UserId| {
            let seen = self.everyone.get_mut(&user)?;
            seen.is_saved = true;
            Some((user, seen.located))
        };
        users.filter_map(mark_saved).collect()
    }
}
