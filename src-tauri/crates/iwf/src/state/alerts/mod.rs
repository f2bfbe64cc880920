//! The alerts held in memory: those in the queue, and those whose cancel is still owed to someone.

mod alert;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

pub(crate) use alert::REFRESH;
pub use alert::{AdhocRequest, Alert, AlertId, PendingCancel, RemoteAlert};
use imbl::OrdMap;
use mcptt::{GroupId, Location, UserId};

use super::{Attention, Located, Scope};

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    held: OrdMap<AlertId, Arc<Alert>>,
    last_id: AlertId,
    /// The cache of outstanding alerts that the procedures speak of.
    active: BTreeMap<Scope, BTreeMap<UserId, AlertId>>,
    active_count: usize,
    refused: BTreeMap<(UserId, Option<GroupId>), AlertId>,
    /// Those that are active or refused.
    open: BTreeSet<(UserId, AlertId)>,
    cancelled_unseen: BTreeSet<AlertId>,
    details: BTreeMap<AlertId, AlertDetails>,
    /// Each radio user's last alert in another system's group, once it is closed.
    last_closed: BTreeMap<UserId, Arc<Alert>>,
    /// When each alert has waited long enough for a receipt, or for the INFO after warning 149.
    receipt_timers: BTreeMap<AlertId, Duration>,
    changed: BTreeSet<AlertId>,
}

/// What is known of an alert beside its record. A restart forgets it.
#[derive(Debug, Default)]
pub(crate) struct AlertDetails {
    /// Rises each time that the recipients must hear of the alert again.
    pub edition: u32,
    /// The body that came with the latest press, until delivery takes it.
    pub location: Option<Location>,
    /// Who has cancelled it, and the `originated-by`, until delivery takes them.
    pub cancel: Option<(UserId, Option<UserId>)>,
    /// Which of our users another system has notified of the latest press.
    pub notified: BTreeSet<UserId>,
    /// The other end has had it, and not been asked to cancel it since.
    pub is_confirmed: bool,
    /// The latest request has had its 2xx, so a receipt from now on is for that one.
    pub is_answered: bool,
    pub awaits_receipt: bool,
}

impl Alerts {
    pub fn restore(stored: Vec<Alert>, last_id: AlertId) -> Self {
        let mut alerts = Self { last_id, ..Self::default() };
        stored.into_iter().for_each(|alert| alerts.put(alert));
        alerts.changed.clear();
        alerts
    }

    pub fn snapshot(&self) -> OrdMap<AlertId, Arc<Alert>> {
        self.held.clone()
    }

    pub fn next_id(&mut self) -> AlertId {
        self.last_id.0 += 1;
        self.last_id
    }

    pub fn last_id(&self) -> AlertId {
        self.last_id
    }

    pub fn open_of(&self, user: &UserId) -> impl Iterator<Item = &Alert> + use<'_> {
        let range = (user.clone(), AlertId(i64::MIN))..=(user.clone(), AlertId(i64::MAX));
        self.open.range(range).filter_map(|&(_, id)| self.get(id))
    }

    /// Moves the user's open alerts to a later position.
    pub fn follow(&mut self, user: &UserId, located: Located) {
        let is_behind = |alert: &&Alert| {
            alert.position.is_none_or(|known| known != located && known.at <= located.at)
        };
        for alert in self.open_of(user).filter(is_behind).cloned().collect::<Vec<_>>() {
            self.put(Alert { position: Some(located), ..alert });
        }
    }

    pub fn get(&self, id: AlertId) -> Option<&Alert> {
        self.held.get(&id).map(Arc::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Alert> {
        self.held.values().map(Arc::as_ref)
    }

    pub fn active(&self, user: &UserId, group: &GroupId) -> Option<&Alert> {
        self.get(*self.active.get(&group.into())?.get(user)?)
    }

    /// The user's active alert in a private call with the other.
    pub fn private(&self, user: &UserId, other: &UserId) -> Option<&Alert> {
        self.get(*self.active.get(&Scope::private(user, other))?.get(user)?)
    }

    pub fn active_in(&self, scope: &Scope) -> impl Iterator<Item = &Alert> + use<'_> {
        let ids = self.active.get(scope).into_iter().flat_map(BTreeMap::values);
        ids.filter_map(|&id| self.get(id))
    }

    pub fn refused(&self, user: &UserId, group: Option<&GroupId>) -> Option<&Alert> {
        self.get(*self.refused.get(&(user.clone(), group.cloned()))?)
    }

    pub fn active_count(&self) -> usize {
        self.active_count
    }

    pub fn refused_count(&self) -> usize {
        self.refused.len()
    }

    /// The oldest alert that was cancelled unseen, if there are more of them than `limit`.
    pub fn unseen_beyond(&self, limit: usize) -> Option<&Alert> {
        self.get(*self.cancelled_unseen.first().filter(|_| self.cancelled_unseen.len() > limit)?)
    }

    /// Adds or replaces an alert. Every change comes through here, which keeps the indexes true.
    pub fn put(&mut self, mut alert: Alert) {
        alert.vigil.follow(&alert.attention);
        alert.vigil.prompt.take_if(|_| alert.cancellation.is_some());
        self.unindex(alert.id);
        match (&alert.cancellation, &alert.refusal, alert.scope()) {
            (None, None, Some(scope)) => {
                self.active.entry(scope).or_default().insert(alert.user.clone(), alert.id);
                self.active_count += 1;
            }
            (None, ..) => {
                self.refused.insert((alert.user.clone(), alert.group.clone()), alert.id);
            }
            (Some(_), ..) if alert.attention == Attention::Wanted => {
                self.cancelled_unseen.insert(alert.id);
            }
            (Some(_), ..) => {}
        }
        if alert.cancellation.is_none() {
            self.open.insert((alert.user.clone(), alert.id));
        }
        let alert = Arc::new(alert);
        if alert.cancellation.is_some() && alert.radio.is_some() && alert.remote.is_some() {
            let last = self.last_closed.entry(alert.user.clone()).or_insert(Arc::clone(&alert));
            *last = Arc::clone(if last.id > alert.id { last } else { &alert });
        }
        self.changed.insert(alert.id);
        self.held.insert(alert.id, alert);
    }

    pub fn edit(&mut self, id: AlertId, change: impl FnOnce(&mut Alert)) {
        if let Some(mut alert) = self.get(id).cloned() {
            change(&mut alert);
            self.put(alert);
        }
    }

    pub fn edit_remote(&mut self, id: AlertId, change: impl FnOnce(&mut RemoteAlert)) {
        self.edit(id, |alert| alert.remote.as_mut().map_or((), change));
    }

    pub fn remove(&mut self, id: AlertId) {
        self.unindex(id);
        self.details.remove(&id);
    }

    fn unindex(&mut self, id: AlertId) {
        let Some(alert) = self.held.remove(&id) else { return };
        self.open.remove(&(alert.user.clone(), id));
        match (&alert.cancellation, &alert.refusal, alert.scope()) {
            (None, None, Some(scope)) => {
                let within = self.active.entry(scope.clone()).or_default();
                within.remove(&alert.user);
                if within.is_empty() {
                    self.active.remove(&scope);
                }
                self.active_count -= 1;
            }
            (None, ..) => {
                let key = (alert.user.clone(), alert.group.clone());
                // A later refusal there may have taken its place.
                if self.refused.get(&key) == Some(&id) {
                    self.refused.remove(&key);
                }
            }
            (Some(_), ..) => {
                self.cancelled_unseen.remove(&id);
            }
        }
    }

    pub fn shared(&self, id: AlertId) -> Option<Arc<Alert>> {
        self.held.get(&id).cloned()
    }

    pub fn details(&mut self, id: AlertId) -> &mut AlertDetails {
        self.details.entry(id).or_default()
    }

    /// Has the recipients told again, with this location if there is one.
    pub fn reissue(&mut self, id: AlertId, location: Option<Location>) {
        let details = self.details(id);
        (details.edition, details.location) = (details.edition + 1, location);
        details.is_answered = false;
        self.changed.insert(id);
    }

    pub fn last_closed(&self, user: &UserId, group: &GroupId) -> Option<&Alert> {
        self.last_closed.get(user).map(Arc::as_ref).filter(|it| it.group.as_ref() == Some(group))
    }

    pub fn changed(&self) -> BTreeSet<AlertId> {
        self.changed.clone()
    }

    pub fn set_receipt_timer(&mut self, id: AlertId, due: Option<Duration>) {
        self.receipt_timers.remove(&id);
        self.receipt_timers.extend(due.map(|due| (id, due)));
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.receipt_timers.values().min().copied()
    }

    pub fn take_expired(&mut self, now: Duration) -> Option<AlertId> {
        self.receipt_timers.extract_if(.., |_, due| *due <= now).next().map(|(id, _)| id)
    }

    pub fn take_changed(&mut self) -> BTreeSet<AlertId> {
        std::mem::take(&mut self.changed)
    }
}
