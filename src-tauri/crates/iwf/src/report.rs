//! Read-only views of the state, for people.

use std::collections::{BTreeMap, BTreeSet};

use mcptt::{GroupId, UserId};

use crate::{
    AdhocReport, Airing, Alert, AlertId, Delivery, Directory, Iwf, Notice, Participation, Progress,
    Purpose,
};

const NAMES_SHOWN: usize = 3;

/// How far a notice has got.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub total: usize,
    pub reached: usize,
    /// Not reached, and still being tried.
    pub pending: usize,
    /// Not reached, and no longer tried.
    pub failed: usize,
    pub some_pending: Vec<String>,
    pub some_failed: Vec<String>,
}

impl Tally {
    pub(crate) fn of(notice: &Notice, directory: &Directory) -> Self {
        let mut tally = Self::default();
        for (member, delivery) in notice.audience() {
            tally.total += 1;
            let (count, names) = match delivery.progress {
                _ if delivery.reached_at.is_some() => (&mut tally.reached, None),
                Progress::Owed => (&mut tally.pending, Some(&mut tally.some_pending)),
                Progress::Failed => (&mut tally.failed, Some(&mut tally.some_failed)),
                _ => continue,
            };
            *count += 1;
            if let Some(names) = names.filter(|names| names.len() < NAMES_SHOWN) {
                names.push(directory.user_name(member));
            }
        }
        tally
    }
}

/// An alert as a row of the queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub alert: Alert,
    pub raise: Tally,
    pub cancel: Option<Tally>,
    /// Set while the alert has an open adhoc group.
    pub adhoc: Option<AdhocReport>,
    pub radios: Vec<Airing>,
}

/// An alert with every member's delivery.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub summary: Summary,
    pub members: Vec<MemberReport>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MemberReport {
    pub id: UserId,
    pub name: String,
    pub raise: Option<Delivery>,
    pub cancel: Option<Delivery>,
    pub participation: Option<Participation>,
}

/// An alert that has left memory, as read back from storage.
#[derive(Clone, Debug, PartialEq)]
pub struct PastAlert {
    pub alert: Alert,
    pub notices: Vec<Notice>,
    pub attendance: BTreeMap<UserId, Participation>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GroupSummary {
    pub id: GroupId,
    pub name: String,
    pub is_adhoc: bool,
    pub is_in_emergency: bool,
}

impl Iwf {
    pub(crate) fn summary(&self, id: AlertId) -> Option<Summary> {
        Some(self.summarise(self.alerts.get(id)?, |purpose| self.outbox.about(id, purpose)))
    }

    /// Reports on an alert that is held in memory.
    pub fn report(&self, id: AlertId) -> Option<Report> {
        let attendance = self.adhoc.attendance.get(&id);
        Some(
            self.describe(self.alerts.get(id)?, attendance, |purpose| {
                self.outbox.about(id, purpose)
            }),
        )
    }

    pub fn report_past(&self, PastAlert { alert, notices, attendance }: &PastAlert) -> Report {
        self.describe(alert, Some(attendance), |purpose| {
            notices.iter().find(|notice| notice.head.purpose == purpose)
        })
    }

    /// The directory's groups, and then the open adhoc groups.
    pub fn groups(&self) -> Vec<GroupSummary> {
        let summary = |id: &GroupId, name| GroupSummary {
            id: id.clone(),
            name,
            is_adhoc: !self.directory.groups.contains_key(id),
            is_in_emergency: self.is_in_emergency(id),
        };
        let adhoc = self.adhoc.open_alerts().filter_map(|id| {
            let alert = self.alerts.get(id)?;
            Some(summary(alert.group.as_ref()?, alert.group_name.clone()?))
        });
        self.directory
            .groups
            .keys()
            .map(|id| summary(id, self.directory.group_name(id)))
            .chain(adhoc)
            .collect()
    }

    pub fn owed_count(&self) -> usize {
        self.outbox.owed_count()
    }

    pub fn user_count(&self) -> usize {
        self.directory.users.len()
    }

    fn summarise<'a>(
        &self,
        alert: &Alert,
        notice: impl Fn(Purpose) -> Option<&'a Notice>,
    ) -> Summary {
        let tally = |purpose| notice(purpose).map(|notice| Tally::of(notice, &self.directory));
        Summary {
            alert: alert.clone(),
            raise: tally(Purpose::Raise).unwrap_or_default(),
            cancel: tally(Purpose::Cancel),
            adhoc: self.adhoc_report(alert.id),
            radios: self.airwaves.airings(alert.id).collect(),
        }
    }

    fn describe<'a>(
        &self,
        alert: &Alert,
        attendance: Option<&BTreeMap<UserId, Participation>>,
        notice: impl Fn(Purpose) -> Option<&'a Notice>,
    ) -> Report {
        let [raise, cancel] = [Purpose::Raise, Purpose::Cancel].map(&notice);
        let told = raise.iter().chain(&cancel).flat_map(|notice| notice.deliveries.keys());
        let told = told.chain(attendance.into_iter().flat_map(BTreeMap::keys));
        let member = |id: &UserId| MemberReport {
            id: id.clone(),
            name: self.directory.user_name(id),
            raise: raise.and_then(|notice| notice.deliveries.get(id)).cloned(),
            cancel: cancel.and_then(|notice| notice.deliveries.get(id)).cloned(),
            participation: attendance
                .and_then(|all| all.get(id))
                .map(|stored| self.participation(alert.id, id, stored)),
        };
        Report {
            members: told.collect::<BTreeSet<_>>().into_iter().map(member).collect(),
            summary: self.summarise(alert, notice),
        }
    }
}
