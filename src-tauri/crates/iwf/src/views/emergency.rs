//! An emergency as a row of the supervisor's board, and the list of groups.

use crate::{
    context::Purpose,
    delivery::{Key, Notice},
    state::EmergencyId,
};
use mcptt::{GroupId, UserId};

use super::{Snapshot, alert::MemberReport};
use crate::{
    condition::Condition,
    delivery::DeliveryCounts,
    floor::user_of,
    state::{Alert, AlertId, Calls, Directory, Emergency, EndedBy},
};

/// A row lists this many of the call's parties and of the open alerts.
const LISTED: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct EmergencySummary {
    pub emergency: Emergency,
    pub declared: Vec<Named>,
    pub ending_by: Option<String>,
    pub call: Option<CallReport>,
    pub alerts: Vec<(AlertId, String)>,
    /// How far the latest news of it has got.
    pub told: Option<DeliveryCounts>,
}

/// How the news of an emergency and of its end has gone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EmergencyReport {
    pub begin: Option<DeliveryCounts>,
    pub end: Option<DeliveryCounts>,
    /// `raise` is the beginning, and `cancel` the end.
    pub members: Vec<MemberReport>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CallReport {
    pub joined: usize,
    pub some_joined: Vec<Named>,
    pub talker: Option<Named>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Named {
    pub id: UserId,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GroupSummary {
    pub id: GroupId,
    pub name: String,
    pub is_adhoc: bool,
    pub is_in_emergency: bool,
}

/// `alerts` are the active ones in its scope.
pub(crate) fn summarise<'a>(
    directory: &Directory,
    emergency: &Emergency,
    all_calls: &Calls,
    alerts: impl Iterator<Item = &'a Alert>,
    told: Option<DeliveryCounts>,
) -> EmergencySummary {
    let named = |id: &UserId| Named { id: id.clone(), name: directory.user_name(id) };
    let calls: Vec<_> =
        all_calls.within(&emergency.scope).filter(|_| emergency.ended.is_none()).collect();
    let joined = || calls.iter().flat_map(|call| all_calls.joined(call)).map(user_of);
    let alerts =
        alerts.filter(|a| emergency.ended.as_ref().is_none_or(|end| a.raised_at <= end.at));
    EmergencySummary {
        emergency: emergency.clone(),
        declared: emergency.declared.keys().take(LISTED).map(named).collect(),
        ending_by: emergency.ending.as_ref().map(|by| match by {
            EndedBy::Operator(name, _) => name.clone(),
            EndedBy::Radio(user) => directory.user_name(user),
        }),
        call: (!calls.is_empty()).then(|| CallReport {
            joined: joined().count(),
            some_joined: joined().take(LISTED).map(|user| named(&user)).collect(),
            talker: calls.iter().find_map(|call| call.talker.as_ref()).map(named),
        }),
        alerts: alerts.take(LISTED).map(|alert| (alert.id, alert.user_name.clone())).collect(),
        told,
    }
}

impl Snapshot {
    /// For an emergency that has left memory, with no deliveries.
    pub fn summarise_emergency(&self, emergency: &Emergency) -> EmergencySummary {
        let active =
            self.alerts.values().map(AsRef::as_ref).filter(|alert: &&Alert| alert.is_active());
        let mut alerts: Vec<_> =
            active.filter(|a| a.scope().as_ref() == Some(&emergency.scope)).collect();
        alerts.sort_by_key(|alert| &alert.user);
        summarise(&self.directory, emergency, &Calls::default(), alerts.into_iter(), None)
    }

    /// Reports on an emergency that is held in memory.
    pub fn emergency_report(&self, id: EmergencyId) -> Option<EmergencyReport> {
        let condition = self.emergencies.get(&id)?.condition;
        Some(self.describe_emergency(|it| self.notices.find(Key::Emergency(id, it, condition))))
    }

    /// The same from the notices in storage.
    pub fn past_emergency_report(
        &self,
        emergency: &Emergency,
        notices: &[Notice],
    ) -> EmergencyReport {
        let is_of_it =
            |it: &&Notice| emergency.condition.indicated_in(&it.head.bodies.info).is_some();
        self.describe_emergency(|purpose| {
            notices.iter().filter(is_of_it).rfind(|it| it.head.purpose == purpose)
        })
    }

    fn describe_emergency<'a>(
        &self,
        notice: impl Fn(Purpose) -> Option<&'a Notice>,
    ) -> EmergencyReport {
        let [begin, end] = [Purpose::EmergencyBegin, Purpose::EmergencyEnd].map(notice);
        let counts = |notice| DeliveryCounts::of(notice, &self.directory);
        EmergencyReport {
            begin: begin.map(counts),
            end: end.map(counts),
            members: self.members(begin, end, []),
        }
    }

    /// The directory's groups, and then the open adhoc groups.
    pub fn groups(&self) -> Vec<GroupSummary> {
        let on =
            self.emergencies.values().filter(|e| e.condition_in_force() == Condition::Emergency);
        let in_emergency: std::collections::BTreeSet<_> =
            on.filter_map(|e| e.scope.group()).collect();
        let summary = |id: &GroupId, name| GroupSummary {
            id: id.clone(),
            name,
            is_adhoc: !self.directory.groups.contains_key(id),
            is_in_emergency: in_emergency.contains(id),
        };
        let adhoc = self.adhoc.iter().filter_map(|(alert, group)| {
            Some(summary(&group.id, self.alerts.get(&alert)?.group_name.clone()?))
        });
        let listed =
            self.directory.groups.keys().map(|id| summary(id, self.directory.group_name(id)));
        listed.chain(adhoc).collect()
    }
}

impl EmergencySummary {
    /// Off the board, with nobody left to tell.
    pub fn is_closed(&self) -> bool {
        !self.emergency.is_on_board() && self.told.as_ref().is_none_or(|told| told.pending == 0)
    }
}
