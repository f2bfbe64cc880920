//! Merges open alerts and emergencies that have become one user's, or one group's.

use std::collections::{BTreeMap, btree_map};

use iwf::{AlertId, Attention, Cancellation, Condition, Emergency, Entry};
use jiff::Timestamp;
use sqlx::SqliteConnection;

use crate::{
    alerts::{self, AlertRow},
    emergencies::{self, EmergencyRow},
    error::Result,
    table::put,
};

const BY: &str = "the upgrade";
const WHY: &str = "its identities are the same, in another spelling";

/// A cancel that was owed under one spelling must not clear an alert that is open under another.
const WITHDRAW_STALE_CANCELS: &str = "UPDATE deliveries SET progress = 'withdrawn'
    WHERE progress = 'owed' AND notice IN (
        SELECT notices.id FROM notices JOIN alerts ON user_id = topic_user AND group_id = topic_group
        WHERE purpose = 'cancel' AND archived = 0 AND cancelled_at IS NULL AND refusal IS NULL)";

/// Returns the timeline entries that say so.
pub(super) async fn merge(db: &mut SqliteConnection, now: Timestamp) -> Result<Vec<Entry>> {
    let mut entries = merge_alerts(db, now).await?;
    entries.extend(merge_emergencies(db, now).await?);
    sqlx::query(WITHDRAW_STALE_CANCELS).execute(db).await?;
    Ok(entries)
}

/// The first stays open with the presses of both, and sounds again.
async fn merge_alerts(db: &mut SqliteConnection, now: Timestamp) -> Result<Vec<Entry>> {
    let (mut open, mut entries) = (BTreeMap::new(), Vec::new());
    for mut later in alerts::load(db).await?.into_iter().filter(|alert| alert.is_active()) {
        let first = match open.entry((later.user.clone(), later.scope())) {
            btree_map::Entry::Occupied(first) => first.into_mut(),
            btree_map::Entry::Vacant(place) => {
                place.insert(later);
                continue;
            }
        };
        first.presses = first.presses.saturating_add(later.presses);
        first.pressed_at = first.pressed_at.max(later.pressed_at);
        first.position = first.position.into_iter().chain(later.position).max_by_key(|it| it.at);
        (first.attention, first.revision) = (Attention::Wanted, first.revision + 1);
        later.cancellation = Some(Cancellation { by: BY.into(), at: now, reason: None });
        later.attention = Attention::Missed;
        put(db, &[AlertRow::from(&*first), AlertRow::from(&later)]).await?;
        hand_over_deliveries(db, later.id, first.id).await?;

        let text = format!("Alert {} was merged into alert {}: {WHY}", later.id.0, first.id.0);
        entries
            .extend([first.id, later.id].map(|id| Entry { alert: Some(id), ..entry(now, &text) }));
    }
    Ok(entries)
}

/// Whoever is still owed the merged alert is now owed the one that stays open.
async fn hand_over_deliveries(db: &mut SqliteConnection, from: AlertId, to: AlertId) -> Result<()> {
    for sql in [
        "INSERT INTO deliveries
         SELECT kept.id, member, progress, reached_at, give_up_at, failures, last_failure
         FROM deliveries JOIN notices AS merged ON merged.id = notice, notices AS kept
         WHERE merged.alert = $1 AND merged.purpose = 'raise' AND progress IN ('owed', 'delivered')
           AND kept.alert = $2 AND kept.purpose = 'raise'
         ON CONFLICT (notice, member) DO UPDATE SET progress = 'owed' WHERE excluded.progress = 'owed'",
        "UPDATE deliveries SET progress = 'withdrawn' WHERE progress = 'owed'
         AND notice IN (SELECT id FROM notices WHERE alert = $1 AND alert <> $2 AND purpose = 'raise')",
        "INSERT INTO participations
         SELECT $2, user_id, joined_at, left_at, why FROM participations WHERE alert = $1
         ON CONFLICT DO NOTHING",
        "UPDATE transmissions SET alert = $2 WHERE alert = $1",
    ] {
        sqlx::query(sql).bind(from.0).bind(to.0).execute(&mut *db).await?;
    }
    Ok(())
}

/// The first stays, or an emergency rather than an imminent peril.
async fn merge_emergencies(db: &mut SqliteConnection, now: Timestamp) -> Result<Vec<Entry>> {
    let mut ongoing = emergencies::load(db).await?;
    ongoing.retain(|emergency| emergency.ended.is_none());
    ongoing.sort_by_key(|emergency| emergency.condition != Condition::Emergency);
    let (mut kept, mut entries) = (BTreeMap::<_, Emergency>::new(), Vec::new());
    for mut other in ongoing {
        let Some(first) = kept.get_mut(&other.scope) else {
            kept.insert(other.scope.clone(), other);
            continue;
        };
        if first.condition == other.condition {
            first.declared.extend(other.declared.clone());
        }
        (first.attention, first.revision) = (Attention::Wanted, first.revision + 1);
        other.ended = Some(Cancellation { by: BY.into(), at: now, reason: None });
        other.attention = Attention::Missed;
        put(db, &[EmergencyRow::from(&*first), EmergencyRow::from(&other)]).await?;

        let text =
            format!("Emergency {} was merged into emergency {}: {WHY}", other.id.0, first.id.0);
        entries.extend(
            [first.id, other.id].map(|id| Entry { emergency: Some(id), ..entry(now, &text) }),
        );
    }
    Ok(entries)
}

fn entry(now: Timestamp, text: &str) -> Entry {
    Entry::general(now, None, "identities-merged", text.into())
}
