//! Removes history that is older than the site wants to keep.

use std::time::Duration;

use iwf::Entry;
use jiff::{SignedDuration, Timestamp};
use store::{Removed, Store};
use tokio::time::sleep;

const INTERVAL: Duration = Duration::from_secs(3600);

/// Between two removals, so that alerts have the database most of the time.
const PAUSE: Duration = Duration::from_millis(20);

pub(crate) async fn run(store: &Store, keep_days: Option<u16>) {
    let Some(days) = keep_days else { return std::future::pending().await };
    loop {
        if let Err(error) = remove_older_than(store, days).await {
            tracing::warn!(%error, "old history could not be removed");
        }
        sleep(INTERVAL).await;
    }
}

async fn remove_older_than(store: &Store, days: u16) -> Result<(), store::Error> {
    let cutoff = Timestamp::now() - SignedDuration::from_hours(24 * i64::from(days));
    let (mut incidents, mut entries) = (0, 0);
    while let some = store.remove_some_before(cutoff).await?
        && some != Removed::default()
    {
        (incidents, entries) = (incidents + some.incidents, entries + some.entries);
        sleep(PAUSE).await;
    }
    if incidents == 0 {
        return Ok(());
    }
    let text = format!(
        "Removed {incidents} alerts and emergencies older than {days} days, and {entries} timeline entries"
    );
    store.append_entry(&Entry::general(Timestamp::now(), None, "history-removed", text)).await
}
