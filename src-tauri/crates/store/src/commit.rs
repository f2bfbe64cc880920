//! The engine's write path: any number of changes, one transaction, one statement for each table.

use std::collections::BTreeMap;

use iwf::{Entry, StateChange};
use mcptt::UserId;
use serde::Serialize;
use sqlx::SqliteConnection;

use crate::{
    adhoc::{CriterionRow, NamedRow, ParticipationRow, PositionRow},
    alerts::AlertRow,
    chain,
    database::Store,
    dialogs::DialogRow,
    emergencies::EmergencyRow,
    error::{Error, Result},
    notices::{DeliveryRow, EmergencyNoticeRow, NoticeRow, Run, put_runs, runs},
    state::{AffiliationRow, ClientRow},
    subscriptions::SubscriptionRow,
    table::{Row, delete, put, run},
    transmissions::TransmissionRow,
};

impl Store {
    /// Returns once the changes are on the disk.
    pub async fn commit_changes(&self, changes: &[&StateChange]) -> Result<()> {
        let mut tables = Tables::default();
        changes.iter().try_for_each(|change| tables.add(change))?;
        let mut db = self.begin_write().await?;
        tables.write(&mut db).await?;
        Ok(db.commit().await?)
    }
}

/// Changes sorted by table. Of two changes to one row, the later wins.
#[derive(Default)]
struct Tables<'a> {
    alerts: Vec<AlertRow>,
    archived: Vec<i64>,
    notices: Vec<NoticeRow>,
    deliveries: Vec<Run<'a>>,
    forgotten: Vec<[i64; 1]>,
    affiliations: BTreeMap<[&'a str; 2], Option<AffiliationRow>>,
    emergencies: Vec<EmergencyRow>,
    emergency_notices: Vec<EmergencyNoticeRow>,
    emergencies_archived: Vec<i64>,
    clients: Vec<ClientRow>,
    dialogs: BTreeMap<[i64; 1], Option<DialogRow>>,
    participations: Vec<ParticipationRow>,
    named: Vec<NamedRow>,
    positions: Vec<PositionRow>,
    criteria: Vec<CriterionRow>,
    subscriptions: BTreeMap<[&'a str; 2], Option<SubscriptionRow>>,
    transmissions: Vec<TransmissionRow>,
    transmissions_forgotten: Vec<[i64; 1]>,
    timeline: Vec<&'a Entry>,
}

impl<'a> Tables<'a> {
    fn add(&mut self, change: &'a StateChange) -> Result<()> {
        match change {
            StateChange::Alert(alert) => self.alerts.push(alert.as_ref().into()),
            StateChange::Archived(alert) => self.archived.push(alert.0),
            StateChange::Notice(head) => self.notices.push(head.into()),
            StateChange::Deliveries(notice, deliveries) => {
                self.deliveries.extend(runs(*notice, deliveries))
            }
            StateChange::NoticeForgotten(notice) => self.forgotten.push([notice.0]),
            StateChange::Affiliated(group, user) => {
                let row = AffiliationRow { group_id: group.to_string(), user_id: user.to_string() };
                self.affiliations.insert([group.as_str(), user.as_str()], Some(row));
            }
            StateChange::Deaffiliated(group, user) => {
                drop(self.affiliations.insert([group.as_str(), user.as_str()], None))
            }
            StateChange::Emergency(emergency) => self.emergencies.push(emergency.as_ref().into()),
            StateChange::EmergencyNotice(emergency, notice) => {
                let row =
                    EmergencyNoticeRow { notice: notice.0, emergency: emergency.0, archived: 0 };
                self.emergency_notices.push(row)
            }
            StateChange::EmergencyArchived(emergency) => {
                self.emergencies_archived.push(emergency.0)
            }
            StateChange::Client(user, client) => {
                self.clients.push(ClientRow { user_id: user.to_string(), client: client.clone() })
            }
            StateChange::Dialog(dialog) => {
                drop(self.dialogs.insert([dialog.leg.0], Some(dialog.as_ref().into())))
            }
            StateChange::DialogEnded(leg) => drop(self.dialogs.insert([leg.0], None)),
            StateChange::Participations(alert, changes) => {
                self.participations
                    .extend(changes.iter().map(|one| ParticipationRow::new(*alert, one)));
            }
            StateChange::Named(alert, server, users) => {
                let row = |user: &UserId| NamedRow {
                    alert: alert.0,
                    user_id: user.to_string(),
                    server: server.to_string(),
                };
                self.named.extend(users.iter().map(row));
            }
            StateChange::Positions(positions) => {
                self.positions.extend(positions.iter().map(PositionRow::new))
            }
            StateChange::Criterion(criterion) => self.criteria.push(CriterionRow::new(criterion)),
            StateChange::Subscription(group, user, subscription) => {
                let row = subscription.as_ref().map(|new| SubscriptionRow::new(group, user, new));
                self.subscriptions.insert([group.as_str(), user.as_str()], row);
            }
            StateChange::Transmission(transmission) => {
                self.transmissions.push(transmission.as_ref().into())
            }
            StateChange::TransmissionForgotten(id) => self.transmissions_forgotten.push([id.0]),
            StateChange::Timeline(entry) => self.timeline.push(entry),
            _ => return Err(Error::Sql("there is no table for a new kind of change".into())),
        }
        Ok(())
    }

    async fn write(self, db: &mut SqliteConnection) -> Result<()> {
        put(db, &self.alerts).await?;
        let archive = "UPDATE alerts SET archived = 1 WHERE id IN (SELECT value FROM json_each(?))";
        run(db, archive.into(), &self.archived).await?;

        put(db, &self.notices).await?;
        put_runs(db, &self.deliveries).await?;
        put(db, &self.emergency_notices).await?;
        delete::<EmergencyNoticeRow, 1>(db, &self.forgotten).await?;
        delete::<NoticeRow, 1>(db, &self.forgotten).await?;
        delete::<DeliveryRow, 1>(db, &self.forgotten).await?;

        put(db, &self.transmissions).await?;
        delete::<TransmissionRow, 1>(db, &self.transmissions_forgotten).await?;

        put_or_delete(db, self.affiliations).await?;
        put_or_delete(db, self.subscriptions).await?;
        put_or_delete(db, self.dialogs).await?;

        put(db, &self.emergencies).await?;
        for emergency in self.emergencies_archived {
            let archive =
                sqlx::query("UPDATE emergency_notices SET archived = 1 WHERE emergency = $1");
            archive.bind(emergency).execute(&mut *db).await?;
        }
        put(db, &self.clients).await?;
        put(db, &self.participations).await?;
        put(db, &self.named).await?;
        put(db, &self.positions).await?;
        put(db, &self.criteria).await?;
        if self.timeline.is_empty() { Ok(()) } else { chain::append(db, &self.timeline).await }
    }
}

async fn put_or_delete<R: Row, const N: usize>(
    db: &mut SqliteConnection,
    changes: BTreeMap<[impl Serialize + Copy; N], Option<R>>,
) -> Result<()> {
    let gone: Vec<_> =
        changes.iter().filter(|(_, row)| row.is_none()).map(|(key, _)| *key).collect();
    delete::<R, N>(db, &gone).await?;
    put(db, &changes.into_values().flatten().collect::<Vec<_>>()).await
}
