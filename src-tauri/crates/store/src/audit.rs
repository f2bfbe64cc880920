//! Verifying the timeline's hash chain.

use futures_util::TryStreamExt;

use crate::{
    chain::{Anchor, EntryRow},
    database::Store,
    error::Result,
};

const MAX_FAULTS: usize = 20;

pub struct Audit {
    pub entries: u64,
    pub head: Anchor,
    pub faults: Vec<String>,
}

impl Store {
    /// Follows the chain from end to end, and through `anchor` if there is one.
    pub async fn audit_timeline(&self, anchor: Option<&Anchor>) -> Result<Audit> {
        let mut db = self.slow_readers.begin().await?;
        let ends = sqlx::query_as("SELECT base_id, base_hash, last_id, last_hash FROM chain");
        let (id, hash, last_id, last_hash) = ends.fetch_one(&mut *db).await?;
        let (mut reached, head) = (Anchor { id, hash }, Anchor { id: last_id, hash: last_hash });
        let (base_id, mut is_anchored) = (id, anchor.is_none_or(|anchor| *anchor == reached));
        let (mut entries, mut faults) = (0, Vec::new());

        let sealed =
            sqlx::query_as::<_, EntryRow>("SELECT * FROM timeline WHERE id <= ? ORDER BY id");
        let mut rows = sealed.bind(head.id).fetch(&mut *db);
        while let Some(row) = rows.try_next().await? {
            let stored = Anchor { id: row.id, hash: row.hash.clone().unwrap_or_default() };
            if reached.next(&row) != stored && faults.len() < MAX_FAULTS {
                faults.push(describe(reached.id, row.id, row.id));
            }
            is_anchored |= anchor == Some(&stored);
            (reached, entries) = (stored, entries + 1);
        }
        if reached != head {
            faults.push(describe(reached.id, head.id.saturating_add(1), head.id));
        }
        faults.extend(anchor.filter(|_| !is_anchored).map(|Anchor { id, .. }| match id {
            id if *id < base_id => {
                format!("the anchor cannot be checked: retention has removed entry {id}")
            }
            id => format!("the entries up to {id} are not those that the anchor was taken from"),
        }));
        Ok(Audit { entries, head, faults })
    }
}

/// Names the entries that are missing between two others, or else the one that was altered.
fn describe(before: i64, after: i64, altered: i64) -> String {
    match after.saturating_sub(before) {
        ..=1 => format!("entry {altered} was altered"),
        2 => format!("entry {} was removed", before + 1),
        _ => format!("entries {} to {} were removed", before + 1, after - 1),
    }
}
