//! Removing old history, a little at a time, since alerts wait for the same write lock.

use jiff::Timestamp;
use sqlx::SqliteConnection;

use crate::{database::Store, error::Result, table::run};

const INCIDENTS_AT_A_TIME: u32 = 20;
const ENTRIES_AT_A_TIME: i64 = 1000;

const OLD_ALERTS: &str =
    "SELECT id FROM alerts WHERE raised_at < ?1 AND cancelled_at < ?1 AND archived LIMIT ?2";
const OLD_EMERGENCIES: &str = "SELECT id FROM emergencies
    WHERE since < ?1 AND ended_at < ?1 AND (acknowledged_at IS NOT NULL OR missed)
        AND id NOT IN (SELECT emergency FROM emergency_notices WHERE archived = 0) LIMIT ?2";

/// `{}` stands for the numbers of those to be removed.
const REMOVE_ALERTS: [&str; 8] = [
    "UPDATE removed SET alert = max(alert, (SELECT max(id) FROM alerts WHERE id IN {}))",
    "UPDATE removed SET notice = max(notice, (SELECT coalesce(max(id), 0) FROM notices WHERE alert IN {}))",
    "DELETE FROM deliveries WHERE notice IN (SELECT id FROM notices WHERE alert IN {})",
    "DELETE FROM notices WHERE alert IN {}",
    "DELETE FROM participations WHERE alert IN {}",
    "DELETE FROM first_cap_messages WHERE alert IN {}",
    "DELETE FROM named_participants WHERE alert IN {}",
    "DELETE FROM alerts WHERE id IN {}",
];
const REMOVE_EMERGENCIES: [&str; 6] = [
    "UPDATE removed SET emergency = max(emergency, (SELECT max(id) FROM emergencies WHERE id IN {}))",
    "UPDATE removed SET notice = (SELECT max(id) FROM
        (SELECT removed.notice AS id UNION SELECT notice FROM emergency_notices WHERE emergency IN {}) AS ids)",
    "DELETE FROM deliveries WHERE notice IN (SELECT notice FROM emergency_notices WHERE emergency IN {})",
    "DELETE FROM notices WHERE id IN (SELECT notice FROM emergency_notices WHERE emergency IN {})",
    "DELETE FROM emergency_notices WHERE emergency IN {}",
    "DELETE FROM emergencies WHERE id IN {}",
];

/// Alerts and emergencies, and timeline entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Removed {
    pub incidents: u64,
    pub entries: u64,
}

impl Store {
    /// Removes some of what was closed before `cutoff`. Call it until it removes nothing.
    pub async fn remove_some_before(&self, cutoff: Timestamp) -> Result<Removed> {
        let (cutoff, mut removed) = (cutoff.as_millisecond(), Removed::default());
        let mut db = self.begin_write().await?;
        for (find, statements) in
            [(OLD_ALERTS, &REMOVE_ALERTS[..]), (OLD_EMERGENCIES, &REMOVE_EMERGENCIES)]
        {
            let query = sqlx::query_scalar(find).bind(cutoff).bind(INCIDENTS_AT_A_TIME);
            let ids: Vec<i64> = query.fetch_all(&mut *db).await?;
            for sql in statements {
                run(&mut db, sql.replace("{}", "(SELECT value FROM json_each(?))"), &ids).await?;
            }
            removed.incidents += ids.len() as u64;
        }
        removed.entries = shorten_timeline(&mut db, cutoff).await?;
        db.commit().await?;
        Ok(removed)
    }
}

/// Only the start of a hash chain can be removed, so this stops at the first entry still needed.
async fn shorten_timeline(db: &mut SqliteConnection, cutoff: i64) -> Result<u64> {
    let sql = "UPDATE chain SET (base_id, base_hash) = (last.id, last.hash) FROM (
        SELECT id, hash FROM timeline, chain WHERE id <= last_id AND id < coalesce((
            SELECT min(id) FROM timeline WHERE id <= base_id + ?2 AND (at >= ?1
                OR EXISTS (SELECT 1 FROM alerts WHERE id = alert)
                OR EXISTS (SELECT 1 FROM emergencies WHERE id = emergency))
        ), base_id + ?2) ORDER BY id DESC LIMIT 1
    ) AS last";
    sqlx::query(sql).bind(cutoff).bind(ENTRIES_AT_A_TIME).execute(&mut *db).await?;
    let spent = sqlx::query(
        "DELETE FROM transmissions WHERE at < ? AND is_sent AND id < (SELECT max(id) FROM transmissions)",
    );
    spent.bind(cutoff).execute(&mut *db).await?;
    let shorten = sqlx::query("DELETE FROM timeline WHERE id <= (SELECT base_id FROM chain)");
    Ok(shorten.execute(db).await?.rows_affected())
}
