//! The floor control server (TS 24.380 6.3).

use std::{cmp::Reverse, collections::BTreeMap, time::Duration};

use mcptt::{
    UserId,
    floor::{Message, cause},
};

use super::{FloorLink, Plan, Repeat, Table};
use crate::Condition;

/// T1: a talker whose voice has stopped for this long has lost its Release.
const END_OF_VOICE: Duration = Duration::from_secs(4);

/// T7, T8 and T20, for Idle, Revoke and Granted.
const REPEAT_INTERVAL: Duration = Duration::from_secs(1);
const REPEATS: u8 = 2;

/// Queue Info has no higher position.
const MAX_QUEUED: usize = 253;

#[derive(Debug, Default)]
pub(super) struct Server {
    holder: Option<Holder>,
    /// The next to talk first.
    queue: Vec<Claim>,
    /// Those who have yet to release a floor that was revoked, and its cause.
    revoked: BTreeMap<UserId, (u16, Option<Repeat>)>,
    idle_repeat: Option<Repeat>,
    sequence: u16,
}

#[derive(Clone, Debug)]
struct Claim {
    user: UserId,
    priority: u8,
}

#[derive(Debug)]
struct Holder {
    claim: Claim,
    /// T2.
    until: Duration,
    heard_at: Option<Duration>,
    grant_repeat: Option<Repeat>,
}

/// Whether the party is still repeating its request, and so makes up for a lost grant itself.
#[derive(Clone, Copy, PartialEq)]
enum Asking {
    Repeatedly,
    NoLonger,
}

impl Table {
    fn standing(&self, user: &UserId) -> Condition {
        self.seat(user).map(|seat| seat.standing).unwrap_or_default()
    }

    fn repeat_for(&self, user: &UserId, now: Duration) -> Option<Repeat> {
        let can_lose_it = matches!(self.seat(user)?.link?, FloorLink::Socket(_));
        can_lose_it.then(|| Repeat::new(REPEAT_INTERVAL, REPEATS, now))
    }
}

impl Server {
    pub fn talker(&self) -> Option<&UserId> {
        self.holder.as_ref().map(|holder| &holder.claim.user)
    }

    pub fn receive(&mut self, table: &mut Table, from: &UserId, message: &Message, now: Duration) {
        match *message {
            Message::Request { priority } => {
                self.take_request(table, from, priority, Asking::Repeatedly, now)
            }
            Message::Release => self.take_release(table, from, now),
            Message::QueuePositionRequest => self.tell_position(table, from),
            Message::Ack { .. } => {
                if let Some(holder) =
                    self.holder.as_mut().filter(|holder| holder.claim.user == *from)
                {
                    holder.grant_repeat = None;
                }
            }
            _ => {}
        }
    }

    pub fn take_implicit_request(&mut self, table: &mut Table, from: &UserId, now: Duration) {
        self.take_request(table, from, None, Asking::NoLonger, now);
    }

    fn take_request(
        &mut self,
        table: &mut Table,
        from: &UserId,
        priority: Option<u8>,
        asking: Asking,
        now: Duration,
    ) {
        let Some(seat) = table.seat(from).cloned() else { return };
        let claim = Claim {
            user: from.clone(),
            priority: priority.unwrap_or(u8::MAX).min(seat.max_priority),
        };
        self.revoked.remove(from);
        let deny = |cause| Message::Deny { cause };
        match self.talker() {
            Some(talker) if talker == from => self.tell_state(table, from, now),
            // Someone in an emergency may talk while others are still to join (ours).
            None if table.plan.seats.len() < 2 && seat.standing == Condition::Normal => {
                table.send(from, deny(cause::ALONE))
            }
            Some(talker) if table.standing(talker) >= seat.standing => {
                let is_queued = self.queue.iter().any(|queued| queued.user == *from);
                if !seat.has_queueing {
                    table.send(from, deny(cause::ANOTHER_TALKS));
                } else if !is_queued && self.queue.len() >= MAX_QUEUED {
                    table.send(from, deny(cause::QUEUE_FULL));
                } else {
                    self.queue.extend((!is_queued).then_some(claim));
                    self.sort_queue(table);
                    self.tell_position(table, from);
                }
            }
            _ => self.grant(table, claim, asking, now),
        }
    }

    fn take_release(&mut self, table: &mut Table, from: &UserId, now: Duration) {
        self.revoked.remove(from);
        self.queue.retain(|queued| queued.user != *from);
        if self.talker() == Some(from) {
            self.pass_on(table, now);
        } else {
            self.tell_state(table, from, now);
        }
    }

    /// Whoever holds the floor is pre-empted. The grant does not wait for their Release (ours).
    fn grant(&mut self, table: &mut Table, claim: Claim, asking: Asking, now: Duration) {
        self.revoke(table, cause::PRE_EMPTED, now);
        self.queue.retain(|queued| queued.user != claim.user);
        let grant_repeat =
            table.repeat_for(&claim.user, now).filter(|_| asking == Asking::NoLonger);
        self.holder = Some(Holder {
            claim,
            until: now + table.plan.talk_limit,
            heard_at: None,
            grant_repeat,
        });
        self.idle_repeat = None;
        self.tell_everyone(table, now);
    }

    fn revoke(&mut self, table: &mut Table, cause: u16, now: Duration) {
        if let Some(Holder { claim: Claim { user, .. }, .. }) = self.holder.take() {
            table.send(&user, Message::Revoke { cause });
            self.revoked.insert(user.clone(), (cause, table.repeat_for(&user, now)));
        }
    }

    fn pass_on(&mut self, table: &mut Table, now: Duration) {
        self.holder = None;
        if let Some(next) = self.queue.first().cloned() {
            return self.grant(table, next, Asking::NoLonger, now);
        }
        self.idle_repeat = Some(Repeat::new(REPEAT_INTERVAL, REPEATS, now));
        self.tell_everyone(table, now);
    }

    fn sort_queue(&mut self, table: &Table) {
        self.queue.sort_by_key(|claim| Reverse((table.standing(&claim.user), claim.priority)));
    }

    fn tell_position(&self, table: &mut Table, user: &UserId) {
        let found = self.queue.iter().zip(1..).find(|(queued, _)| queued.user == *user);
        // 254 says that the party is not queued.
        let (position, priority) =
            found.map_or((254, 0), |(claim, position)| (position, claim.priority));
        table.send(user, Message::QueuePosition { position, priority });
    }

    fn tell_everyone(&mut self, table: &mut Table, now: Duration) {
        self.sequence = self.sequence.wrapping_add(1);
        let plan = table.plan.clone();
        let others = plan.seats.keys().filter(|&user| Some(user) != self.talker());
        self.talker().into_iter().chain(others).for_each(|user| self.tell_state(table, user, now));
    }

    fn tell_state(&self, table: &mut Table, user: &UserId, now: Duration) {
        let sequence = self.sequence;
        let message = match &self.holder {
            Some(Holder { claim, until, .. }) if claim.user == *user => {
                let left = until.saturating_sub(now).as_secs_f64().ceil();
                Message::Granted { duration_s: left as u16, priority: claim.priority }
            }
            Some(holder) => Message::Taken { by: Some(holder.claim.user.clone()), sequence },
            None => Message::Idle { sequence },
        };
        table.send(user, message);
    }

    /// Parties have come or gone, or the call's condition has changed.
    pub fn follow_plan(&mut self, table: &mut Table, earlier: &Plan, now: Duration) {
        let plan = table.plan.clone();
        self.queue.retain(|claim| plan.seats.contains_key(&claim.user));
        self.revoked.retain(|user, _| plan.seats.contains_key(user));
        self.sort_queue(table);
        let is_graver = |claim: &&Claim| {
            self.talker().is_some_and(|t| table.standing(&claim.user) > table.standing(t))
        };

        if self.talker().is_some_and(|talker| !plan.seats.contains_key(talker)) {
            self.pass_on(table, now);
        } else if let Some(claim) = self.queue.first().filter(is_graver).cloned() {
            self.grant(table, claim, Asking::NoLonger, now);
        } else if plan.condition != earlier.condition {
            self.tell_everyone(table, now);
        } else {
            let is_new = |user: &&UserId| {
                earlier.seats.get(*user).and_then(|seat| seat.link) != plan.seats[*user].link
            };
            plan.seats.keys().filter(is_new).for_each(|user| self.tell_state(table, user, now));
        }
    }

    pub fn hear(&mut self, is_from: impl Fn(&UserId) -> bool, now: Duration) -> bool {
        let Some(holder) = self.holder.as_mut().filter(|holder| is_from(&holder.claim.user)) else {
            return false;
        };
        (holder.heard_at, holder.grant_repeat) = (Some(now), None);
        true
    }

    pub fn next_timer(&self) -> Option<Duration> {
        let holder = self.holder.as_ref();
        let repeats = self
            .revoked
            .values()
            .map(|&(_, repeat)| repeat)
            .chain([self.idle_repeat, holder.and_then(|h| h.grant_repeat)]);
        let limits = [holder.map(|holder| holder.until), holder.and_then(Holder::silent_at)];
        repeats.map(|repeat| Some(repeat?.due)).chain(limits).flatten().min()
    }

    pub fn advance(&mut self, table: &mut Table, now: Duration) {
        for (user, (cause, repeat)) in &mut self.revoked {
            if Repeat::tick(repeat, now) {
                table.send(user, Message::Revoke { cause: *cause });
            }
        }
        if Repeat::tick(&mut self.idle_repeat, now) {
            self.tell_everyone(table, now);
        }
        let Some(holder) = &mut self.holder else { return };
        if holder.until <= now {
            self.revoke(table, cause::TOO_LONG, now);
            self.pass_on(table, now);
        } else if holder.silent_at().is_some_and(|due| due <= now) {
            self.pass_on(table, now);
        } else if Repeat::tick(&mut holder.grant_repeat, now) {
            let user = holder.claim.user.clone();
            self.tell_state(table, &user, now);
        }
    }
}

impl Holder {
    /// T1 runs from the first packet, since a radio's voice need not cross at all (ours).
    fn silent_at(&self) -> Option<Duration> {
        Some(self.heard_at? + END_OF_VOICE)
    }
}
