//! The floor control server (TS 24.380 6.3).

use std::{cmp::Reverse, collections::BTreeMap, time::Duration};

use mcptt::{
    UserId,
    floor::{Message, cause},
};

use super::{FloorLink, MediaPlan, Parties, Repeat};
use crate::condition::Condition;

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
    queue: Vec<FloorRequest>,
    /// Those who have yet to release a floor that was revoked, and its cause.
    revoked: BTreeMap<UserId, (u16, Option<Repeat>)>,
    idle_repeat: Option<Repeat>,
    sequence: u16,
}

#[derive(Clone, Debug)]
struct FloorRequest {
    user: UserId,
    priority: u8,
}

#[derive(Debug)]
struct Holder {
    request: FloorRequest,
    /// T2.
    until: Duration,
    heard_at: Option<Duration>,
    grant_repeat: Option<Repeat>,
}

/// Whether the party is still repeating its request, and so makes up for a lost grant itself.
#[derive(Clone, Copy, PartialEq)]
enum Retransmits {
    Yes,
    No,
}

impl Parties {
    fn declared(&self, user: &UserId) -> Condition {
        self.party(user).map(|party| party.standing).unwrap_or_default()
    }

    fn repeat_for(&self, user: &UserId, now: Duration) -> Option<Repeat> {
        let can_lose_it = matches!(self.party(user)?.link?, FloorLink::Socket(_));
        can_lose_it.then(|| Repeat::new(REPEAT_INTERVAL, REPEATS, now))
    }
}

impl Server {
    pub fn talker(&self) -> Option<&UserId> {
        self.holder.as_ref().map(|holder| &holder.request.user)
    }

    pub fn receive(
        &mut self,
        parties: &mut Parties,
        from: &UserId,
        message: &Message,
        now: Duration,
    ) {
        match *message {
            Message::Request { priority } => {
                self.take_request(parties, from, priority, Retransmits::Yes, now)
            }
            Message::Release => self.take_release(parties, from, now),
            Message::QueuePositionRequest => self.send_queue_position(parties, from),
            Message::Ack { .. } => {
                if let Some(holder) =
                    self.holder.as_mut().filter(|holder| holder.request.user == *from)
                {
                    holder.grant_repeat = None;
                }
            }
            _ => {}
        }
    }

    pub fn take_implicit_request(&mut self, parties: &mut Parties, from: &UserId, now: Duration) {
        self.take_request(parties, from, None, Retransmits::No, now);
    }

    fn take_request(
        &mut self,
        parties: &mut Parties,
        from: &UserId,
        priority: Option<u8>,
        retransmits: Retransmits,
        now: Duration,
    ) {
        let Some(party) = parties.party(from).cloned() else { return };
        let request = FloorRequest {
            user: from.clone(),
            priority: priority.unwrap_or(u8::MAX).min(party.max_priority),
        };
        self.revoked.remove(from);
        let deny = |cause| Message::Deny { cause };
        match self.talker() {
            Some(talker) if talker == from => self.send_state(parties, from, now),
            // Someone in an emergency may talk while others are still to join (ours).
            None if parties.plan.seats.len() < 2 && party.standing == Condition::Normal => {
                parties.send(from, deny(cause::ALONE))
            }
            Some(talker) if parties.declared(talker) >= party.standing => {
                let is_queued = self.queue.iter().any(|queued| queued.user == *from);
                if !party.has_queueing {
                    parties.send(from, deny(cause::ANOTHER_TALKS));
                } else if !is_queued && self.queue.len() >= MAX_QUEUED {
                    parties.send(from, deny(cause::QUEUE_FULL));
                } else {
                    self.queue.extend((!is_queued).then_some(request));
                    self.sort_queue(parties);
                    self.send_queue_position(parties, from);
                }
            }
            _ => self.grant(parties, request, retransmits, now),
        }
    }

    fn take_release(&mut self, parties: &mut Parties, from: &UserId, now: Duration) {
        self.revoked.remove(from);
        self.queue.retain(|queued| queued.user != *from);
        if self.talker() == Some(from) {
            self.grant_next(parties, now);
        } else {
            self.send_state(parties, from, now);
        }
    }

    /// Whoever holds the floor is pre-empted. The grant does not wait for their Release (ours).
    fn grant(
        &mut self,
        parties: &mut Parties,
        request: FloorRequest,
        retransmits: Retransmits,
        now: Duration,
    ) {
        self.revoke(parties, cause::PRE_EMPTED, now);
        self.queue.retain(|queued| queued.user != request.user);
        let grant_repeat =
            parties.repeat_for(&request.user, now).filter(|_| retransmits == Retransmits::No);
        self.holder = Some(Holder {
            request,
            until: now + parties.plan.talk_limit,
            heard_at: None,
            grant_repeat,
        });
        self.idle_repeat = None;
        self.send_state_to_all(parties, now);
    }

    fn revoke(&mut self, parties: &mut Parties, cause: u16, now: Duration) {
        if let Some(Holder { request: FloorRequest { user, .. }, .. }) = self.holder.take() {
            parties.send(&user, Message::Revoke { cause });
            self.revoked.insert(user.clone(), (cause, parties.repeat_for(&user, now)));
        }
    }

    fn grant_next(&mut self, parties: &mut Parties, now: Duration) {
        self.holder = None;
        if let Some(next) = self.queue.first().cloned() {
            return self.grant(parties, next, Retransmits::No, now);
        }
        self.idle_repeat = Some(Repeat::new(REPEAT_INTERVAL, REPEATS, now));
        self.send_state_to_all(parties, now);
    }

    fn sort_queue(&mut self, parties: &Parties) {
        self.queue
            .sort_by_key(|request| Reverse((parties.declared(&request.user), request.priority)));
    }

    fn send_queue_position(&self, parties: &mut Parties, user: &UserId) {
        let found = self.queue.iter().zip(1..).find(|(queued, _)| queued.user == *user);
        // 254 says that the party is not queued.
        let (position, priority) =
            found.map_or((254, 0), |(request, position)| (position, request.priority));
        parties.send(user, Message::QueuePosition { position, priority });
    }

    fn send_state_to_all(&mut self, parties: &mut Parties, now: Duration) {
        self.sequence = self.sequence.wrapping_add(1);
        let plan = parties.plan.clone();
        let others = plan.seats.keys().filter(|&user| Some(user) != self.talker());
        self.talker()
            .into_iter()
            .chain(others)
            .for_each(|user| self.send_state(parties, user, now));
    }

    fn send_state(&self, parties: &mut Parties, user: &UserId, now: Duration) {
        let sequence = self.sequence;
        let message = match &self.holder {
            Some(Holder { request, until, .. }) if request.user == *user => {
                let left = until.saturating_sub(now).as_secs_f64().ceil();
                Message::Granted { duration_s: left as u16, priority: request.priority }
            }
            Some(holder) => {
                Message::Taken { by: Some(super::user_of(&holder.request.user)), sequence }
            }
            None => Message::Idle { sequence },
        };
        parties.send(user, message);
    }

    /// Parties have come or gone, or the call's condition has changed.
    pub fn follow_plan(&mut self, parties: &mut Parties, earlier: &MediaPlan, now: Duration) {
        let plan = parties.plan.clone();
        self.queue.retain(|request| plan.seats.contains_key(&request.user));
        self.revoked.retain(|user, _| plan.seats.contains_key(user));
        self.sort_queue(parties);
        let is_higher = |request: &&FloorRequest| {
            self.talker().is_some_and(|t| parties.declared(&request.user) > parties.declared(t))
        };

        if self.talker().is_some_and(|talker| !plan.seats.contains_key(talker)) {
            self.grant_next(parties, now);
        } else if let Some(request) = self.queue.first().filter(is_higher).cloned() {
            self.grant(parties, request, Retransmits::No, now);
        } else if plan.condition != earlier.condition {
            self.send_state_to_all(parties, now);
        } else {
            let is_new = |user: &&UserId| {
                earlier.seats.get(*user).and_then(|party| party.link) != plan.seats[*user].link
            };
            plan.seats.keys().filter(is_new).for_each(|user| self.send_state(parties, user, now));
        }
    }

    pub fn hear(&mut self, is_from: impl Fn(&UserId) -> bool, now: Duration) -> bool {
        let Some(holder) = self.holder.as_mut().filter(|holder| is_from(&holder.request.user))
        else {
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

    pub fn advance(&mut self, parties: &mut Parties, now: Duration) {
        for (user, (cause, repeat)) in &mut self.revoked {
            if Repeat::tick(repeat, now) {
                parties.send(user, Message::Revoke { cause: *cause });
            }
        }
        if Repeat::tick(&mut self.idle_repeat, now) {
            self.send_state_to_all(parties, now);
        }
        let Some(holder) = &mut self.holder else { return };
        if holder.until <= now {
            self.revoke(parties, cause::TOO_LONG, now);
            self.grant_next(parties, now);
        } else if holder.silent_at().is_some_and(|due| due <= now) {
            self.grant_next(parties, now);
        } else if Repeat::tick(&mut holder.grant_repeat, now) {
            let user = holder.request.user.clone();
            self.send_state(parties, &user, now);
        }
    }
}

impl Holder {
    /// T1 runs from the first packet, since a radio's voice need not cross at all (ours).
    fn silent_at(&self) -> Option<Duration> {
        Some(self.heard_at? + END_OF_VOICE)
    }
}
