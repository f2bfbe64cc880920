//! Adhoc group emergency alerts (12.1A), one file for each procedure.

mod cancellation;
mod ongoing;
mod origination;
mod participant_information;
mod report;

use std::{
    collections::{BTreeMap, BTreeSet, HashSet, VecDeque},
    time::Duration,
};

use jiff::Timestamp;
use mcptt::{GroupId, Info, UserId};
pub use report::{AdhocReport, EditEffect, Match, Neighbour, Preview, Vocabulary};

use crate::{
    Alert, AlertId, Iwf,
    criteria::{Scene, Terms},
    geo::Point,
};

/// Every position is judged against every open group.
const MAX_OPEN: usize = 1000;

/// The cancel of a group that ended longer ago than this many groups gets 404, not 200.
pub const ENDED_GROUPS_KEPT: usize = 100_000;

/// What the initiator asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AdhocRequest {
    pub criteria: String,
    pub information: Option<String>,
}

/// One user's time in an adhoc group. Coming back starts it anew.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Participation {
    pub joined_at: Timestamp,
    pub left_at: Option<Timestamp>,
    /// Why they matched when they joined.
    pub why: String,
}

/// An adhoc group, for the duration of its alert (12.1A.3.3 step 4).
#[derive(Debug)]
pub(crate) struct AdhocGroup {
    id: GroupId,
    initiator: UserId,
    terms: Terms,
    origin: Option<Point>,
    participants: BTreeSet<UserId>,
    lists: participant_information::Lists,
}

#[derive(Debug, Default)]
pub(crate) struct AdhocGroups {
    open: BTreeMap<AlertId, AdhocGroup>,
    /// Everyone who came or left, for each alert that is held in memory.
    pub attendance: BTreeMap<AlertId, BTreeMap<UserId, Participation>>,
    ended: HashSet<GroupId>,
    ended_in_order: VecDeque<GroupId>,
    lists_due: BTreeSet<(Duration, AlertId)>,
}

impl AdhocGroups {
    pub fn restore(
        participations: Vec<(AlertId, UserId, Participation)>,
        ended: Vec<GroupId>,
    ) -> Self {
        let mut groups = Self::default();
        ended.into_iter().for_each(|group| groups.remember_ended(group));
        for (alert, user, participation) in participations {
            groups.attendance.entry(alert).or_default().insert(user, participation);
        }
        groups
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

    pub fn open_alerts(&self) -> impl Iterator<Item = AlertId> {
        self.open.keys().copied()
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
    fn notification(&self, alert: &Alert) -> Info {
        Info {
            calling_user: Some(self.initiator.clone()),
            calling_group: Some(self.id.clone()),
            organisation: alert.organisation.clone(),
            criteria: Some(self.terms.applied.clone()),
            ..Info::default()
        }
    }
}

impl Iwf {
    /// Starts to keep the group of an active adhoc alert. Nobody is chosen yet.
    fn open_adhoc_group(&mut self, id: AlertId) {
        let Some(Alert { user, group: Some(group), adhoc: Some(request), remote: None, .. }) =
            self.alerts.get(id)
        else {
            return;
        };
        let attendance = self.adhoc.attendance.entry(id).or_default();
        let present =
            attendance.iter().filter(|(_, participation)| participation.left_at.is_none());
        let group = AdhocGroup {
            id: group.clone(),
            initiator: user.clone(),
            terms: self.catalogue.resolve(&request.criteria),
            origin: None,
            participants: present.map(|(user, _)| user.clone()).collect(),
            lists: Default::default(),
        };
        self.adhoc.open.insert(id, group);
    }

    pub(crate) fn reopen_adhoc_groups(&mut self) {
        let active: Vec<_> =
            self.alerts.iter().filter(|alert| alert.is_active()).map(|alert| alert.id).collect();
        active.into_iter().for_each(|id| self.open_adhoc_group(id));
    }

    /// Distances are measured from the alerting user's latest position, if that was not stale when
    /// the alert was raised. It stays good after that: someone who has fallen reports no more (ours).
    fn origin_of(&self, alert: &Alert) -> Option<Point> {
        let oldest = alert.raised_at.checked_sub(self.settings.position_max_age).ok()?;
        alert.position.filter(|located| located.at > oldest).map(|located| located.position.into())
    }

    fn scene<'a>(&'a self, initiator: Option<&'a UserId>, origin: Option<Point>) -> Scene<'a> {
        Scene {
            directory: &self.directory,
            labels: &self.labels,
            affiliations: &self.affiliations,
            census: &self.census,
            initiator,
            origin,
            boundary_m: self.settings.boundary_m,
        }
    }

    fn scene_of<'a>(&'a self, group: &'a AdhocGroup) -> Scene<'a> {
        self.scene(Some(&group.initiator), group.origin)
    }
}
