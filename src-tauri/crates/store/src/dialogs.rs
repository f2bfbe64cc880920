use iwf::StoredDialog;
use mcptt::{Dialog, LegId};
use sqlx::SqliteConnection;

use crate::{
    error::Result,
    table::{parse, row},
};

row!(DialogRow in "dialogs" {
    leg: i64,
    call_id: String,
    local: String,
    remote: String,
    target: String,
    routes: Option<String>,
    cseq: u32,
    identity: String,
});

impl From<&StoredDialog> for DialogRow {
    fn from(StoredDialog { leg, dialog, cseq, identity }: &StoredDialog) -> Self {
        let Dialog { call_id, local, remote, target, routes, .. } = dialog.clone();
        let identity = identity.to_string();
        Self { leg: leg.0, call_id, local, remote, target, routes, cseq: *cseq, identity }
    }
}

pub(crate) async fn load(db: &mut SqliteConnection) -> Result<Vec<StoredDialog>> {
    let read = |DialogRow { leg, call_id, local, remote, target, routes, cseq, identity }| {
        let dialog = Dialog { call_id, local, remote, target, routes, ..Dialog::default() };
        Ok(StoredDialog { leg: LegId(leg), dialog, cseq, identity: parse(&identity)? })
    };
    sqlx::query_as("SELECT * FROM dialogs").fetch_all(db).await?.into_iter().map(read).collect()
}
