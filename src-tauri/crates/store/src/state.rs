//! The engine's whole state, read as of one moment.

use std::sync::Arc;

use iwf::{AlertId, EmergencyId, NoticeId, SavedState};

use crate::{
    adhoc, alerts,
    database::Store,
    dialogs,
    directory::{self, DirectoryVersion},
    emergencies,
    error::Result,
    notices, subscriptions,
    table::{parse, row},
    transmissions,
};

row!(AffiliationRow in "affiliations" {
    group_id: String,
    user_id: String,
});

row!(ClientRow in "clients" {
    user_id: String,
    client: String,
});

impl Store {
    pub async fn load_state(&self) -> Result<(SavedState, DirectoryVersion)> {
        let mut db = self.readers.begin().await?;
        let (directory, version) = directory::load(&mut db).await?;
        let sql = "SELECT max(alert, (SELECT coalesce(max(id), 0) FROM alerts)),
                          max(notice, (SELECT coalesce(max(id), 0) FROM notices)),
                          max(emergency, (SELECT coalesce(max(id), 0) FROM emergencies))
                   FROM removed";
        let (last_alert, last_notice, last_emergency) =
            sqlx::query_as(sql).fetch_one(&mut *db).await?;
        let mut stored = SavedState::default();
        stored.directory = Arc::new(directory);
        stored.alerts = alerts::load(&mut db).await?;
        stored.notices = notices::load(&mut db).await?;
        stored.emergency_notices = notices::load_emergency_links(&mut db).await?;
        stored.subscriptions = subscriptions::load(&mut db).await?;
        stored.transmissions = transmissions::load(&mut db).await?;
        stored.emergencies = emergencies::load(&mut db).await?;
        stored.dialogs = dialogs::load(&mut db).await?;
        stored.last_emergency = EmergencyId(last_emergency);
        (stored.last_alert, stored.last_notice) = (AlertId(last_alert), NoticeId(last_notice));

        let affiliations = sqlx::query_as::<_, AffiliationRow>("SELECT * FROM affiliations");
        for row in affiliations.fetch_all(&mut *db).await? {
            stored.affiliations.push((parse(&row.group_id)?, parse(&row.user_id)?));
        }
        let clients = sqlx::query_as::<_, ClientRow>("SELECT * FROM clients");
        for row in clients.fetch_all(&mut *db).await? {
            stored.clients.push((parse(&row.user_id)?, row.client));
        }
        adhoc::load(&mut db, &mut stored).await?;
        Ok((stored, version))
    }
}
