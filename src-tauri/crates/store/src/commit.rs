//! The engine's write path: any number of records, one transaction, one statement for each table.

use std::collections::BTreeMap;

use iwf::{Emergency, Record};
use mcptt::{GroupId, UserId};
use sqlx::SqliteConnection;

use crate::{
    Error, Store,
    adhoc::{CriterionRow, ParticipationRow, PositionRow},
    alerts::AlertRow,
    notices::{DeliveryRow, NoticeRow},
    state::{AffiliationRow, EmergencyRow},
    table::{delete, put, run},
    timeline::EntryRow,
};

impl Store {
    /// Returns once the records are on the disk.
    pub async fn commit(&self, records: &[&Record]) -> Result<(), Error> {
        let mut changes = Changes::default();
        records.iter().for_each(|record| changes.add(record));
        let mut db = self.begin_write().await?;
        changes.write(&mut db).await?;
        Ok(db.commit().await?)
    }
}

/// Records sorted by table. Of two changes to one row, the later wins.
#[derive(Default)]
struct Changes<'a> {
    alerts: Vec<AlertRow>,
    archived: Vec<i64>,
    notices: Vec<NoticeRow>,
    deliveries: Vec<DeliveryRow>,
    forgotten: Vec<[i64; 1]>,
    affiliations: BTreeMap<(&'a GroupId, &'a UserId), Option<AffiliationRow>>,
    emergencies: BTreeMap<&'a GroupId, Option<EmergencyRow>>,
    participations: Vec<ParticipationRow>,
    positions: Vec<PositionRow>,
    criteria: Vec<CriterionRow>,
    timeline: Vec<EntryRow>,
}

impl<'a> Changes<'a> {
    fn add(&mut self, record: &'a Record) {
        match record {
            Record::Alert(alert) => self.alerts.push(alert.as_ref().into()),
            Record::Archived(alert) => self.archived.push(alert.0),
            Record::Notice(head) => self.notices.push(head.into()),
            Record::Deliveries(notice, deliveries) => self.deliveries.extend(
                deliveries
                    .iter()
                    .map(|(member, delivery)| DeliveryRow::new(*notice, member, delivery)),
            ),
            Record::NoticeForgotten(notice) => self.forgotten.push([notice.0]),
            Record::Affiliated(group, user) => {
                let row = AffiliationRow { group_id: group.to_string(), user_id: user.to_string() };
                self.affiliations.insert((group, user), Some(row));
            }
            Record::Deaffiliated(group, user) => {
                drop(self.affiliations.insert((group, user), None))
            }
            Record::Emergency(group, emergency) => {
                let row = emergency.as_ref().map(|Emergency { initiator, since }| EmergencyRow {
                    group_id: group.to_string(),
                    initiator: initiator.to_string(),
                    since: since.as_millisecond(),
                });
                self.emergencies.insert(group, row);
            }
            Record::Participations(alert, changes) => {
                self.participations
                    .extend(changes.iter().map(|change| ParticipationRow::new(*alert, change)));
            }
            Record::Positions(positions) => {
                self.positions.extend(positions.iter().map(PositionRow::new))
            }
            Record::Criterion(criterion) => self.criteria.push(CriterionRow::new(criterion)),
            Record::Timeline(entry) => self.timeline.push(entry.into()),
        }
    }

    async fn write(self, db: &mut SqliteConnection) -> Result<(), Error> {
        put(db, &self.alerts).await?;
        let archive = "UPDATE alerts SET archived = 1 WHERE id IN (SELECT value FROM json_each(?))";
        run(db, archive.into(), &self.archived).await?;

        put(db, &self.notices).await?;
        put(db, &self.deliveries).await?;
        delete::<NoticeRow, 1>(db, &self.forgotten).await?;
        delete::<DeliveryRow, 1>(db, &self.forgotten).await?;

        let keys: Vec<_> =
            self.affiliations.keys().map(|(g, u)| [g.as_str(), u.as_str()]).collect();
        let rows: Vec<_> = self.affiliations.into_values().flatten().collect();
        delete::<AffiliationRow, 2>(db, &keys).await?;
        put(db, &rows).await?;

        let keys: Vec<_> = self.emergencies.keys().map(|group| [group.as_str()]).collect();
        let rows: Vec<_> = self.emergencies.into_values().flatten().collect();
        delete::<EmergencyRow, 1>(db, &keys).await?;
        put(db, &rows).await?;

        put(db, &self.participations).await?;
        put(db, &self.positions).await?;
        put(db, &self.criteria).await?;
        put(db, &self.timeline).await
    }
}
