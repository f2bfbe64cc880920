//! The open adhoc groups, who has taken part in them, and the identities of those that have ended.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet, VecDeque},
    mem,
    sync::Arc,
    time::Duration,
};

use imbl::OrdMap;
use jiff::Timestamp;
use mcptt::{GroupId, Info, Psi, UserId};

use super::{Alert, AlertId, Directory, Population, ResolvedCriteria};
use crate::{
    config::Config,
    criteria::{Candidate, Rule, RuleContext},
    geo::Point,
};

/// Every position is judged against every open group.
const MAX_OPEN: usize = 1000;

/// The cancel of a group that ended longer ago than this many groups gets 404, not 200.
pub const ENDED_GROUPS_KEPT: usize = 100_000;

/// The first answers are waited for, or the first list would say that nobody had answered.
const LISTS_DELAY: Duration = Duration::from_millis(250);

/// One user's time in an adhoc group. Coming back starts it anew.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Participation {
    pub joined_at: Timestamp,
    pub left_at: Option<Timestamp>,
    /// Reason they matched when they joined.
    pub why: String,
}

pub(crate) type Attendance = BTreeMap<UserId, Participation>;

/// The participants whom other participating functions have named, and which function has.
type Named = Arc<BTreeMap<UserId, Psi>>;

/// An adhoc group, for the duration of its alert (12.1A.3.3 step 4).
#[derive(Clone, Debug)]
pub(crate) struct AdhocGroup {
    pub id: GroupId,
    pub initiator: UserId,
    pub criteria: ResolvedCriteria,
    /// Where distances are measured from.
    pub origin: Option<Point>,
    pub participants: BTreeSet<UserId>,
    pub has_had_participants: bool,
    /// Our own rule releases none of these.
    pub named: Named,
    pub lists: SentLists,
}

/// The participant information that was last sent, and when more may be.
#[derive(Clone, Debug, Default)]
pub(crate) struct SentLists {
    pub info: Info,
    pub to: Vec<UserId>,
    pub not_before: Duration,
}

/// Who is to join, and why, and who is to leave.
#[derive(Default)]
pub(crate) struct Movement {
    pub joining: BTreeMap<UserId, String>,
    pub leaving: Vec<UserId>,
}

#[derive(Debug, Default)]
pub(crate) struct AdhocGroups {
    open: OrdMap<AlertId, Arc<AdhocGroup>>,
    /// Everyone who came or left, for each alert that is held in memory.
    attendance: OrdMap<AlertId, Arc<Attendance>>,
    named: OrdMap<AlertId, Named>,
    newly_named: Vec<(AlertId, Psi, Vec<UserId>)>,
    ended: HashSet<GroupId>,
    ended_in_order: VecDeque<GroupId>,
    lists_due: BTreeMap<AlertId, Duration>,
    /// The groups that have changed, with the users who have joined or left.
    moved: BTreeMap<AlertId, BTreeSet<UserId>>,
    changes: Vec<(AlertId, Vec<(UserId, Participation)>)>,
}

impl AdhocGroups {
    pub fn restore(
        stored: Vec<(AlertId, UserId, Participation)>,
        named: Vec<(AlertId, UserId, Psi)>,
        ended: Vec<GroupId>,
    ) -> Self {
        let mut groups = Self::default();
        for (alert, user, server) in named {
            Arc::make_mut(groups.named.entry(alert).or_default()).insert(user, server);
        }
        ended.into_iter().for_each(|group| groups.remember_ended(group));
        for (alert, user, participation) in stored {
            Arc::make_mut(groups.attendance.entry(alert).or_default()).insert(user, participation);
        }
        groups
    }

    /// A copy of the open groups and the attendance, which costs nothing to make.
    pub fn snapshot(&self) -> Self {
        Self { open: self.open.clone(), attendance: self.attendance.clone(), ..Self::default() }
    }

    pub fn get(&self, alert: AlertId) -> Option<&AdhocGroup> {
        self.open.get(&alert).map(Arc::as_ref)
    }

    pub fn edit(&mut self, alert: AlertId) -> Option<&mut AdhocGroup> {
        self.moved.entry(alert).or_default();
        self.open.get_mut(&alert).map(Arc::make_mut)
    }

    pub fn shared(&self, alert: AlertId) -> Option<Arc<AdhocGroup>> {
        self.open.get(&alert).cloned()
    }

    pub fn take_moved(&mut self) -> BTreeMap<AlertId, BTreeSet<UserId>> {
        mem::take(&mut self.moved)
    }

    pub fn iter(&self) -> impl Iterator<Item = (AlertId, &AdhocGroup)> {
        self.open.iter().map(|(&alert, group)| (alert, group.as_ref()))
    }

    pub fn attendance(&self, alert: AlertId) -> Option<&Attendance> {
        self.attendance.get(&alert).map(Arc::as_ref)
    }

    pub fn is_full(&self) -> bool {
        self.open.len() >= MAX_OPEN
    }

    pub fn alert_of(&self, group: &GroupId) -> Option<AlertId> {
        self.open.iter().find(|(_, open)| open.id == *group).map(|(&alert, _)| alert)
    }

    /// Whether this is, or lately was, an adhoc group.
    pub fn knows(&self, group: &GroupId) -> bool {
        self.ended.contains(group) || self.alert_of(group).is_some()
    }

    pub fn open_alerts(&self) -> Vec<AlertId> {
        self.open.keys().copied().collect()
    }

    /// Its participants are those who had not left before a restart.
    pub fn open(&mut self, alert: &Alert, criteria: ResolvedCriteria) {
        let Some(id) = alert.group.clone() else { return };
        let all = self.attendance(alert.id).into_iter().flatten();
        let participants =
            all.filter(|(_, p)| p.left_at.is_none()).map(|(u, _)| u.clone()).collect();
        let (initiator, lists) = (alert.user.clone(), SentLists::default());
        let named = self.named.get(&alert.id).cloned().unwrap_or_default();
        let group = AdhocGroup {
            id,
            initiator,
            criteria,
            origin: None,
            participants,
            has_had_participants: self.attendance.contains_key(&alert.id),
            named,
            lists,
        };
        self.open.insert(alert.id, group.into());
    }

    pub fn end(&mut self, alert: AlertId) {
        self.lists_due.remove(&alert);
        if let Some(group) = self.open.remove(&alert) {
            self.remember_ended(group.id.clone());
        }
    }

    pub fn forget_attendance(&mut self, alert: AlertId) {
        self.attendance.remove(&alert);
        self.named.remove(&alert);
    }

    /// Notes that a participating function has named these users.
    pub fn name(&mut self, alert: AlertId, server: Psi, users: Vec<UserId>) {
        let Some(group) = self.open.get_mut(&alert).filter(|_| !users.is_empty()) else { return };
        let named = &mut Arc::make_mut(group).named;
        Arc::make_mut(named).extend(users.iter().map(|user| (user.clone(), server.clone())));
        self.named.insert(alert, Arc::clone(named));
        self.newly_named.push((alert, server, users));
    }

    pub fn take_named(&mut self) -> Vec<(AlertId, Psi, Vec<UserId>)> {
        mem::take(&mut self.newly_named)
    }

    /// A user who is not in the directory is reached through the function that named them.
    pub fn server_of(&self, user: &UserId, directory: &Directory, config: &Config) -> Psi {
        let is_unknown = !self.named.is_empty() && !directory.users.contains_key(user);
        let named = is_unknown.then(|| self.named.values().rev().find_map(|named| named.get(user)));
        named.flatten().cloned().unwrap_or_else(|| directory.server_of(user, config))
    }

    pub fn apply(&mut self, alert: AlertId, movement: Movement, now: Timestamp) {
        let Some(group) = self.open.get_mut(&alert).map(Arc::make_mut) else { return };
        let attendance = Arc::make_mut(self.attendance.entry(alert).or_default());
        let mut changes = Vec::new();
        for (user, why) in movement.joining {
            group.participants.insert(user.clone());
            group.has_had_participants = true;
            changes.push((user, Participation { joined_at: now, left_at: None, why }));
        }
        for user in movement.leaving {
            group.participants.remove(&user);
            let earlier = attendance.get(&user).cloned();
            changes.extend(earlier.map(|p| (user, Participation { left_at: Some(now), ..p })));
        }
        attendance.extend(changes.clone());
        self.moved.entry(alert).or_default().extend(changes.iter().map(|(user, _)| user.clone()));
        self.changes.push((alert, changes));
    }

    /// The participant information may be out of date.
    pub fn schedule_lists(&mut self, alert: AlertId, now: Duration) {
        if let Some(group) = self.open.get(&alert) {
            self.lists_due.entry(alert).or_insert(group.lists.not_before.max(now + LISTS_DELAY));
        }
    }

    pub fn next_lists(&self) -> Option<Duration> {
        self.lists_due.values().min().copied()
    }

    pub fn take_due_lists(&mut self, now: Duration) -> Option<AlertId> {
        self.lists_due.extract_if(.., |_, due| *due <= now).next().map(|(alert, _)| alert)
    }

    pub fn take_changes(&mut self) -> Vec<(AlertId, Vec<(UserId, Participation)>)> {
        mem::take(&mut self.changes)
    }

    fn remember_ended(&mut self, group: GroupId) {
        if self.ended.insert(group.clone()) {
            self.ended_in_order.push_back(group);
        }
        if self.ended.len() > ENDED_GROUPS_KEPT
            && let Some(oldest) = self.ended_in_order.pop_front()
        {
            self.ended.remove(&oldest);
        }
    }
}

impl AdhocGroup {
    /// 6.3.3.1.11 with 6.3.3.1.23: what every notification about the group says.
    pub fn notification(&self, alert: &Alert) -> Info {
        Info {
            calling_user: Some(self.initiator.clone()),
            calling_group: Some(self.id.clone()),
            organisation: alert.organisation.clone(),
            criteria: Some(self.criteria.applied.clone()),
            ..Info::default()
        }
    }

    pub fn context<'a>(&'a self, population: &'a Population<'a>) -> RuleContext<'a> {
        population.seen_from(Some(&self.initiator), self.origin)
    }

    /// What the dispatcher should know, such as that nobody matches.
    pub fn warnings(&self, population: &Population<'_>) -> Vec<String> {
        let nobody = if self.has_had_participants {
            "Nobody matches any longer"
        } else {
            "Nobody matches, so nobody has been told"
        };
        let nobody = self.participants.is_empty().then(|| nobody.to_owned());
        nobody.into_iter().chain(self.criteria.warnings(&self.context(population))).collect()
    }

    /// Evaluates a rule that has been ranked, for everyone.
    pub fn evaluate_all(&self, rule: &Rule, context: &RuleContext<'_>) -> Movement {
        let newcomers = rule.matches(context).filter(|user| !self.participants.contains(user.id));
        let is_kept = |id| {
            self.named.contains_key(id)
                || context.users.get(id).is_some_and(|user| rule.keeps(&user, context))
        };
        Movement {
            joining: newcomers.map(|u| (u.id.clone(), rule.explain(&u, context))).collect(),
            leaving: self.participants.iter().filter(|user| !is_kept(user)).cloned().collect(),
        }
    }

    /// Evaluates it for these users only. `None` if their change bears on others too.
    pub fn evaluate(&self, users: &[Candidate<'_>], context: &RuleContext<'_>) -> Option<Movement> {
        let (rule, mut movement) = (&self.criteria.rule, Movement::default());
        for user in users {
            if *user.id == self.initiator || rule.is_ranking_changed_by(user, context) {
                return None;
            }
            if !self.participants.contains(user.id) {
                if rule.admits(user, context) {
                    movement.joining.insert(user.id.clone(), rule.explain(user, context));
                }
            } else if !rule.keeps(user, context)
                && !self.named.contains_key(user.id)
                && !movement.leaving.contains(user.id)
            {
                movement.leaving.push(user.id.clone());
            }
        }
        Some(movement)
    }
}

/// Distances are measured from the alerting user's latest position, if that was not stale when the
/// alert was raised. It stays good after that, because someone who has fallen reports no more (ours).
pub(crate) fn origin_of(alert: &Alert, max_age: Duration) -> Option<Point> {
    let oldest = alert.raised_at.checked_sub(max_age).ok()?;
    alert.position.filter(|located| located.at > oldest).map(|located| located.position.into())
}
