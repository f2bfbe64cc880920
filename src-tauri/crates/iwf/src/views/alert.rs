//! An alert as a row of the queue, and with every member's delivery.

use std::collections::{BTreeMap, BTreeSet};

use mcptt::UserId;

use super::{Snapshot, adhoc::AdhocReport};
use crate::{
    context::Purpose,
    delivery::{Delivery, DeliveryCounts, Notice, TransmissionStatus},
    state::{Alert, AlertId, Attendance, Participation},
};

/// An alert as a row of the queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub alert: Alert,
    pub raise: DeliveryCounts,
    pub cancel: Option<DeliveryCounts>,
    /// Set while the alert has an open adhoc group.
    pub adhoc: Option<AdhocReport>,
    pub radios: Vec<TransmissionStatus>,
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

impl Snapshot {
    pub(crate) fn summary(&self, id: AlertId) -> Option<Summary> {
        Some(self.summarise(self.alerts.get(&id)?, |purpose| self.notices.about(id, purpose)))
    }

    /// Reports on an alert that is held in memory.
    pub fn report(&self, id: AlertId) -> Option<Report> {
        let (alert, attendance) = (self.alerts.get(&id)?, self.adhoc.attendance(id));
        Some(self.describe(alert, attendance, |purpose| self.notices.about(id, purpose)))
    }

    pub fn report_past(&self, PastAlert { alert, notices, attendance }: &PastAlert) -> Report {
        self.describe(alert, Some(attendance), |purpose| {
            notices.iter().find(|notice| notice.head.purpose == purpose)
        })
    }

    fn summarise<'a>(
        &self,
        alert: &Alert,
        notice: impl Fn(Purpose) -> Option<&'a Notice>,
    ) -> Summary {
        let counts =
            |purpose| notice(purpose).map(|notice| DeliveryCounts::of(notice, &self.directory));
        Summary {
            alert: alert.clone(),
            raise: counts(Purpose::Raise).unwrap_or_default(),
            cancel: counts(Purpose::Cancel),
            adhoc: self.adhoc_report(alert.id),
            radios: self.transmissions.statuses(alert.id).collect(),
        }
    }

    fn describe<'a>(
        &self,
        alert: &Alert,
        attendance: Option<&Attendance>,
        notice: impl Fn(Purpose) -> Option<&'a Notice>,
    ) -> Report {
        let [raise, cancel] = [Purpose::Raise, Purpose::Cancel].map(&notice);
        let mut members =
            self.members(raise, cancel, attendance.into_iter().flat_map(BTreeMap::keys));
        for MemberReport { id, participation, .. } in &mut members {
            let stored = attendance.and_then(|all| all.get(id));
            *participation = stored.map(|stored| self.participation(alert.id, id, stored));
        }
        Report { members, summary: self.summarise(alert, notice) }
    }

    /// Everyone who is owed or has had either notice, and these others.
    pub(super) fn members<'a>(
        &self,
        raise: Option<&'a Notice>,
        cancel: Option<&'a Notice>,
        others: impl IntoIterator<Item = &'a UserId>,
    ) -> Vec<MemberReport> {
        let told = raise.into_iter().chain(cancel).flat_map(|notice| notice.deliveries.keys());
        let member = |id: &UserId| MemberReport {
            id: id.clone(),
            name: self.directory.user_name(id),
            raise: raise.and_then(|notice| notice.deliveries.get(id)).cloned(),
            cancel: cancel.and_then(|notice| notice.deliveries.get(id)).cloned(),
            participation: None,
        };
        told.chain(others).collect::<BTreeSet<_>>().into_iter().map(member).collect()
    }
}
