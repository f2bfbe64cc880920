//! Picks up a directory that another process has imported.

use std::{sync::Arc, time::Duration};

use store::DirectoryVersion;
use tokio::time::sleep;

use crate::{Engine, Error};

/// SQLite tells nobody of a change, so the version is polled.
const POLL: Duration = Duration::from_millis(200);

pub(crate) async fn run(engine: Engine, mut in_use: DirectoryVersion) {
    let mut marked = None;
    let watch = async {
        loop {
            match refresh(&engine, &mut in_use).await {
                // An import waits for this mark before it reports success.
                Ok(()) if marked != Some(in_use) => {
                    marked =
                        engine.store().mark_directory_applied(in_use).await.ok().map(|()| in_use);
                }
                Ok(()) => {}
                Err(error) => tracing::debug!(%error, "the directory cannot be read"),
            }
            sleep(POLL).await;
        }
    };
    tokio::select! {
        () = watch => {}
        () = engine.stopped() => {}
    }
}

async fn refresh(engine: &Engine, in_use: &mut DirectoryVersion) -> Result<(), Error> {
    if engine.store().saved_directory_version().await? != *in_use {
        let (directory, version) = engine.store().directory().await?;
        tracing::info!(
            users = directory.users.len(),
            groups = directory.groups.len(),
            "new directory"
        );
        engine.ask(|iwf| iwf.replace_directory(Arc::new(directory))).await?;
        *in_use = version;
    }
    Ok(())
}
