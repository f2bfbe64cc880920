use std::collections::BTreeMap;

use iwf::Subscription;
use mcptt::{Dialog, GroupId, UserId};
use sqlx::SqliteConnection;

use crate::{
    error::Result,
    table::{parse, row},
};

row!(SubscriptionRow in "subscriptions" {
    group_id: String,
    user_id: String,
    call_id: String,
    local: String,
    remote: String,
    target: String,
    event: String,
    routes: Option<String>,
    cseq: u32,
    is_ending: bool,
    client: Option<String>,
    p_id: Option<String>,
});

impl SubscriptionRow {
    pub fn new(group: &GroupId, user: &UserId, subscription: &Subscription) -> Self {
        let Subscription { dialog, cseq, is_ending, client, p_id } = subscription.clone();
        let Dialog { call_id, local, remote, target, event, routes } = dialog;
        let (group_id, user_id) = (group.to_string(), user.to_string());
        Self {
            group_id,
            user_id,
            call_id,
            local,
            remote,
            target,
            event,
            routes,
            cseq,
            is_ending,
            client,
            p_id,
        }
    }

    fn read(self) -> Result<((GroupId, UserId), Subscription)> {
        let Self { call_id, local, remote, target, event, routes, .. } = self;
        let Self { group_id, user_id, cseq, is_ending, client, p_id, .. } = self;
        let dialog = Dialog { call_id, local, remote, target, event, routes };
        let key = (parse(&group_id)?, parse(&user_id)?);
        Ok((key, Subscription { dialog, cseq, is_ending, client, p_id }))
    }
}

pub(crate) async fn load(
    db: &mut SqliteConnection,
) -> Result<BTreeMap<(GroupId, UserId), Subscription>> {
    let rows = sqlx::query_as("SELECT * FROM subscriptions").fetch_all(db).await?;
    rows.into_iter().map(SubscriptionRow::read).collect()
}
