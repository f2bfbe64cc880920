//! The notices, and what is outstanding for each topic and recipient.
//!
//! One request at a time is in flight on a topic to a recipient. A newer fact waits for that
//! transaction to end, because a proxy may still be retransmitting it.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use mcptt::{Bodies, LegId, UserId};

use super::{
    backoff::Backoff,
    fan_out::Attempt,
    notice::{Delivery, Key, Notice, NoticeHead, NoticeId, Notices, Progress},
};
use crate::{
    condition::Condition,
    config::{Config, Now},
    context::Purpose,
    state::{AlertId, EmergencyId, IncidentId, Ticket, Topic},
};

/// What one recipient has yet to confirm on one topic.
#[derive(Debug, Default)]
pub(super) struct Outstanding {
    pub owed: Option<NoticeId>,
    /// One for each of the user's clients.
    pub receipts: Vec<NoticeId>,
    pub in_flight: Option<InFlight>,
    /// It may have had a raise, so the cancel is worth retrying.
    pub may_have_raise: bool,
    /// [`Delivery::give_up_at`] as an uptime.
    pub deadline: Option<Duration>,
    /// Set while it waits for a retry.
    pub is_backing_off: bool,
    /// Until when it waits for a call: for a busy dialog, or for a ringing phone.
    pub call_limit: Option<Duration>,
    /// The call has not carried it, so a MESSAGE must.
    pub avoids_call: bool,
    /// It is owed because the member has affiliated since, so it takes nothing along.
    pub is_late: bool,
}

#[derive(Debug)]
pub(super) struct InFlight {
    /// As it was when the request left.
    pub head: Arc<NoticeHead>,
    /// The fact has changed since, so a 2xx does not confirm it.
    pub is_outdated: bool,
    /// The group's condition, if the same request states that too.
    pub companion: Option<Topic>,
    pub leg: Option<LegId>,
}

#[derive(Debug, Default)]
pub(super) struct Tracking {
    pub key: Option<Key>,
    /// That of the state when the notice was last owed to everyone.
    pub edition: u32,
    /// When it was made, until everyone has answered or failed once.
    pub first_round: Option<Timestamp>,
    /// The timeline is owed an entry once it is settled.
    pub owes_entry: bool,
    /// A restart can work it out from the state.
    pub is_derived: bool,
    /// Someone has confirmed it since it was last stored.
    pub is_newly_confirmed: bool,
}

#[derive(Debug, Default)]
pub(crate) struct NoticeChanges {
    pub heads: Vec<NoticeHead>,
    pub deliveries: Vec<(NoticeId, Vec<(UserId, Delivery)>)>,
    pub forgotten: Vec<NoticeId>,
    pub of_emergencies: Vec<(EmergencyId, NoticeId)>,
    /// Those whose counts have changed.
    pub incidents: BTreeSet<IncidentId>,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    pub(super) notices: Notices,
    pub(super) tracking: HashMap<NoticeId, Tracking>,
    pub(super) outstanding: HashMap<Ticket, Outstanding>,
    pub(super) backoff: Backoff,
    /// Those that may have something to send.
    pub(super) ready: Vec<(Attempt, Ticket)>,
    pub(super) call_limits: BTreeSet<(Duration, Ticket)>,
    /// Notices whose progress is yet to be recorded.
    pub(super) moved: BTreeSet<NoticeId>,
    pub(super) changes: NoticeChanges,
    pub(super) last_id: NoticeId,
    pub(super) retry_period: Duration,
    pub(super) now: Now,
    checks_audiences: bool,
    unsaved: BTreeMap<NoticeId, Vec<UserId>>,
    /// Notices that must be stored before anything more is sent.
    urgent: BTreeSet<NoticeId>,
    /// New raises. Whoever has no stored delivery of one is owed it, so theirs can wait.
    new_raises: BTreeSet<NoticeId>,
}

impl Outbox {
    pub fn new(config: &Config, now: Now) -> Self {
        Self { retry_period: config.retry_period, now, ..Self::default() }
    }

    pub fn set_time(&mut self, now: Now) {
        self.now = now;
    }

    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    pub fn owed_count(&self) -> usize {
        self.outstanding.len()
    }

    pub fn has_reached(&self, alert: AlertId, member: &UserId) -> bool {
        let delivery =
            self.notices.about(alert, Purpose::Raise).and_then(|it| it.deliveries.get(member));
        delivery.is_some_and(|delivery| delivery.reached_at.is_some())
    }

    pub fn has_progress(&self) -> bool {
        !self.moved.is_empty()
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.backoff.next_timer().into_iter().chain(self.call_limits.first().map(|it| it.0)).min()
    }

    pub fn note_sign_of_life(&mut self, user: &UserId) {
        self.backoff.wake(user, self.now.uptime);
    }

    pub fn note_position(&mut self, user: &UserId) {
        self.backoff.wake_for_position(user, self.now.uptime);
    }

    pub fn retry_now(&mut self) {
        self.backoff.wake_all(self.now.uptime);
    }

    pub(super) fn check_audiences(&mut self, is_on: bool) {
        self.checks_audiences = is_on;
    }

    pub(super) fn get(&self, id: NoticeId) -> Option<&Notice> {
        self.notices.all.get(&id).map(Arc::as_ref)
    }

    pub(super) fn id_of(&self, key: Key) -> Option<NoticeId> {
        self.notices.keys.get(&key).copied()
    }

    pub(super) fn delivery(&self, id: NoticeId, member: &UserId) -> Option<&Delivery> {
        self.get(id)?.deliveries.get(member)
    }

    /// Makes a notice that is owed to nobody yet.
    pub(super) fn create(
        &mut self,
        key: Option<Key>,
        topic: Topic,
        purpose: Purpose,
        alert: Option<AlertId>,
        bodies: Bodies,
    ) -> NoticeId {
        self.last_id.0 += 1;
        let id = self.last_id;
        let head = NoticeHead { id, topic, purpose, alert, bodies: bodies.into() };
        self.notices.all.insert(id, Notice { head, deliveries: BTreeMap::new() }.into());
        self.notices.keys.extend(key.map(|key| (key, id)));
        let first_round = Some(self.now.wall);
        self.tracking.insert(id, Tracking { key, first_round, ..Tracking::default() });
        if let Some(Key::Emergency(emergency, Purpose::EmergencyBegin | Purpose::EmergencyEnd, _)) =
            key
        {
            self.changes.of_emergencies.push((emergency, id));
        }
        self.new_raises.extend(purpose.is_call_for_help().then_some(id));
        self.urgent.insert(id);
        self.moved.insert(id);
        id
    }

    /// Makes or updates the notice under a key. Says whether everyone must hear it, because it is new
    /// or the state has a new edition.
    pub(super) fn state(
        &mut self,
        key: Key,
        topic: Topic,
        bodies: Bodies,
        edition: u32,
    ) -> (NoticeId, bool) {
        let (alert, purpose) = match key {
            Key::Alert(alert, purpose) => (Some(alert), purpose),
            Key::Question(alert) => (Some(alert), Purpose::Participants),
            Key::Emergency(_, purpose, _) => (None, purpose),
        };
        if self.notices.find(key).is_some_and(|notice| notice.head.topic != topic) {
            self.retire(key);
        }
        let known = self.id_of(key);
        let id =
            known.unwrap_or_else(|| self.create(Some(key), topic, purpose, alert, bodies.clone()));
        let tracking = self.tracking.entry(id).or_default();
        let is_new = mem::replace(&mut tracking.edition, edition) != edition || known.is_none();
        // A radio's first request for an alert follows from MEA 2.
        tracking.is_derived = purpose == Purpose::AlertRequest
            && edition <= 1
            && (known.is_none() || tracking.is_derived);
        if is_new && known.is_some() {
            self.rewrite(id, bodies);
        }
        (id, is_new)
    }

    pub(super) fn rewrite(&mut self, id: NoticeId, bodies: Bodies) {
        if let Some(notice) = self.notices.all.get_mut(&id) {
            Arc::make_mut(notice).head.bodies = bodies.into();
            self.urgent.insert(id);
        }
    }

    /// Whether a notice's audience may have changed.
    pub(super) fn needs_audience(&self, is_new: bool) -> bool {
        is_new || self.checks_audiences
    }

    /// Owes a notice to all of `audience` if it `is_new`, and otherwise to those who are new to it.
    /// Everyone else has left. `audience` is in order.
    pub(super) fn set_audience(&mut self, id: NoticeId, audience: &[UserId], is_new: bool) {
        let Some(notice) = self.get(id) else { return };
        let has_left = |(member, delivery): &(&UserId, &Delivery)| {
            delivery.progress != Progress::Released && audience.binary_search(member).is_err()
        };
        let left: Vec<_> =
            notice.deliveries.iter().filter(has_left).map(|(m, _)| m.clone()).collect();
        let is_untold = |member: &&UserId| {
            let progress = notice.deliveries.get(*member).map(|delivery| delivery.progress);
            is_new || matches!(progress, None | Some(Progress::Released | Progress::Withdrawn))
        };
        let untold: Vec<_> = audience.iter().filter(is_untold).collect();
        left.iter().for_each(|member| self.close(id, member, Progress::Released));
        untold.into_iter().for_each(|member| _ = self.owe(id, member));
    }

    /// The recipient has not confirmed this notice, which replaces any other on its topic.
    pub(super) fn owe(&mut self, id: NoticeId, member: &UserId) -> Option<&mut Outstanding> {
        let may_have = self.delivery(id, member).is_some_and(Delivery::may_have_arrived);
        let ticket = self.open_delivery(id, member)?;
        let is_limited = !self.get(id)?.head.purpose.is_call_for_help();
        let entry = self.outstanding.entry(ticket.clone()).or_default();
        entry.may_have_raise |= may_have && !is_limited;
        let earlier = entry.owed.replace(id).filter(|&earlier| earlier != id);
        entry
            .in_flight
            .iter_mut()
            .for_each(|sent| sent.is_outdated |= sent.head.purpose != Purpose::Receipt);
        entry.deadline = is_limited.then(|| self.now.uptime + self.retry_period);
        (entry.is_backing_off, entry.avoids_call, entry.is_late) = (false, false, false);
        if let Some(earlier) = earlier {
            self.set_progress(earlier, member, Progress::Withdrawn);
        }
        self.ready.push((Attempt::First, ticket.clone()));
        self.outstanding.get_mut(&ticket)
    }

    /// A call for help is retried while it holds, and all else for a set time.
    pub(super) fn open_delivery(&mut self, id: NoticeId, member: &UserId) -> Option<Ticket> {
        let Notice { head, deliveries } = Arc::make_mut(self.notices.all.get_mut(&id)?);
        let limit = (!head.purpose.is_call_for_help()).then_some(self.retry_period);
        let give_up_at = limit.and_then(|period| self.now.wall.checked_add(period).ok());
        let delivery = deliveries.entry(member.clone()).or_default();
        *delivery = Delivery { reached_at: delivery.reached_at, give_up_at, ..Delivery::default() };
        self.unsaved.entry(id).or_default().push(member.clone());
        self.urgent.insert(id);
        self.moved.insert(id);
        Some(Ticket { topic: head.topic.clone(), member: member.clone() })
    }

    /// Stops sending a notice to a recipient.
    pub(super) fn close(&mut self, id: NoticeId, member: &UserId, progress: Progress) {
        let Some(topic) = self.get(id).map(|notice| notice.head.topic.clone()) else { return };
        self.set_progress(id, member, progress);
        let ticket = Ticket { topic, member: member.clone() };
        if let Some(entry) = self.outstanding.get_mut(&ticket) {
            entry.owed.take_if(|owed| *owed == id);
            entry.receipts.retain(|&receipt| receipt != id);
            self.ready.push((Attempt::First, ticket));
        }
    }

    /// Stops sending a notice to anyone.
    pub(super) fn withdraw(&mut self, id: NoticeId) {
        let owed =
            self.get(id).into_iter().flat_map(Notice::owed).map(|(member, _)| member.clone());
        owed.collect::<Vec<_>>()
            .iter()
            .for_each(|member| self.close(id, member, Progress::Withdrawn));
    }

    /// Withdraws the notice under a key, and lets go of it.
    pub(super) fn retire(&mut self, key: Key) {
        if let Some(id) = self.notices.keys.remove(&key) {
            self.withdraw(id);
            self.tracking.entry(id).or_default().key = None;
            self.moved.insert(id);
        }
    }

    /// Lets the notice under a key outlive its alert, until it is settled.
    pub(super) fn detach(&mut self, key: Key) {
        let Some(id) = self.notices.keys.remove(&key) else { return };
        self.tracking.entry(id).or_default().key = None;
        self.notices
            .all
            .get_mut(&id)
            .into_iter()
            .for_each(|it| Arc::make_mut(it).head.alert = None);
        self.urgent.insert(id);
        self.moved.insert(id);
    }

    fn set_progress(&mut self, id: NoticeId, member: &UserId, progress: Progress) {
        if let Some(delivery) = self.edit(id, member) {
            delivery.progress = progress;
            self.urgent.insert(id);
        }
    }

    /// The change is stored with the next batch of outcomes.
    pub(super) fn edit(&mut self, id: NoticeId, member: &UserId) -> Option<&mut Delivery> {
        let delivery = Arc::make_mut(self.notices.all.get_mut(&id)?).deliveries.get_mut(member)?;
        self.unsaved.entry(id).or_default().push(member.clone());
        self.moved.insert(id);
        Some(delivery)
    }

    /// A restart can no longer work the notice out from the state, so it is stored after all.
    pub(super) fn store(&mut self, id: NoticeId) {
        let members = self.get(id).into_iter().flat_map(Notice::owed).map(|it| it.0.clone());
        let members: Vec<_> = members.collect();
        if !members.is_empty() && !self.is_stored(id) {
            self.tracking.entry(id).or_default().is_derived = false;
            self.unsaved.entry(id).or_default().extend(members);
            self.urgent.insert(id);
        }
    }

    pub(super) fn is_stored(&self, id: NoticeId) -> bool {
        self.tracking.get(&id).is_some_and(|tracking| !tracking.is_derived)
    }

    /// With an urgent notice go the outcomes of all others on its topic. Otherwise a restart would find
    /// a delivered raise still owed, beside its cancel.
    pub(super) fn save_urgent(&mut self) {
        let (urgent, new_raises) = (mem::take(&mut self.urgent), mem::take(&mut self.new_raises));
        let stored = urgent.iter().filter(|&&id| self.is_stored(id)).filter_map(|&id| self.get(id));
        let heads: Vec<_> = stored.map(|notice| notice.head.clone()).collect();
        if heads.is_empty() {
            return;
        }
        let topics: HashSet<_> = heads.iter().map(|head| &head.topic).collect();
        let is_due = |id: &NoticeId| {
            !new_raises.contains(id)
                && self.get(*id).is_some_and(|it| topics.contains(&it.head.topic))
        };
        let due: Vec<_> = self.unsaved.keys().copied().filter(is_due).collect();
        due.into_iter().for_each(|id| self.save_deliveries(id));
        let incidents =
            urgent.iter().filter_map(|id| self.tracking.get(id)?.key.map(Key::incident));
        self.changes.incidents.extend(incidents);
        self.changes.heads.extend(heads);
    }

    pub(super) fn newly_confirmed(&self, incidents: &BTreeSet<IncidentId>) -> Vec<NoticeId> {
        let keys = incidents.iter().flat_map(|&incident| Key::all_of(incident));
        let is_due = |id: &NoticeId| self.tracking.get(id).is_some_and(|it| it.is_newly_confirmed);
        keys.filter_map(|key| self.id_of(key)).filter(is_due).collect()
    }

    pub(super) fn save_deliveries(&mut self, id: NoticeId) {
        self.tracking.get_mut(&id).into_iter().for_each(|it| it.is_newly_confirmed = false);
        let Some(mut members) = self.unsaved.remove(&id).filter(|_| self.is_stored(id)) else {
            return;
        };
        members.sort_unstable();
        members.dedup();
        let with_delivery = |member| self.delivery(id, &member).cloned().map(|it| (member, it));
        let deliveries = members.into_iter().filter_map(with_delivery).collect();
        self.changes.deliveries.push((id, deliveries));
    }

    pub(super) fn remove(&mut self, id: NoticeId) {
        self.notices.all.remove(&id);
        if let Some(key) = self.tracking.remove(&id).and_then(|tracking| tracking.key) {
            self.notices.keys.remove(&key);
        }
    }

    /// Lets go of an incident's notices, if they are settled and recorded. They stay in storage.
    pub fn archive(&mut self, incident: IncidentId) -> bool {
        let ids: Vec<_> =
            Key::all_of(incident).into_iter().filter_map(|key| self.id_of(key)).collect();
        let is_done = |id| !self.moved.contains(id) && self.get(*id).is_none_or(Notice::is_settled);
        let are_done = ids.iter().all(is_done);
        ids.into_iter().filter(|_| are_done).for_each(|id| self.remove(id));
        are_done
    }

    pub fn take_changes(&mut self) -> NoticeChanges {
        self.save_urgent();
        mem::take(&mut self.changes)
    }
}

impl Key {
    pub(super) fn incident(self) -> IncidentId {
        match self {
            Self::Alert(id, _) | Self::Question(id) => IncidentId::Alert(id),
            Self::Emergency(id, ..) => IncidentId::Emergency(id),
        }
    }

    /// Those that stay in the incident's history.
    fn all_of(incident: IncidentId) -> Vec<Self> {
        match incident {
            IncidentId::Alert(id) => {
                vec![Self::Alert(id, Purpose::Raise), Self::Alert(id, Purpose::Cancel)]
            }
            IncidentId::Emergency(id) => [Purpose::EmergencyBegin, Purpose::EmergencyEnd]
                .into_iter()
                .flat_map(|purpose| {
                    [Condition::Emergency, Condition::ImminentPeril]
                        .map(|of| Self::Emergency(id, purpose, of))
                })
                .collect(),
        }
    }
}
