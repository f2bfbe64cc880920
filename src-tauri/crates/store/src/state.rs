//! The engine's whole state, read as of one moment.

use std::sync::Arc;

use iwf::{AlertId, EmergencyId, NoticeId, Stored};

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

impl Store {
    pub async fn load(&self) -> Result<(Stored, DirectoryVersion)> {
        let mut db = self.readers.begin().await?;
        let (directory, version) = directory::load(&mut db).await?;
        let sql = "SELECT max(alert, (SELECT coalesce(max(id), 0) FROM alerts)),
                          max(notice, (SELECT coalesce(max(id), 0) FROM notices)),
                          max(emergency, (SELECT coalesce(max(id), 0) FROM emergencies))
                   FROM removed";
        let (last_alert, last_notice, last_emergency) =
            sqlx::query_as(sql).fetch_one(&mut *db).await?;
        let mut stored = Stored {
            directory: Arc::new(directory),
            alerts: alerts::load(&mut db).await?,
            notices: notices::load(&mut db).await?,
            subscriptions: subscriptions::load(&mut db).await?,
            transmissions: transmissions::load(&mut db).await?,
            emergencies: emergencies::load(&mut db).await?,
            dialogs: dialogs::load(&mut db).await?,
            last_emergency: EmergencyId(last_emergency),
            last_alert: AlertId(last_alert),
            last_notice: NoticeId(last_notice),
            ..Stored::default()
        };

        let affiliations = sqlx::query_as::<_, AffiliationRow>("SELECT * FROM affiliations");
        for row in affiliations.fetch_all(&mut *db).await? {
            stored.affiliations.push((parse(&row.group_id)?, parse(&row.user_id)?));
        }
        adhoc::load(&mut db, &mut stored).await?;
        Ok((stored, version))
    }
}
